"""Numbers an edge list's vertices, and joins what a `--vertices` table says of them."""

from itertools import pairwise

import polars as pl

from graphlode.storage.readers.table import LINE, Table


def row_ids(table: Table) -> pl.DataFrame:
    """The ids of a table that has a row for each vertex, and their classes if it names any."""
    if table.find("id"):
        ids = table.text("id")
        rows = pl.DataFrame([ids, table.frame[LINE]]).with_columns(
            first=pl.col(LINE).first().over("id")
        )
        cause = f"the id {{id}} is also on {table.unit} {{first}}"
        table.refuse(rows.filter(pl.col(LINE) != pl.col("first")), cause)
    else:
        ids = pl.int_range(table.frame.height, eager=True).cast(pl.String).alias("id")
    return pl.DataFrame([ids, table.text("class")] if table.find("class") else [ids])


def vertex_table(table: Table) -> pl.DataFrame:
    table.column("id")
    return row_ids(table).with_columns(table.text("label", ""), *table.attributes())


def number_vertices(
    src: pl.Series, dst: pl.Series, listed: pl.DataFrame | None, notes: list[str]
) -> tuple[pl.DataFrame, pl.Series, pl.Series]:
    """The vertices, and each end's row among them. Listed vertices come first."""
    seen = pl.concat([src.unique(maintain_order=True), dst.unique(maintain_order=True)])
    vertices = with_listed(seen.unique(maintain_order=True), listed, notes)
    rows = pl.int_range(vertices.height, dtype=pl.Int32, eager=True)
    src, dst = (end.replace_strict(vertices["id"], rows).cast(pl.Int32) for end in (src, dst))
    return vertices, src, dst


def with_listed(ids: pl.Series, listed: pl.DataFrame | None, notes: list[str]) -> pl.DataFrame:
    vertices = pl.DataFrame({"id": ids}).with_columns(label=pl.lit(""))
    if listed is None:
        return vertices
    unlisted = vertices.join(listed, on="id", how="anti", maintain_order="left")
    if unlisted.height:
        notes.append(f"Vertices missing from --vertices, so without a label: {len(unlisted):,}.")
    return pl.concat([listed, unlisted], how="diagonal")


def without_loops(edges: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    is_loop = edges["src"] == edges["dst"]
    if not (loops := int(is_loop.sum())):
        return edges
    notes.append(f"Loops skipped: {loops:,}.")
    if 10_000 * loops > edges.height:
        return edges.filter(~is_loop)
    cuts = pairwise([-1, *is_loop.arg_true(), edges.height])  # slices need no copy
    return pl.concat(edges[after + 1 : before] for after, before in cuts)
