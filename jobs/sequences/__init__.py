"""The `sequences` job: the common runs of actions in a log, and the few ways in which cases go."""

from typing import TYPE_CHECKING, Any

from graphlode.jobs.machinery.functions import register, run_job
from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.run import Run
from graphlode.jobs.sequences.options import SequenceOptions

if TYPE_CHECKING:
    from graphlode.storage.snapshot import Snapshot

_PREVIEW = """
    (SELECT 'cluster ' || cluster AS what, cases, description AS text
    FROM sequence_clusters WHERE description != '' ORDER BY cluster LIMIT 12)
    UNION ALL
    (SELECT 'run', support_count, text FROM sequences
    ORDER BY closed DESC, support_count * (length - 0.9) DESC, text LIMIT 5)"""


def _also_suits(snapshot: "Snapshot") -> bool:
    from graphlode.storage.readers.action_columns import could_be_a_log

    if snapshot.kind == "timed-edges":
        return could_be_a_log(snapshot.facts.get("columns", {}))
    return snapshot.kind == "changes" and snapshot.facts["graphs"] > 1


JOB = Job(
    name="sequences",
    summary="Find the few ways in which cases go, in a log of actions.",
    takes=SequenceOptions,
    timed=True,
    input_format="actions",
    suggested_for=("actions",),
    also_suits=_also_suits,
    search="graphlode.jobs.sequences.search:SequenceSearch",
    built_with="graphlode.mining.sequences.warm_up:WITHOUT_DISTANCES",
    algorithms=("sequences",),
    # Each actor would first load the log, and most searches are over by then.
    patience=lambda options: 30.0,
    main_table="sequences",
    preview=_PREVIEW,
    view="graphlode.jobs.sequences.report:view",
    graph="graphlode.jobs.sequences.report:graph",
)


@register(JOB)
def sequences(source: Any, **options: Any) -> Run:
    """Find frequent runs of actions, and cluster the cases.

    `source` is a path or a table with `case` or `person`, `action` and `time`; an XES file; or a
    change log of many graphs.
    """
    return run_job(JOB, source, SequenceOptions(**options))
