"""A square table with a row and a column for each vertex: adjacency, weights or similarities."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from graphlode.storage.errors import fault
from graphlode.storage.readers.pairs import pairs_snapshot
from graphlode.storage.readers.table import LINE, Rows, Table
from graphlode.storage.reading import Reading
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.telling.evidence import MARK, Guess
from graphlode.storage.telling.sample import Sample

_FEWEST_NAMED, _FEWEST_BARE = 3, 4  # three bare columns may as well be weighted edges
_OTHERWISE = "If its rows are things to compare, add --input-format features"


def guess(sample: Sample) -> Iterator[Guess]:
    """The first rows show whether it is worth reading whole."""
    source, head = sample.source, sample.table
    if sample.how.timed or sample.named or sample.part is not source or source.is_large:
        return
    is_square = min(len(head.columns) - 1, 900) <= head.height <= len(head.columns)
    if is_square and _matrix(Table(source, {}, header=sample.how.header), source):
        yield Guess("square", False, [MARK])


def read_square(source: Source, listed: pl.DataFrame | None, how: Reading) -> Snapshot:
    table = Table(source, {}, header=how.header)
    ids, cells = _matrix(table, source) or ([], np.empty((0, 0)))
    lines, off = table.frame[LINE].tail(len(ids)), ~np.eye(len(ids), dtype=bool)
    is_plain, is_alike = np.isin(cells[off], (0, 1)).all(), (cells.diagonal() == 1).all()
    if not is_plain and not cells.diagonal().any() and (cells[off] > 0).all():
        cause = "this looks like a matrix of distances. Give similarities, such as 1 / (1 + d)"
        raise fault(source.name, None, f"{cause}. {_OTHERWISE}")
    is_alike = is_alike and not is_plain and (abs(cells) <= 1).all()
    is_listed = off if is_alike else off & (cells != 0)
    src, dst = np.nonzero(np.triu(is_listed) if (cells == cells.T).all() else is_listed)
    ends = {"src": src.astype(np.int32), "dst": dst.astype(np.int32)}
    rows = pl.DataFrame({LINE: lines.gather(src), **ends, "weight": cells[src, dst]})
    vertices = pl.DataFrame({"id": ids, "label": ""})
    snapshot = pairs_snapshot(Rows(table.file, rows, table.unit), vertices, listed, not is_plain)
    snapshot.facts |= {"format": "matrix", "similarities": bool(is_alike)}
    snapshot.notes.insert(0, f"It has a row and a column for each vertex. {_OTHERWISE}.")
    return snapshot


def _matrix(table: Table, source: Source) -> tuple[list[str], np.ndarray] | None:
    """Its rows are named as its columns are; or it has the shape of one, and counts from 0."""
    rows = table.frame.drop(LINE)
    names = table.columns if table.has_header else list(map(str, rows.row(0)))
    below = rows if table.has_header else rows[1:]
    may_have_names = len(below) >= _FEWEST_NAMED and (table.has_header or rows[0, 0] is None)
    if may_have_names and list(map(str, below.to_series())) == names[1:]:
        cells = _numbers(table, below[:, 1:])
        return None if cells is None or len({*names[1:]}) < len(below) else (names[1:], cells)
    if not _FEWEST_BARE <= rows.height == rows.width or (cells := _numbers(table, rows)) is None:
        return None
    diagonal = set(cells.diagonal())
    is_mirrored = len(diagonal) == 1 and (cells == cells.T).all()
    if not (is_mirrored or (diagonal == {0} and np.isin(cells, (0, 1)).all())):
        return None
    is_bare = source.is_positional(table.has_header)
    return list(map(str, range(len(cells)))) if is_bare else names, cells


def _numbers(table: Table, rows: pl.DataFrame) -> np.ndarray | None:
    cells = pl.DataFrame([table.as_numbers(column) for column in rows]).to_numpy()
    return None if np.isnan(cells).any() else cells
