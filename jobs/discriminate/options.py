"""The options of `discriminate`."""

from typing import Any, Literal

from graphlode.jobs.machinery.job_options import GraphJobOptions
from graphlode.jobs.machinery.options import Length, Names, Options, Text, declare, option


@declare
class _Own(Options):
    events: Any = option(
        "A table with edge_id (or vertex and time), class, and optionally split.", metavar="FILE"
    )
    positive: Text[int] = option(
        "The class to explain, unless it is called positive.", default=None, metavar="CLASS"
    )
    method: Literal["auto", "greedy", "genetic"] = option(
        "greedy is WalDis and genetic is EWalDis; auto picks patterns that complement each other.",
        default="auto",
    )
    patterns: int = option(
        "How many patterns to find.", default=20, metavar="N", least=1, most=1000
    )
    max_edges: int = option(
        "The most edges in a pattern.", default=5, metavar="N", least=1, most=12
    )
    sample_size: int | None = option(
        "Training events of each class to learn a pattern from. [default: 30; auto: 1000]",
        default=None,
        metavar="N",
        least=2,
    )
    attributes: Names = option(
        "The columns that edges are compared by. [default: all]", default=None, metavar="NAME,…"
    )
    same_time: bool = option(
        "Let an event see edges of its own time, which may give it away.", default=False
    )
    test_share: float = option(
        "The events to hold out, where there is no split.",
        default=0.3,
        metavar="SHARE",
        least=0,
        most=0.9,
        meaning="it is a share from 0 to 0.9",
    )
    time_scale: Length = option(
        "An edge this old counts 1/e as much. [default: from the data]",
        default=None,
        metavar="LENGTH",
    )
    time_tolerance: Length = option(
        "greedy, genetic: ages this far apart are 1/e as alike. [default: half the scale]",
        default=None,
        metavar="LENGTH",
    )
    walks: int = option(
        "greedy, genetic: random walks for a pattern.",
        default=1000,
        metavar="N",
        least=1,
        most=100_000,
    )
    restart: float = option(
        "greedy, genetic: the chance that a walk ends at a step.",
        default=0.3,
        metavar="SHARE",
        least=0,
        most=0.9,
        meaning="it is a share from 0 to 0.9",
    )


@declare
class PatternOptions(GraphJobOptions, _Own):
    pass
