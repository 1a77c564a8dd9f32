"""The `repartition` job: keep processes that talk to each other on one server."""

from typing import Any

from graphlode.jobs.machinery.functions import register, run_job
from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.run import Run
from graphlode.jobs.repartition.options import RepartitionOptions

JOB = Job(
    name="repartition",
    summary="Keep processes that talk to each other on one server.",
    takes=RepartitionOptions,
    timed=True,
    rows_can_be_times=True,
    search="graphlode.jobs.repartition.search:RepartitionSearch",
    algorithms=("repartition",),
    is_sequential=True,
    main_table="placements",
    preview=(
        "SELECT server, count(*) AS processes, count(DISTINCT component) AS components "
        "FROM placements GROUP BY server ORDER BY processes DESC, server LIMIT 5"
    ),
    view="graphlode.jobs.repartition.report:view",
)


@register(JOB)
def repartition(source: Any, **options: Any) -> Run:
    """Replay requests between processes, and move those that talk much onto one server.

    `source` is a timed edge list, with a row for each request.
    """
    return run_job(JOB, source, RepartitionOptions(**options))
