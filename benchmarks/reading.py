"""Timed edges from CSV to a snapshot, beside Polars' parser: `python -m benchmarks.reading`."""

import json
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measure import GRAPHLODE, measure, row

PARSE = """
import polars, sys, time
began = time.perf_counter()
polars.read_csv(sys.argv[1])
print(time.perf_counter() - began)
"""
REPEATS = 3


def generate(path: Path, rows: int, as_text: bool) -> None:
    """A vertex for every hundred rows, twenty labels and a year of seconds."""
    random = np.random.default_rng(0)
    src, dst = random.integers(rows // 100, size=(2, rows))
    times = np.sort(random.integers(1_700_000_000, 1_731_536_000, rows))
    frame = pl.DataFrame({"src": src, "dst": dst, "label": src % 20, "time": times})
    frame = frame.with_columns(label=pl.format("kind-{}", "label"))
    if as_text:
        frame = frame.with_columns(
            *(pl.format("person{}@example.org", end).alias(end) for end in ("src", "dst")),
            pl.from_epoch("time").dt.to_string("%Y-%m-%d %H:%M:%S"),
        )
    frame.write_csv(path)


def compare(path: Path) -> list[float]:
    with tempfile.TemporaryDirectory() as store:
        command = GRAPHLODE, "import", path, "--store", store, "--json"
        parse = measure(sys.executable, "-c", PARSE, path, pinned=False)
        first, again = measure(*command, pinned=False), measure(*command, pinned=False)
    ours, later = (json.loads(run.output)["seconds"] for run in (first, again))
    return [float(parse.output), ours, later, parse.seconds, first.seconds, first.megabytes]


def main() -> None:
    row("rows", "ids, times", "Polars s", "ours s", "ratio", "again s", "commands s", "memory")
    for as_text in (False, True):
        for rows in (1_000_000, 10_000_000):
            with tempfile.TemporaryDirectory() as folder:
                generate(path := Path(folder, "edges.csv"), rows, as_text)
                runs = [compare(path) for _ in range(REPEATS)]
            parse, ours, again, theirs, whole, memory = map(
                statistics.median, zip(*runs, strict=True)
            )
            kind = "addresses, dates" if as_text else "numbers"
            commands = f"{theirs:.2f} and {whole:.2f}"
            row(f"{rows:,}", kind, parse, ours, ours / parse, again, commands, f"{memory:,.0f} MB")


if __name__ == "__main__":
    main()
