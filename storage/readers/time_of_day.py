"""A date in one column, and its time of day in another."""

import polars as pl

from graphlode.storage.errors import Doubt, quoted
from graphlode.storage.readers.table import Table
from graphlode.storage.steps import SPREADSHEET_DAYS, from_spreadsheet
from graphlode.storage.telling.cells import CLOCK, DATE
from graphlode.storage.telling.names import is_like_a_time, words

_DAY = 86_400
_CLOCK_NAMES = ["time", "of", "day"], ["clock"], ["hhmm"], ["hhmmss"]
_LATEST = 99_999_999  # beyond this, a number is a Unix time


def with_time_of_day(table: Table, values: pl.Series) -> pl.Series:
    """The time column, or else the two columns joined as text."""
    if values.is_empty() or values.has_nulls():
        return values
    days, clock = date_beside(table, values.name), None
    if days is not None:
        clock = _written_clock(values)
        clock = _numeric_clock(table, values, days) if clock is None else clock
    elif table.has_header and _has_dates(values) and (twin := _clock_of(table, values)) is not None:
        days, clock = values, _written_clock(twin)
        clock = _numeric_clock(table, twin, days) if clock is None else clock
    elif (
        table.has_header and _has_dates(values) and (hours := _hours_of(table, values)) is not None
    ):
        days, clock = values, hours
    elif not table.has_header and _has_dates(values):
        days, following = values, table.columns[table.columns.index(values.name) + 1 :]
        if following and CLOCK.fullmatch(str(table.frame[following[0]][0])):
            clock = table.frame[following[0]].cast(pl.String)
    if days is None or clock is None:
        return values
    table.used |= {"date": days.name, "time": clock.name}
    if (numbers := table.as_numbers(days)).is_between(*SPREADSHEET_DAYS).all(ignore_nulls=False):
        days = from_spreadsheet(numbers)
    return (days.cast(pl.String).str.replace(r"[ T]00:00(:00)?.*", "") + " " + clock).fill_null("")


def date_beside(table: Table, time: str) -> pl.Series | None:
    """Another column, of dates. Only its name makes it the time's own."""
    found = [name for name in table.columns if name != time and is_like_a_time(name)]
    called = [name for name in found if name.strip().casefold() in ("date", "day")]
    found = [name for name in called or found if _has_dates(table.frame[name])]
    return table.frame[found[0]] if len(found) == 1 else None


def _clock_of(table: Table, days: pl.Series) -> pl.Series | None:
    """`call_time`, for a `call_date` that has no time of day, unless the user asked for days."""
    if table.is_named("time") or ":" in str(days[0]):
        return None
    wanted = ["time" if word in ("date", "day") else word for word in words(days.name)]
    names = (name for name in table.columns if words(name) in (wanted, *_CLOCK_NAMES))
    twins = (table.frame[name] for name in names if name != days.name)
    return next((twin for twin in twins if not twin.has_nulls()), None)


def _part_of_the_day(table: Table, days: pl.Series, unit: str) -> str | None:
    own = [unit if word in ("date", "day") else word for word in words(days.name)]
    wanted = own, [unit], [unit, "of", "day"]
    return next((n for n in table.columns if n != days.name and words(n) in wanted), None)


def _hours_of(table: Table, days: pl.Series) -> pl.Series | None:
    """From `hour` or `call_hour`, and perhaps `minute`, for a date that has no time of day."""
    name = _part_of_the_day(table, days, "hour")
    if not name or table.is_named("time") or ":" in str(days[0]):
        return None
    if (written := _written_clock(table.frame[name])) is not None and not written.has_nulls():
        return written
    seconds, joined = pl.zeros(table.height, eager=True), list[str]()
    for unit, length, most in (("hour", 3600, 24), ("minute", 60, 60)):
        if part := _part_of_the_day(table, days, unit):
            numbers = table.as_numbers(table.frame[part])
            if not numbers.is_between(0, most, "left").all(ignore_nulls=False):
                cause = f"{quoted(part)} is not always a time of day, so only the date counts."
                table.notes.append(Doubt(cause))
                return None
            seconds, joined = seconds + numbers * length, [*joined, quoted(part)]
    table.notes.append(f"The time of day is {' and '.join(joined)}, joined to {quoted(days.name)}.")
    return _spelt(seconds).alias(name)


