"""What tells a table of amounts from a log or an edge list, and its id and time from the rest."""

import polars as pl

from graphlode.storage.errors import quoted
from graphlode.storage.readers import action_columns
from graphlode.storage.readers.table import Table
from graphlode.storage.reading import Reading
from graphlode.storage.source import Source
from graphlode.storage.telling.columns import kinship
from graphlode.storage.telling.evidence import ENOUGH, Guess
from graphlode.storage.telling.names import (
    USUAL_NAMES,
    are_of_two_kinds,
    are_only_numbered,
    are_paired,
    is_like_a_time,
    is_like_an_id,
    words,
)
from graphlode.storage.telling.sample import Sample
from graphlode.storage.telling.verdict import Judges, tell

BLANKS = [
    *("", "NA", "na", "N/A", "n/a", "#N/A", "#NV", "<NA>", "NaN", "nan", "NULL", "null", "None"),
    *("\\N", "-", "--", "–", "—", "?", "."),
]
_SEARCHED = 30
_TIMES = ("week", "time", "timestamp", "date", "datetime", "period")
_TIMES_OR_AMOUNTS = ("month", "quarter", "year", "day", "step")
_AROUND_A_TIME = {"no", "nr", "number", "id", "start", "starting", "end", "ending", "of", "iso"}


def table_or_log(source: Source, how: Reading, judges: Judges) -> tuple[Guess, list[str]]:
    """Amounts, or what they can be counted from: a log of actions, or timed edges."""
    how = how._replace(input_format=None)
    sample = Sample(source, how)
    if not any(True for judge in judges.by_marks for _ in judge(sample)):
        form = plain_form(sample)
        if form in ("amounts", "actions"):
            return Guess(form, True), []
        if form is None and not any(
            guess.score >= ENOUGH for judge in judges.by_columns for guess in judge(sample)
        ):
            return Guess("amounts", True), []
    return tell(source, how, judges)


def plain_form(sample: Sample) -> str | None:
    """Where the names of the columns settle it: `amounts`, `actions` or `timed-edges`."""
    named, table = sample.named, sample.table
    if {"src", "dst"} & named.keys():
        return "timed-edges"
    if "action" in named:
        return "actions"
    if "id" in named or sample.how.features:
        return "amounts"
    ends = [end for end in map(sample.column, ("src", "dst")) if end]
    if len(ends) == 2 and all(
        len(end.name) > 1 or not _has_numbers(table, end.name) for end in ends
    ):
        return "timed-edges"
    times = _like_times(table, _TIMES)
    others = [name for name in table.columns[1:] if name not in times and not is_like_an_id(name)]
    amounts = [name for name in others if _has_numbers(table, name)]
    if (action := action_columns.action_of(table)) and _is_a_log(table, action, len(amounts)):
        return "actions"
    if sample.is_bare:
        return "amounts" if len(amounts) > 4 else None
    return "amounts" if len(amounts) > 1 and not _starts_with_ends(sample) else None


def suits_nothing_else(sample: Sample, form: str) -> bool:
    """Whether a table that looks like `features` or `points` has what their readers refuse."""
    table = sample.table
    if sample.has("change") or plain_form(sample) != "amounts":
        return False
    numeric = [column for column in sample.columns if _has_numbers(table, column.name)]
    if any(cell.startswith("-") and cell not in BLANKS for each in numeric for cell in each.cells):
        return False
    if form == "features" and (ids := sample.column("id")) and not ids.is_unique:
        return bool(_like_times(table, _TIMES + _TIMES_OR_AMOUNTS))
    if form == "points":
        numeric = [each for each in numeric if not each.name.lower().endswith("_id")]
    read = (table.frame[each.name] for each in numeric if each is not sample.column("id"))
    return any(0 < table.as_numbers(values).fill_nan(None).count() < len(values) for values in read)


