"""Graphs, vertices and edges by their ids, and the snapshot that they make."""

from typing import NamedTuple

import polars as pl

from graphlode.storage.errors import Doubt, fault
from graphlode.storage.readers.table import LINE, Rows
from graphlode.storage.readers.vertices import about_loops
from graphlode.storage.snapshot import Snapshot

GRAPH_COLUMNS = {"id": pl.String, "class": pl.String}
VERTEX_COLUMNS = {"graph": pl.String, "id": pl.String, "label": pl.String}
EDGE_COLUMNS = dict.fromkeys(("graph", "src", "dst", "label"), pl.String) | {"directed": pl.Boolean}


class Parts(NamedTuple):
    """Ids are unique, a vertex's within its graph; and each edge's ends are listed."""

    graphs: pl.DataFrame
    vertices: pl.DataFrame
    edges: pl.DataFrame
    form: str


def parts_of(graphs: list[tuple], vertices: list[tuple], edges: list[tuple], form: str) -> Parts:
    tables = (graphs, GRAPH_COLUMNS), (vertices, VERTEX_COLUMNS), (edges, EDGE_COLUMNS)
    frames = [pl.DataFrame(rows, schema, orient="row") for rows, schema in tables]
    return Parts(frames[0], frames[1], frames[2], form)


def unclassed(ids: pl.Series) -> pl.DataFrame:
    return pl.DataFrame({"id": ids}).with_columns(pl.lit(None, pl.String).alias("class"))


def refuse_repeats(rows: Rows, frame: pl.DataFrame, key: list[str], what: str) -> None:
    """`what` can name the columns, in braces."""
    again = frame.with_columns(first=pl.col(LINE).first().over(key))
    rows.refuse(
        again.filter(pl.col(LINE) != pl.col("first")), f"{what} is also on {rows.unit} {{first}}"
    )


def as_snapshot(parts: Parts, file: str, undirected: bool) -> Snapshot:
    graphs = parts.graphs.select(*GRAPH_COLUMNS)
    notes: list[str] = []
    if graphs.is_empty():
        raise fault(file, None, "there is no graph here")
    numbers = graphs.select(graph="id", number=pl.int_range(pl.len(), dtype=pl.Int32))
    vertices = parts.vertices.select(*VERTEX_COLUMNS).join(numbers, "graph", maintain_order="left")
    vertices = vertices.sort("number", maintain_order=True).with_row_index("row")
    edges = parts.edges.select(*EDGE_COLUMNS).with_columns(pl.col("directed") & (not undirected))
    for end in ("src", "dst"):
        rows = vertices.select("graph", pl.col("id").alias(end), pl.col("row").cast(pl.Int32))
        edges = edges.join(rows, ["graph", end], maintain_order="left")
        edges = edges.with_columns(pl.col("row").alias(end)).drop("row")
    edges = _simple(edges, notes)
    if edgeless := graphs.height - edges["graph"].n_unique():
        notes.append(f"Graphs with no edge, which still count for support: {edgeless:,}.")
    labels = vertices["label"].n_unique()
    if vertices.height > 20 and labels > 0.9 * vertices.height:
        notes.append(
            Doubt("Nearly every vertex has a label of its own. Are these names, not kinds?")
        )
    facts = {"graphs": graphs.height, "vertices": vertices.height, "edges": edges.height}
    facts["labels"] = len({*vertices["label"].unique(), *edges["label"].unique()} - {""})
    facts |= {"directed": edges["directed"].any(), "format": parts.form}  # type: ignore[dict-item]
    vertices = vertices.select(pl.col("number").alias("graph"), "id", "label")
    return Snapshot(
        "graphs", {"graphs": graphs, "vertices": vertices, "edges": edges}, facts, notes
    )


def _simple(edges: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Without loops, and each edge once."""
    key, is_loop = ["src", "dst", "label", "directed"], pl.col("src") == pl.col("dst")
    notes += about_loops(edges.select(is_loop.sum()).item())
    given = edges.filter(~is_loop)
    edges = given.unique(key, maintain_order=True)
    lacks_opposite = edges.join(edges.with_columns(src="dst", dst="src"), key, how="anti")
    is_two_way = edges.height and lacks_opposite.is_empty()
    if is_two_way and edges["directed"].any():
        notes.append("Every edge is listed both ways, so the graphs are taken as undirected.")
    edges = edges.with_columns(pl.col("directed") & (not is_two_way))
    turns = ~pl.col("directed") & (pl.col("src") > pl.col("dst"))
    edges = edges.with_columns(
        src=pl.when(turns).then("dst").otherwise("src"),
        dst=pl.when(turns).then("src").otherwise("dst"),
    ).unique(key, maintain_order=True)
    if repeats := given.height - edges.height * (2 if is_two_way else 1):
        notes.append(f"Edges listed again with the same ends and label, counted once: {repeats:,}.")
    return edges
