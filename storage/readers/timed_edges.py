"""A timed edge list: who did what with whom, and when."""

import polars as pl

from graphlode.storage.errors import fault
from graphlode.storage.readers.table import LINE, Table
from graphlode.storage.readers.times import read_times
from graphlode.storage.readers.vertices import number_vertices, without_loops
from graphlode.storage.snapshot import Snapshot


def read_timed_edges(
    tables: list[Table], listed: pl.DataFrame | None, undirected: bool, date_order: str | None
) -> Snapshot:
    """Several tables are parts of one list, such as a file a month."""
    parts: list[pl.DataFrame] = []
    notes: list[str] = []
    several = rows = 0
    for table in tables:
        several += table.spread("dst")
        columns = [table.text("src"), table.text("dst"), table.text("label", "")]
        columns.append(read_times(table, date_order))
        ids, *attributes = other_columns(table, table.height)
        if ids.dtype.is_integer():
            ids = (table.frame[LINE].rle_id().cast(pl.Int64) + rows).alias("id")
            rows += table.frame[LINE].n_unique()
        if (
            parts
            and table.height
            and columns[-1].dtype.is_temporal() != parts[0]["time"].dtype.is_temporal()
        ):
            cause = f"its times and those of {tables[0].file} are not both dates, or both numbers"
            raise fault(table.file, table.header_line, cause)
        if table.height or (table is tables[-1] and not parts):
            parts.append(pl.DataFrame([ids, *columns, *attributes]))
    if several:
        notes.append(f"Rows with several recipients, which give an edge each: {several:,}.")
    edges = pl.concat(parts, how="diagonal_relaxed")
    vertices, src, dst = number_vertices(edges["src"], edges["dst"], listed, notes)
    return timed_snapshot(tables[0], vertices, edges.with_columns(src, dst), undirected, notes)


def other_columns(table: Table, rows: int) -> list[pl.Series]:
    """The edges' ids, and then their attributes."""
    has_ids = (table.find("id") or "").strip().casefold() == "id" or table.is_named("id")
    ids = table.text("id", "") if has_ids else pl.int_range(rows, eager=True).alias("id")
    return [ids, *table.attributes()]


def timed_snapshot(
    table: Table, vertices: pl.DataFrame, edges: pl.DataFrame, undirected: bool, notes: list[str]
) -> Snapshot:
    edges = without_loops(edges, notes)
    if edges.is_empty():
        raise fault(table.file, table.header_line, "the table has no edge between two vertices")
    facts = {
        "vertices": vertices.height,
        "edges": edges.height,
        "labels": len({*edges["label"].unique(), *vertices["label"].unique()} - {""}),
        "directed": not undirected,
        "first_time": str(edges["time"].min()),
        "last_time": str(edges["time"].max()),
    }
    return Snapshot("timed-edges", {"vertices": vertices, "edges": edges}, facts, notes)
