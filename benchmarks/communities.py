"""`python -m benchmarks.communities [women | herd | sightings | planted | school …]`.

The last two run beside temporal Leiden, and need `pip install leidenalg`.
"""

import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

import graphlode
from benchmarks.measure import DATA, ONE_CORE, job, row
from graphlode.jobs.cluster_edit.edits import adjusted_rand_index
from graphlode.mining.communities import generator
from graphlode.mining.communities.estimation import Chances
from tests.communities import agreement, as_edges, as_memberships, southern_women

STORE = tempfile.TemporaryDirectory()
STEPS = 20  # of a generated network
DEFAULTS = [(None, 1.0)]
RATES = {"switch_rate": 0.001, "absence_rate": 1, "duration": 0.05}


def run(table: pl.DataFrame, **options: object) -> graphlode.Run:
    return graphlode.communities(table, **options, ray="off", quiet=True, store=STORE.name)


def women() -> None:
    row("costs", "path cover", "iterated", "auto", "exact", "proved", "seconds")
    for costs in ((1, 1, 3), (1, 1, 2), (1, 1, 1), (2, 1, 1), (3, 1, 1)):
        given = dict(zip(("switch_cost", "absence_cost", "visit_cost"), costs, strict=True))
        found = [
            run(southern_women(), **given, algorithm=m) for m in ("path-cover", "iterated", "auto")
        ]
        exact = run(southern_women(), **given, exact=True)
        row(costs, *(each.cost for each in (*found, exact)), exact.optimal, exact.seconds["search"])


def herd() -> None:
    row(
        "model",
        "seen",
        "groups",
        "cost",
        "bound",
        "planted index",
        "search s",
        "command s",
        "memory",
    )
    times = np.cumsum(np.random.default_rng(0).exponential(1, 1268) + 0.05)
    rates = [word for key, value in RATES.items() for word in ("--" + key.replace("_", "-"), value)]
    for seen, model in product((1.0, 0.7), ("groups", "sightings")):
        rows, truth = generator.sightings(0, 2510, 200, times, 7907, 0.001, 0.05, seen)
        table, is_groups = as_memberships(rows, times), model == "groups"
        table.write_csv(path := Path(STORE.name, "herd.csv"))
        found = run(table, model=model, **({} if is_groups else RATES))
        command = job("communities", path, "--model", model, *rates * (not is_groups), *ONE_CORE)
        sizes = len(found.community_groups), f"{found.cost:,.0f}", f"{found.lower_bound:,.0f}"
        spent = command["search"], command["wall"], f"{command['megabytes']:.0f} MB"
        row(model, seen, *sizes, agreement(found, truth, times), *spent)


def sightings() -> None:
    """The objective is the weight within clusters: that of all that attracts, less the cost."""
    ratios: dict[str, list[float]] = {"auto": [], "uic": []}
    rates = {"model": "sightings", "switch_rate": 0.1, "absence_rate": 1, "duration": 0.15}
    for seed in range(40):
        times = np.cumsum(np.random.default_rng(seed).exponential(1, 12) + 0.15)
        rows, _ = generator.sightings(seed, 15, 4, times, 20, 0.1, -np.expm1(-0.15))
        table = as_memberships(rows, times)
        switch = -np.log(np.expm1(0.1 * np.diff(np.unique(table["time"])))).clip(None, 0)
        attraction = table["vertex"].n_unique() * switch.sum() - len(table) * np.log(np.expm1(0.15))
        if (exact := run(table, **rates, exact=True, time_limit=20)).optimal:
            for method, listed in ratios.items():
                cost = run(table, **rates, algorithm=method).cost
                listed.append((attraction - cost) / (attraction - exact.cost))
    row("method", "proved of 40", "least ratio", "optimal")
    for method, listed in ratios.items():
        row(method, len(listed), f"{min(listed):.4f}", sum(ratio > 1 - 1e-9 for ratio in listed))


