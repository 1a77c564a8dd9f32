"""A table of amounts: a row for each id, or for each id and week. A blank cell is unknown."""

import polars as pl

from graphlode.storage.errors import InputError, counted, fault, quoted
from graphlode.storage.readers.amount_columns import BLANKS, assign_roles, is_an_index
from graphlode.storage.readers.points import drop_totals
from graphlode.storage.readers.table import LINE, Table
from graphlode.storage.readers.times import read_times
from graphlode.storage.reading import Reading
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.steps import as_text

_LARGEST = 1e100
# Such as 2024-W03, week 3 and Q1, which are put in order by their numbers.
_NUMBERED = r"^(?:(\d{4})[-_/ ]?)?\p{L}+[-_. ]?(\d+)(?:[-_/ ](\d{4}))?$"


def read_amounts(source: Source, how: Reading) -> Snapshot:
    if how.vertices is not None:
        raise InputError("--vertices goes with timed edges, and this is a table of amounts")
    table, features = Table(source, how.named(), header=how.header), how.features
    if not table.height:
        raise fault(table.file, table.header_line, "the table has no rows")
    notes: list[str] = []
    roles = assign_roles(table, notes)
    if features:
        names = list(dict.fromkeys(table.column_called(n.strip()) for n in features.split(",")))
    else:
        names = [name for name in table.columns if name not in roles.values()]
    _empty_the_blanks(table, names, notes)
    names = _with_numbers(table, names, bool(features), notes)
    notes += drop_totals(table, names)
    rows, steps = _rows(table, roles, how.date_order)
    cells = pl.DataFrame([_amounts(table, name) for name in names])
    is_blank = cells.select(pl.all_horizontal(pl.all().is_null())).to_series()
    if is_blank.any():
        first = table.place(is_blank.arg_max() or 0)
        notes.append(
            f"Rows that are all blank, and are taken as average: {is_blank.sum():,} "
            f"(first on {first})."
        )
    facts = {"rows": len(rows), "blanks": sum(cells.null_count().row(0)), "features": names}
    facts |= {"steps": len(steps)} if "time" in roles else {}
    facts |= {"format": "amounts", "columns": table.used}
    tables = {"rows": rows, "steps": steps, "features": cells}
    return Snapshot("amounts", tables, facts, [*dict.fromkeys(source.notes), *notes])


def _empty_the_blanks(table: Table, names: list[str], notes: list[str]) -> None:
    marks: dict[str, None] = {}
    for name in names:
        values = table.frame[name]
        if values.dtype.is_float():
            table.frame = table.frame.with_columns(values.fill_nan(None))
        elif values.dtype == pl.String and (is_mark := values.is_in(BLANKS)).any():
            marks |= dict.fromkeys(values.filter(is_mark).unique(maintain_order=True))
            table.frame = table.frame.with_columns(values.set(is_mark.fill_null(False), None))
    if marks:
        notes.append(f"Read as blank: {', '.join(map(quoted, marks))}.")


def _with_numbers(table: Table, names: list[str], are_named: bool, notes: list[str]) -> list[str]:
    left_out: dict[str, list[str]] = {}
    for name in names:
        some = table.frame[name].drop_nulls()
        some = some.gather_every(1 + len(some) // 2000)
        if some.is_empty():
            left_out.setdefault("all blank", []).append(name)
        elif not are_named and 2 * table.as_numbers(some).count() <= len(some):
            left_out.setdefault("not numeric", []).append(name)
        elif not are_named and is_an_index(table, name):
            left_out.setdefault("ids (--features takes them in)", []).append(name)
    said = [f"as {why}: {', '.join(map(quoted, which))}" for why, which in left_out.items()]
    notes += [f"Columns left out {each}." for each in said]
    kept = [name for name in names if not any(name in which for which in left_out.values())]
    if len(kept) < 2:
        raise table.lacks(
            "habits need two or more columns of numbers, or a log with a person and an action "
            f"(see --columns), and this has {counted(len(kept), 'column')} of numbers"
        )
    return kept


def _amounts(table: Table, name: str) -> pl.Series:
    what = "the column " + quoted(name).replace("{", "{{").replace("}", "}}")
    cells = table.frame[name]
    is_known = cells.is_not_null()
    known = table.with_rows(table.frame.select(LINE, pl.nth(table.frame.columns.index(name))))
    known.frame, known.notes = known.frame.filter(is_known), table.notes
    values = known.numbers(known.frame[name], what)
    for bad, why in (
        (values < 0, "but amounts cannot be negative. Leave a cell blank if it is unknown"),
        (values > _LARGEST, "which is too large"),
    ):
        known.refuse_cells(known.frame[name].cast(pl.String), bad, f"{what} is {{cell}}, {why}")
    blank = pl.repeat(None, len(cells), dtype=pl.Float64, eager=True)
    return blank.scatter(is_known.arg_true(), values).alias(name)


def _rows(
    table: Table, roles: dict[str, str], date_order: str | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each row's `id` and `step`, and each step's `time`."""
    numbers = pl.int_range(1, table.height + 1, eager=True)
    rows = (table.text("id") if "id" in roles else numbers.cast(pl.String)).to_frame("id")
    times, cause = pl.Series(dtype=pl.String), f"the id {{id}} is also on {table.unit} {{first}}"
    if "time" in roles:
        step, times = _steps(table, date_order)
        rows, cause = rows.with_columns(step=step), f"{cause}, with the same time"
    else:
        cause += ". If a column says when, name it with --columns time=NAME"
    if rows.n_unique() < len(rows):
        lines = rows.with_columns(table.frame[LINE])
        lines = lines.with_columns(first=pl.col(LINE).first().over(rows.columns))
        table.refuse(lines.filter(pl.col(LINE) != pl.col("first")), cause)
    return rows, times.to_frame("time")


def _steps(table: Table, date_order: str | None) -> tuple[pl.Series, pl.Series]:
    """Each row's step, from 0, and the name of each step."""
    given = table.column("time")
    if given.dtype in (pl.String, pl.Categorical, pl.Enum):
        given = table.text("time")
        names = given.unique(maintain_order=True)
        if names.str.contains(_NUMBERED).all():
            before, number, after = names.str.extract_groups(_NUMBERED).struct.unnest()
            order = [before.fill_null(after), number.cast(pl.Float64)]
            names = names.to_frame().select(pl.first().sort_by(order, maintain_order=True))["time"]
        if names.str.contains(_NUMBERED).all() or names.str.contains(r"^\p{L}+\.?$").all():
            return given.replace_strict(names, range(len(names)), return_dtype=pl.Int32), names
    times = read_times(table, date_order)
    distinct = times.unique().sort()
    step = distinct.search_sorted(times).cast(pl.Int32)
    return step, as_text(distinct).str.strip_suffix(" 00:00:00")
