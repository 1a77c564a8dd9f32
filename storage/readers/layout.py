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
from graphlode.storage.telling.cells import NUMBER, is_value

_LINES_SNIFFED = 50
_LONGEST_SNIFFED = 400_000
_MARKS = ("#", "%")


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

    @property
    def skips_comments(self) -> bool:
        return self.separator == " " and self.has_comments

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
    notes: list[str] = []
    (start, cells), *others = rows.items()
    below = [row for _, row in others]
    if header is None and headers.is_count_line(cells, below, source, start):
        notes.append(Doubt(f"Line {start + 1} is taken for counts; --no-header makes it a row."))
        lines[start], (start, cells), below = "", others[0], below[1:]
    while cells and not cells[-1] and not any(any(row[len(cells) - 1 :]) for row in below):
        cells.pop()  # a separator at the end of each line
    if len(cells) > MAX_COLUMNS:
        raise fault(source.name, start + 1, f"a table may have {MAX_COLUMNS:,} columns at most")
    if (bare := re.sub(r"^#(Fields: *)?", "", cells[0])).casefold() in words:
        cells[0] = bare
    verdict = headers.is_header(cells, below, words, source) if header is None else header
    if (
        not verdict
        and header is not False
        and (hidden := _behind_a_mark(lines[:start], separator, len(cells), words))
    ):
        (start, cells), below, verdict = hidden, [cells, *below], True
    has_header = separator in ",;" if verdict is None else verdict
    names = (
        headers.for_longer_rows(cells, below, lines[start + 1 :], separator) if has_header else []
    )
    names = _distinct(names or [""] * len(cells), source.name, start + 1)
    notes[:0] = _about_lines_above(lines[:start], below or [cells], separator)
    return Layout(
        separator, start + 1, has_header, names, has_comments, verdict is not None, (*notes,)
    )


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
    return any(re.match(r"[^\s#%]*#?\w\S*[ \t]+#\w\S*([ \t]+\S+){0,2}\s*$", line) for line in lines)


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
        start = next((n for n in rows if sum(map(bool, rows[n])) > 1 or width == 1), min(rows))
        known = {n: sum(cell.casefold() in words for cell in rows[n]) for n in islice(rows, 8)}
        likeliest = max(known, key=known.__getitem__)
        is_below_rows = any(
            len(rows[n]) == width and is_value(rows[n][-1]) for n in known if n < likeliest
        )
        if (
            known[likeliest] > 1
            and not NUMBER.fullmatch(rows[likeliest][-1])
            and not (is_below_rows and width > 2)
        ):
            start = likeliest
        is_table = len(rows[start]) > 1 and 2 * regular >= len(rows)
        named = known.get(start, 0) * (separator != " " or is_table)
        scores[separator] = named, is_table, separator != " ", preference
        found[separator] = {n: cells for n, cells in rows.items() if n >= start}
    best = max(scores, key=scores.__getitem__, default=",")
    if best == "\t" and " " in found and scores[" "][0] >= scores[best][0]:
        best = (
            " " if _spaces_separate_too([*found[best].values()], [*found[" "].values()]) else best
        )
    return best, found.get(best, {})


def _spaces_separate_too(by_tabs: list[list[str]], by_gaps: list[list[str]]) -> bool:
    """`1 2<tab>1 5010` has four cells, and `Ash Wood<tab>Elm Row` has two."""
    if len({len(row) for row in by_gaps}) > 1:
        return False
    if len({len(row) for row in by_tabs}) > 1:
        return all(all(row) for row in by_tabs)
    columns = [set(column) for column in zip(*by_tabs, strict=True)]
    if not 1 < len(columns) < len(by_gaps[0]):
        return False
    numbers = rf"(?i)({NUMBER.pattern})( +({NUMBER.pattern}))+"
    several = [all(re.fullmatch(numbers, cell) for cell in column) for column in columns]
    thousands = r"-?\d{1,3}( \d{3})+([.,]\d+)?"
    if not any(" " in cell for cell in columns[0] | columns[1]):
        return any(
            are_numbers and not all(re.fullmatch(thousands, cell) for cell in column)
            for are_numbers, column in zip(several, columns, strict=True)
        )
    lengths = {tuple(map(len, cell.split())) for cell in columns[0] | columns[1]}
    if all(several[:2]) and len(lengths) == 1 and min(lengths.pop()) > 2:  # telephone numbers
        return False
    first, second = ({row[place] for row in by_gaps} for place in (0, 1))
    are_ends = 4 * len(first & second) >= len(second) and all(is_value(row[-1]) for row in by_gaps)
    return any(several[:2]) or (are_ends and not columns[0] & columns[1])


def _is_comment(line: str, cells: list[str], separator: str, has_comments: bool) -> bool:
    """In CSV, `#ai,#ml` is a row, and `#,from,to` a header."""
    is_marked = line.startswith(_MARKS) and ((separator == " " and has_comments) or len(cells) == 1)
    return is_marked or line.startswith(("# ", "% ", "sep="))


def _behind_a_mark(
    above: list[str], separator: str, width: int, words: set[str]
) -> tuple[int, list[str]] | None:
    """The line and the cells of a header that is written as a comment."""
    for number, line in reversed(list(enumerate(above))):
        text = re.sub(r"(?i)^[#%]+\s*((fields|columns|format):)?", "", line)
        for cells in (_split(text, separator), re.split(r"[\s,;]+", text.strip())):
            if text != line and len(cells) == width and headers.can_hide_in_a_comment(cells, words):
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
        if re.match(r"[#%]\w", line) and list(map(is_value, _split(line, separator))) == shape:
            cause = f"Line {number} is skipped as a comment, but looks like a row"
            return [Doubt(f"{cause}. To keep such an id, put it in quotation marks.")]
    return []
