"""The headerless edge lists of the public collections: SNAP, SocioPatterns and KONECT."""

import re
from collections.abc import Iterator

import polars as pl

from graphlode.storage.errors import fault, quoted
from graphlode.storage.readers.ends import Collected, as_two_sides
from graphlode.storage.readers.layout import Layout, unnamed
from graphlode.storage.readers.table import LINE, Table
from graphlode.storage.reading import Reading
from graphlode.storage.source import Source
from graphlode.storage.telling.columns import Column, kinship
from graphlode.storage.telling.evidence import Clue, Guess
from graphlode.storage.telling.roles import PLAINLY_A_TIME, id_clues, is_plainly_a_time, time_clues
from graphlode.storage.telling.sample import Sample

_KONECT_HEADER = r"%[ \t]*(sym|asym|bip)\b[ \t]*(\w*)"
_ROLES = {
    "snap": (["src", "dst", "time"], (3,), "SRC DST TIME"),
    "sociopatterns": (["time", "src", "dst"], (3, 5), "TIME I J, and perhaps two classes"),
}
_SENSOR_SECONDS = 20
_TWENTY_YEARS = 6.3e8  # in seconds; no study of contacts lasts so long

_POSSIBLE, _TIMES_WANTED, _NO_OTHER_TIME = Clue(1), Clue(1), Clue(3)
_FILE_CALLED_TIJ, _HAS_CLASSES, _FROM_SENSORS = Clue(20), Clue(8), Clue(2)
_LIKE_WEIGHTS, _LIKE_IDS, _NO_PLAIN_TIME, _UNLIKE_ENDS = Clue(-1), Clue(-1), Clue(-2), Clue(-3)
_TOO_LONG = Clue(-4)


def recognise(sample: Sample) -> Iterator[Guess]:
    if sample.starts_with(_KONECT_HEADER):
        yield Guess("konect", bool(open_konect(sample.source, sample.how, True).table.find("time")))


def guess(sample: Sample) -> Iterator[Guess]:
    if not sample.is_bare or sample.named or sample.source.container == "folder":
        return
    if len(sample.columns) == 3:
        yield from _as_snap(sample, *sample.columns)
    if len(sample.columns) in (3, 5):
        yield from _as_contacts(sample, *sample.columns)


def _as_snap(sample: Sample, src: Column, dst: Column, time: Column) -> Iterator[Guess]:
    is_plain = is_plainly_a_time(time)
    if not _can_be_wanted(sample, time, is_plain):
        return
    clues = [
        _POSSIBLE,
        *id_clues(src, dst),
        *time_clues(time),
        _TIMES_WANTED.when(sample.how.timed),
        _NO_OTHER_TIME.when(sample.how.timed and not src.numbers),
        _LIKE_WEIGHTS.when(time.has_fractions),
        _LIKE_IDS.when(time.is_numeric and not time.is_rising and kinship(dst, time) > 1),
    ]
    yield Guess("snap", True, clues, shape="SRC DST TIME", is_inferred=not is_plain)


def _as_contacts(
    sample: Sample, time: Column, one: Column, other: Column, *classes: Column
) -> Iterator[Guess]:
    """Edge lists are often sorted by their first column, so here its order shows little."""
    is_named, is_plain = "tij" in sample.source.hints, is_plainly_a_time(time)
    are_numbered = one.is_numeric and other.is_numeric and len(time.cells) > 2
    is_from_sensors = (
        are_numbered and time.is_rising and not any(n % _SENSOR_SECONDS for n in time.numbers)
    )
    if not (is_named or _can_be_wanted(sample, time, is_plain or is_from_sensors)):
        return
    if time.has_shares and not time.is_rising:  # a score before its pair
        return
    clues = [
        _POSSIBLE,
        *id_clues(one, other),
        *(clue for clue in time_clues(time) if not 0 < clue.weight < PLAINLY_A_TIME),
        _TIMES_WANTED.when(sample.how.timed),
        _FILE_CALLED_TIJ.when(is_named),
        _HAS_CLASSES.when(classes and not any(column.numbers for column in classes)),
        _NO_OTHER_TIME.when(sample.how.timed and not other.numbers),
        _FROM_SENSORS.when(is_from_sensors, f"{quoted(time.name)} rises in steps of 20"),
        _UNLIKE_ENDS.when(are_numbered and kinship(one, other) < 0),
        _TOO_LONG.when(are_numbered and _lasts_for_decades(time)),
        _NO_PLAIN_TIME.when(are_numbered and not is_plain),
    ]
    yield Guess("sociopatterns", True, clues, shape="TIME I J", is_inferred=not is_plain)


