"""Whether a text table's first row is a header, a line of counts, or a row like the others."""

import re
from itertools import permutations

from graphlode.storage.source import Source
from graphlode.storage.telling import names
from graphlode.storage.telling.cells import NUMBER, is_value, outline

_SURE = 2


def is_header(
    cells: list[str], below: list[list[str]], words: set[str], source: Source
) -> bool | None:
    """None if it could be either."""
    below = [row for row in below if row != cells]
    if cells[0].casefold() in ("id", "name"):
        return True
    if any(cell.casefold() in words for cell in cells) and not NUMBER.fullmatch(cells[-1]):
        return True
    columns = [[row[at] for row in below if row[at : at + 1] > [""]] for at in range(len(cells))]
    if cells == list(map(str, range(len(cells)))):  # as pandas names columns that have no names
        return any(column and not any(map(is_value, column)) for column in columns[:2])
    if is_value(cells[0]) or is_value(cells[-1]):
        return False
    odds = sum(map(_odds_of_a_name, cells, columns))
    odds += 3 * any(
        names.are_paired(*pair) for pair in permutations(cells[:12], 2) if min(map(len, pair)) > 1
    )
    odds += _SURE * (len(cells) != 2 and any(map(len, below))) + _SURE * (
        len(cells) != 2 and not below
    )
    if odds < 3 * _SURE:
        odds -= 2 * _SURE * sum(_recurs(cell, cells, source) for cell in cells[:3] if cell)
    if odds >= _SURE:
        return True
    is_too_little = not below or max(map(len, cells)) < 3
    return False if odds < 0 or is_too_little else None


def _odds_of_a_name(cell: str, column: list[str]) -> float:
    if not cell:
        return 3 * bool(column)
    if is_value(cell):
        return -3
    if 2 * sum(map(is_value, column)) > len(column):
        return 3 * _SURE
    outlines = set(map(outline, column))
    has_one_outline = len(outlines) == 1 and "" not in outlines
    return names.is_known(cell) + has_one_outline * (1 if outline(cell) not in outlines else -1)


def _recurs(cell: str, first_row: list[str], source: Source) -> bool:
    """Whether a later row has it as a cell, other than in a copy of the first."""
    text, wanted = source.utf8, cell.encode()
    at, row = -1, [each.encode() for each in first_row]
    for _ in range(1000):
        if (at := text.find(wanted, at + 1)) < 0:
            break
        start, end = text.rfind(b"\n", 0, at) + 1, at + len(wanted)
        line = text[start : text.find(b"\n", end) % (len(text) + 1)]
        is_whole = (
            text[max(start, at - 1) : at] in b' \t,;|"' and text[end : end + 1] in b' \t,;|"\n'
        )
        is_copy = re.sub(rb'[\s,;|"]', b"", line) == re.sub(rb'[\s,;|"]', b"", b"".join(row))
        if (
            is_whole
            and not is_copy
            and not line.startswith((b"# ", b"% "))
            and start > text.find(row[0])
        ):
            return True
    return False


def can_hide_in_a_comment(cells: list[str], words: set[str]) -> bool:
    """Up to three bare columns have their roles by place, so only usual names overrule that."""
    lower = [cell.casefold() for cell in cells]
    has_ends = all({*lower} & {*names.USUAL_NAMES[end]} for end in ("src", "dst"))
    has_ends |= any(names.are_paired(*pair) for pair in permutations(cells[:12], 2))
    if len(cells) <= 3:
        return has_ends and all(cell in words or cell in ("u", "v") for cell in lower)
    return has_ends and not any(map(is_value, cells))


def is_count_line(cells: list[str], below: list[list[str]], source: Source, above: int) -> bool:
    """`N M` or `N N M`, where M rows follow, whose vertices are numbered up to N."""
    ends = [cell for row in below for cell in row[:2]]
    if (
        len(cells) not in (2, 3)
        or not below
        or not all(re.fullmatch(r"\d{1,15}", c) for c in cells + ends)
    ):
        return False
    *sizes, rows = map(int, cells)
    numbers, is_as_wide = set(map(int, ends)), len(cells) == len(below[0])
    if max(numbers) > max(sizes) or rows < len(below):
        return False
    if is_as_wide and rows == len(below) and max(sizes) > max(numbers) + 1:
        return False
    rest = source.utf8.split(b"\n", above + 1)[-1]
    return rows == len(re.findall(rb"(?m)^[ \t]*\d", rest))


def for_longer_rows(
    cells: list[str], below: list[list[str]], lines: list[str], separator: str
) -> list[str]:
    """The header, with names for R's row names or for a tail of features, if rows have those."""
    extra = min((len(row) - len(cells) for row in below), default=0)
    if extra < 1:
        return cells
    first = [row[0] for row in below]
    are_counted = first == [str(n + 1) for n in range(len(first))] and not is_value(below[0][1])
    is_from_r = lines[0].startswith('"') or separator == " " or are_counted
    is_a_list = re.search(r"(?i)feat|list|vector|embedding|attr|values|\.\.\.", cells[-1])
    if is_a_list and all(NUMBER.fullmatch(cell) for cell in below[0][len(cells) :] if cell):
        longest = max(map(len, below))
        return [*cells, *(f"{cells[-1]} {n + 2}" for n in range(longest - len(cells)))]
    has_a_clock = ":" in below[0][-1]  # then a space has cut a date from its time of day
    if extra == 1 and is_from_r and len(set(first)) == len(first) and not has_a_clock:
        is_r_numbering = all(cell.isdecimal() for cell in first)
        if is_r_numbering or lines[0].startswith('"'):
            return ["row name" if {"id", "name"} & {c.casefold() for c in cells} else "id", *cells]
    return cells
