"""Rules of up to four edges in large graphs with hubs: `python -m benchmarks.large_rules [hub]`."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measure import DATA, ONE_CORE, job, require_data, row

VERTICES, EDGES_A_STEP = 10_000, 1000
# The exponent of Zipf's law by which ends are drawn, the labels, the support, and the steps.
# At 0.5 degrees are as under preferential attachment. At 1, one hub is at a fifth of all edges.
CASES = [
    (0.5, 1, 0.1, (100, 1000, 10_000)),
    (0.5, 3, 0.1, (100, 1000)),
    (1.0, 1, 0.9, (100, 1000)),
    (1.0, 1, 0.1, (100, 1000)),
]


def with_hubs(exponent: float, labels: int, steps: int) -> pl.DataFrame:
    random, chance = np.random.default_rng(0), np.arange(1, VERTICES + 1) ** -exponent
    src, dst = random.choice(VERTICES, (2, steps * EDGES_A_STEP), p=chance / chance.sum())
    label, time = random.integers(labels, size=len(src)), np.arange(len(src)) // EDGES_A_STEP
    return pl.DataFrame({"src": src, "dst": dst, "label": label, "time": time})


def show(about: list, *arguments: object) -> None:
    run = job("rules", *arguments, *ONE_CORE)
    figures = run["search"], run["wall"], round(run["megabytes"])
    row(*about, run["status"], f"{run['rules']:,}", *figures)


def hub() -> None:
    """The last case, on one core and on all."""
    row("options", "rules", "search s", "command s")
    with tempfile.TemporaryDirectory() as folder:
        with_hubs(1.0, 1, 1000).write_csv(edges := Path(folder) / "edges.csv")
        for options in (ONE_CORE, ()):
            limits = "--min-support", 0.1, "--max-edges", 4
            run = job("rules", edges, *limits, *options, pinned=bool(options))
            row(options, f"{run['rules']:,}", run["search"], run["wall"])


def main() -> None:
    require_data()
    synthetic = DATA / "rules" / "synth20.dgr"
    show(["synth20"], synthetic, "--min-support", 0.3, "--time-abstraction", "all")
    row("exponent", "labels", "support", "steps", "status", "rules", "search s", "command s", "MB")
    with tempfile.TemporaryDirectory() as folder:
        for exponent, labels, support, sizes in CASES:
            for steps in sizes:
                with_hubs(exponent, labels, steps).write_csv(edges := Path(folder) / "edges.csv")
                limits = "--min-support", support, "--max-edges", 4
                show([exponent, labels, support, steps], edges, *limits)


if __name__ == "__main__":
    (hub if sys.argv[1:] == ["hub"] else main)()
