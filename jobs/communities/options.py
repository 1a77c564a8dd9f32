"""The options of `communities`."""

from typing import Literal

from graphlode.jobs.machinery.job_options import GraphJobOptions
from graphlode.jobs.machinery.options import Length, Options, declare, option
from graphlode.storage.errors import InputError

# By model: its own options, and its methods.
_BELONG = {
    "groups": (
        "switch_cost",
        "absence_cost",
        "visit_cost",
        "step",
        "matching",
        "path-cover",
        "iterated",
    ),
    "sightings": ("switch_rate", "absence_rate", "duration", "uic", "sdp"),
    "network": (
        "switch_cost",
        "false_negative_cost",
        "false_positive_cost",
        "always_present",
        "step",
        "sdp",
    ),
}


@declare
class _Own(Options):
    model: Literal["groups", "sightings", "network"] | None = option(
        "groups and sightings read vertex, group and time; network reads timed edges. "
        "[default: by the input; sightings if it has a duration]",
        default=None,
    )
    exact: bool = option("Prove the best answer, for a small input.", default=False)
    algorithm: Literal["auto", "matching", "path-cover", "iterated", "uic", "sdp"] = option(
        "auto is a local search. The others are the thesis's own, for comparison.", default="auto"
    )
    switch_cost: float | None = option(
        "groups, network: of changing community. [default: 1, or estimated]",
        default=None,
        metavar="COST",
        least=0,
        most=1e6,
    )
    absence_cost: float | None = option(
        "groups: of missing a group of one's own community. [default: 1]",
        default=None,
        metavar="COST",
        least=0,
        most=1e6,
    )
    visit_cost: float | None = option(
        "groups: of being in a group of another. [default: 1]",
        default=None,
        metavar="COST",
        least=0,
        most=1e6,
    )
    false_negative_cost: float | None = option(
        "network: of no edge between two of one community.",
        default=None,
        metavar="COST",
        least=0,
        most=1e6,
    )
    false_positive_cost: float | None = option(
        "network: of an edge between two communities. "
        "[default: all three are estimated if none is given, and else 1]",
        default=None,
        metavar="COST",
        least=0,
        most=1e6,
    )
    always_present: bool = option(
        "network: a vertex with no edge in a step was there too.", default=False
    )
    switch_rate: float | None = option(
        "sightings: switches a day, or a unit of time.", default=None, metavar="RATE", least=1e-300
    )
    absence_rate: float | None = option(
        "sightings: absences a day, or a unit of time.", default=None, metavar="RATE", least=1e-300
    )
    duration: Length = option(
        "sightings: how long each lasts, if no column says.", default=None, metavar="LENGTH"
    )
    step: Length = option(
        "Cut time into steps: 15m, 1h, 1d, 1w, 1mo or a number.", default=None, metavar="LENGTH"
    )


@declare
class CommunityOptions(GraphJobOptions, _Own):
    def refuse_conflicts(self) -> None:
        if self.exact and self.algorithm != "auto":
            raise InputError(f"--exact does not go with --algorithm {self.algorithm}")
        if self.model:
            self.refuse_other_models(self.model)

    def refuse_other_models(self, model: str) -> None:
        values = ((each, getattr(self, each.name)) for each in _Own.declared)
        given = {
            each.name: each.flag
            for each, value in values
            if value is not None and value is not False
        }
        for name, flag in (given | {self.algorithm: f"--algorithm {self.algorithm}"}).items():
            models = [each for each, own in _BELONG.items() if name in own]
            if models and model not in models:
                raise InputError(
                    f"{flag} is for --model {' and '.join(models)}, and this is {model}"
                )
