"""Checks a reading for sense. What looks wrong is still read, with a doubt that names its line."""

from collections.abc import Callable
from itertools import pairwise

import polars as pl

from graphlode.storage.errors import Doubt, quoted
from graphlode.storage.readers.spellings import first_twins
from graphlode.storage.steps import SPREADSHEET_DAYS, from_spreadsheet
from graphlode.storage.telling.names import HEADER_WORDS, are_paired, words

Place = Callable[[int], str]  # of a row, such as "line 7"

_SAMPLED = 20_000
_AT_ONCE = 1_000_000
_ENOUGH_ROWS = 20
_MISSING = r"^(nan|NaN|NULL|null|None|N/A|n/a|<NA>|\\N|#N/A|#REF!|#VALUE!|#DIV/0!|#NAME\?)$"
_ROUNDED = r"^\d[.,]\d+E\+\d\d$"
_FAR = 10  # times the span of the others
_UNIX_SECONDS = 6.3e8, 4.1e9  # from 1990 to 2100


def about_vertices(
    ids: pl.Series, src: pl.Series, dst: pl.Series, columns: dict[str, str], place: Place
) -> list[str]:
    """`src` and `dst` are rows of `ids`, and `columns` the names of the table's, by role."""

    def shown(vertex: int) -> str:
        has_it = (src == vertex) | (dst == vertex)
        return quoted(ids[vertex]) + (f" ({place(has_it.arg_max() or 0)})" if has_it.any() else "")

    doubts = []
    if _are_mostly_seen_once(ids, src, dst):
        cause = f"Nearly every id is seen once, such as {shown(src[0])}"
        doubts.append(f"{cause}. Are the right columns the ends? See --columns.")
    lower = ids.str.to_lowercase()
    for vertex in _named_like_columns(ids, lower, src, dst, columns)[:1]:
        doubts.append(f"The vertex {shown(vertex)} is named like a column. Is that a header?")
    if ids.str.contains(f"{_MISSING}|{_ROUNDED}|^NA$").any():
        for vertex in _missing(ids)[:1]:
            doubts.append(f"{shown(vertex)} is read as a vertex, but may mean that none is known.")
        for vertex in ids.str.contains(_ROUNDED).arg_true()[:1]:
            doubts.append(f"{shown(vertex)} looks like an id that a spreadsheet has rounded.")
    if not (loose := _loosely(lower)).equals(ids) and (twins := first_twins(ids, loose)):
        both = " and ".join(map(shown, twins))
        doubts.append(f"{both} are two vertices, since their ids differ.")
    return list(map(Doubt, doubts))


def _are_mostly_seen_once(ids: pl.Series, src: pl.Series, dst: pl.Series) -> bool:
    many = 1.9 * len(src)
    return len(src) >= _ENOUGH_ROWS and len(ids) > many and pl.concat([src, dst]).n_unique() > many


def _named_like_columns(
    ids: pl.Series, lower: pl.Series, src: pl.Series, dst: pl.Series, columns: dict[str, str]
) -> list[int]:
    """Both ends of one row, or else one that is spelt just as the table's own column."""
    own = {name.strip() for name in columns.values() if len(name.strip()) > 1}
    is_like_one = lower.is_in([*HEADER_WORDS, *map(str.lower, own)])
    if not is_like_one.any():
        return []
    like = is_like_one.arg_true().cast(src.dtype).implode()
    has_two = src.is_in(like) & dst.is_in(like)
    first = [src[has_two.arg_max() or 0]] if has_two.any() else []
    return [*first, *ids.is_in(list(own)).arg_true()]


def _missing(ids: pl.Series) -> pl.Series:
    """NA is also a country and a name, so it counts only among numbers."""
    is_missing, is_na = ids.str.contains(_MISSING), ids == "NA"
    are_numbers = (is_missing | is_na | ids.str.contains(r"^\d+(\.0)?$")).all()
    return (is_missing | (is_na & are_numbers)).arg_true()


def _loosely(lower: pl.Series) -> pl.Series:
    if lower.str.contains(r"[[:^ascii:]]").any():
        lower = lower.str.normalize("NFKC").str.replace_all("[‘’]", "'")
        lower = lower.str.replace_all("[‐–—]", "-")
    if lower.str.contains(r"^[0'+]|\s\s|\.0+$|^\d+,\d{3}").any():
        lower = lower.str.replace_all(r"\s+", " ").str.replace(r"^'(.+)'$", "$1")
        ungrouped = lower.str.replace_all(",", "", literal=True)
        lower = ungrouped.zip_with(lower.str.contains(r"^\d{1,3}(,\d{3})+$"), lower)
        lower = lower.str.replace(r"^['+]?0*(\d+)(\.0+)?$", "$1")
    return lower


def about_twins(texts: pl.Series, nouns: str, shown: Callable[[int], str]) -> list[str]:
    """Of two that differ only in capitals, spaces or a last full stop. `shown` takes a row."""
    loose = texts.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s+|\.$", "")
    if loose.equals(texts) or not (twins := first_twins(texts, loose)):
        return []
    both = " and ".join(map(shown, twins))
    return [Doubt(f"{both} are two {nouns}, since they are spelt differently.")]


