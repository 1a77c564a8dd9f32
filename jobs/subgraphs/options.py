"""The options of `subgraphs`."""

from typing import Any, Literal

from graphlode.jobs.machinery.job_options import JobOptions
from graphlode.jobs.machinery.options import Names, Options, declare, option
from graphlode.storage.errors import InputError


@declare
class _Own(Options):
    graphs: Any = option(
        "A table of the graphs' classes, with graph and class. For molecules, --columns class=NAME "
        "takes a column of the input.",
        default=None,
        metavar="FILE",
    )
    min_support: float | None = option(
        "The share of the graphs that must have a subgraph. [default: 0.1, or 0.01 with classes]",
        default=None,
        metavar="SHARE",
        least=0,
        most=1,
        meaning="support is a share from 0 to 1",
    )
    max_edges: int | None = option(
        "The most edges in a subgraph. [default: chosen, or with --min-support no limit]",
        default=None,
        metavar="N",
        least=1,
        most=500,
    )
    closed: bool = option(
        "Leave out a subgraph if one with an edge more is in all its graphs.", default=False
    )
    max_subgraphs: int = option(
        "Stop after this many.", default=1_000_000, metavar="N", least=1, may_change=True
    )
    label_mode: Literal["exact", "low", "high", "both"] = option(
        "All but exact take labels as sets of literals, and list each vertex with its two "
        "parents up to renaming: whole (low), or what it adds and drops (high).",
        default="exact",
    )
    vertex_names: Names = option(
        "Names for the vertex labels 0, 1, 2 and so on.", default=None, metavar="NAME,…"
    )
    edge_names: Names = option("The same for edge labels.", default=None, metavar="NAME,…")
    vertices: Any = option(
        "For a table of edges: one of the vertices, with graph, id and label.",
        default=None,
        metavar="FILE",
    )
    undirected: bool = option("Ignore the direction of edges.", default=False)


@declare
class SubgraphOptions(JobOptions, _Own):
    def refuse_conflicts(self) -> None:
        if self.input_format not in (None, "graphs"):
            raise InputError("subgraphs tells its formats by itself; leave out --input-format")
        if self.label_mode != "exact" and (self.closed or self.max_edges):
            raise InputError("--closed and --max-edges are for --label-mode exact")
