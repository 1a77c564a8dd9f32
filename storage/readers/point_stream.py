"""Points that come and go: rows of numbers, perhaps with `id`, `change` and `time`."""

import polars as pl

from graphlode.storage.errors import fault, quoted
from graphlode.storage.readers.points import drop_totals, feature_names, numeric_column
from graphlode.storage.readers.table import LINE, Table
from graphlode.storage.readers.times import read_times
from graphlode.storage.snapshot import Snapshot

_LEAVES = dict.fromkeys(("add", "insert", "1", "+1"), False) | dict.fromkeys(
    ("delete", "remove", "-1"), True
)


def read_point_stream(table: Table, features: str | None, date_order: str | None) -> Snapshot:
    """A row that deletes a point needs only its id."""
    if not table.find("time") and (step := table.find("step")):
        table.give_role("time", step)
    roles = [table.find(role) for role in ("change", "time")]
    names = [table.column_called(name.strip()) for name in features.split(",")] if features else []
    names = list(dict.fromkeys(names)) or [n for n in feature_names(table) if n not in roles]
    if not names or not table.height:
        raise fault(table.file, table.header_line, "the table has no column of numbers")
    notes = drop_totals(table, names)
    numbers = pl.int_range(table.height, eager=True)
    rows = pl.DataFrame(
        {
            "id": table.text("id") if table.find("id") or roles[0] else numbers.cast(pl.String),
            "time": read_times(table, date_order) if roles[1] else numbers + 1,
            "leaves": table.one_of("change", _LEAVES, "add or delete", "add"),
        }
    )
    _refuse_deleting_the_absent(table, rows.with_columns(table.frame[LINE]))
    table.frame = table.frame.filter(~rows["leaves"])
    columns = pl.DataFrame([numeric_column(table, name, 1e100) for name in names])
    if unused := [name for name in table.columns if name not in [*names, *table.used.values()]]:
        notes.append(f"Columns left out: {', '.join(map(quoted, unused))}.")
    facts = {"rows": rows.height, "features": names}
    return Snapshot("points", {"rows": rows, "features": columns}, facts, notes)


def _refuse_deleting_the_absent(table: Table, rows: pl.DataFrame) -> None:
    before = pl.col("leaves", LINE).shift().over("id").name.prefix("former_")
    deletions = rows.sort("time", maintain_order=True).with_columns(before).filter("leaves")
    deletions = deletions.rename({f"former_{LINE}": "former"})
    cause = "cannot delete the point {id}: it "
    table.refuse(deletions.filter(pl.col("former").is_null()), cause + "was not added before")
    table.refuse(deletions.filter("former_leaves"), cause + f"left on {table.unit} {{former}}")
