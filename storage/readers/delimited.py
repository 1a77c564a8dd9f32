"""Text tables: finding the separator and the header, and splitting the rows."""

import csv
import io
import re
from collections import Counter
from typing import Any, NamedTuple

import polars as pl

from graphlode.storage.containers import LINE
from graphlode.storage.errors import fault, quoted
from graphlode.storage.limits import MAX_COLUMNS, room_for

NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?inf(inity)?", re.IGNORECASE)
DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}.*")
_LINES_SNIFFED = 50
_LONGEST_SNIFFED = 400_000


class Layout(NamedTuple):
    separator: str  # a space stands for any white space, and allows comments
    header_line: int  # or the line of the first row
    has_header: bool
    names: list[str]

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


def sniff(head: bytes, file: str, words: set[str], separators: str = " |,;\t") -> Layout:
    """`words` are those that a header is likely to have."""
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 26))
    lines = head.decode().split("\n", _LINES_SNIFFED)[:_LINES_SNIFFED]
    separator, skipped, cells = _find_header(lines, words, separators)
    while cells and not cells[-1]:  # a separator at the end of each line
        if any(_split(line, separator)[len(cells) - 1 :] > [""] for line in lines[skipped + 1 :]):
            break
        cells.pop()
    if not cells:
        raise fault(file, 1, "the file has no table")
    if len(cells) > MAX_COLUMNS:
        raise fault(file, skipped + 1, f"a table may have {MAX_COLUMNS:,} columns at most")
    below = [cell for line in lines[skipped + 1 :] for cell in _split(line, separator) if cell]
    if (bare := re.sub(r"^#(Fields: *)?", "", cells[0])).casefold() in words:
        cells[0] = bare
    has_header, numbered = _is_header(cells, below, separator, words), unnamed(len(cells))
    names = [cell if has_header and cell else n for cell, n in zip(cells, numbered, strict=True)]
    if len(set(names)) < len(names) or LINE in names:
        twice = Counter([*names, LINE]).most_common(1)[0][0]
        raise fault(file, skipped + 1, f"two columns are called {quoted(twice)}")
    # Polars takes these names for patterns; a space, which is ignored in matching, stops that.
    names = [re.sub(r"^(\^.*\$|\*)$", r" \1", name) for name in names]
    return Layout(separator, skipped + 1, has_header, names)


def split_rows(data: bytes, file: str, layout: Layout, notes: list[str]) -> pl.DataFrame:
    """Every cell as text or null, with each row's line. Empty rows are left out."""
    body = data[layout.first_byte(data) :]
    lines = body.count(b"\n") + (not body.endswith(b"\n"))
    if lines * len(layout.names) * 16 > room_for(len(data)):
        raise fault(
            file,
            layout.header_line,
            f"the rows are far shorter than these {len(layout.names):,} columns",
        )
    frame = _split_plain(body, layout, lines)
    if frame is None and layout.separator == " " and b'"' not in body:
        frame = _split_words(body, file, layout)
    if frame is None:
        frame = _split_carefully(body, file, layout, notes)
    if layout.separator == " " and (comments := sum(map(body.count, (b"\n#", b"\n%")))):
        notes.append(f"Lines among the rows skipped as comments: {comments:,}.")
    return tidy(frame).filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))


def tidy(frame: pl.DataFrame) -> pl.DataFrame:
    cells = pl.exclude(LINE).str.strip_chars()
    return frame.with_columns(pl.when(cells != "").then(cells))


