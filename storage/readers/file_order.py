"""The order of files that are one step each: by the dates in their names, if they have any."""

import re
from itertools import pairwise

import polars as pl

from graphlode.storage.errors import Doubt, fault, quoted
from graphlode.storage.readers.dates import Spellings

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WEEKDAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
_YEAR_FIRST = r"(?<!\d)(19|20)\d\d[-_. /]?[01]?\d[-_. /]?[0-3]?\d(?!\d)"
_YEAR_LAST = r"(?<!\d)(\d\d?)[-_. ](\d\d?)[-_. ](\d{4}|\d\d)(?!\d)"
_YEAR_LAST_UNBROKEN = r"(?<!\d)(\d\d)(\d\d)((?:19|20)\d\d)(?!\d)"
_CLOCK = r"(?i)(?<!\d)(1[0-2]|0?[1-9])(?:[:.h]?([0-5]\d))?[ _-]?([ap])\.?m(?![a-z])"
_SHORT_DATE = r"\D*(0[1-9]|[12]\d|3[01])(?:[-_. ]|0[1-9]|1[0-2])(\d\d)\D*"  # 31-01, 12-24, 310124


def in_order(names: list[str], folder: str, date_order: str | None, notes: list[str]) -> list[int]:
    """The places of these names, which come in natural order, from the first step to the last."""
    keys = _by_clock(names, folder, date_order) or _by_date(names, folder, date_order)
    order = sorted(range(len(names)), key=keys.__getitem__) if keys else list(range(len(names)))
    shown = [quoted(names[at]) for at in order]
    shown[3:-1] = ["…"] * (len(shown) > 4)
    note = f"The steps are in the order {', '.join(shown)}"
    if not keys and (_are_only_alphabetical(names) or _may_be_misordered(names)):
        notes.append(Doubt(f"{note}. If that is wrong, start the files' names with their places."))
    else:
        notes.append(f"{note}.")
    return order


def _by_date(names: list[str], folder: str, date_order: str | None) -> list | None:
    return _by_numbers(names, folder, date_order) or _by_words(names) or _by_period(names)


def _by_clock(names: list[str], folder: str, date_order: str | None) -> list | None:
    """Such as 9am, or monday 1.30 PM. The rest of the name comes first."""
    clocks = [found for name in names if (found := re.search(_CLOCK, name))]
    if len(clocks) < len(names):
        return None
    rest = [re.sub(_CLOCK, "", name) for name in names]
    days = _by_date(rest, folder, date_order) or [
        re.sub(r"\d+", lambda number: number[0].zfill(30), each) for each in rest
    ]
    return [
        (day, clock[3].lower(), int(clock[1]) % 12, clock[2] or "00")
        for day, clock in zip(days, clocks, strict=True)
    ]


def _are_only_alphabetical(names: list[str]) -> bool:
    """Such as after and before. Single letters count on as numbers do."""
    numbers = [[int(n) for n in re.findall(r"\d{1,30}", name)] for name in names]
    for (one, other), (first, second) in zip(pairwise(names), pairwise(numbers), strict=True):
        is_by_a_letter = len(one) == len(other) and sum(map(str.__ne__, one, other)) == 1
        if first >= second and not is_by_a_letter:
            return True
    return False


def _may_be_misordered(names: list[str]) -> bool:
    """Fractions such as 1.25 after 1.5, or short dates whose last part changes most slowly."""
    fractions = [re.fullmatch(r"\D*(\d+\.\d+)\D*", name) for name in names]
    values = [float(each[1]) for each in fractions if each]
    if len(values) == len(names) and values != sorted(values):
        return True
    dates = [(int(m[1]), int(m[2])) for name in names if (m := re.fullmatch(_SHORT_DATE, name))]
    if len(dates) < len(names):
        return False
    firsts, lasts = zip(*dates, strict=True)
    backwards = [
        (last, re.sub(r"\D", "", name)[2:-2]) for last, name in zip(lasts, names, strict=True)
    ]
    return backwards != sorted(backwards) and max(lasts) - min(lasts) < max(firsts) - min(firsts)


def _by_numbers(names: list[str], folder: str, date_order: str | None) -> list | None:
    """Such as 31-01-2024."""
    dates = [_year_last(name) for name in names]
    if None in dates:
        return None
    spellings = Spellings(pl.Series(dates))
    orders = [date_order] if date_order else spellings.orders()[0]
    first, *others = map(spellings.read, orders)
    if first.has_nulls():
        return None
    if any(not first.rank().equals(other.rank()) for other in others):
        flag = f"--date-order {' or '.join(orders)}"
        cause = f"the dates in the files' names can be read in two orders; say {flag}"
        raise fault(folder, None, cause)
    return first.to_list()


def _year_last(name: str) -> str | None:
    """None also if a date with its year first, which is in natural order, starts no later."""
    found = re.search(_YEAR_LAST, name) or re.search(_YEAR_LAST_UNBROKEN, name)
    other = re.search(_YEAR_FIRST, name)
    if not found or (other and (other.start() <= found.start() or len(found[3]) < 4)):
        return None
    return "-".join(found.groups())


def _by_words(names: list[str]) -> list | None:
    """Such as jan, 2024-March, 3 Feb 2024 or monday."""
    for calendar in (_MONTHS, _WEEKDAYS):
        places = [_place(name, calendar) for name in names]
        if None in places:
            continue
        numbers = [[int(n) for n in re.findall(r"\d{1,9}", name)] for name in names]
        have_years = all(max(each, default=0) > 999 for each in numbers)
        if calendar is _MONTHS and have_years:
            return [(max(each), place, each) for each, place in zip(numbers, places, strict=True)]
        if calendar is _WEEKDAYS and any(numbers):
            return [(each, place) for each, place in zip(numbers, places, strict=True)]
        return _round_the_year(places, numbers, len(calendar))  # type: ignore[arg-type]
    return None


def _round_the_year(places: list[int], numbers: list[list[int]], length: int) -> list:
    """nov, dec and jan start at nov, after the one gap. In dec-23 and jan-24 those are years."""
    last = [each[-1] for each in numbers if each]
    years = set(last) if len(last) == len(places) else set()
    run_on = len(years) > 1 and max(years) - min(years) < len(years)
    if run_on and len(years) <= len(set(places)):
        return [(each[-1], place, each) for each, place in zip(numbers, places, strict=True)]
    starts = [place for place in set(places) if (place - 1) % length not in places]
    start = starts[0] if len(starts) == 1 else 0
    return [((place - start) % length, each) for each, place in zip(numbers, places, strict=True)]


def _by_period(names: list[str]) -> list | None:
    """Such as 12-2023, Q4 2023 or week 52 of 2023."""
    found = [re.fullmatch(r"\D*(\d\d?)\D+((?:19|20)\d\d)\D*", name) for name in names]
    return None if None in found else [(int(each[2]), int(each[1])) for each in found if each]


def _place(name: str, calendar: tuple[str, ...]) -> int | None:
    for word in re.findall(r"[A-Z]?[a-z]{2,}|[A-Z]{3,}", name):
        for place, whole in enumerate(calendar):
            if len(word) >= 3 and whole.startswith(word.lower()):
                return place
    return None
