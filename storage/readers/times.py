"""A column of times: numbers stay numbers, and everything else becomes a timestamp in UTC."""

import polars as pl

from graphlode.storage.errors import fault, quoted
from graphlode.storage.readers.table import Table
from graphlode.storage.steps import SPREADSHEET_DAYS, from_spreadsheet

_DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d %B %Y", "%d-%b-%Y", "%B %d, %Y", "%a, %d %b %Y"]
_CLOCKS = [
    " %H:%M:%S%.f",
    "",
    " %H:%M",
    " %I:%M:%S %p",
    " %I:%M %p",
    " %H:%M:%S%.f %#z",
    " %H:%M %#z",
]
_BY_ORDER = {"day-first": ["%d/%m/%Y", "%d-%m-%Y"], "month-first": ["%m/%d/%Y", "%m-%d-%Y"]}
_SHORT_YEAR = r"^(\d\d?[/.]\d\d?[/.]|\d\d?[- ][A-Za-z]{3}[- ])"
_US_ZONES = {"EDT": 4, "EST|CDT": 5, "CST|MDT": 6, "MST|PDT": 7, "PST": 8}  # as in mail headers
_REWRITES = [
    (r"(\d{4}|Z|GMT|UTC) \([A-Z]{1,5}\)$", "$1"),
    (r" ?(UTC|GMT)$", "Z"),
    *((rf" \(?({names})\)?$", f" -0{hours}00") for names, hours in _US_ZONES.items()),
    (_SHORT_YEAR + r"([0-6]\d)\b", "${1}20$2"),
    (_SHORT_YEAR + r"([7-9]\d)\b", "${1}19$2"),
    (r"^(\d{4}-\d\d)$", "$1-01"),
]
_EITHER_ORDER = r"^\d\d?[-/]\d\d?[-/]\d{4}"


def read_times(table: Table, date_order: str | None) -> pl.Series:
    values = table.column("time").alias("time")
    table.refuse_cells(values, values.is_null(), "time is empty")
    days = [name for name in table.columns if name.strip().casefold() == "date"]
    if days and days[0] != table.used["time"] and (clock := _times_of_day(values)) is not None:
        table.used["date"] = days[0]
        both = table.frame[days[0]].cast(pl.String).str.replace(r"[ T]00:00:00.*", "") + " " + clock
        return _read_dates(table, both.fill_null("").alias("time"), date_order)
    if isinstance(values.dtype, pl.Datetime) and values.dtype.time_zone:
        values = values.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    if values.dtype in (pl.Date, pl.Datetime):
        return values.cast(pl.Datetime("us"))
    if _are_spreadsheet_days(table, values):
        return from_spreadsheet(table.numbers(values, "time"))
    if values.dtype.is_integer() or values.dtype == pl.String:
        whole = values.cast(pl.Int64, strict=False)
        if not whole.has_nulls():
            return whole
    first = values.head(9)
    if values.dtype.is_numeric() or 2 * table.as_numbers(first).count() >= len(first):
        numbers = table.numbers(values, "time")
        table.refuse_cells(values, numbers.abs() >= 2.0**63, "the time {cell} is out of range")
        return numbers.cast(pl.Int64) if (numbers % 1 == 0).all() else numbers
    return _read_dates(table, table.text("time"), date_order)


def _times_of_day(values: pl.Series) -> pl.Series | None:
    if values.dtype not in (pl.String, pl.Time) or values.is_empty():
        return None
    clock = values.cast(pl.String).str.replace(r"^([012]\d)([0-5]\d)$", "$1:$2")
    return clock if clock.str.contains(r"^\d\d?:\d\d").all() else None


def _tidied(spelt: pl.Series) -> pl.Series:
    texts = spelt.str.replace(r"(\d)T(\d)", "$1 $2")
    for pattern, replacement in _REWRITES:
        texts = texts.str.replace(pattern, replacement)
    return texts


def _are_spreadsheet_days(table: Table, values: pl.Series) -> bool:
    """A date whose cell lost its format, from 1955 to 2100. Only the column's name can tell."""
    if "date" not in table.used["time"].casefold() or values.is_empty():
        return False
    return all(
        table.as_numbers(some).is_between(*SPREADSHEET_DAYS).all(ignore_nulls=False)
        for some in (values.head(9), values)
    )


def _read_dates(table: Table, values: pl.Series, date_order: str | None) -> pl.Series:
    spelt = values.unique(maintain_order=True)
    tidy = _tidied(spelt)
    dotted = "%m.%d.%Y" if date_order == "month-first" else "%d.%m.%Y"
    times = _parse(tidy, [*_DATES, dotted])
    if tidy.str.contains(_EITHER_ORDER).any():
        orders = [date_order] if date_order else list(_BY_ORDER)
        readings = [times.fill_null(_parse(tidy, _BY_ORDER[order])) for order in orders]
        times, *others = sorted(readings, key=pl.Series.null_count)
        if others and others[0].null_count() == times.null_count():
            unclear = values.is_in(spelt.filter(times != others[0]).implode())
            cause = "day and month cannot be told apart in {cell}; say --date-order "
            table.refuse_cells(values, unclear, cause + "day-first or month-first")
    if times.is_null().all() and len(values):
        cause = f"the time {quoted(values[0])} is neither a number nor a date like 2024-01-31 09:30"
        raise fault(table.file, table.frame[0, 0], cause, table.unit)
    result = values.replace_strict(spelt, times)
    table.refuse_cells(values, result.is_null(), "the time {cell} is not a date like the others")
    return result


def _parse(texts: pl.Series, dates: list[str]) -> pl.Series:
    times = pl.repeat(None, len(texts), dtype=pl.Datetime("us"), eager=True)
    rows = pl.int_range(len(texts), eager=True)  # those that no spelling has fitted yet
    for form in (date + clock for date in dates for clock in _CLOCKS):
        if rows.is_empty():
            break
        options = {"time_unit": "us", "time_zone": "UTC", "strict": False, "cache": False}
        read = texts.gather(rows).str.to_datetime(form, **options)  # type: ignore[arg-type]
        fits = (read.dt.year() >= 1000).fill_null(False)  # the parser takes "24" for the year 24
        if fits.any():
            times = times.scatter(rows.filter(fits), read.filter(fits).dt.replace_time_zone(None))
            rows = rows.filter(~fits)
    return times
