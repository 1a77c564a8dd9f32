"""A log of actions: a row for each, with its case or its person. It is read in pieces."""

import functools
import re

import polars as pl

from graphlode.storage.errors import fault
from graphlode.storage.readers.action_columns import are_answers, are_visits, assign_roles, head_of
from graphlode.storage.readers.gathered_actions import BESIDE, Gathered
from graphlode.storage.readers.table import ATTRIBUTE, LINE, Table
from graphlode.storage.readers.table_parts import read_parts
from graphlode.storage.readers.times import read_times
from graphlode.storage.reading import Reading
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source

_ISO = r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d:[0-5]\d(\.\d{1,6})?(Z?)"
_ANSWERS = dict.fromkeys(("1", "1.0", "true", "yes"), "right")
_ANSWERS |= dict.fromkeys(("0", "0.0", "false", "no"), "wrong")


def read_actions(source: Source, how: Reading) -> Snapshot:
    """A folder's tables are one log."""
    gathered, notes = Gathered(source.name), list[str]()

    def head_with_roles(file: Source) -> tuple[Table, dict[str, str]]:
        return (head := head_of(file, how)), assign_roles(head, notes)

    read = functools.partial(_rows, how.date_order)
    used = read_parts(source, head_with_roles, read, gathered, notes)
    if not gathered.rows:
        raise fault(source.name, None, "the table has no rows")
    snapshot = gathered.snapshot(used, list(dict.fromkeys(notes)))
    snapshot.facts["columns"] = used
    return snapshot


def read_cases(table: Table, date_order: str | None, notes: list[str]) -> Snapshot:
    """From rows that another reader has made: `case`, `action`, perhaps `time`, and any others."""
    roles: dict[str, str] = {
        role: role for role in ("case", "action", "time") if role in table.columns
    }
    table.give_roles(roles)
    gathered = Gathered(table.file)
    gathered.begin(table)
    gathered.keep(_rows(date_order, roles, table))
    return gathered.snapshot(roles, notes)


def _times(table: Table, date_order: str | None) -> pl.Series:
    """Plain ISO times take a short cut, since a log can have millions of different ones."""
    values = table.column("time")
    if values.dtype == pl.String and len(values) and (start := re.fullmatch(_ISO, values[0] or "")):
        spelling = f"%Y-%m-%d{start[1]}%H:%M:%S{'%.f' * bool(start[2])}{start[3]}"
        times = values.str.to_datetime(spelling, time_unit="us", strict=False, cache=False)
        if not times.has_nulls() and values.str.contains(f"^{_ISO}$").all():
            return times.dt.replace_time_zone(None)
    return read_times(table, date_order)


def _rows(date_order: str | None, roles: dict[str, str], table: Table) -> pl.DataFrame:
    owner = table.text("case" if "case" in roles else "person")
    if "case" in roles and "person" in roles and are_visits(roles["case"]):
        owner = owner + BESIDE + table.text("person", "")
    action = table.text("action")
    if are_answers(roles["action"]):
        action = action.str.to_lowercase().replace_strict(_ANSWERS, default=action)
    columns = [table.frame[LINE], owner.alias("owner"), action.alias("action")]
    columns += [_times(table, date_order).alias("time")] if "time" in roles else []
    columns += [table.text("topic", "")] if "topic" in roles else []
    columns += (
        [table.text("person", "").replace("", None)] if {"case", "person"} <= {*roles} else []
    )
    others = (table.frame[name] for name in table.columns if name not in table.used.values())
    plain = (each for each in others if not (each.dtype.is_nested() or each.dtype.is_object()))
    columns += [
        each.fill_nan(None).alias(ATTRIBUTE + each.name)
        if each.dtype.is_float()
        else each.alias(ATTRIBUTE + each.name)
        for each in plain
        if each.dtype not in (pl.Binary, pl.Duration)
    ]
    return pl.DataFrame(columns)
