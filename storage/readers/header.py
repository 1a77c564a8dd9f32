"""Whether a text table's first row is a header, a line of counts, or a row like the others."""

import re
from itertools import permutations

from graphlode.storage.source import Source
from graphlode.storage.spill import BLOCK_BYTES, whole_lines
from graphlode.storage.telling import names
from graphlode.storage.telling.cells import NUMBER, is_value, outline

_SURE = 2  # odds at which a row is a header
_NAMED_AS_A_PAIR, _SEEN_AGAIN, _ABOVE_VALUES = 3, -2 * _SURE, 3 * _SURE
_NO_CHANCE = 100  # rows, whose number a first row does not hold by chance
_GAPS = b' \t,;|"'


def is_header(
    cells: list[str], below: list[list[str]], words: set[str], source: Source
) -> bool | None:
    """None if it could be either."""
    below = [row for row in below if row != cells]
    has_a_usual_name = any(cell.casefold() in words for cell in cells)
    if cells[0].casefold() in ("id", "name") or (
        has_a_usual_name and not NUMBER.fullmatch(cells[-1])
    ):
        return True
    columns = [[row[at] for row in below if row[at : at + 1] > [""]] for at in range(len(cells))]
    if is_value(cells[0]) or is_value(cells[-1]):
        return _is_from_pandas(cells, columns, source)
    odds = sum(map(_odds_of_a_name, cells, columns))
    odds += _NAMED_AS_A_PAIR * _has_a_pair([cell for cell in cells if len(cell) > 1])
    odds += _SURE * _are_numbered_names(cells, columns)
    odds += _SURE * (len(cells) != 2)  # since rows of words alone are usually pairs
    if odds < _ABOVE_VALUES:
        odds += _SEEN_AGAIN * sum(_recurs(cell, cells, source) for cell in cells[:3] if cell)
    if odds >= _SURE:
        return True
    is_short = max(map(len, cells)) < 3
    is_too_little = not below or (is_short and any(len(c) < 3 for row in below for c in row))
    return False if odds < 0 or is_too_little else None


def _has_a_pair(cells: list[str]) -> bool:
    return any(names.are_paired(*pair) for pair in permutations(cells[:12], 2))


def _are_numbered_names(cells: list[str], columns: list[list[str]]) -> bool:
    """Such as R's V1 and V2, above cells that look otherwise."""
    stem, outlines = cells[0][:-1], {outline(cell) for column in columns for cell in column}
    are_counted = any(cells == [f"{stem}{n + one}" for n in range(len(cells))] for one in (0, 1))
    return are_counted and bool(outlines) and outline(cells[0]) not in outlines


def _is_from_pandas(cells: list[str], columns: list[list[str]], source: Source) -> bool:
    """It numbers the columns that have no names, and writes every float with a point."""
    if cells == list(map(str, range(len(cells)))):
        has_words = any(column and not any(map(is_value, column)) for column in columns[:2])
        has_floats = any(len(each) > 3 and all("." in cell for cell in each) for each in columns)
        return has_words or (has_floats and b"0,1" in source.head[:9])
    is_stacked = len(cells) == 3 and cells[2] == "0" and _has_a_pair(cells[:2])
    return is_stacked and not any(_recurs(cell, cells, source) for cell in cells[:2])


def _odds_of_a_name(cell: str, column: list[str]) -> float:
    if not cell:
        return 3 * bool(column)
    if is_value(cell):
        return -3
    if 2 * sum(map(is_value, column)) > len(column):
        return _ABOVE_VALUES
    outlines = set(map(outline, column))
    has_one_outline = len(outlines) == 1 and "" not in outlines
    return names.is_known(cell) + has_one_outline * (1 if outline(cell) not in outlines else -1)


def _recurs(cell: str, first_row: list[str], source: Source) -> bool:
    """Whether a later row has it as a cell, other than in a copy of the first."""
    text, wanted = source.text, cell.encode()
    at, row = -1, [each.encode() for each in first_row]
    for _ in range(1000):
        if (at := text.find(wanted, at + 1)) < 0:
            break
        start, end = text.rfind(b"\n", 0, at) + 1, at + len(wanted)
        line = text[start : text.find(b"\n", end) % (len(text) + 1)]
        before, after = text[max(start, at - 1) : at], text[end : end + 1]
        is_whole = before in _GAPS and after in _GAPS + b"\n"
        is_later_row = start > text.find(row[0]) and not line.startswith((b"# ", b"% "))
        is_copy = line.translate(None, _GAPS) == b"".join(row).translate(None, _GAPS)
        if is_whole and is_later_row and not is_copy:
            return True
    return False


