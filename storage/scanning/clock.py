"""Times as a program writes them: whole numbers, or ISO 8601."""

import numpy as np

from graphlode.kernels.jit import inline
from graphlode.storage.scanning.words import EACH_BYTE, byte_at, word_at

UNREADABLE = -(1 << 63)
_ZERO, _MINUS, _PLUS, _COLON, _POINT, _SPACE, _T, _Z = b"0-+:. TZ"


@inline
def whole_number(data: np.ndarray, start: int, end: int) -> int:
    is_negative = byte_at(data, start) == _MINUS
    length = end - start - is_negative
    if not 0 < length <= 19:
        return UNREADABLE
    low = _eight_digits(word_at(data, end - 8)) if length >= 8 else 0
    high = _digits(data, start + is_negative, length - 8 * (length >= 8))
    number = high * 100_000_000 + low if length >= 8 else high  # too large, it wraps to below 0
    return UNREADABLE if number | high | low < 0 else -number if is_negative else number


@inline
def _eight_digits(word: int) -> int:
    """Negative unless all are digits. Neighbours join into twos, then fours, then the whole."""
    word ^= _ZERO * EACH_BYTE
    if (word | word + 6 * EACH_BYTE) & ~(15 * EACH_BYTE):
        return -1
    word = (10 * word + (word >> 8)) & 0x00FF00FF00FF00FF
    word = (100 * word + (word >> 16)) & 0x0000FFFF0000FFFF
    return (10_000 * word + (word >> 32)) & 0xFFFFFFFF


@inline
def microseconds(data: np.ndarray, start: int, end: int) -> int:
    """Since 1970, of a date with perhaps a time to the second or finer, and a zone."""
    if end - start != 10 and end - start < 19:
        return UNREADABLE
    year, month = _digits(data, start, 4), _digits(data, start + 5, 2)
    day, dashes = _digits(data, start + 8, 2), data[start + 4] == _MINUS == data[start + 7]
    if not (dashes and year >= 1000 and 1 <= month <= 12 and day >= 1):
        return UNREADABLE
    days = _days_before(year, month) + day - 1
    if day > 28 and days >= _days_before(year + month // 12, month % 12 + 1):
        return UNREADABLE
    if end - start == 10:
        return days * 86_400_000_000
    seconds, second = _hours_and_minutes(data, start + 11), _digits(data, start + 17, 2)
    is_marked = (data[start + 10] == _SPACE or data[start + 10] == _T) and data[
        start + 16
    ] == _COLON
    if not (is_marked and seconds >= 0 and 0 <= second < 60):
        return UNREADABLE
    at, fraction, worth = start + 19, 0, 100_000
    if at + 1 < end and data[at] == _POINT and _digits(data, at + 1, 1) >= 0:
        at += 1
        while at < end and at < start + 29 and _digits(data, at, 1) >= 0:
            at, fraction, worth = at + 1, fraction + worth * (data[at] - _ZERO), worth // 10
    if end - at == 6 and _hours_and_minutes(data, at + 1) >= 0:
        if data[at] != _PLUS and data[at] != _MINUS:
            return UNREADABLE
        seconds -= _hours_and_minutes(data, at + 1) * (1 if data[at] == _PLUS else -1)
    elif end - at != (byte_at(data, at) == _Z):
        return UNREADABLE
    return (days * 86_400 + seconds + second) * 1_000_000 + fraction


@inline
def _digits(data: np.ndarray, start: int, length: int) -> int:
    """Negative unless all are digits."""
    number = bad = 0
    for at in range(start, start + length):
        digit = data[at] - _ZERO
        number, bad = 10 * number + digit, bad | digit | (9 - digit)
    return -1 if bad < 0 else number


@inline
def _hours_and_minutes(data: np.ndarray, at: int) -> int:
    hours, minutes = _digits(data, at, 2), _digits(data, at + 3, 2)
    is_valid = data[at + 2] == _COLON and 0 <= hours < 24 and 0 <= minutes < 60
    return 3600 * hours + 60 * minutes if is_valid else -1


@inline
def _days_before(year: int, month: int) -> int:
    """From 1970 to the first of the month. Years start in March here, so a leap day comes last."""
    year, month = year - (month < 3), (month + 9) % 12
    return 365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 - 719_468