def about_cells(cells: pl.Series, nouns: str, place: Place) -> list[str]:
    """Of a column that names things."""

    def shown(row: int) -> str:
        return f"{quoted(cells[row])} ({place(row)})"

    doubts = about_twins(cells, nouns, shown)
    for row in cells.str.contains(_MISSING).arg_true()[:1]:
        doubts.append(
            Doubt(f"{shown(row)} is one of the {nouns}, but may mean that none is known.")
        )
    return doubts


def about_sides(
    ids: pl.Series, src: pl.Series, dst: pl.Series, columns: dict[str, str], place: Place
) -> list[str]:
    """Users and items that are each numbered from 0 overlap, and are not the same."""
    every = len(src) // _SAMPLED + 1
    left, right = (
        ids.gather(end.gather_every(every)).cast(pl.Int64, strict=False) for end in (src, dst)
    )
    if left.has_nulls() or right.has_nulls():
        return []
    shared = left.is_in(right.implode()).arg_true()
    if shared.is_empty():
        return []
    one, other = columns["src"], columns["dst"]
    are_two_ids = words(one)[-1:] == words(other)[-1:] == ["id"] and not are_paired(one, other)
    is_lopsided = len(src) >= _ENOUGH_ROWS and _are_counted_apart(left, right)
    if not (are_two_ids or (is_lopsided and (src == dst).any())):
        return []
    row = int(shared[0]) * every
    cause = f"{quoted(ids[src[row]])} ({place(row)}) is in both {quoted(one)} and {quoted(other)}"
    return [Doubt(f"{cause}. If they number different things, add --two-sided.")]


def _are_counted_apart(left: pl.Series, right: pl.Series) -> bool:
    """Both start near 0, and one goes over twice as far."""
    fewer, more = sorted(int(end.max()) for end in (left, right))  # type: ignore[arg-type]
    start_low = all((end <= 1 + fewer // 100).any() for end in (left, right))
    return start_low and more > 2 * fewer


def checked_times(times: pl.Series, place: Place, notes: list[str]) -> pl.Series:
    """In one unit, with a doubt if a few lie far from the rest."""
    return check_times(times, place, notes)(times)


def check_times(
    times: pl.Series, place: Place, notes: list[str]
) -> Callable[[pl.Series], pl.Series]:
    """The same without a copy of the times. Return what brings any of them to one unit."""
    if not times.is_empty():
        numbers = times.to_physical()
        low, high = float(numbers.min()), float(numbers.max())  # type: ignore[arg-type]
        may_mix = times.dtype.is_numeric() and _UNIX_SECONDS[0] <= low < high / 100
        if may_mix and (row := _first_in_another_unit(times)):
            two = " and ".join(f"{times[at]} ({place(at)})" for at in (0, row))
            notes.append(f"The times mix units, as {two} do. Each is read in its own.")
            return _each_in_its_unit
        _doubt_the_far(times, low, high, place, notes)
        if times.dtype.is_float() and SPREADSHEET_DAYS[0] <= low <= high <= SPREADSHEET_DAYS[1]:
            notes.append(
                f"The times are read as numbers. If {times[0]} ({place(0)}) is a spreadsheet's "
                f"{from_spreadsheet(times[:1])[0]}, call the column date."
            )
    return lambda some: some


def _units(times: pl.Series) -> pl.Series:
    return (times.log(1000) - 2.9).floor().clip(0, 3).cast(pl.Int64)


def _first_in_another_unit(times: pl.Series) -> int | None:
    """None unless all are Unix times."""
    first, row = _units(times[:1])[0], None
    for at in range(0, len(times), _AT_ONCE):
        units = _units(some := times.slice(at, _AT_ONCE))
        if not (some / 1000**units).is_between(*_UNIX_SECONDS).all():
            return None
        if row is None and (units != first).any():
            row = at + int((units != first).arg_true()[0])
    return row


def _each_in_its_unit(times: pl.Series) -> pl.Series:
    whole = (times * 1000 ** (3 - _units(times)) // 1000).cast(pl.Int64)
    return whole.cast(pl.Datetime("us")).alias(times.name)


def _doubt_the_far(
    times: pl.Series, low: float, high: float, place: Place, notes: list[str]
) -> None:
    numbers = times.to_physical()
    some = numbers.gather_every(len(times) // 2000 + 1).cast(pl.Float64).sort().to_list()
    some = [low, *some[some[0] == low : len(some) - (some[-1] == high)], high]
    gap, below = max((b - a, at + 1) for at, (a, b) in enumerate(pairwise(some)))
    few, rest = sorted((some[:below], some[below:]), key=len)
    is_rare = len(few) <= max(1, len(some) // 20) or len(set(few)) == 1  # as a mark for "unknown"
    if is_rare and len(set(rest)) > 2 and gap > _FAR * (rest[-1] - rest[0]):
        row = (numbers.arg_min() if few[0] == low else numbers.arg_max()) or 0
        notes.append(Doubt(f"The time {times[row]} ({place(row)}) lies far from the others."))