def _has_dates(values: pl.Series) -> bool:
    first = str(values[0]) if len(values) else ""
    is_a_number = first.isdecimal() and "date" in values.name.casefold()
    return bool(DATE.fullmatch(first)) or (is_a_number and len(first) in (5, 8))


def _written_clock(values: pl.Series) -> pl.Series | None:
    if values.dtype == pl.Duration:
        return _spelt(values.dt.total_seconds(fractional=True))
    if values.dtype not in (pl.String, pl.Time):
        return None
    clock = values.cast(pl.String).str.replace(r"^([012]\d)([0-5]\d)$", "$1:$2")
    clock = clock.str.replace(r"^(\d\d?)h(\d\d)$", "$1:$2")
    clock = clock.str.replace(r"(?i)^(\d\d?) ?([ap]m)$", "$1:00 $2")
    return clock if clock.str.contains(r"^\d\d?:\d\d").all() else None


def _numeric_clock(table: Table, values: pl.Series, days: pl.Series) -> pl.Series | None:
    """930, 93000, the hour, the second or the share of the day; unless it counts on across days."""
    numbers = table.as_numbers(values)
    if table.is_named("time") or numbers.has_nulls() or not numbers.is_between(0, _LATEST).all():
        return None
    reading = _as_hours_and_minutes(values, numbers)
    if not _is_its_own_date(days.name, values.name) and (not reading or numbers.is_sorted()):
        return None  # such as a date of birth beside a count of steps
    if not reading and _orders_the_days(numbers, days):
        advice = f"to use it, add --columns time={days.name}"
        table.notes.append(f"The column {quoted(days.name)} is not used; {advice}.")
        return None
    if not (reading := reading or _as_one_unit(numbers)):
        both = f"--columns time={days.name} or --columns time={values.name}"
        cause = f"{quoted(values.name)} is no time of day for {quoted(days.name)}"
        raise table.lacks(f"{cause}; say {both}")
    how, seconds = reading
    table.refuse_cells(values, seconds >= _DAY, "the time of day {cell} is past midnight")
    table.notes.append(
        f"{quoted(values.name)} is read as {how}, and joined to {quoted(days.name)}."
    )
    return _spelt(seconds).alias(values.name)


def _is_its_own_date(date: str, time: str) -> bool:
    return not set(words(date)) - {"date", "day", *words(time)}


def _as_hours_and_minutes(values: pl.Series, numbers: pl.Series) -> tuple[str, pl.Series] | None:
    """The way they are written, and the seconds since midnight."""
    texts, most = values.cast(pl.String), float(numbers.max())  # type: ignore[arg-type]
    if most >= 1 and texts.str.contains(r"^([01]?\d|2[0-3])\.[0-5]\d$").all():
        return "HH.MM", numbers // 1 * 3600 + (numbers % 1 * 100).round() * 60
    hundreds, rest = numbers // 100, numbers % 100
    has_minutes = ((numbers % 1 == 0) & (rest < 60) & (hundreds % 100 < 60)).all()
    if not has_minutes or not 100 <= most <= 240_000:
        return None
    if most > 2400 or (texts.str.contains(r"^\d{6}$")).any():
        return "HHMMSS", hundreds // 100 * 3600 + hundreds % 100 * 60 + rest
    return "HHMM", hundreds * 3600 + rest * 60


def _as_one_unit(numbers: pl.Series) -> tuple[str, pl.Series] | None:
    most, is_whole = float(numbers.max()), (numbers % 1 == 0).all()  # type: ignore[arg-type]
    if most < 1:
        return "a share of the day", (numbers * _DAY).round(3)
    if is_whole and most < 24:
        return "the hour", numbers * 3600
    return ("seconds", numbers) if is_whole and 1440 <= most < _DAY else None


def _orders_the_days(numbers: pl.Series, days: pl.Series) -> bool:
    """Whether, in the order of the numbers, no day comes back and no number is on two days."""
    rows = pl.DataFrame({"number": numbers, "day": days.cast(pl.String)}).unique().sort("number")
    return rows["number"].is_unique().all() and len(rows["day"].rle()) == rows["day"].n_unique()


def _spelt(seconds: pl.Series) -> pl.Series:
    return (seconds * 1e6).cast(pl.Int64).cast(pl.Datetime("us")).dt.to_string("%H:%M:%S%.f")
