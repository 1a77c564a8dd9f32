"""NetworkX graphs: one as pairs or as timed edges, and a list of them as the steps of a history."""

from datetime import date
from numbers import Real
from typing import Any

import polars as pl

from graphlode.storage.errors import InputError
from graphlode.storage.readers.changes import CHANGE_COLUMNS, STEP_COLUMNS, changes_snapshot
from graphlode.storage.readers.table import LINE, Rows
from graphlode.storage.snapshot import Snapshot

_PLAIN = (str, Real, date, type(None))


def edge_frame(graph: Any) -> pl.DataFrame:
    """The edges as a table, with their plain attributes."""
    edges = list(graph.edges(data=True))
    columns = [
        pl.Series("src", [str(u) for u, _, _ in edges], pl.String),
        pl.Series("dst", [str(v) for _, v, _ in edges], pl.String),
    ]
    defaults = {"weight": 1, "label": ""}
    for name in dict.fromkeys(name for _, _, data in edges for name in data):
        values = [data.get(name, defaults.get(name)) for _, _, data in edges]
        if name not in ("src", "dst", LINE) and all(isinstance(value, _PLAIN) for value in values):
            columns.append(pl.Series(str(name), values, strict=False))
    return pl.DataFrame(columns)


def vertex_frame(graph: Any, classes: str | None) -> pl.DataFrame:
    ids = [str(node) for node in graph]
    if len(set(ids)) < len(ids):
        raise InputError("two of the graph's nodes have the same name as text, such as 1 and '1'")
    columns = {"id": ids, "label": [str(label) for _, label in graph.nodes("label", "")]}
    if classes:
        found = [value for _, value in graph.nodes(classes)]
        if None in found:
            raise InputError(f"the node {ids[found.index(None)]!r} has no attribute {classes!r}")
        columns["class"] = list(map(str, found))
    return pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))


def read_history(
    graphs: list[Any], undirected: bool, name: str, times: list[str] | None = None
) -> Snapshot:
    """The first graph is step 0, and each later one differs from the one before by a step."""
    rows: list[tuple[object, ...]] = []
    before: dict[tuple[Any, ...], str] = {}
    for step, graph in enumerate(graphs):
        now = _elements(graph, undirected)
        rows += [(step, step, "delete", *key, "") for key in before if key not in now]
        for key, label in now.items():
            if before.get(key) != label:
                rows.append((step, step, "relabel" if key in before else "add", *key, label))
        before = now
    frame = pl.DataFrame(rows, schema={LINE: pl.UInt32} | CHANGE_COLUMNS, orient="row")
    steps = [("1", step, times[step] if times else str(step)) for step in range(len(graphs))]
    step_table = pl.DataFrame(steps, schema=STEP_COLUMNS, orient="row")
    return changes_snapshot(Rows(name, frame, "graph"), step_table)


def _elements(graph: Any, undirected: bool) -> dict[tuple[Any, ...], str]:
    """Labels, by (is_edge, id, src, dst, directed)."""
    directed = graph.is_directed() and not undirected
    vertices = vertex_frame(graph, None).rows()
    found: dict[tuple[Any, ...], str] = {(False, v, None, None, False): x for v, x in vertices}
    options = {"keys": True} if graph.is_multigraph() else {}
    for u, v, *key, label in graph.edges(data="label", default="", **options):
        ends = [str(u), str(v)] if directed else sorted([str(u), str(v)])
        found[True, repr((*ends, *key, directed)), *ends, directed] = str(label)
    return found
