"""The `facilities` job: keep good centres for points that come and go."""

from typing import Any

from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.options import READING, SAMPLE_EVERY, Option
from graphlode.storage.errors import InputError

_OPTIONS = (
    Option(
        "opening_cost",
        float,
        "Of a facility, in units of distance. Give this or --k.",
        None,
        "COST",
        least=1e-100,
        meaning="it must be above 0",
    ),
    Option("k", int, "Keep this many facilities.", None, "N", least=1),
    Option(
        "objective",
        str,
        "With --k, a point pays its distance (k-median) or the square (k-means). "
        "[default: k-median]",
        choices=("k-median", "k-means"),
    ),
    Option(
        "window",
        str,
        "A point leaves after this long: 1h, 1d or a number; with no time column, a number of "
        "rows. [default: never]",
        None,
        "LENGTH",
    ),
    Option("features", str, "The coordinates. [default: all columns of numbers]", None, "NAME,…"),
    Option(
        "algorithm",
        str,
        "When to solve again: once much has changed, on the paper's schedule, or at every update.",
        "lazy",
        choices=("lazy", "periodic", "scratch"),
    ),
    SAMPLE_EVERY,
)


def _check(options: dict[str, Any]) -> None:
    if (options["k"] is None) == (options["opening_cost"] is None):
        raise InputError("give either --k, the number of facilities, or --opening-cost")
    if options["objective"] and not options["k"]:
        raise InputError("--objective goes with --k, and not with --opening-cost")


JOB = Job(
    name="facilities",
    summary="Keep good centres for points that come and go.",
    own_options=_OPTIONS,
    timed=False,
    search="graphlode.jobs.facilities.search:FacilitySearch",
    check=_check,
    main_table="facility_members",
    preview=(
        "SELECT facility, count(*) AS points, avg(distance) AS mean_distance, "
        "arg_min(coordinates, distance) AS coordinates "
        "FROM facility_members GROUP BY facility ORDER BY points DESC, facility LIMIT 5"
    ),
    input_format="points",
    reading=tuple(option for option in READING if option.name not in ("vertices", "undirected")),
    is_sequential=True,
)
