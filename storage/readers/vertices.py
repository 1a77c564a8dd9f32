"""A table of vertices, and the numbering of an edge list's."""

from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from graphlode.storage.errors import quoted
from graphlode.storage.readers.spellings import respelt
from graphlode.storage.readers.table import LINE, Table
from graphlode.storage.sense import Place
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.telling.evidence import Clue, Guess
from graphlode.storage.telling.sample import Sample


def guess(sample: Sample) -> Iterator[Guess]:
    """Beside an id and a label, one number is more likely an attribute than a feature."""
    if sample.has("id") and not sample.has_any("src", "dst", "text", "change"):
        roles = sample.table.find("id"), sample.table.find("label")
        numbers = sum(each.is_numeric and each.name not in roles for each in sample.columns)
        is_labelled = sample.has("label") and numbers < 2 and not sample.has("time")
        if is_labelled and (sample.how.timed is not False or not numbers):
            yield Guess("vertices", False, [Clue(20)])
        elif not numbers and sample.columns[0].is_unique and not sample.has("time"):
            yield Guess("vertices", False, [Clue(4)], shape="a table of vertices")


def read_vertices(table: Table) -> Snapshot:
    listed = vertex_table(table)
    facts = {"vertices": listed.height, "labels": len(set(listed["label"].unique()) - {""})}
    return Snapshot("vertices", {"vertices": listed}, facts)


def row_ids(table: Table, may_have_ids: bool = True) -> pl.DataFrame:
    """The ids of a table that has a row for each vertex, and their classes if it names any."""
    if may_have_ids and table.find("id"):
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
    if not table.find("id") and "unique_id" in table.columns:  # as Splink calls it
        table.give_roles({"id": "unique_id"})
    table.column("id")
    return row_ids(table).with_columns(table.text("label", ""), *table.attributes())


def number_vertices(
    src: pl.Series, dst: pl.Series, listed: pl.DataFrame | None, place: Place, notes: list[str]
) -> tuple[pl.DataFrame, pl.Series, pl.Series]:
    """The vertices, and each end's row among them. Listed vertices come first."""
    seen = pl.concat([src.unique(maintain_order=True), dst.unique(maintain_order=True)])
    seen = seen.unique(maintain_order=True).alias("id")
    spelt = seen if listed is None else pl.concat([seen, listed["id"]]).unique(maintain_order=True)
    plain, examples = respelt(spelt)
    if examples and listed is not None:
        ids = listed["id"].replace_strict(spelt, plain)
        listed, plain = (
            (listed.with_columns(ids), plain) if ids.is_unique().all() else (listed, spelt)
        )
    for pair in examples if plain is not spelt else []:
        one, other = spelt.gather(list(pair))
        where = place(int(((src == one) | (dst == one)).arg_max() or 0))
        both = f"{quoted(one)} ({where}) and {quoted(other)}"
        notes.append(f"{both} are read as one vertex, and so are those like them.")
    plain = plain.head(len(seen))
    vertices = with_listed(plain.unique(maintain_order=True), listed, notes)
    rows = plain.replace_strict(vertices["id"], pl.int_range(vertices.height, eager=True))
    src, dst = (end.replace_strict(seen, rows.cast(pl.Int32)).cast(pl.Int32) for end in (src, dst))
    return vertices, src, dst


def with_listed(ids: pl.Series, listed: pl.DataFrame | None, notes: list[str]) -> pl.DataFrame:
    vertices = pl.DataFrame({"id": ids}).with_columns(label=pl.lit(""))
    if listed is None:
        return vertices
    unlisted = vertices.join(listed, on="id", how="anti", maintain_order="left")
    if unlisted.height:
        notes.append(f"Vertices missing from --vertices, so without a label: {len(unlisted):,}.")
    return pl.concat([listed, unlisted], how="diagonal")


def about_loops(loops: int) -> list[str]:
    return [f"Loops skipped: {loops:,}."] * bool(loops)


def without_loops(edges: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    is_loop = edges["src"] == edges["dst"]
    if not (loops := int(is_loop.sum())):
        return edges
    notes += about_loops(loops)
    if 10_000 * loops > edges.height:
        return edges.filter(~is_loop)
    cuts = pairwise([-1, *is_loop.arg_true(), edges.height])  # slices need no copy
    return pl.concat(edges[after + 1 : before] for after, before in cuts)
