"""`python -m tests.released.making` writes a store of today's format. Never remake an older one."""

import contextlib
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import polars as pl

import graphlode
from graphlode.cluster import engine, pace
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
STOPPED_AFTER = dict.fromkeys(JOBS, 40) | {
    "mine_rules": 6,
    "forecast": 6,
    "discriminate": 2,
    "subgraphs": 12,
    "sequences": 12,
    "authors": 6,
    "cluster_edit": 4,
    "communities": 2,
    "orient": 0,
}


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
        yield


def main():
    store = HERE / f"format-{FORMAT_VERSION}"
    store.mkdir()
    with inputs():
        for name, (source, options) in JOBS.items():
            for how in (contextlib.nullcontext(), stopping_after(STOPPED_AFTER[name])):
                with how:
                    print(getattr(graphlode, name)(source, **options, store=store, ray="off"))
    for derived in ("results.duckdb", ".merging"):
        (store / derived).unlink(missing_ok=True)


if __name__ == "__main__":
    main()
