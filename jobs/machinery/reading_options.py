"""The options that say how an input is read."""

from typing import Any, Literal

from graphlode.jobs.machinery.options import Length, Options, Text, declare, option

# A job that reads a format of its own adds it, as it is registered.
FORMATS = [
    *("timed-edges", "snap", "sociopatterns", "konect", "snapshots", "memberships", "change-log"),
    *("dgrminer", "edges", "pace", "cost-matrix", "cp-lib", "documents", "features", "coins"),
    *("matrix-market", "gexf", "gml", "pajek", "sif", "networkx"),
    *("xes", "records"),
]


@declare
class Layout(Options):
    input_format: str | None = option(
        "The format, if it is told wrongly: edges, timed-edges, records, features and others.",
        default=None,
        metavar="NAME",
        choices=FORMATS,
    )
    columns: Text[dict[str, str]] = option(
        "Which column is which: src=caller,time=day,vertices.id=email.",
        default=None,
        metavar="ROLE=NAME,…",
    )
    header: bool | None = option(
        "Whether a table's first row names its columns, if that is told wrongly.", default=None
    )


@declare
class _Graph(Options):
    vertices: Any = option(
        "A table of the vertices, with id and label.", default=None, metavar="FILE"
    )
    undirected: bool = option("Ignore the direction of edges.", default=False)
    two_sided: bool | None = option(
        "The two ends are numbered apart, as users and items are.", default=None
    )


@declare
class Decoding(Options):
    date_order: Literal["day-first", "month-first", "year-first"] | None = option(
        "How to read a date like 01/02/2024.", default=None
    )
    encoding: str | None = option(
        "Of text, such as cp1251. [default: Unicode, or else Western]", default=None, metavar="NAME"
    )
    sheet: Text[int] = option(
        "Of a workbook: Calls,vertices=People. [default: the first]", default=None, metavar="NAME"
    )


@declare
class GraphReading(Decoding, _Graph, Layout):
    pass


@declare
class Steps(Options):
    step: Length = option(
        "Cut timed edges into steps: 15m, 1h, 1d, 1w, 1mo, a number, or each for every time.",
        default=None,
        metavar="LENGTH",
    )
    keep_edges: bool | None = option(
        "Timed edges stay, instead of lasting for their step.", default=None
    )