def assign_roles(table: Table, notes: list[str]) -> dict[str, str]:
    """Give the table an id and a time, where it has them."""
    roles = {
        role: name for role in ("id", "time") if table.is_named(role) and (name := table.find(role))
    }
    if "id" not in roles and (name := _id_of(table, roles.get("time"))):
        roles["id"] = name
    is_repeated = "id" in roles and table.frame[roles["id"]].n_unique() < table.height
    for name in [] if "time" in roles else _like_times(table, _TIMES + _TIMES_OR_AMOUNTS):
        if name != roles.get("id") and (is_repeated or _is_no_amount(table, name)):
            roles["time"] = name
            break
    if "id" not in roles:
        notes.append("No column is called id, so the rows are numbered from 1. See --columns.")
    elif not table.has_header:
        notes.append(f"There is no header, so {quoted(roles['id'])} is taken as the id.")
    table.give_roles(roles)
    return roles


def year_beside(table: Table) -> str | None:
    """A column of years, where the time is a week or a month."""
    return next(
        (name for name in _like_times(table, ("year",)) if name != table.find("time")), None
    )


def is_no_measure(table: Table, name: str) -> bool:
    """Such as `school_id`."""
    return words(name)[-1:] == ["id"] or _numbers_the_rows(table, name)


def _numbers_the_rows(table: Table, name: str) -> bool:
    """As pandas and R do."""
    if name != table.columns[0] or table.height < 5:
        return False
    numbers = table.as_numbers(table.frame[name])
    return numbers[0] in (0, 1) and (numbers.diff()[1:] == 1).all(ignore_nulls=False) is True


def _starts_with_ends(sample: Sample) -> bool:
    """Such as caller and callee, after any time or number of the edge."""
    rest = [each for each in sample.columns if not is_like_a_time(each.name)]
    if len(rest) == len(sample.columns) and not any(each.has_dates for each in rest):
        return False
    rest = [each for each in rest if not (each is sample.column("id") and each.is_unique)]
    if len(rest) < 2 or not all(each.can_be_ids for each in rest[:2]):
        return False
    names = rest[0].name, rest[1].name
    if not rest[0].is_numeric and kinship(rest[0], rest[1]) > 0:
        return True
    if sample.has("id") and len(names[0]) == 1:
        return False
    return are_of_two_kinds(*names) or (are_paired(*names) and not are_only_numbered(*names))


def _is_a_log(table: Table, action: str, amounts: int) -> bool:
    """A table of amounts may have a `status`, and may count `activity` or `correct` answers."""
    if not _has_numbers(table, action):
        return amounts < 2 or action_columns.is_surely_the_action(action)
    if action_columns.are_answers(action):
        return amounts < 5 and table.as_numbers(table.frame[action]).is_in([0.0, 1.0]).all()
    return amounts < 2


def _id_of(table: Table, time: str | None) -> str | None:
    times = _like_times(table, _TIMES + _TIMES_OR_AMOUNTS)
    filled = (name for name in table.columns if table.frame[name].count())
    free = [name for name in filled if name != time and name not in times]
    called = [name for usual in USUAL_NAMES["id"] for name in free if words(name) == [usual]]
    whose = [name for name in free if is_like_an_id(name)]
    whose = [name for name in whose if words(name)[1:] in ([], ["id"], ["no"], ["name"])]
    if called or whose:
        return (called or whose)[0]
    texts = [name for name in free[:_SEARCHED] if not _has_numbers(table, name)]
    # The first column may name whom the rows are of; a later one must tell them apart.
    keys = [time] if time else times
    texts = [n for n in texts if n == free[0] or table.frame.n_unique([n, *keys]) == table.height]
    numbered = [name for name in free[:1] if _numbers_the_rows(table, name)]
    return next(iter(texts + numbered), None)


def _like_times(table: Table, usual: tuple[str, ...]) -> list[str]:
    cores = {name: set(words(name)) - _AROUND_A_TIME for name in table.columns}
    return [name for word in usual for name, core in cores.items() if core == {word}]


def _is_no_amount(table: Table, name: str) -> bool:
    """Where no id repeats, `time` may be minutes spent, and `day` the opposite of `night`."""
    values = table.frame[name]
    if values.has_nulls() or not _has_numbers(table, name):
        return not values.has_nulls()
    is_whole = bool((table.as_numbers(values) % 1 == 0).all())
    return is_whole and not {"time", "day", "step"} & set(words(name))


def _has_numbers(table: Table, name: str) -> bool:
    some = table.frame[name].head(1000).drop_nulls()
    some = some.filter(~some.is_in(BLANKS)) if some.dtype == pl.String else some
    return 2 * table.as_numbers(some).count() >= len(some)
