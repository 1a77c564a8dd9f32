"""How a text table is laid out: its separator, where its rows start, and its columns' names."""

import csv
import re
from collections import Counter
from itertools import islice
from typing import Any, NamedTuple

from graphlode.storage.containers import LINE
from graphlode.storage.errors import Doubt, fault, quoted
from graphlode.storage.limits import MAX_COLUMNS
from graphlode.storage.readers import header as headers
from graphlode.storage.source import Source
from graphlode.storage.telling.cells import DATE, NUMBER, is_value

_LINES_SNIFFED = 50
_LONGEST_SNIFFED = 400_000
_MARKS = ("#", "%")
_THOUSANDS = r"-?\d{1,3}( \d{3})+([.,]\d+)?"


class Layout(NamedTuple):
    separator: str  # a space stands for any white space
    header_line: int  # or the line of the first row
    has_header: bool
    names: list[str]
    has_comments: bool = True  # whether # and % start one, where white space separates
    is_sure: bool = True  # of `has_header`
    notes: tuple[str, ...] = ()

    @property
    def lines_above(self) -> int:
        return self.header_line - 1 + self.has_header

    def first_byte(self, data: Any) -> int | None:
        """Where the rows start, if lines end in a line feed."""
        at = 3 * (data[:3] == b"\xef\xbb\xbf")
        for _ in range(self.lines_above):
            at = data.find(b"\n", at) + 1 or len(data)
        return None if re.search(rb"\r(?!\n)", data[:at]) else at


def unnamed(width: int) -> list[str]:
    return [f"column {i + 1}" for i in range(width)]


def sniff(source: Source, words: set[str], header: bool | None = None) -> Layout:
    """`words` are those that a header is likely to have. `header` is the user's word on it."""
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 26))
    leading = re.match(rb"([#%].*\n|\n)*", source.head)[0].count(b"\n")  # type: ignore[index]
    lines = source.head.decode().split("\n", leading + _LINES_SNIFFED)[: leading + _LINES_SNIFFED]
    separators = "," if source.container == "xlsx" else " |,;\t"
    has_comments = not _has_hashtags(lines)
    separator, rows = _find_table(lines, words, separators, has_comments)
    if not rows:
        raise fault(source.name, 1, "the file has no table")
    if separator == "\t" and _turns_to_spaces(source.head, len(rows[min(rows)])):
        separator = " "
    notes: list[str] = []
    if header is None and (counts := _without_counts(rows, source, notes)) is not None:
        lines[counts] = ""
    (start, cells), *others = rows.items()
    below = [row for _, row in others]
    _trim(cells, below, words)
    if len(cells) > MAX_COLUMNS:
        raise fault(source.name, start + 1, f"a table may have {MAX_COLUMNS:,} columns at most")
    verdict = headers.is_header(cells, below, words, source) if header is None else header
    hidden = _behind_a_mark(lines[:start], separator, cells, words)
    if hidden and not verdict and header is None:
        (start, cells), below, verdict = hidden, [cells, *below], True
    has_header = separator in ",;" if verdict is None else verdict
    names = [""] * len(cells)
    if has_header:
        names = _names(cells, below, lines, start, separator, notes)
    if has_header and header is None and all(map(is_value, cells)):
        notes.append(f"Line {start + 1} is taken for a header; --no-header makes it a row.")
    notes[:0] = _about_lines_above(lines[:start], below or [cells], separator)
    names, is_sure = _distinct(names, source.name, start + 1), verdict is not None
    return Layout(separator, start + 1, has_header, names, has_comments, is_sure, (*notes,))


def _without_counts(rows: dict[int, list[str]], source: Source, notes: list[str]) -> int | None:
    """Take out the first row if it only counts the rest, and return its place."""
    (start, cells), below = next(iter(rows.items())), [*rows.values()][1:]
    if headers.is_count_line(cells, below, source, start):
        notes.append(Doubt(f"Line {start + 1} is taken for counts; --no-header makes it a row."))
        del rows[start]
        return start
    if headers.could_be_counts(cells, below, source, start):
        cause = f"Line {start + 1} is read as a row, but could count the vertices and edges"
        notes.append(Doubt(f"{cause}. If it does, put # before it."))
    return None


def _trim(first: list[str], below: list[list[str]], words: set[str]) -> None:
    """Of a separator at the end of each line, and of a mark before the first name."""
    while not first[-1] and not any(any(row[len(first) - 1 :]) for row in below):
        first.pop()
    if (bare := re.sub(r"^#(Fields: *)?", "", first[0])).casefold() in words:
        first[0] = bare


