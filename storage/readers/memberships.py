"""Who was seen in which group, and when: a row for each member of each group."""

from collections.abc import Iterator

import polars as pl

from graphlode.storage.errors import fault
from graphlode.storage.readers.table import LINE, Table
from graphlode.storage.readers.times import read_times
from graphlode.storage.sense import about_cells, checked_times
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.steps import duration_seconds
from graphlode.storage.telling.evidence import Clue, Guess
from graphlode.storage.telling.sample import Sample


def guess(sample: Sample) -> Iterator[Guess]:
    """With two of the three names, it is for the reader to say which one is missing."""
    names = sum(map(sample.has, ("vertex", "group", "time")))
    if sample.how.timed is not False and names >= 2 and not sample.has_any("src", "dst"):
        yield Guess("memberships", True, [Clue(25 if sample.has("vertex", "group") else 11)])


def read_memberships(table: Table, date_order: str | None) -> Snapshot:
    """Rows keep their lines, since only a job's steps tell who is in two groups at once."""
    who, groups, times = table.text("vertex"), table.text("group"), read_times(table, date_order)
    if not table.height:
        raise fault(table.file, table.header_line, "the table has no rows")
    times = checked_times(times, table.place, table.notes)
    table.notes += about_cells(who, "vertices", table.place)
    ids = who.unique(maintain_order=True).alias("id")
    numbers = who.replace_strict(ids, pl.int_range(len(ids), dtype=pl.Int32, eager=True))
    columns = [numbers, groups, times, table.frame[LINE].alias("line")]
    rows = pl.DataFrame(columns + ([_durations(table)] if table.find("duration") else []))
    facts: dict[str, object] = {
        "vertices": len(ids),
        "groups": rows.n_unique(["group", "time"]),
        "rows": rows.height,
    }
    facts |= {"first_time": str(times.min()), "last_time": str(times.max()), "unit": table.unit}
    return Snapshot("memberships", {"vertices": ids.to_frame(), "memberships": rows}, facts)


def _durations(table: Table) -> pl.Series:
    """In the times' own unit, or in seconds where those are dates."""
    given = table.column("duration")
    if given.dtype == pl.Duration:
        given = given.dt.total_microseconds() / 1e6
    elif given.dtype == pl.String:
        seconds = {text: duration_seconds(text) for text in given.drop_nulls().unique()}
        given = given.replace({text: str(length) for text, length in seconds.items() if length})
    lengths = table.numbers(given, "duration")
    is_odd = (lengths <= 0) | lengths.is_infinite()
    table.refuse_cells(given, is_odd, "duration is {cell}, and must be above 0")
    return lengths.alias("duration")
