"""The headerless edge lists of the public collections: SNAP, SocioPatterns and KONECT."""

import re
from typing import NamedTuple

import polars as pl

from graphlode.storage.errors import fault
from graphlode.storage.readers.delimited import Layout, unnamed
from graphlode.storage.readers.table import LINE, Table
from graphlode.storage.source import Source

KONECT_HEADER = re.compile(rb"%[ \t]*(sym|asym|bip)\b[ \t]*(\w*)")
_ROLES = {
    "snap": (["src", "dst", "time"], (3,), "SRC DST TIME"),
    "sociopatterns": (["time", "src", "dst"], (3, 5), "TIME I J, and perhaps two classes"),
}


class Collected(NamedTuple):
    table: Table
    vertices: pl.DataFrame | None = None  # where the format labels them
    undirected: bool = False


def open_collection(form: str, source: Source, head_only: bool = False) -> Collected:
    if form == "konect":
        return _konect(source, head_only)
    table = Table(source, {}, head_only)
    roles, widths, shape = _ROLES[form]
    if len(table.columns) not in widths:
        cause = f"a line should be {shape}, but this has {len(table.columns)} fields"
        raise fault(source.name, table.header_line, cause)
    table.name_columns(roles)
    if len(table.columns) == 3:
        return Collected(table, undirected=form == "sociopatterns")
    ends = zip(("src", "dst"), table.columns[3:], strict=True)
    named = pl.concat(
        pl.DataFrame([table.frame[LINE], table.text(end).alias("id")]).with_columns(
            label=table.frame[classes].cast(pl.String).fill_null("")
        )
        for end, classes in ends
    )
    named = named.sort(LINE, maintain_order=True).unique(
        ["id", "label"], keep="first", maintain_order=True
    )
    again = named.with_columns(before=pl.col("label").first().over("id"))
    cause = "{id} is in the class {label} here, and earlier in {before}"
    table.refuse(again.filter(pl.col("label") != pl.col("before")), cause)
    table.columns = table.columns[:3]
    return Collected(table, named.select("id", "label"), True)


def _konect(source: Source, head_only: bool) -> Collected:
    header = KONECT_HEADER.match(source.head.lstrip())
    if not header:
        raise fault(source.name, 1, "expected '% sym', '% asym' or '% bip' first")
    comments = re.match(rb"(\s*%.*\n)*", source.head)[0].count(b"\n")  # type: ignore[index]
    layout = Layout(" ", comments + 1, False, unnamed(4))
    table = Table(source, {}, head_only, layout)
    table.columns = [c for c in layout.names if table.frame[c].count() or c in layout.names[:2]]
    table.name_columns(["src", "dst", "weight", "time"])
    src, dst, weight, _ = map(pl.col, layout.names)
    table.frame = table.frame.with_columns(weight.fill_null("1"))
    if head_only:
        return Collected(table)
    if header[2] == b"dynamic" and (removals := table.frame.filter(weight == "-1").height):
        source.notes.append(f"Rows that remove an edge, skipped: {removals:,}.")
        table.frame = table.frame.filter(weight != "-1")
    if header[1] != b"bip":
        return Collected(table, undirected=header[1] == b"sym")
    # Each side numbers its vertices from 1.
    sides = {"left": src, "right": dst}
    table.frame = table.frame.with_columns(
        (f"{side}:" + end).alias(end.meta.output_name()) for side, end in sides.items()
    )
    vertices = pl.concat(
        table.frame.select(id=end.drop_nulls().unique(maintain_order=True)).with_columns(
            label=pl.lit(side)
        )
        for side, end in sides.items()
    )
    source.notes.append("The graph has two sides, so its ids are left:N and right:N.")
    return Collected(table, vertices, True)