def _lasts_for_decades(time: Column) -> bool:
    seconds = [number for number in time.numbers if number < 1e10]
    return max(seconds, default=0) - min(seconds, default=0) > _TWENTY_YEARS


def _can_be_wanted(sample: Sample, time: Column, is_plain: bool) -> bool:
    """A job that needs no times takes a column for one only if it plainly is."""
    is_possible = bool(time.numbers) or time.has_dates
    return is_possible and (sample.how.timed is not False or is_plain)


def open_snap(source: Source, how: Reading, head_only: bool = False) -> Collected:
    return Collected(_with_roles("snap", source, how, head_only))


def open_contacts(source: Source, how: Reading, head_only: bool = False) -> Collected:
    table = _with_roles("sociopatterns", source, how, head_only)
    if len(table.columns) == 3:
        return Collected(table, undirected=True)
    ends = zip(("src", "dst"), table.columns[3:], strict=True)
    named = pl.concat(
        pl.DataFrame([table.frame[LINE], table.text(end).alias("id")]).with_columns(
            label=table.frame[classes].cast(pl.String).fill_null("")
        )
        for end, classes in ends
    )
    named = named.sort(LINE, maintain_order=True).unique(
        ["id", "label"], keep="first", maintain_order=True
    )
    again = named.with_columns(before=pl.col("label").first().over("id"))
    cause = "{id} is in the class {label} here, and earlier in {before}"
    table.refuse(again.filter(pl.col("label") != pl.col("before")), cause)
    table.columns = table.columns[:3]
    return Collected(table, named.select("id", "label"), True)


def _with_roles(form: str, source: Source, how: Reading, head_only: bool) -> Table:
    table = Table(source, {}, head_only=head_only, header=how.header)
    roles, widths, shape = _ROLES[form]
    if len(table.columns) not in widths:
        cause = f"a line should be {shape}, but this has {len(table.columns)} fields"
        raise fault(source.name, table.header_line, cause)
    table.name_columns(roles)
    return table


def open_konect(source: Source, how: Reading, head_only: bool = False) -> Collected:
    header = re.match(_KONECT_HEADER.encode(), source.head.lstrip())
    if not header:
        raise fault(source.name, 1, "expected '% sym', '% asym' or '% bip' first")
    comments = re.match(rb"(\s*%.*\n)*", source.head)[0].count(b"\n")  # type: ignore[index]
    layout = Layout(" ", comments + 1, False, unnamed(4))
    table = Table(source, {}, head_only=head_only, layout=layout)
    table.columns = [c for c in layout.names if table.frame[c].count() or c in layout.names[:2]]
    table.name_columns(["src", "dst", "weight", "time"])
    src, dst, weight = layout.names[:3]
    table.frame = table.frame.with_columns(pl.col(weight).fill_null("1"))
    if header[2] == b"dynamic" and (removals := table.frame.filter(pl.col(weight) == "-1").height):
        table.notes.append(f"Rows that remove an edge, skipped: {removals:,}.")
        table.frame = table.frame.filter(pl.col(weight) != "-1")
    if header[1] != b"bip":
        return Collected(table, undirected=header[1] == b"sym")
    *ends, vertices = as_two_sides(table.frame[src], table.frame[dst], "left", "right", table.notes)
    table.frame = table.frame.with_columns(*ends)
    return Collected(table, vertices, True)
