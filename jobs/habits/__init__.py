"""The `habits` job: a few additive habits, of which each row of a table is a mix."""

from typing import TYPE_CHECKING, Any

from graphlode.jobs.habits.options import HabitOptions
from graphlode.jobs.machinery.functions import register, run_job
from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.run import Run

if TYPE_CHECKING:
    from graphlode.storage.snapshot import Snapshot


def _also_suits(snapshot: "Snapshot") -> bool:
    facts = snapshot.facts
    if snapshot.kind == "timed-edges":
        return True
    if snapshot.kind == "actions":
        return "people" in facts and facts["actions"] > 2
    if snapshot.kind not in ("features", "points") or len(facts["features"]) < 4:
        return False
    if snapshot.kind == "points" and snapshot.rows("features") < snapshot.rows("rows"):
        return False
    return min(snapshot.tables["features"].min().row(0)) >= 0


JOB = Job(
    name="habits",
    summary="Find the few habits that mix in a table, a log or a graph, and fill in blanks.",
    takes=HabitOptions,
    timed=True,
    input_format="amounts",
    suggested_for=("amounts",),
    also_suits=_also_suits,
    search="graphlode.jobs.habits.search:HabitSearch",
    algorithms=("habits",),
    # Each actor would first build the table, and most searches are over by then.
    patience=lambda options: 30.0,
    main_table="habits",
    preview="SELECT habit, share, rows, text FROM habits ORDER BY habit LIMIT 12",
    view="graphlode.jobs.habits.report:view",
    graph="graphlode.jobs.habits.report:graph",
)


@register(JOB)
def habits(source: Any, **options: Any) -> Run:
    """Factorise a table of amounts into habits, and estimate its blank cells.

    `source` is a path or a table: an `id` and columns of non-negative numbers; a log with
    `person`, `action` and `time`; or timed edges, whose habits are the roles of the vertices.
    """
    return run_job(JOB, source, HabitOptions(**options))
