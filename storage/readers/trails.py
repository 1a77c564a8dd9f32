"""Edges grouped into trails, such as streets, each of which is to become one-way as a whole."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from graphlode.storage.errors import fault
from graphlode.storage.readers.table import LINE, YES_NO, Table
from graphlode.storage.readers.vertices import number_vertices
from graphlode.storage.sense import about_cells
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.telling.evidence import Clue, Guess
from graphlode.storage.telling.sample import Sample

_trail = pl.col("trail")


def guess(sample: Sample) -> Iterator[Guess]:
    if sample.how.timed is None and sample.has("trail", "src", "dst") and not sample.has("time"):
        yield Guess("trails", False, [Clue(45)])


def read_trails(table: Table, listed: pl.DataFrame | None, undirected: bool) -> Snapshot:
    """An edge with no trail is one of its own. `turned` edges run against their trail."""
    notes: list[str] = []
    vertices, src, dst = number_vertices(
        table.text("src"), table.text("dst"), listed, table.place, notes
    )
    if not table.height:
        raise fault(table.file, table.header_line, "the table has no edges")
    directed = table.one_of("directed", YES_NO, "true or false", "false") & (not undirected)
    edges = pl.DataFrame([src, dst, table.text("trail", ""), directed, table.frame[LINE]])
    edges = edges.with_row_index("row").with_columns(
        number=pl.when(_trail == "").then("row").otherwise(pl.col("row").first().over("trail"))
    )
    edges = edges.sort("number", maintain_order=True).with_columns(pl.col("number").rle_id())
    edges = edges.with_columns(turned=_turned(table, edges))
    _refuse_two_ways(table, edges)
    facts = {"vertices": vertices.height, "edges": edges.height, "trails": edges["number"][-1] + 1}
    if fixed := int(directed.sum()):
        notes.append(f"Edges that are one-way already: {fixed:,}.")
    if not table.find("trail"):
        notes.append("There is no trail column, so each edge is a trail of its own.")
    notes += about_cells(table.text("trail", ""), "trails", table.place) + table.left_out()
    kept = edges.sort("row").drop("row", LINE)
    return Snapshot("trails", {"vertices": vertices, "edges": kept}, facts, notes)


def _turned(table: Table, edges: pl.DataFrame) -> pl.Series:
    """Rows may name an edge's ends either way round. A wholly one-way trail needs no order."""
    is_gap = (pl.col("number").diff() == 0) & (pl.col("src") != pl.col("dst").shift())
    is_open = ~pl.col("directed").all().over("number")
    broken = edges.with_row_index("at").filter(is_gap.any().over("number") & is_open)
    turned = np.zeros(edges.height, bool)
    for at, src, dst in (
        broken.group_by("number", maintain_order=True).agg("at", "src", "dst")[:, 1:].iter_rows()
    ):
        ways = max(_follow(src[0], src, dst), _follow(dst[0], src, dst), key=len)
        if len(ways) < len(at):
            cause = "the trail {trail} breaks: this edge does not start where the one before ends"
            table.refuse(edges[at[len(ways)]], cause + ". List a trail's edges in order")
        turned[at] = ways
    return pl.Series(turned)


def _follow(here: int, src: list[int], dst: list[int]) -> list[bool]:
    """Which edges are walked backwards, as far as the walk gets."""
    ways = []
    for tail, head in zip(src, dst, strict=True):
        if here not in (tail, head):
            break
        ways.append(here != tail)
        here = head if here == tail else tail
    return ways


def _refuse_two_ways(table: Table, edges: pl.DataFrame) -> None:
    fixed = edges.filter("directed", pl.col("src") != pl.col("dst"))
    first = pl.col("turned", LINE).first().over("number")
    fixed = fixed.with_columns(first.name.prefix("first_")).rename({f"first_{LINE}": "first"})
    cause = f"the trail {{trail}} is directed one way here, and the other on {table.unit} {{first}}"
    table.refuse(fixed.filter(pl.col("turned") != pl.col("first_turned")), cause)