def _names(
    cells: list[str],
    below: list[list[str]],
    lines: list[str],
    start: int,
    separator: str,
    notes: list[str],
) -> list[str]:
    """The header's, and more if the rows are longer."""
    if names := headers.with_a_tail(cells, below):
        return names
    is_quoted = bool(below) and lines[start + 1].startswith('"')
    names, is_sure = headers.with_row_names(cells, below, is_quoted, separator) or (cells, True)
    if not is_sure:
        cause = f"The rows have one more cell than line {start + 1} has names"
        notes.append(Doubt(f"{cause}, so their first is taken for R's row name."))
    return names


def rows_of(head: bytes, excerpts: list[bytes], layout: Layout, most: int) -> list[list[str]]:
    """Some rows, split leniently: it is for the reader to refuse a bad one."""
    first = head.decode().split("\n", layout.lines_above + most)[layout.lines_above :][:most]
    width, rows = len(layout.names), list[list[str]]()
    pieces = [piece.decode(errors="ignore").splitlines()[1:-1] for piece in excerpts]
    for lines in (first, *(piece[: most // len(pieces)] for piece in pieces)):
        if layout.separator == " ":
            kept = (line for line in lines if not (layout.has_comments and line.startswith(_MARKS)))
            lines = [line.replace("\t", " ").strip() for line in kept]
        for row in csv.reader(lines, delimiter=layout.separator, skipinitialspace=True):
            cells = [cell.strip() for cell in row[:width]] + [""] * (width - len(row))
            fits = lines is first or len(row) == width
            if any(cells) and fits and not any(row[width:]) and cells != layout.names:
                rows.append(cells)
    return rows


def _split(line: str, separator: str) -> list[str]:
    line = line[:_LONGEST_SNIFFED]
    line = line.replace("\t", " ").strip() if separator == " " else line
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _has_hashtags(lines: list[str]) -> bool:
    """Ids start with # if that is also so in a later column."""
    rows = (cells for line in lines if 1 < len(cells := line.split(None, 4)) < 5)
    return any(re.match(r"[^#%]*?#?\w", one) and re.match(r"#\w", other) for one, other, *_ in rows)


def _find_table(
    lines: list[str], words: set[str], separators: str, has_comments: bool
) -> tuple[str, dict[int, list[str]]]:
    """The separator; and by line, the rows from the first on, which may be a header."""
    found, scores = {}, {}
    for preference, separator in enumerate(separators):
        rows = {
            number: cells
            for number, line in enumerate(lines)
            if any(cells := _split(line, separator))
            and not _is_comment(line, cells, separator, has_comments)
        }
        if not rows:
            continue
        width, regular = Counter(map(len, rows.values())).most_common(1)[0]
        start = _first_row(rows, width, words)
        is_table = len(rows[start]) > 1 and 2 * regular >= len(rows)
        named = _usual_names(rows[start], words) * (separator != " " or is_table)
        has_dates = separator == "|" and any(map(DATE.fullmatch, rows[max(rows)]))  # with commas
        scores[separator] = named, is_table, separator != " ", has_dates, preference
        found[separator] = {n: cells for n, cells in rows.items() if n >= start}
    best = max(scores, key=scores.__getitem__, default=",")
    could_be_gaps = best == "\t" and " " in found and scores[" "][0] >= scores[best][0]
    if could_be_gaps and _spaces_separate_too([*found[best].values()], [*found[" "].values()]):
        best = " "
    return best, found.get(best, {})


def _usual_names(cells: list[str], words: set[str]) -> int:
    return sum(cell.casefold() in words for cell in cells)


def _first_row(rows: dict[int, list[str]], width: int, words: set[str]) -> int:
    """Below any title: the row with the most usual names, or else the first with two cells."""
    named = max(islice(rows, 8), key=lambda number: _usual_names(rows[number], words))
    above = [cells for number, cells in rows.items() if number < named and len(cells) == width]
    later = {cell for number, cells in rows.items() if number > named for cell in cells[:2]}
    is_below_rows = any(
        (width > 2 and is_value(cells[-1])) or (all(cells) and later & {*cells[:2]})
        for cells in above
    )
    is_a_header = _usual_names(rows[named], words) > 1 and not NUMBER.fullmatch(rows[named][-1])
    if is_a_header and not is_below_rows:
        return named
    return next((n for n in rows if sum(map(bool, rows[n])) > 1 or width == 1), min(rows))


def _turns_to_spaces(head: bytes, width: int) -> bool:
    """Whether later rows have spaces where the first have tabs, and no cell has a space."""
    last = head[head.rfind(b"\n", 0, max(0, head.rfind(b" "))) + 1 :].partition(b"\n")[0]
    if width < 2 or not re.fullmatch(rb"[^\s#%%]\S*( \S+){%d}" % (width - 1), last):
        return False
    return not re.search(rb"(?m)^(?![#%])(?=.*\t).* |\t\t|^\t", head)


def _spaces_separate_too(by_tabs: list[list[str]], by_gaps: list[list[str]]) -> bool:
    """`1 2<tab>1 5010` has four cells, and `Ash Wood<tab>Elm Row` has two."""
    if len({len(row) for row in by_gaps}) > 1:
        return False
    if len({len(row) for row in by_tabs}) > 1:
        return all(all(row) for row in by_tabs)
    columns = [set(column) for column in zip(*by_tabs, strict=True)]
    if not 1 < len(columns) < len(by_gaps[0]):
        return False
    ids = columns[0] | columns[1]
    if not any(" " in cell for cell in ids):
        return any(_hold_several_numbers(each) and not _are_grouped(each) for each in columns)
    have_numbers = [_hold_several_numbers(column) for column in columns[:2]]
    if all(have_numbers) and _are_telephone_numbers(ids):
        return False
    first, second = ({row[place] for row in by_gaps} for place in (0, 1))
    are_ends = 4 * len(first & second) >= len(second) and all(is_value(row[-1]) for row in by_gaps)
    return any(have_numbers) or (are_ends and not columns[0] & columns[1])


def _hold_several_numbers(cells: set[str]) -> bool:
    return all(" " in cell and all(map(NUMBER.fullmatch, cell.split())) for cell in cells)


def _are_grouped(cells: set[str]) -> bool:
    return all(re.fullmatch(_THOUSANDS, cell) for cell in cells)


def _are_telephone_numbers(cells: set[str]) -> bool:
    """All in the same groups, each of three digits or more."""
    groups = {tuple(map(len, cell.split())) for cell in cells}
    return len(groups) == 1 and min(groups.pop()) > 2


def _is_comment(line: str, cells: list[str], separator: str, has_comments: bool) -> bool:
    """In CSV, `#ai,#ml` is a row, and `#,from,to` a header."""
    is_marked = line.startswith(_MARKS) and ((separator == " " and has_comments) or len(cells) == 1)
    return is_marked or line.startswith(("# ", "% ", "sep="))


def _behind_a_mark(
    above: list[str], separator: str, row: list[str], words: set[str]
) -> tuple[int, list[str]] | None:
    """The line and the cells of a header that is written as a comment."""
    for number, line in reversed(list(enumerate(above))):
        text = re.sub(r"(?i)^[#%]+\s*((fields|columns|format):)?", "", line)
        for cells in (_split(text, separator), re.split(r"[\s,;]+", text.strip())):
            fits = text != line and len(cells) == len(row)
            if fits and headers.can_hide_in_a_comment(cells, row, words):
                return number, cells
    return None


def _distinct(cells: list[str], file: str, line: int) -> list[str]:
    names = [cell or number for cell, number in zip(cells, unnamed(len(cells)), strict=True)]
    if len(set(names)) < len(names) or LINE in names:
        twice = Counter([*names, LINE]).most_common(1)[0][0]
        raise fault(file, line, f"two columns are called {quoted(twice)}")
    return list(map(plain_name, names))


def plain_name(name: str) -> str:
    """Polars takes some names for patterns; a space, which is ignored in matching, stops that."""
    return re.sub(r"^(\^.*\$|\*)$", r" \1", name)


def _about_lines_above(above: list[str], rows: list[list[str]], separator: str) -> list[str]:
    filled = [number for number, line in enumerate(above) if line.strip()]
    notes = [f"Lines above the table, skipped: {len(filled):,}."] * bool(filled)
    return notes + about_likely_rows({n + 1: above[n] for n in filled}, rows[0], separator)


def about_likely_rows(skipped: dict[int, str], row: list[str], separator: str) -> list[str]:
    """A doubt, if some of these lines are shaped like the row, though they start with # or %."""
    shape = list(map(is_value, row))
    for number, line in islice(skipped.items(), 1000):
        if re.match(r"[#%]\w", line) and list(map(is_value, _split(line[1:], separator))) == shape:
            cause = f"Line {number} is skipped as a comment, but looks like a row"
            return [Doubt(f"{cause}. To keep such an id, put it in quotation marks.")]
    return []
