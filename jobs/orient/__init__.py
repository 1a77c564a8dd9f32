"""The `orient` job: make each street one-way, so that every place still reaches every other."""

from typing import Any

from graphlode.jobs.machinery.functions import register, run_job
from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.job_options import GraphJobOptions
from graphlode.jobs.machinery.run import Run

JOB = Job(
    name="orient",
    summary="Make each street one-way, so that every place still reaches every other.",
    takes=GraphJobOptions,
    timed=False,
    input_format="trails",
    suggested_for=("trails",),
    search="graphlode.jobs.orient.search:OrientSearch",
    algorithms=("orientation",),
    is_sequential=True,
    main_table="oriented_edges",
    preview="SELECT trail, src, dst, reversed FROM oriented_edges ORDER BY edge LIMIT 5",
    view="graphlode.jobs.orient.report:view",
    graph="graphlode.jobs.orient.graphs:graph",
)


@register(JOB)
def orient(source: Any, **options: Any) -> Run:
    """Direct each trail so that every vertex reaches every other, or find why that is impossible.

    `source` is a path or a table of `src`, `dst`, `trail` and perhaps `directed`.
    """
    return run_job(JOB, source, GraphJobOptions(**options))