def leiden(
    edges: np.ndarray, resolution: float | None, coupling: float
) -> tuple[np.ndarray, float]:
    """By step and vertex; -1 where it has no edge. With no resolution, by modularity."""
    import igraph
    import leidenalg

    graphs = []
    colour = np.full((edges[:, 0].max() + 1, edges[:, 1:].max() + 1), -1)
    for step in range(len(colour)):
        present, ends = np.unique(edges[edges[:, 0] == step, 1:], return_inverse=True)
        graphs.append(
            igraph.Graph(len(present), ends.tolist(), vertex_attrs={"id": present.tolist()})
        )
    kind = leidenalg.CPMVertexPartition if resolution else leidenalg.ModularityVertexPartition
    given = {"resolution_parameter": resolution} if resolution else {}
    began = time.perf_counter()
    found, _ = leidenalg.find_partition_temporal(graphs, kind, coupling, seed=0, **given)
    seconds = time.perf_counter() - began
    for step, graph in enumerate(graphs):
        colour[step, graph.vs["id"]] = found[step]
    return colour, seconds


def ours(edges: np.ndarray, resolution: float | None, coupling: float) -> tuple[np.ndarray, float]:
    """Leiden's constant Potts model is this cost, with a missing edge at its resolution."""
    costs = (
        {
            "switch_cost": coupling,
            "false_negative_cost": resolution,
            "false_positive_cost": 1 - resolution,
        }
        if resolution
        else {}
    )
    found = run(as_edges(edges), **costs)
    members = found.community_members.select(pl.col("time", "vertex", "community").cast(pl.Int64))
    colour = np.full((edges[:, 0].max() + 1, edges[:, 1:].max() + 1), -1)
    colour[members["time"], members["vertex"]] = members["community"]
    return colour, found.seconds["search"]


def compare(name: str, edges: np.ndarray, truth: np.ndarray, grids: list[list[tuple]]) -> None:
    """Each gets the best of each grid. The index is over all with an edge."""
    present = np.zeros(truth.shape, np.bool_)
    present[edges[:, 0], edges[:, 1]] = present[edges[:, 0], edges[:, 2]] = True
    for method, settings in product((ours, leiden), grids):
        tried = [(*method(edges, *setting), setting) for setting in settings]
        scored = [(adjusted_rand_index(c[present], truth[present]), s, at) for c, s, at in tried]
        row(name, method.__name__, *max(scored))


def planted() -> None:
    """Leiden takes a minute a run. So both are given the generator's own costs, and no grid."""
    for missing, extra in ((0.5, 0.01), (0.85, 0.02)):
        edges, truth = generator.network(0, 1000, STEPS, 20, 0.05, missing, extra)
        switch, absent, present = Chances(0.05, 1 - missing, extra, 20).costs()
        setting = round(absent / (absent + present), 3), round(switch / (absent + present), 2)
        compare(f"{missing}, {extra}", edges, truth, [[setting]])
        estimated = run(as_edges(edges))
        found = agreement(estimated, truth, np.arange(STEPS)), estimated.seconds["search"]
        row(f"{missing}, {extra}", "ours", *found, "estimated")


def school() -> None:
    names = ["time", "u", "v", "of_u", "of_v"]
    path = DATA / "contacts" / "primary-school.tij.gz"
    table = pl.read_csv(path, separator="\t", has_header=False, new_columns=names)
    step = np.unique(table["time"].to_numpy() // 3600, return_inverse=True)[1]
    people, ends = np.unique(table["u", "v"].to_numpy(), return_inverse=True)
    classes = np.zeros(len(people), np.int64)
    classes[ends] = np.unique(table["of_u", "of_v"].to_numpy(), return_inverse=True)[1]
    edges = np.unique(np.column_stack([step, np.sort(ends, axis=1)]), axis=0)
    grid = list(product((0.1, 0.2, 0.3, 0.45), (1.0, 3.0, 10.0, 30.0)))
    compare("school", edges, np.tile(classes, (step.max() + 1, 1)), [DEFAULTS, grid])


if __name__ == "__main__":
    run(as_edges(np.array([[0, 0, 1]])))  # so that the kernels are loaded
    for name in sys.argv[1:] or ["women", "herd", "sightings", "planted", "school"]:
        globals()[name]()