def can_hide_in_a_comment(cells: list[str], row: list[str], words: set[str]) -> bool:
    """Up to three bare columns have their roles by place, so only usual names overrule that."""
    lower = [cell.casefold() for cell in cells]
    has_ends = all({*lower} & {*names.USUAL_NAMES[end]} for end in ("src", "dst"))
    if not (has_ends or _has_a_pair(cells)) or any(map(is_value, cells)):
        return False
    # A small time would otherwise pass for a weight.
    has_a_small_time = len(cells) == 3 and names.is_like_a_time(cells[2]) and len(row[2]) < 9
    return len(cells) > 3 or has_a_small_time or {*lower} <= {*words, "u", "v"}


def is_count_line(cells: list[str], below: list[list[str]], source: Source, above: int) -> bool:
    """`N M` or `N N M`, where M rows follow, whose vertices are words or numbered up to N."""
    if len(cells) not in (2, 3) or not below or not all(map(_is_a_count, cells)):
        return False
    *sizes, rows = map(int, cells)
    ends = {cell for row in below for cell in row[:2]}
    if not any(map(is_value, ends)):
        fits = len(ends) <= max(sizes)
    elif rows >= _NO_CHANCE and _has_room(cells, below):
        fits = True
    elif fits := all(map(_is_a_count, ends)):
        spare = max(sizes) - max(map(int, ends))
        is_like_a_row = len(cells) == len(below[0]) and rows == len(below)
        fits = 0 <= spare <= 1 if is_like_a_row else spare >= 0
    return fits and rows >= len(below) and _has_rows(source, above, rows)


def could_be_counts(cells: list[str], below: list[list[str]], source: Source, above: int) -> bool:
    """As `is_count_line`, however the vertices are numbered."""
    are_counts = all(map(_is_a_count, cells)) and _has_room(cells, below)
    return are_counts and _has_rows(source, above, int(cells[1]))


def _is_a_count(cell: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,15}", cell))


def _has_room(counts: list[str], below: list[list[str]]) -> bool:
    """Whether the first of two counts is enough for these vertices, and is none of them."""
    ends = {cell for row in below for cell in row[:2]}
    is_new = len(counts) == 2 and len(below) > 3 and counts[0] not in ends
    return is_new and len(ends) <= int(counts[0])


def _has_rows(source: Source, above: int, rows: int) -> bool:
    """So many below this line. A large file is counted only if its size makes that likely."""
    size = len(source.data if source.is_plain_text else source.text)
    estimate = size * source.head.count(b"\n") / len(source.head)
    if size > 2 * len(source.head) and not estimate / 3 < rows < estimate * 3:
        return False
    text, start = source.text, 0
    for _ in range(above + 1):
        start = text.find(b"\n", start) + 1 or start
    filled = re.compile(rb"(?m)^[ \t]*[^\s#%]").findall
    return rows == sum(len(filled(text[a:b])) for a, b in whole_lines(text, start, BLOCK_BYTES))


def with_a_tail(cells: list[str], below: list[list[str]]) -> list[str] | None:
    """The header with more names, if its last stands for any number of features."""
    if not below or min(map(len, below)) <= len(cells):
        return None
    is_a_list = re.search(r"(?i)feat|list|vector|embedding|attr|values|\.\.\.", cells[-1])
    if not is_a_list or not all(NUMBER.fullmatch(cell) for cell in below[0][len(cells) :] if cell):
        return None
    return [*cells, *(f"{cells[-1]} {n + 2}" for n in range(max(map(len, below)) - len(cells)))]


def with_row_names(
    cells: list[str], below: list[list[str]], is_quoted: bool, separator: str
) -> tuple[list[str], bool] | None:
    """The header with a name for the first column, as R gives none; and whether that is sure."""
    if not below or min(map(len, below)) != len(cells) + 1:
        return None
    first = [row[0] for row in below]
    has_a_clock = ":" in below[0][-1] and separator == " "  # which a space has cut from its date
    ends_in_a_separator = not is_quoted and not any(row[-1] for row in below)
    if has_a_clock or ends_in_a_separator or len(set(first)) < len(first):
        return None
    are_counted = first == [str(n + 1) for n in range(len(first))]
    is_sure = is_quoted or (are_counted and not is_value(below[0][1]))
    # With commas, one more cell is more likely a decimal comma.
    if not is_sure and not (separator in " \t" and all(map(_is_a_count, first))):
        return None
    has_ids = {"id", "name"} & {cell.casefold() for cell in cells}
    return ["row name" if has_ids else "id", *cells], is_sure
