"""The options of `dominate`."""

from typing import Literal

from graphlode.jobs.machinery.job_options import GraphJobOptions, Sampling
from graphlode.jobs.machinery.options import Length, Options, declare, option


@declare
class _Own(Options):
    algorithm: Literal["greedy", "minimal", "connected"] = option(
        "greedy stays within O(log n) of the smallest set; minimal has no vertex to spare; "
        "connected is greedy, joined up within each component.",
        default="greedy",
    )
    window: Length = option(
        "A timed edge goes this long after its last row: 15m, 1h, 1d or a number. [default: never]",
        default=None,
        metavar="LENGTH",
    )
    skip_isolated: bool = option("A vertex needs no dominator while it has no edge.", default=False)


@declare
class DominationOptions(GraphJobOptions, Sampling, _Own):
    pass
