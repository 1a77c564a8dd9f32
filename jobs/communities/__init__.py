"""The `communities` job: who belongs together, and when that changes."""

from typing import Any

from graphlode.jobs.communities.options import CommunityOptions
from graphlode.jobs.machinery.functions import register, run_job
from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.run import Run

JOB = Job(
    name="communities",
    summary="Find who belongs together, and when that changes.",
    takes=CommunityOptions,
    timed=True,
    suggested_for=("memberships",),
    search="graphlode.jobs.communities.search:CommunitySearch",
    algorithms=("editing", "communities"),
    main_table="community_members",
    preview=(
        "SELECT community, first_time, last_time, peak_size, members FROM communities "
        "ORDER BY community LIMIT 5"
    ),
    view="graphlode.jobs.communities.report:view",
    graph="graphlode.jobs.communities.graphs:graph",
)


@register(JOB)
def communities(source: Any, **options: Any) -> Run:
    """Find who belongs together at each step, and when that changes.

    `source` is a path or a table: of `vertex`, `group` and `time`, or of timed edges.
    """
    return run_job(JOB, source, CommunityOptions(**options))
