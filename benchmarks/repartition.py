"""Chapter 8 of Forner's thesis, on generated traffic and on contacts.

python -m benchmarks.repartition [size]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measure import DATA, ONE_CORE, job, require_data, row
from graphlode.kernels.changing_graph import number_pairs
from graphlode.mining.repartition import generator
from graphlode.mining.repartition.crep import Requests
from graphlode.mining.repartition.hindsight import partition
from graphlode.mining.repartition.servers import seeded_start

REQUESTS, MOVE = 300_000, 6
EVERY = 10_000  # requests between two runs of METIS
ALGORITHMS = {
    "crep-adj": ["crep-adj"],
    "crep-core": ["crep-core"],
    "crep-adj at 12": ["crep-adj", "--merge-threshold", 12],
    "crep-core at 12": ["crep-core", "--merge-threshold", 12],
    "none": ["none"],
    "static": ["static"],
}


def periodic_metis(src: np.ndarray, dst: np.ndarray, servers: int, forgets: bool) -> tuple:
    """METIS on the requests so far, or on those since its last run."""
    n, began = int(max(src.max(), dst.max())) + 1, time.perf_counter()
    ends, pair = number_pairs(src, dst)
    server, remote, moves = seeded_start(n, servers, 0), 0, 0
    for at in range(0, len(src), EVERY):
        if at:
            past = Requests(n, ends, pair[(at - EVERY) * forgets : at])
            new = partition(past, servers, -(-n // servers), server, 0)
            server, moves = new, moves + int((new != server).sum())
        remote += int((server[src[at : at + EVERY]] != server[dst[at : at + EVERY]]).sum())
    return remote, MOVE * moves, time.perf_counter() - began


def compare(name: str, src: np.ndarray, dst: np.ndarray, servers: int, file: Path) -> None:
    pl.DataFrame({"src": src, "dst": dst, "time": np.arange(len(src))}).write_parquet(file)
    found = {}
    for label, flags in ALGORITHMS.items():
        run = job("repartition", file, "--servers", servers, "--algorithm", *flags, *ONE_CORE)
        found[label] = run["communication_cost"], run["migration_cost"], run["search"]
    found["METIS, on all so far"] = periodic_metis(src, dst, servers, False)
    found["METIS, on the latest"] = periodic_metis(src, dst, servers, True)
    for label, (remote, moving, seconds) in found.items():
        row(name, label, *(f"{cost:,}" for cost in (remote + moving, remote, moving)), seconds)


def size() -> None:
    row("noise", "algorithm", "cost", "search s", "command s")
    with tempfile.TemporaryDirectory() as folder:
        for noise in (0.01, 0.1, 0.3):
            src, dst = generator.shifting_groups(32_768, 16, 1_000_000, 3, noise, 0)
            requests = pl.DataFrame({"src": src, "dst": dst, "time": np.arange(len(src))})
            requests.write_parquet(file := Path(folder) / "requests.parquet")
            for name in ("crep-adj", "crep-core"):
                run = job("repartition", file, "--servers", 1024, "--algorithm", name, *ONE_CORE)
                row(noise, name, f"{run['cost']:,}", run["search"], run["wall"])


def main() -> None:
    require_data()
    inputs = {
        "stencil 32 × 32": (*generator.stencil((32, 32), REQUESTS, 0), 32),
        "stencil 16 × 8 × 8": (*generator.stencil((16, 8, 8), REQUESTS, 0), 32),
        "shifting groups": (*generator.shifting_groups(1024, 16, REQUESTS, 3, 0.01, 0), 32),
        "no groups": (*generator.shifting_groups(1024, 16, REQUESTS, 1, 1.0, 0), 32),
    }
    for name, servers in (("hospital", 5), ("primary-school", 10)):
        rows = pl.read_csv(DATA / "contacts" / f"{name}.tij.gz", separator="\t", has_header=False)
        inputs[name] = (*np.unique(rows[:, 1:3].to_numpy(), return_inverse=True)[1].T, servers)
    row("traffic", "algorithm", "cost", "communication", "migration", "s")
    with tempfile.TemporaryDirectory() as folder:
        for name, (src, dst, servers) in inputs.items():
            compare(name, src, dst, servers, Path(folder) / "requests.parquet")


if __name__ == "__main__":
    (size if sys.argv[1:] == ["size"] else main)()
