"""Rules where hubs would drown a search that keeps embeddings: `python -m benchmarks.large_rules`."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measure import DATA, ONE_CORE, job, require_data, row

VERTICES, EDGES_A_STEP = 10_000, 1000


def with_hubs(steps: int, labels: int) -> pl.DataFrame:
    """Both ends are drawn by Zipf's law, so the largest hub is at a fifth of all edges."""
    random, chance = np.random.default_rng(0), 1 / np.arange(1, VERTICES + 1)
    src, dst = random.choice(VERTICES, (2, steps * EDGES_A_STEP), p=chance / chance.sum())
    label, time = random.integers(labels, size=len(src)), np.arange(len(src)) // EDGES_A_STEP
    return pl.DataFrame({"src": src, "dst": dst, "label": label, "time": time})


def show(name: str, *arguments: object) -> None:
    run = job("rules", *arguments, *ONE_CORE)
    row(name, run["status"], f"{run['rules']:,}", run["search"], run["wall"], run["megabytes"])


def main() -> None:
    require_data()
    row("input", "status", "rules", "search s", "command s", "MB")
    show("synth20", DATA / "rules" / "synth20.dgr", "--min-support", 0.3, "--time-abstraction", "all")
    with tempfile.TemporaryDirectory() as folder:
        for steps, labels in ((100, 1), (1000, 1), (1000, 2)):
            with_hubs(steps, labels).write_csv(edges := Path(folder) / "edges.csv")
            show(f"{steps} steps, {labels} labels", edges, "--min-support", 0.1, "--max-edges", 4)


if __name__ == "__main__":
    main()
