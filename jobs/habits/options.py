"""The options of `habits`."""

from graphlode.jobs.machinery.job_options import GraphJobOptions
from graphlode.jobs.machinery.options import Length, Names, Options, declare, option


@declare
class _Own(Options):
    k: int | None = option(
        "How many habits. [default: chosen on hidden cells]",
        default=None,
        metavar="K",
        least=1,
        most=100,
    )
    step: Length = option(
        "For a log or a graph, the time that a row covers: 1d, 1w, 1mo or a number. "
        "[default: 1w, where that suits]",
        default=None,
        metavar="LENGTH",
    )
    features: Names = option(
        "The columns of a table to use. [default: all that are numbers]",
        default=None,
        metavar="NAME,…",
    )
    bound: str | None = option(
        "The most that a blank cell can be, as in 10 or score=100. [default: from its column]",
        default=None,
        metavar="[NAME=]N,…",
    )


@declare
class HabitOptions(GraphJobOptions, _Own):
    pass
