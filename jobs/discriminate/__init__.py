"""The `discriminate` job: small patterns that come before one class of events and not the other."""

from typing import Any

from graphlode.jobs.discriminate.options import PatternOptions
from graphlode.jobs.machinery.functions import register, run_job
from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.run import Run

JOB = Job(
    name="discriminate",
    summary="Find the patterns that come before an event.",
    takes=PatternOptions,
    timed=True,
    search="graphlode.jobs.discriminate.search:PatternSearch",
    algorithms=("discriminative",),
    main_table="patterns",
    preview=(
        "SELECT text, measure, favours, positive_score, negative_score FROM patterns "
        "ORDER BY pattern_id LIMIT 5"
    ),
    view="graphlode.jobs.discriminate.report:view",
    graph="graphlode.jobs.discriminate.graphs:graph",
    pattern="graphlode.jobs.discriminate.graphs:pattern",
)


@register(JOB)
def discriminate(source: Any, **options: Any) -> Run:
    """Find small patterns that come before one class of events and not the other.

    `source` is a timed edge list: a path, a table, or a NetworkX graph
    whose edges have a `time`. `events` is a path or a table.
    """
    return run_job(JOB, source, PatternOptions(**options))
