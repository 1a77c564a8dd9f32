"""A table of amounts: a row for each id, or for each id and week. A blank cell is unknown."""

from collections import defaultdict

import numpy as np
import polars as pl

from graphlode.storage.errors import Doubt, InputError, counted, fault, quoted
from graphlode.storage.readers.amount_columns import (
    BLANKS,
    assign_roles,
    is_no_measure,
    year_beside,
)
from graphlode.storage.readers.points import drop_totals
from graphlode.storage.readers.table import LINE, Table
from graphlode.storage.readers.times import read_times
from graphlode.storage.reading import Reading
from graphlode.storage.sense import about_twins
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.steps import as_text

_LARGEST, _FAR, _MANY = 1e100, 20, 30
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
        taken = *roles.values(), "time" in roles and year_beside(table)
        names = [name for name in table.columns if name not in taken]
    marked = _without_marks(table, names, notes)
    names = _with_numbers(table, marked, bool(features), notes)
    notes += drop_totals(table, names)
    rows, steps = _rows(table, roles, how.date_order)
    cells = pl.DataFrame([_amounts(table, marked[name][: len(rows)], notes) for name in names])
    is_blank = cells.select(pl.all_horizontal(pl.all().is_null())).to_series()
    if is_blank.any():
        first = table.place(is_blank.arg_max() or 0)
        notes.append(
            f"Rows that are all blank, and are taken as average: {is_blank.sum():,} "
            f"(first on {first})."
        )
    notes += about_twins(rows["id"], "ids", lambda row: quoted(rows["id"][row]))
    facts = {"rows": len(rows), "blanks": sum(cells.null_count().row(0)), "features": names}
    facts |= {"steps": len(steps)} if "time" in roles else {}
    facts |= {"format": "amounts", "columns": table.used}
    tables = {"rows": rows, "steps": steps, "features": cells}
    return Snapshot("amounts", tables, facts, [*dict.fromkeys(source.notes), *notes])


def _without_marks(table: Table, names: list[str], notes: list[str]) -> pl.DataFrame:
    """These columns, with null for every way of saying that a cell is unknown."""
    marks, columns = dict[str, None](), []
    for values in map(table.frame.get_column, names):
        if values.dtype in (pl.Categorical, pl.Enum):
            values = values.cast(pl.String)
        if values.dtype.is_float():
            values = values.fill_nan(None)
        elif values.dtype == pl.String and (is_mark := values.is_in(BLANKS)).any():
            marks |= dict.fromkeys(values.filter(is_mark).unique(maintain_order=True))
            values = values.set(is_mark.fill_null(False), None)
        if values.dtype == pl.String and values.str.ends_with("%").all():
            values = values.str.strip_chars_end(" %")
        columns.append(values)
    if marks:
        notes.append(f"Read as blank: {', '.join(map(quoted, marks))}.")
    return pl.DataFrame(columns)


def _with_numbers(
    table: Table, cells: pl.DataFrame, are_named: bool, notes: list[str]
) -> list[str]:
    left_out, kept = defaultdict(list), []
    for values in cells:
        some = values.drop_nulls()
        some = some.gather_every(1 + len(some) // 2000)
        if some.is_empty():
            left_out["all blank"].append(values.name)
        elif not are_named and 2 * table.as_numbers(some).count() <= len(some):
            left_out["not numeric"].append(values.name)
        elif not are_named and is_no_measure(table, values.name):
            left_out["ids (see --features)"].append(values.name)
        else:
            kept.append(values.name)
    said = [f"as {why}: {', '.join(map(quoted, which))}" for why, which in left_out.items()]
    notes += [f"Columns left out {each}." for each in said]
    if len(kept) < 2:
        raise table.lacks(
            f"this has {counted(len(kept), 'column')} of numbers. Habits need two or more, or "
            "else a log with a person and an action, or timed edges (see --columns)"
        )
    return kept


def _amounts(table: Table, cells: pl.Series, notes: list[str]) -> pl.Series:
    what = "the column " + quoted(cells.name).replace("{", "{{").replace("}", "}}")
    is_known = cells.is_not_null()
    known = table.with_rows(pl.DataFrame([table.frame[LINE], cells]).filter(is_known))
    known.notes, given = table.notes, known.frame.get_column(cells.name)
    values = known.numbers(given, what)
    for bad, why in (
        (values < 0, "but amounts cannot be negative. Leave a cell blank if it is unknown"),
        (values > _LARGEST, "which is too large"),
    ):
        if bad.any():
            known.refuse_cells(given.cast(pl.String), bad, f"{what} is {{cell}}, {why}")
    if (at := _far_out(values.to_numpy())) is not None:
        cell = f"{quoted(given[at])} in {quoted(cells.name)}, on {known.place(at)},"
        notes.append(Doubt(f"{cell} is far above the rest. If it means unknown, leave it blank."))
    blank = pl.repeat(None, len(cells), dtype=pl.Float64, eager=True)
    return blank.scatter(is_known.arg_true(), values).alias(cells.name)


def _far_out(values: np.ndarray) -> int | None:
    """A slip, or a code such as 999."""
    rest = values[(values > 0) & (values < values.max())]
    return int(values.argmax()) if len(rest) >= _MANY and values.max() > _FAR * rest.max() else None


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
    if (year := year_beside(table)) and _are_within_a_year(numbers := table.as_numbers(given)):
        table.used["year"] = year
        years = table.numbers(table.frame[year], "the year").cast(pl.Int64).cast(pl.String)
        return _in_order(years + "-" + numbers.cast(int).cast(str).str.zfill(2), None)
    if given.dtype in (pl.String, pl.Categorical, pl.Enum):
        names = (given := table.text("time")).unique(maintain_order=True)
        if names.str.contains(_NUMBERED).all():
            before, number, after = names.str.extract_groups(_NUMBERED).struct.unnest()
            return _in_order(given, [before.fill_null(after), number.cast(pl.Float64)])
        if names.str.contains(r"^\p{L}+\.?$").all():  # such as months, in the file's order
            return _in_order(given, [pl.int_range(len(names), eager=True)])
    times = read_times(table, date_order)
    distinct = times.unique().sort()
    step = distinct.search_sorted(times).cast(pl.Int32)
    return step, as_text(distinct).str.strip_suffix(" 00:00:00")


def _are_within_a_year(numbers: pl.Series) -> bool:
    return bool((numbers.is_between(0, 99) & (numbers % 1 == 0)).all(ignore_nulls=False))


def _in_order(given: pl.Series, keys: list[pl.Series] | None) -> tuple[pl.Series, pl.Series]:
    """`keys` sort the distinct names, as they first appear."""
    names = given.unique(maintain_order=True).to_frame("time")
    times = names.select(pl.first().sort_by(keys or "time", maintain_order=True))["time"]
    return given.replace_strict(times, range(len(times)), return_dtype=pl.Int32), times
