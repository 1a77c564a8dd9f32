"""The `communities` job: who belongs together, and when that changes."""

from typing import Any

from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.options import STEPS, Option
from graphlode.storage.errors import InputError


def _cost(name: str, about: str) -> Option:
    return Option(name, float, about, None, "COST", least=0, most=1e6)


_OPTIONS = (
    Option(
        "model",
        str,
        "groups and sightings read vertex, group and time; network reads timed edges. "
        "[default: by the input; sightings if it has a duration]",
        choices=("groups", "sightings", "network"),
    ),
    Option("exact", bool, "Prove the best answer, for a small input.", False),
    Option(
        "algorithm",
        str,
        "auto is a local search. The others are the thesis's own, for comparison.",
        "auto",
        choices=("auto", "matching", "path-cover", "iterated", "uic", "sdp"),
    ),
    _cost("switch_cost", "groups, network: of changing community. [default: 1, or estimated]"),
    _cost("absence_cost", "groups: of missing a group of one's own community. [default: 1]"),
    _cost("visit_cost", "groups: of being in a group of another. [default: 1]"),
    _cost("false_negative_cost", "network: of no edge between two of one community."),
    _cost(
        "false_positive_cost",
        "network: of an edge between two communities. [default: all "
        "three are estimated if none is given, and else 1]",
    ),
    Option(
        "always_present", bool, "network: a vertex with no edge in a step was there too.", False
    ),
    Option(
        "switch_rate",
        float,
        "sightings: switches a day, or a unit of time.",
        None,
        "RATE",
        least=1e-300,
    ),
    Option(
        "absence_rate",
        float,
        "sightings: absences a day, or a unit of time.",
        None,
        "RATE",
        least=1e-300,
    ),
    Option("duration", str, "sightings: how long each lasts, if no column says.", None, "LENGTH"),
    STEPS[0]._replace(help="Cut time into steps: 15m, 1h, 1d, 1w, 1mo or a number."),
)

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


def check_model(options: dict[str, Any], model: str | None = None) -> None:
    model, method = model or options["model"], options["algorithm"]
    if options["exact"] and method != "auto":
        raise InputError(f"--exact does not go with --algorithm {method}")
    given = {
        o.name: o.flag
        for o in _OPTIONS
        if options[o.name] is not None and options[o.name] is not False
    }
    for name, flag in (given | {method: f"--algorithm {method}"}).items():
        models = [each for each, own in _BELONG.items() if name in own]
        if model and models and model not in models:
            raise InputError(f"{flag} is for --model {' and '.join(models)}, and this is {model}")


JOB = Job(
    name="communities",
    summary="Find who belongs together, and when that changes.",
    own_options=_OPTIONS,
    timed=True,
    search="graphlode.jobs.communities.search:CommunitySearch",
    check=check_model,
    main_table="community_members",
    preview=(
        "SELECT community, first_time, last_time, peak_size, members FROM communities "
        "ORDER BY community LIMIT 5"
    ),
)
