"""A change log: a table with a row for each addition, deletion or relabel."""

from collections.abc import Iterator

import polars as pl

from graphlode.storage.errors import fault
from graphlode.storage.limits import MAX_STEPS
from graphlode.storage.readers.changes import changes_snapshot
from graphlode.storage.readers.table import LINE, YES_NO, Rows, Table
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.telling.evidence import Clue, Guess
from graphlode.storage.telling.sample import Sample

_CHANGES = {"add": "add", "delete": "delete", "relabel": "relabel", "remove": "delete"}
_IS_EDGE = {"vertex": False, "edge": True, "node": False}


def guess(sample: Sample) -> Iterator[Guess]:
    if sample.has("change") and sample.has_any("step", "element"):
        yield Guess("change-log", True, [Clue(50)])


def read_change_log(table: Table, undirected: bool) -> Snapshot:
    if table.frame.is_empty():
        raise fault(table.file, table.header_line, "the table has no changes")
    step = table.numbers(table.column("step"), "step").alias("step")
    bad = (step < 0) | (step % 1 != 0) | (step > 2**53)
    table.refuse_cells(table.column("step"), bad, "step is {cell}, not a whole number from 0")
    rows = pl.DataFrame(
        [
            table.frame[LINE],
            table.text("graph", "1"),
            step.cast(pl.Int64),
            table.one_of("change", _CHANGES, "add, delete or relabel"),
            table.one_of("element", _IS_EDGE, "vertex or edge").alias("is_edge"),
            *(table.text(role, default) for role, default in (("id", None), ("label", ""))),
            *(table.text(end, "") for end in ("src", "dst")),
            table.one_of("directed", YES_NO, "true or false", "true"),
        ]
    ).with_columns(pl.col("directed") & pl.col("is_edge") & (not undirected))
    no_end = (pl.col("src") == "") | (pl.col("dst") == "")
    lacking = rows.filter("is_edge", pl.col("change") == "add", no_end)
    table.refuse(lacking, "the edge {id} is added without both src and dst")
    steps = _steps(table, rows)
    numbered = steps.with_row_index("step_row").select(
        "graph", "step", pl.col("step_row").cast(pl.Int32)
    )
    rows = rows.join(numbered, on=["graph", "step"]).sort("step_row", LINE)
    snapshot = changes_snapshot(Rows(table.file, rows, table.unit), steps)
    if empty := steps["step"].gt(0).sum() - rows.filter(pl.col("step") > 0)["step_row"].n_unique():
        snapshot.notes.append(f"Step numbers with no rows, counted as quiet steps: {empty:,}.")
    return snapshot


def _steps(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Step 0, then each number up to a graph's last. A log of years starts at its first year."""
    first = max(1, rows.select(pl.col("step").min()).item())
    spans = rows.group_by("graph", maintain_order=True).agg(last=pl.col("step").max())
    if (spans["last"] - first + 1).clip(0).cast(pl.Float64).sum() > MAX_STEPS:
        cause = f"step {{step}} makes over {MAX_STEPS:,} steps; steps are counted, not timed"
        table.refuse(rows.filter(pl.col("step") == pl.col("step").max()), cause)
    numbers = pl.concat_list(pl.lit(0, pl.Int64), pl.int_ranges(first, pl.col("last") + 1))
    steps = spans.select("graph", step=numbers).explode("step")
    return steps.with_columns(time=pl.col("step").cast(pl.String))
