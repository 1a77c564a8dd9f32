"""NetworkX graphs: one as pairs or as timed edges, and a list of them as the steps of a history."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from graphlode.storage.errors import InputError, quoted
from graphlode.storage.readers.changes import CHANGE_COLUMNS, STEP_COLUMNS, changes_snapshot
from graphlode.storage.readers.ends import Collected
from graphlode.storage.readers.table import LINE, Rows, Table
from graphlode.storage.reading import Reading
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.telling.evidence import Guess
from graphlode.storage.telling.names import USUAL_NAMES
from graphlode.storage.telling.sample import Sample

_PLAIN = (str, Real, date, type(None))


def recognise(sample: Sample) -> Iterator[Guess]:
    if isinstance(graph := sample.source.graph, list):
        yield Guess("graph-list", True)
    elif graph is not None:
        names = {name for *_, data in graph.edges(data=True) for name in data}
        timed = has_times(names, sample.named) if sample.how.timed is None else sample.how.timed
        form = "gml" if sample.source.container == "gml" else "timed-edges" if timed else "edges"
        yield Guess(form, timed)


def has_times(attributes: Iterable[Any], named: Mapping[str, str]) -> bool:
    return "time" in named or any(str(name).lower() in USUAL_NAMES["time"] for name in attributes)


def open_graph(source: Source, how: Reading) -> Collected:
    graph = source.graph
    table = Table(source, how.named(), frame=edge_frame(graph.edges(data=True), source.notes))
    return Collected(table, vertex_frame(graph, how.classes), not graph.is_directed())


def edge_frame(
    edges: Collection[tuple[Any, Any, dict[Any, Any]]],
    notes: list[str],
    lines: list[int] | None = None,
) -> pl.DataFrame:
    """The edges as a table, with their plain attributes."""
    columns = [pl.Series(LINE, lines, pl.UInt32)] if lines is not None else []
    columns += [
        pl.Series(end, [str(edge[at]) for edge in edges], pl.String)
        for at, end in enumerate(("src", "dst"))
    ]
    defaults, left_out = {"weight": 1, "label": ""}, []
    for name in dict.fromkeys(name for _, _, data in edges for name in data):
        values = [_plain(data.get(name, defaults.get(str(name).lower()))) for _, _, data in edges]
        if name == "weight" or name in USUAL_NAMES["time"]:  # so that a bad one is refused
            values = [value if isinstance(value, _PLAIN) else repr(value) for value in values]
        is_new = str(name) not in (LINE, *(column.name for column in columns))
        if is_new and all(isinstance(value, _PLAIN) for value in values):
            columns.append(_column(str(name), values))
        else:
            left_out.append(quoted(name))
    notes += [f"Attributes of edges, left out: {', '.join(left_out)}."] * bool(left_out)
    return pl.DataFrame(columns)


def _plain(value: Any) -> Any:
    if isinstance(value, np.datetime64):
        return value.astype("datetime64[us]").item()
    if isinstance(value, np.generic):
        return float(str(value)) if isinstance(value, np.floating) else value.item()
    is_exotic = isinstance(value, Decimal | Real) and not isinstance(value, int | float)
    return float(value) if is_exotic else value


def _column(name: str, values: list[Any]) -> pl.Series:
    kinds = set(map(type, values)) - {type(None)}
    is_huge = int in kinds and any(
        isinstance(value, int) and abs(value) >= 2**63 for value in values
    )
    if is_huge or (len(kinds) > 1 and not kinds <= {int, float}) or str in kinds:
        texts = [
            None if value is None else str(value).encode(errors="replace").decode()
            for value in values
        ]
        return pl.Series(name, texts, pl.String)
    return pl.Series(name, values, pl.Float64 if float in kinds else None, strict=False)


def named_vertices(ids: list[str], labels: list[str]) -> pl.DataFrame:
    """Where each vertex has a label of its own, that is its name, and no kind of vertex."""
    if all(labels) and len(set(labels)) == len(labels):
        ids, labels = labels, [""] * len(labels)
    return pl.DataFrame({"id": ids, "label": labels}, schema={"id": pl.String, "label": pl.String})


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
