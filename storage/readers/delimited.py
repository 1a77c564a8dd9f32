"""Splits the rows of a text table, and counts the lines that are not rows."""

import csv
import io
import re
from typing import Any

import polars as pl

from graphlode.storage.containers import LINE
from graphlode.storage.errors import fault
from graphlode.storage.limits import room_for
from graphlode.storage.readers.layout import Layout, about_likely_rows


def split_rows(data: bytes, file: str, layout: Layout, notes: list[str]) -> pl.DataFrame:
    """Every cell as text or null, with each row's line."""
    body = data[layout.first_byte(data) :]
    lines = body.count(b"\n") + (not body.endswith(b"\n"))
    if lines * len(layout.names) * 16 > room_for(len(data)):
        cause = f"the rows are far shorter than these {len(layout.names):,} columns"
        raise fault(file, layout.header_line, cause)
    notes += layout.notes
    comments: dict[int, str] = {}
    if layout.separator == " ":
        body = _without_comments(body, layout, comments)
    frame = _split_plain(body, layout, lines)
    if frame is None and layout.separator == " " and b'"' not in body:
        frame = _split_words(body, file, layout)
    if frame is None:
        frame = _split_carefully(body, file, layout, notes)
    frame = _only_rows(tidy(frame), layout, list(comments), notes)
    if comments and frame.height:
        notes += about_likely_rows(comments, [c or "" for c in frame.row(0)[1:]], " ")
    return frame


def about_skipped(what: str, lines: pl.Series) -> list[str]:
    return [f"{what}, skipped: {len(lines):,} (first on line {lines.min()!s})."] * (len(lines) > 0)


def _without_comments(body: bytes, layout: Layout, comments: dict[int, str]) -> bytes:
    """Their lines stay, empty."""
    if b"#" not in body and b"%" not in body:
        return body
    line, counted_to = layout.lines_above + 1, 0

    def take(found: re.Match[bytes]) -> bytes:
        nonlocal line, counted_to
        line, counted_to = line + body.count(b"\n", counted_to, found.start()), found.start()
        comments[line] = found[0].decode()
        return b""

    return re.sub(rb"(?m)^[#%].*" if layout.has_comments else rb"(?m)^[#%] .*", take, body)


def _only_rows(
    frame: pl.DataFrame, layout: Layout, comments: list[int], notes: list[str]
) -> pl.DataFrame:
    """Without empty rows, comments, and the copies of the header that joining files leaves."""
    first, *rest = (pl.col(name) for name in layout.names)
    is_alone = pl.all_horizontal(True, *(cell.is_null() for cell in rest))
    is_comment = pl.col(LINE).is_in(comments) | (
        is_alone & first.str.starts_with("# ") & bool(rest)
    )
    named = [name for name in layout.names if not re.fullmatch(r"column \d+", name)][:8]
    are_names = (pl.col(name).str.strip_chars_start("\ufeff# ") == name.strip() for name in named)
    kinds = frame.select(
        comment=is_comment,
        empty=is_alone & first.is_null() & ~pl.col(LINE).is_in(comments),
        header=pl.all_horizontal(len(named) > 1, *are_names),
    ).fill_null(False)
    is_row = ~kinds.select(pl.any_horizontal(pl.all())).to_series()
    if is_row.all():
        return frame
    lines, rows = frame[LINE], frame.filter(is_row)
    notes += about_skipped("Comments among the rows", lines.filter(kinds["comment"]))
    notes += about_skipped(
        "Empty rows", lines.filter(kinds["empty"] & (lines < (rows[LINE].max() or 0)))
    )
    notes += about_skipped("Copies of the header", lines.filter(kinds["header"]))
    return rows


def tidy(frame: pl.DataFrame) -> pl.DataFrame:
    cells = pl.exclude(LINE).str.strip_chars()
    return frame.with_columns(pl.when(cells != "").then(cells))


def _split_plain(body: bytes, layout: Layout, lines: int) -> pl.DataFrame | None:
    """Polars' parser, where each row is one line."""
    separator = layout.separator
    if separator == " " and (
        any(odd in body for odd in (b"\t", b"  ", b"\n ", b" \n")) or body[:1] == b" "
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
    rows = lines.with_row_index(LINE, layout.lines_above + 1)
    rows = rows.with_columns(words.str.extract_all(r"[^ \t]+"))
    for line, cells in rows.filter(words.list.len() > width).head(1).rows():
        raise fault(file, line, f"{len(cells)} fields, where the first row has {width}")
    cells = (words.list.get(i, null_on_oob=True).alias(n) for i, n in enumerate(layout.names))
    return rows.select(LINE, *cells)


def _split_carefully(body: bytes, file: str, layout: Layout, notes: list[str]) -> pl.DataFrame:
    """For rows that are ragged, oddly quoted or spread over several lines."""
    text, separator, width = body.decode(), layout.separator, len(layout.names)
    if separator == " ":
        text = text.replace("\t", " ")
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
