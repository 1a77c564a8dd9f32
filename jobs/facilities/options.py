"""The options of `facilities`."""

from typing import Literal

from graphlode.jobs.machinery.job_options import JobOptions, Sampling
from graphlode.jobs.machinery.options import Length, Names, Options, declare, option
from graphlode.storage.errors import InputError


@declare
class _Own(Options):
    opening_cost: float | None = option(
        "Of a facility, in units of distance. Give this or --k.",
        default=None,
        metavar="COST",
        least=1e-100,
        meaning="it must be above 0",
    )
    k: int | None = option("Keep this many facilities.", default=None, metavar="N", least=1)
    objective: Literal["k-median", "k-means"] | None = option(
        "With --k, a point pays its distance (k-median) or the square (k-means). "
        "[default: k-median]",
        default=None,
    )
    window: Length = option(
        "A point leaves after this long: 1h, 1d or a number; with no time column, a number of "
        "rows. [default: never]",
        default=None,
        metavar="LENGTH",
    )
    features: Names = option(
        "The coordinates. [default: all columns of numbers]", default=None, metavar="NAME,…"
    )
    algorithm: Literal["lazy", "periodic", "scratch"] = option(
        "When to solve again: once much has changed, on the paper's schedule, or at every update.",
        default="lazy",
    )


@declare
class FacilityOptions(JobOptions, Sampling, _Own):
    def refuse_conflicts(self) -> None:
        if (self.k is None) == (self.opening_cost is None):
            raise InputError("give either --k, the number of facilities, or --opening-cost")
        if self.objective and not self.k:
            raise InputError("--objective goes with --k, and not with --opening-cost")
