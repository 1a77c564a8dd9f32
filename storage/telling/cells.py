"""The shapes that a cell's text can have."""

import re

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAY = r"\d\d?(st|nd|rd|th)?"
NUMBER = re.compile(
    r"[-+−]?((\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?|inf(inity)?|\d{1,3}([.,]\d{3})+([.,]\d+)?)",
    re.I,
)
WHOLE = re.compile(r"-?\d{1,40}(\.0+)?")
CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?", re.I)
DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d{4}|\d\d))([ T,].*|Z|[-+]\d\d:?\d\d)?"
    r"|(19|20)\d\d-(0[1-9]|1[0-2])|\d{8}T\d{4}.*|@?\d{9,10} [-+]\d{4}"
    r"|(\[|\d\d?:\d\d( ?[ap]m)? [-·] )?([a-z]{3,9},? +)?"
    rf"({_DAY}[-/. ]+{_MONTH}[-/., ]+\d\d|{_MONTH}\.? +{_DAY},? +\d\d).*",
    re.I,
)


def is_value(cell: str) -> bool:
    """A number or a time, which would be an odd name for a column."""
    return any(shape.fullmatch(cell) for shape in (NUMBER, DATE, CLOCK))


def outline(cell: str) -> str:
    """P123 and Q7 have one outline, and so have two mail addresses. A plain word has none."""
    if "@" in cell:
        return "@"
    found = re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", cell[:100]))
    return found if "0" in found else ""
