"""What some cells of a column show, alone and beside another column."""

from functools import cached_property
from itertools import pairwise

from graphlode.storage.telling.cells import DATE, NUMBER, WHOLE, outline

_UNIX_SECONDS = 1e8, 4.2e9  # from 1973 to 2103


class Column:
    def __init__(self, name: str, place: int, cells: list[str], has_dates: bool = False) -> None:
        """An empty cell is ''. `has_dates` is for a table that knows its types."""
        self.name, self.place, self.cells, self._has_dates = name, place, cells, has_dates

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.cells) - {""}

    @cached_property
    def numbers(self) -> list[float]:
        """Roughly. It is empty unless most cells are numbers: a bad one is the reader's to name."""
        found = [cell for cell in self.cells if NUMBER.fullmatch(cell)]
        if self._has_dates or 2 * len(found) <= len(self.cells) - self.cells.count(""):
            return []
        return list(map(_roughly, found))

    @cached_property
    def is_numeric(self) -> bool:
        return bool(self.numbers) and 10 * len(self.numbers) >= 9 * sum(map(bool, self.cells))

    @cached_property
    def has_fractions(self) -> bool:
        fractions = (NUMBER.fullmatch(cell) and not WHOLE.fullmatch(cell) for cell in self.distinct)
        return bool(self.numbers) and any(fractions)

    @cached_property
    def has_shares(self) -> bool:
        """Such as probabilities or correlations."""
        return self.has_fractions and all(abs(number) <= 1 for number in self.numbers)

    @cached_property
    def has_negatives(self) -> bool:
        return self.is_numeric and min(self.numbers) < 0

    @cached_property
    def has_dates(self) -> bool:
        some = [cell for cell in self.cells[:20] if cell]
        return self._has_dates or 2 * sum(bool(DATE.fullmatch(cell)) for cell in some) > len(some)

    @cached_property
    def has_unix_times(self) -> bool:
        low, high = _UNIX_SECONDS
        return self.is_numeric and all(
            any(low <= number / unit <= high for unit in (1, 1e3, 1e6, 1e9))
            for number in self.numbers
        )

    @cached_property
    def is_rising(self) -> bool:
        is_sorted = all(a <= b for a, b in pairwise(self.numbers))
        return self.is_numeric and len(self.distinct) > 2 and is_sorted

    @property
    def numbers_the_rows(self) -> bool:
        """As the index does that pandas and R write first."""
        first = self.numbers[:20]
        counts_on = len(first) > 2 and all(b - a == 1 for a, b in pairwise(first))
        return self.place == 0 and counts_on and first[0] in (0, 1)

    @property
    def is_constant(self) -> bool:
        return len(self.distinct) == 1 and len(self.cells) > 2

    @property
    def is_unique(self) -> bool:
        return len(self.distinct) == len(self.cells)

    @property
    def can_be_ids(self) -> bool:
        return bool(self.distinct) and not (self.has_fractions or self.has_dates)

    @cached_property
    def outlines(self) -> set[str]:
        return set(map(outline, self.cells[:50]))


def _roughly(number: str) -> float:
    """A mark that comes twice is between thousands. Otherwise the last is the decimal one."""
    for mark in ",.":
        number = number.replace(mark, "") if number.count(mark) > 1 else number
    plain = number.replace(",", ".").replace("−", "-")
    return float(plain.replace(".", "", plain.count(".") - 1))


def kinship(one: Column, other: Column) -> float:
    """From -1 to 4: how surely both draw on one set of ids. Few numbers show little."""
    shared = len(one.distinct & other.distinct)
    if not (one.is_numeric and other.is_numeric):
        if 10 * shared >= min(len(one.distinct), len(other.distinct), 30) and shared:
            return 4
        is_alike = one.outlines == other.outlines and "" not in one.outlines
        return -1 if one.is_numeric != other.is_numeric else int(is_alike)
    lows, highs = ([end(column.numbers) for column in (one, other)] for end in (min, max))
    overlap = (min(highs) - max(lows) + 1) / (max(highs) - min(lows) + 1)
    if len(one.cells) < 10:
        return (overlap >= 0.5) + 0.5 if shared else -0.5
    fewer, more = sorted((len(one.distinct), len(other.distinct)))
    is_a_short_scale = fewer <= 20 and more > 3 * fewer
    return -1 if is_a_short_scale or not overlap >= 0.25 else (overlap >= 0.5) + 1 + bool(shared)


def look_like_ends(one: Column, other: Column) -> bool:
    """Measures of one kind also share their values, but are equal in some rows."""
    if not (one.can_be_ids and other.can_be_ids and kinship(one, other) > 0):
        return False
    if not one.is_numeric:
        return kinship(one, other) > 1
    loops = sum(a == b for a, b in zip(one.cells, other.cells, strict=True))
    values = len(one.distinct | other.distinct)
    return loops <= len(one.cells) // 20 * (values > 100)


def look_like_categories(one: Column, other: Column) -> bool:
    """Such as two columns of yes and no: they often agree, and their pairs come again and again."""
    pairs = list(zip(one.cells, other.cells, strict=True))
    equal = sum(a == b for a, b in pairs)
    return 6 * equal >= len(pairs) and 3 * len(set(pairs)) <= 2 * len(pairs) and len(pairs) > 3
