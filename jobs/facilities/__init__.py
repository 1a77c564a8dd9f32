"""The `facilities` job: keep good centres for points that come and go."""

from typing import Any

from graphlode.jobs.facilities.options import FacilityOptions
from graphlode.jobs.machinery.functions import register, run_job
from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.run import Run

JOB = Job(
    name="facilities",
    summary="Keep good centres for points that come and go.",
    takes=FacilityOptions,
    timed=False,
    input_format="points",
    suggested_for=("points",),
    suggested_flags=lambda snapshot: ["--k", "5"],
    search="graphlode.jobs.facilities.search:FacilitySearch",
    algorithms=("facilities",),
    is_sequential=True,
    main_table="facility_members",
    preview=(
        "SELECT facility, count(*) AS points, avg(distance) AS mean_distance, "
        "arg_min(coordinates, distance) AS coordinates "
        "FROM facility_members GROUP BY facility ORDER BY points DESC, facility LIMIT 5"
    ),
    view="graphlode.jobs.facilities.report:view",
)


@register(JOB)
def facilities(source: Any, **options: Any) -> Run:
    """Replay points that come and go, and keep good centres among them with few changes.

    `source` is a path or a table with columns of numbers, and perhaps `id`, `change` and `time`.
    """
    return run_job(JOB, source, FacilityOptions(**options))
