"""`python -m tests.released.making NAME` writes a store of today's runs. Never remake one."""

import contextlib
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl

import graphlode
from graphlode.cluster import engine, pace
from graphlode.jobs.rules import index
from graphlode.storage.files import FORMAT_VERSION

HERE = Path(__file__).parent
JOBS = {
    "mine_rules": (
        "calls.csv",
        {"step": "1w", "min_support": 0.6, "max_edges": 2, "min_outlierness": 0.8},
    ),
    "forecast": ("calls.csv", {"step": "1d", "answers": 2, "queries": "questions.csv"}),
    "discriminate": ("calls.csv", {"events": "churn.csv", "positive": "left", "patterns": 2}),
    "subgraphs": ("molecules.gspan", {"graphs": "classes.csv", "max_edges": 3}),
    "sequences": ("tickets.csv", {"outcome": "reopen", "k": 3}),
    "habits": ("weeks.csv", {}),
    "authors": ("essays.csv", {"check": "new-essays.csv"}),
    "cluster_edit": ("pairs.csv", {"algorithm": "3k", "kernelization": "off"}),
    "communities": ("groups.csv", {"exact": True}),
    "repartition": ("contacts.csv", {"servers": 3, "sample_every": 100}),
    "dominate": ("contacts.csv", {"window": "1h", "algorithm": "connected", "sample_every": 100}),
    "facilities": ("points.csv", {"k": 3, "window": "2h", "sample_every": 100}),
    "orient": ("streets.csv", {}),
}
# Each kind of work item that an earlier store lacks, and the slices after which its run is stopped.
STORED = [
    ("mine_rules", ("calls.csv", {"step": "1d", "findings": 3, "max_edges": 3}), 6),
    ("mine_rules", JOBS["mine_rules"], 150),  # it is split into ranges of steps
    ("forecast", JOBS["forecast"], 16),
    ("subgraphs", JOBS["subgraphs"], 12),
    ("sequences", JOBS["sequences"], 12),
    ("habits", JOBS["habits"], 40),
    ("authors", JOBS["authors"], 6),
    ("cluster_edit", ("dense.csv", {"certificate": "proof.jsonl"}), 4),
    ("cluster_edit", ("signed.csv", {"absent_weight": 0}), 6),
    ("communities", ("contacts.csv", {"step": "1h"}), 4),
]


@contextlib.contextmanager
def stopping_after(slices):
    """Each slice takes one step."""
    must_stop = engine.Engine._must_stop

    def counting(self):
        if self.scheduler.slices >= slices and not self._turns:
            self.stop_reason = "time-limit"
        return must_stop(self)

    instant = mock.patch.multiple(pace, SHORTEST_SLICE=0, LONGEST_SLICE=0)
    with instant, mock.patch.object(engine.Engine, "_must_stop", counting):
        yield


def copy_examples(folder):
    for file in (HERE.parents[1] / "examples").iterdir():
        if file.suffix in (".csv", ".gspan"):
            shutil.copy(file, folder)


@contextlib.contextmanager
def inputs():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        copy_examples(folder)
        rows = [(v, (v * v + 3 * v * t + t * t) % 11 % 4, t) for v in range(12) for t in range(5)]
        pl.DataFrame(rows, ["vertex", "group", "time"], orient="row").write_csv("groups.csv")
        _weighted_pairs(16, 1).write_csv("dense.csv")
        _weighted_pairs(48, 0.12).write_csv("signed.csv")
        yield


def _weighted_pairs(n, density):
    rng, (src, dst) = np.random.default_rng(0), np.triu_indices(n, 1)
    weight = rng.integers(50, 100, len(src)) * rng.choice([-1, 1], len(src))
    pairs = pl.DataFrame({"src": src, "dst": dst, "weight": weight})
    return pairs.filter(rng.random(len(src)) < density)


def main(name):
    store = HERE / f"format-{FORMAT_VERSION}-{name}"
    store.mkdir()
    in_ranges = mock.patch.object(index, "cut", lambda unit, *_: [0, len(unit) // 2, len(unit)])
    with inputs(), in_ranges:
        for job, (source, options), slices in STORED:
            for how in (contextlib.nullcontext(), stopping_after(slices)):
                with how:
                    print(getattr(graphlode, job)(source, **options, store=store, ray="off"))
        for manifest in store.glob("runs/*/manifest.json"):  # a certificate's path
            manifest.write_text(manifest.read_text().replace(f"{Path.cwd()}/", ""))
    for derived in ("results.duckdb", ".merging"):
        (store / derived).unlink(missing_ok=True)
    for derived in store.glob("snapshots/*/indexes"):
        shutil.rmtree(derived)


if __name__ == "__main__":
    main(*sys.argv[1:])
