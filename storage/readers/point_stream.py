"""Points that come and go: rows of numbers, perhaps with `id`, `change` and `time`."""

from collections.abc import Iterator

import polars as pl

from graphlode.storage.errors import fault
from graphlode.storage.readers.points import (
    drop_totals,
    feature_clues,
    feature_names,
    measures,
    numeric_column,
)
from graphlode.storage.readers.table import LINE, Table
from graphlode.storage.readers.times import read_times
from graphlode.storage.sense import checked_times
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.telling.evidence import Clue, Guess
from graphlode.storage.telling.sample import Sample

_LEAVES = dict.fromkeys(("add", "insert", "1", "+1"), False) | dict.fromkeys(
    ("delete", "remove", "-1"), True
)


def guess(sample: Sample) -> Iterator[Guess]:
    """The one job that reads points asks for them by name, so this is only for `import`."""
    if sample.how.timed is not None or sample.has_any("element", "src", "dst", "text"):
        return
    if sample.has("id", "change"):
        yield Guess("points", False, [Clue(60)])
    elif sample.has("time") and len(measures(sample)) > 1:
        yield Guess("points", False, [*feature_clues(sample), Clue(4)], shape="points that move")


def read_point_stream(table: Table, features: str | None, date_order: str | None) -> Snapshot:
    """A row that deletes a point needs only its id."""
    if not table.find("time") and (step := table.find("step")):
        table.give_roles({"time": step})
    if not table.height:
        raise fault(table.file, table.header_line, "the table has no rows")
    names = _coordinates(table, features)
    notes = drop_totals(table, names)
    numbers = pl.int_range(table.height, eager=True)
    times = read_times(table, date_order) if table.find("time") else numbers + 1
    rows = pl.DataFrame(
        {
            "id": table.text("id") if _has_ids(table) else numbers.cast(pl.String),
            "time": checked_times(times, table.place, notes),
            "leaves": table.one_of("change", _LEAVES, "add or delete", "add"),
        }
    )
    if not table.find("change") and (moves := table.height - rows["id"].n_unique()):
        notes.append(f"Rows that move an earlier point with the same id: {moves:,}.")
    _refuse_deleting_the_absent(table, rows.with_columns(table.frame[LINE]))
    table.frame = table.frame.filter(~rows["leaves"])
    columns = pl.DataFrame([numeric_column(table, name, 1e100) for name in names])
    notes += table.left_out(names)
    facts = {"rows": rows.height, "features": names}
    return Snapshot("points", {"rows": rows, "features": columns}, facts, notes)


def _coordinates(table: Table, features: str | None) -> list[str]:
    if features:
        return list(dict.fromkeys(table.column_called(n.strip()) for n in features.split(",")))
    roles = table.find("change"), table.find("time")
    names = [n for n in feature_names(table) if n not in roles and not n.lower().endswith("_id")]
    if not names:
        raise fault(table.file, table.header_line, "the table has no column of numbers")
    return names


def _has_ids(table: Table) -> bool:
    """A `name` that repeats is more likely a kind of point than one that moves."""
    name = table.find("id")
    if table.find("change") or table.is_named("id") or (name or "").strip().lower() == "id":
        return True
    return name is not None and table.frame[name].is_unique().all()


def _refuse_deleting_the_absent(table: Table, rows: pl.DataFrame) -> None:
    before = pl.col("leaves", LINE).shift().over("id").name.prefix("former_")
    deletions = rows.sort("time", maintain_order=True).with_columns(before).filter("leaves")
    deletions = deletions.rename({f"former_{LINE}": "former"})
    cause = "cannot delete the point {id}: it "
    table.refuse(deletions.filter(pl.col("former").is_null()), cause + "was not added before")
    table.refuse(deletions.filter("former_leaves"), cause + f"left on {table.unit} {{former}}")
