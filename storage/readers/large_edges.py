"""The quick way to read a large, regular file of timed edges, with the general way's result."""

import functools
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
import pyarrow as pa

from graphlode.storage.errors import InputError
from graphlode.storage.readers.delimited import about_skipped
from graphlode.storage.readers.ends import doubts, may_have_two_sides, origins
from graphlode.storage.readers.layout import Layout
from graphlode.storage.readers.spellings import respelt
from graphlode.storage.readers.table import SEVERAL, Table
from graphlode.storage.readers.time_of_day import date_beside
from graphlode.storage.readers.timed_edges import other_columns, timed_snapshot
from graphlode.storage.readers.times import FINER_THAN_MICROSECONDS, read_times
from graphlode.storage.readers.vertices import with_listed
from graphlode.storage.reading import Reading
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source

if TYPE_CHECKING:
    from graphlode.storage.scanning.edges import Scanned, Shape
    from graphlode.storage.scanning.interning import Interner

WORTH_SCANNING_BYTES = 24 << 20  # below this, loading the kernels takes longer than they save
_ROLES = ("src", "dst", "label", "time")


def load_kernels() -> None:
    from graphlode.kernels import cache
    from graphlode.storage.scanning.warm_up import exercise

    cache.warm_up(exercise, lambda: None)


def is_worth_scanning(source: Source) -> bool:
    return source.is_plain_text and len(source.data) >= WORTH_SCANNING_BYTES


