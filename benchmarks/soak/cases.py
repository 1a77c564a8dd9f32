"""The runs that are killed. Each takes under a second, in many short slices."""

import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from graphlode.mining.communities import generator
from tests.communities import as_edges, as_memberships
from tests.conftest import ROOT
from tests.essays import essays

CERTIFICATE = "disk/proof.jsonl"


class Case(NamedTuple):
    command: str
    is_split: bool = False  # into ranges of steps, as if its index did not fit
    may_tie: bool = False  # another answer of the same cost is right too

    def words(self, inputs: Path) -> list[str]:
        return [str(inputs / w) if (inputs / w).is_file() else w for w in self.command.split()]


_THRESHOLDS = "rules calls.csv --step 1d --max-edges 3 --min-support 0.1 --min-confidence 0.3"
CASES = {
    "findings": Case(
        "rules calls.csv --step 1d --keep-edges --window 2 --findings 3 --max-edges 3"
    ),
    "rules": Case(f"{_THRESHOLDS} --min-outlierness 0.7"),
    "rules-split": Case(f"{_THRESHOLDS} --min-outlierness 0.7", is_split=True),
    "forecast": Case("forecast few-calls.csv --step 1d"),
    "discriminate": Case(
        "discriminate calls.csv --events churn.csv --positive left --patterns 1 --max-edges 2"
    ),
    "communities": Case("communities network.csv", may_tie=True),
    "groups": Case("communities groups.csv --exact", may_tie=True),
    "cluster-edit": Case("cluster-edit dense.csv", may_tie=True),
    "certificate": Case(f"cluster-edit dense.csv --certificate {CERTIFICATE}", may_tie=True),
    "sparse": Case("cluster-edit signed.csv --absent-weight 0", may_tie=True),
    "subgraphs": Case("subgraphs molecules.gspan --graphs classes.csv --min-support 0.03"),
    "sequences": Case("sequences tickets.csv --outcome reopen --gaps --min-support 0.01"),
    "habits": Case("habits weeks.csv"),
    "authors": Case("authors essays.csv --check new-essays.csv"),
    "repartition": Case("repartition traffic.csv --servers 8"),
    "dominate": Case("dominate traffic.csv --window 500"),
    "facilities": Case("facilities places.csv --k 5 --window 300"),
    "orient": Case("orient grid.csv"),
}
ONLY_BY_NAME = {"network": Case("authors many-essays.csv --network")}  # it needs PyTorch


def write_inputs(folder: Path) -> None:
    shutil.copytree(ROOT / "examples", folder, ignore=shutil.ignore_patterns("graphlode-store"))
    rng, times = np.random.default_rng(0), np.arange(7.0)
    parts = (generator.network(part, 70, 14, 4, 0.2, 0.75, 0.08)[0] for part in range(2))
    network = [rows + part * np.array([0, 99, 99]) for part, rows in enumerate(parts)]
    groups = generator.sightings(0, 14, 4, times, 17, 0.3, 0.3, 0.8)[0]
    src = rng.integers(256, size=30_000)
    traffic = {"src": src, "dst": src ^ rng.geometric(0.2, len(src)).clip(1, 255)}
    places = {"time": np.arange(3000)} | dict(zip("xy", rng.random((2, 3000)), strict=True))
    tables = {
        "few-calls": pl.read_csv(folder / "calls.csv").head(350),
        "network": as_edges(np.concatenate(network)),
        "groups": as_memberships(groups, times),
        "dense": pl.concat(_pairs(rng, 24, 1.0, 100 * part) for part in range(3)),
        "signed": _pairs(rng, 56, 0.125, 0),
        "traffic": pl.DataFrame(traffic | {"time": np.arange(len(src))}),
        "places": pl.DataFrame(places),
        "grid": _grid(50),
        "many-essays": essays(authors=20, each=5),
    }
    for name, table in tables.items():
        table.write_csv(folder / f"{name}.csv")


def _pairs(rng: np.random.Generator, n: int, density: float, first: int) -> pl.DataFrame:
    """Weights differ, so that the best clustering is likely to be the only one."""
    u, v = np.triu_indices(n, 1)
    weight = rng.integers(500, 1000, len(u)) * rng.choice([-1, 1], len(u))
    pairs = pl.DataFrame({"src": u + first, "dst": v + first, "weight": weight})
    return pairs.filter(rng.random(len(u)) < density)


def _grid(side: int) -> pl.DataFrame:
    blocks = [(line, at) for line in range(side) for at in range(side - 1)]
    rows = [(f"{a}-{b}", f"{a}-{b + 1}", f"street {a}.{b // 3}") for a, b in blocks]
    rows += [(f"{b}-{a}", f"{b + 1}-{a}", f"avenue {a}.{b // 3}") for a, b in blocks]
    return pl.DataFrame(rows, ["src", "dst", "trail"], orient="row")
