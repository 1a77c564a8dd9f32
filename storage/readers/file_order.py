"""The order of files that are one step each: by the dates in their names, if they have any."""

import re

import polars as pl

from graphlode.storage.errors import fault, quoted
from graphlode.storage.readers.dates import Spellings

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_THREE_NUMBERS = (
    r"(?<!\d)(\d\d?)[-_. ](\d\d?)[-_. ](\d{4}|\d\d)(?!\d)|(?<!\d)(\d\d)(\d\d)((?:19|20)\d\d)(?!\d)"
)


def in_order(names: list[str], folder: str, date_order: str | None, notes: list[str]) -> list[int]:
    """The places of these names, which come in natural order, from the first step to the last."""
    keys = _by_numbers(names, folder, date_order) or _by_words(names) or _by_period(names)
    order = sorted(range(len(names)), key=keys.__getitem__) if keys else list(range(len(names)))
    shown = [quoted(names[at]) for at in order]
    shown[3:-1] = ["…"] * (len(shown) > 4)
    notes.append(f"The steps are in the order {', '.join(shown)}.")
    return order


def _by_numbers(names: list[str], folder: str, date_order: str | None) -> list | None:
    """Such as 31-01-2024."""
    if all(
        re.search(r"(?<!\d)(19|20)\d\d[-_. /]?[01]?\d[-_. /]?[0-3]?\d(?!\d)", name)
        for name in names
    ):
        return None
    found = [re.search(_THREE_NUMBERS, name) for name in names]
    if None in found:
        return None
    spellings = Spellings(
        pl.Series(["-".join(filter(None, each.groups())) for each in found if each])
    )
    orders = [date_order] if date_order else spellings.orders()[0]
    first, *others = map(spellings.read, orders)
    if first.has_nulls():
        return None
    if any(not first.rank().equals(other.rank()) for other in others):
        flag = f"--date-order {' or '.join(orders)}"
        cause = f"the dates in the files' names can be read in two orders; say {flag}"
        raise fault(folder, None, cause)
    return first.to_list()


def _by_words(names: list[str]) -> list | None:
    """Such as jan, 2024-March, 3 Feb 2024 or monday."""
    for calendar in (_MONTHS.split(), _WEEKDAYS.split()):
        places = [_place(name, calendar) for name in names]
        if None in places:
            continue
        numbers = [[int(n) for n in re.findall(r"\d{1,9}", name)] for name in names]
        if len(calendar) == 12 and all(any(n > 999 for n in each) for each in numbers):
            return [(max(each), place, each) for each, place in zip(numbers, places, strict=True)]
        if len(calendar) == 7 and any(numbers):
            return [(each, place) for each, place in zip(numbers, places, strict=True)]
        return _round_the_year(places, numbers, len(calendar))  # type: ignore[arg-type]
    return None


def _round_the_year(places: list[int], numbers: list[list[int]], length: int) -> list:
    """nov, dec and jan start at nov, after the one gap. In dec-23 and jan-24 those are years."""
    last = [each[-1] for each in numbers if each]
    years = set(last) if len(last) == len(places) else set()
    if 1 < len(years) <= len(set(places)) and max(years) - min(years) < len(years):
        return [(each[-1], place, each) for each, place in zip(numbers, places, strict=True)]
    starts = [place for place in set(places) if (place - 1) % length not in places]
    start = starts[0] if len(starts) == 1 else 0
    return [((place - start) % length, each) for each, place in zip(numbers, places, strict=True)]


def _by_period(names: list[str]) -> list | None:
    """Such as 12-2023, Q4 2023 or week 52 of 2023."""
    found = [re.fullmatch(r"\D*(\d\d?)\D+((?:19|20)\d\d)\D*", name) for name in names]
    return None if None in found else [(int(each[2]), int(each[1])) for each in found if each]


def _place(name: str, calendar: list[str]) -> int | None:
    for word in re.findall(r"[A-Z]?[a-z]{2,}|[A-Z]{3,}", name):
        for place, whole in enumerate(calendar):
            if len(word) >= 3 and whole.startswith(word.lower()):
                return place
    return None