def scan_timed_edges(
    source: Source, head: Table, listed: pl.DataFrame | None, how: Reading
) -> Snapshot | None:
    """`head` is the table's first rows. None if the file is not regular."""
    from graphlode.storage.scanning import edges

    load_kernels()
    layout, names = head.layout, [head.find(role) for role in _ROLES]
    start = layout.first_byte(source.data) if layout else None
    if not layout or start is None or None in (names[:2] + names[3:]) or len(set(names)) < 4:
        return None
    if how.two_sided or may_have_two_sides(head) or origins(head) or not head.height:
        return None
    if (
        date_beside(head, names[3] or "") is not None
        or head.frame[names[3] or ""].str.contains(FINER_THAN_MICROSECONDS).any()
    ):
        return None
    try:
        has_dates = read_times(head, None).dtype.is_temporal()
    except InputError:
        return None
    if len(head.used) > 1:  # a date and a time of day, in two columns
        return None
    head.used = {role: name for role, name in zip(_ROLES, names, strict=True) if name}
    roles = [names.index(name) if name in names else edges.OTHER for name in head.columns]
    shape = edges.Shape(ord(layout.separator), np.array(roles), has_dates, np.zeros(1, np.bool_))
    data, parts = np.frombuffer(source.data, np.uint8), min(4, pl.thread_pool_size())
    middles = (start + (len(data) - start) * part // parts for part in range(1, parts))
    cuts = [start, *(source.data.find(b"\n", at) + 1 or len(data) for at in middles), len(data)]
    with ThreadPoolExecutor(parts) as threads:
        found = list(
            threads.map(lambda ends: edges.scan(data, ends[0], ends[1], shape), pairwise(cuts))
        )
    if None in found:
        return None
    return _assemble(source, head, list(filter(None, found)), shape, listed, how)


def _lines(source: Source, layout: Layout) -> tuple[pl.Series, pl.Series]:
    """Those of the rows, and the empty ones among them. Only a note needs these."""
    data = np.frombuffer(source.data, np.uint8)[layout.first_byte(source.data) :]
    ends = np.append(np.flatnonzero(data == ord("\n")), len(data))
    lengths = np.diff(ends, prepend=-1) - 1
    is_empty = (lengths == 0) | ((lengths == 1) & (data[ends - 1] == ord("\r")))
    rows, empty = (np.flatnonzero(each) + layout.lines_above + 1 for each in (~is_empty, is_empty))
    return pl.Series(rows), pl.Series(empty[empty < rows[-1]])


def _assemble(
    source: Source,
    head: Table,
    parts: "list[Scanned]",
    shape: "Shape",
    listed: pl.DataFrame | None,
    how: Reading,
) -> Snapshot | None:
    from graphlode.storage.scanning.edges import DST, LABEL, SRC

    chunks = [chunk for part in parts for chunk in part.chunks]
    with ThreadPoolExecutor(1) as thread:
        numbering = thread.submit(_renumber, parts, [part.vertices for part in parts], (SRC, DST))
        labels = _renumber(parts, [part.labels for part in parts], (LABEL,))
        if labels is None:
            return None
        kinds = pl.Series("label", labels, pl.Enum(labels))
        label = pl.concat([kinds.gather(c.numbers[LABEL].view(np.uint32)) for c in chunks])
    ids = numbering.result()
    rows = sum(len(chunk.time) for chunk in chunks)
    others = head.only(source, [name for name in head.columns if name not in head.used.values()])
    if ids is None or "" in ids or (others.columns and others.height != rows):
        return None

    layout = head.layout
    assert layout
    is_spaced = layout.separator == " "
    odd = SEVERAL + r"|^[#%]|\t" * is_spaced
    if ids.str.contains(odd).any() or labels.str.contains(odd).any():
        return None

    if respelt(ids if listed is None else pl.concat([ids, listed["id"]]).unique())[1]:
        return None
    lines = functools.cache(lambda: _lines(source, layout))

    def place(row: int) -> str:
        return f"line {lines()[0][row] if shape.has_gaps[0] else layout.lines_above + row + 1}"

    def column(name: str, pieces: Any) -> pl.Series:
        return pl.concat([pl.Series(name, piece) for piece in pieces])

    src, dst = (column(_ROLES[r], (c.numbers[r] for c in chunks)) for r in (SRC, DST))
    time = column("time", (chunk.time for chunk in chunks))
    notes: list[str] = []
    vertices = with_listed(ids, listed, notes)
    if listed is not None:
        places = ids.replace_strict(vertices["id"], pl.int_range(len(vertices), eager=True))
        src, dst = (places.cast(pl.Int32).gather(end).alias(end.name) for end in (src, dst))
    notes += doubts(head, vertices["id"], src, dst, how.two_sided, place)
    source.notes += layout.notes
    source.notes += about_skipped("Empty rows", lines()[1]) if shape.has_gaps[0] else []
    first, *rest = other_columns(others, rows)
    columns = [
        first,
        src,
        dst,
        label,
        time.cast(pl.Datetime("us")) if shape.has_dates else time,
        *rest,
    ]
    return timed_snapshot(head, vertices, pl.DataFrame(columns), how.undirected, place, notes)


def _renumber(
    parts: "list[Scanned]", tables: "list[Interner]", roles: tuple[int, ...]
) -> pl.Series | None:
    """Give these columns one numbering over all parts, and return the text of each number."""
    from graphlode.storage.scanning.edges import renumber

    try:
        texts = [_texts(table) for table in tables]
    except pa.ArrowInvalid:  # not UTF-8
        return None
    distinct = pl.concat(texts).unique()
    if distinct.str.contains('["\0\r]').any():
        return None
    kind = pl.Enum(distinct)
    merged = [np.array(each.cast(kind).to_physical(), np.int32) for each in texts]
    final, seen = np.full(len(distinct), -1, np.int32), 0
    for role in roles:
        for part, numbers in zip(parts, merged, strict=True):
            for chunk in part.chunks:
                seen = renumber(chunk.numbers[role], numbers, final, seen)
    return distinct.gather(np.argsort(final))


def _texts(table: "Interner") -> pl.Series:
    text, starts = table.fields()
    fields = pa.LargeStringArray.from_buffers(table.size, pa.py_buffer(starts), pa.py_buffer(text))
    fields.validate(full=True)
    texts = pl.Series(fields)
    return (texts.str.normalize("NFC") if text.max(initial=0) > 127 else texts).str.strip_chars()
