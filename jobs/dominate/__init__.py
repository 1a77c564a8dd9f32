"""The `dominate` job: keep a few vertices such that every other is next to one."""

from typing import Any

from graphlode.jobs.dominate.options import DominationOptions
from graphlode.jobs.machinery.functions import register, run_job
from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.run import Run

JOB = Job(
    name="dominate",
    summary="Keep a few vertices such that every other is next to one.",
    takes=DominationOptions,
    timed=True,
    rows_can_be_times=True,
    also_suits=lambda snapshot: snapshot.kind == "changes" and snapshot.facts["graphs"] == 1,
    search="graphlode.jobs.dominate.search:DominationSearch",
    algorithms=("domination",),
    is_sequential=True,
    main_table="dominators",
    preview="SELECT vertex, degree FROM dominators ORDER BY degree DESC, vertex LIMIT 5",
    view="graphlode.jobs.dominate.report:view",
)


@register(JOB)
def dominate(source: Any, **options: Any) -> Run:
    """Replay a changing graph, and keep a few vertices such that every other is next to one.

    `source` is a change log, a list of NetworkX graphs, or timed edges with a `window`.
    """
    return run_job(JOB, source, DominationOptions(**options))