def _split_plain(body: bytes, layout: Layout, lines: int) -> pl.DataFrame | None:
    """Polars' parser, where each row is one line."""
    separator = layout.separator
    if separator == " " and (
        any(odd in body for odd in (b"\t", b"#", b"%", b"  ", b"\n ", b" \n")) or body[:1] == b" "
    ):
        return None
    if b'"' in body and f'{separator} "'.encode() in body:
        return None
    try:
        schema = dict.fromkeys(layout.names, pl.String)
        frame = pl.read_csv(body, has_header=False, separator=separator, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    return frame.with_row_index(LINE, layout.lines_above + 1) if frame.height == lines else None


def _split_words(body: bytes, file: str, layout: Layout) -> pl.DataFrame:
    lines = pl.Series("words", [body.decode()]).str.split("\n").explode().to_frame()
    words, width = pl.col("words"), len(layout.names)
    rows = lines.with_row_index(LINE, layout.lines_above + 1).filter(~words.str.contains("^[#%]"))
    rows = rows.with_columns(words.str.extract_all(r"[^ \t]+"))
    for line, cells in rows.filter(words.list.len() > width).head(1).rows():
        raise fault(file, line, f"{len(cells)} fields, where the first row has {width}")
    cells = (words.list.get(i, null_on_oob=True).alias(n) for i, n in enumerate(layout.names))
    return rows.select(LINE, *cells)


def _split_carefully(body: bytes, file: str, layout: Layout, notes: list[str]) -> pl.DataFrame:
    """For rows that are ragged, oddly quoted or spread over several lines."""
    text, separator, width = body.decode(), layout.separator, len(layout.names)
    if separator == " ":
        text = re.sub(r"(?m)^[#%].*$", "", text.replace("\t", " "))
    lines, long_rows = text.split("\n"), []
    style: dict[str, Any] = {"delimiter": separator, "skipinitialspace": True}
    reader = csv.reader(io.StringIO(text), **style)
    rows: list[list[Any]] = []
    line = (skipped := layout.lines_above) + 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells[width:]):
                raise fault(file, line, f"{len(cells)} fields, where the first row has {width}")
            rows.append([line, *cells[:width], *[""] * (width - len(cells))])
            if skipped + reader.line_num > line:  # or a stray mark would swallow the rows between
                long_rows.append(line)
                list(csv.reader(lines[line - skipped - 1 : reader.line_num], strict=True, **style))
            line = skipped + reader.line_num + 1
    except csv.Error:
        raise fault(file, line, "a quotation mark is never closed") from None
    if long_rows:
        where = f"first on line {long_rows[0]}"
        notes.append(
            f"Rows with a line break inside quotation marks: {len(long_rows):,} ({where})."
        )
    if rows and _ends_inside_quotes(lines[rows[-1][0] - skipped - 1 :], separator):
        raise fault(file, rows[-1][0], "a quotation mark is never closed")
    schema = {LINE: pl.UInt32} | dict.fromkeys(layout.names, pl.String)
    return pl.DataFrame(rows, schema=schema, orient="row")


def _ends_inside_quotes(last_row: list[str], separator: str) -> bool:
    lines = [f"{line}\n" for line in [*last_row, "end"]]
    return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))[-1] != ["end"]


def _find_header(lines: list[str], words: set[str], separators: str) -> tuple[str, int, list[str]]:
    """The separator, the lines above the table (a title, comments), and its first row."""
    best: tuple[tuple[int, ...], tuple[str, int, list[str]]] = (-1,), (",", 0, [])
    for preference, separator in enumerate(separators):
        rows = {
            number: cells
            for number, line in enumerate(lines)
            if any(cells := _split(line, separator)) and not _is_comment(line, cells, separator)
        }
        if not rows:
            continue
        width, regular = Counter(map(len, rows.values())).most_common(1)[0]
        filled = {number: sum(map(bool, cells)) for number, cells in rows.items()}
        start = next((n for n in rows if filled[n] > 1 or width == 1), min(rows))
        known = {n: sum(cell.casefold() in words for cell in rows[n]) for n in list(rows)[:8]}
        likeliest = max(known, key=known.__getitem__)
        if known[likeliest] > 1 and not NUMBER.fullmatch(rows[likeliest][-1]):
            start = likeliest
        is_table = len(rows[start]) > 1 and 2 * regular >= len(rows)
        named = known.get(start, 0)
        score = (named * (separator != " " or is_table), is_table, separator != " ", preference)
        if score > best[0]:
            best = score, (separator, start, rows[start])
    return best[1]


def _is_comment(line: str, cells: list[str], separator: str) -> bool:
    """In CSV, `#ai,#ml` is a row, and `#,from,to` a header."""
    is_marked = line.startswith(("#", "%")) and (separator == " " or len(cells) == 1)
    return is_marked or line.startswith(("# ", "% ", "sep="))


def _split(line: str, separator: str) -> list[str]:
    line = line[:_LONGEST_SNIFFED]
    line = line.replace("\t", " ").strip() if separator == " " else line
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _is_header(cells: list[str], below: list[str], separator: str, words: set[str]) -> bool:
    if cells[0].casefold() in ("id", "name"):
        return True
    if any(cell.casefold() in words for cell in cells) and not NUMBER.fullmatch(cells[-1]):
        return True
    if NUMBER.fullmatch(cells[-1]) or DATE.fullmatch(cells[-1]) or NUMBER.fullmatch(cells[0]):
        return False
    if len(cells) != 2 or (below and all(map(NUMBER.fullmatch, below))):
        return True
    # Two unknown words may name two columns, or be the first of a list of pairs.
    are_numbered = re.fullmatch(r"(\D{4,})1 \1[2]", " ".join(cells))
    return (separator in ",;" or bool(are_numbered)) and not set(cells) & {*below, "a"}
