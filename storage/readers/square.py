"""A square table with a row and a column for each vertex: adjacency, weights or similarities."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from graphlode.storage.errors import InputError, fault, quoted
from graphlode.storage.readers.amount_columns import BLANKS
from graphlode.storage.readers.pairs import pairs_snapshot
from graphlode.storage.readers.table import LINE, Rows, Table
from graphlode.storage.reading import Reading
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.telling.evidence import MARK, Guess
from graphlode.storage.telling.sample import Sample

_FEWEST_NAMED, _FEWEST_BARE = 3, 4  # three bare columns may as well be weighted edges
_SLIPS = 0.005  # of the cells, which may be mistyped in what is still taken for a matrix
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
    cells = np.where(np.isnan(cells), cells.T, cells)  # as where only a triangle is filled in
    cells[np.isnan(cells)] = 0
    lines, off = table.frame[LINE].tail(len(ids)), ~np.eye(len(ids), dtype=bool)
    is_plain, is_alike = np.isin(cells[off], (0, 1)).all(), (cells.diagonal() == 1).all()
    if not is_plain and not cells.diagonal().any() and (cells[off] > 0).all():
        cause = "this looks like a matrix of distances, since only its diagonal is 0 or blank"
        advice = "Give similarities, such as 1 / (1 + distance), with 1 on the diagonal"
        raise fault(source.name, None, f"{cause}. {advice}")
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
    own, wanted = (
        [str(name).casefold() for name in each] for each in (below.to_series(), names[1:])
    )
    if may_have_names and sorted(own) == sorted(wanted) and len({*own}) == len(own):
        ids = list(map(str, below.to_series()))
        return ids, _named_cells(table, below[:, 1:])[:, list(map(wanted.index, own))]
    if not _FEWEST_BARE <= rows.height == rows.width:
        return None
    cells = _numbers(table, rows)
    if len(diagonal := set(cells.diagonal())) > 1:
        return None
    misfits = [np.triu(cells != cells.T), *[~np.isin(cells, (0, 1))] * (diagonal == {0})]
    odd = min(map(np.argwhere, misfits), key=len)
    if len(odd) > max(1, cells.size * _SLIPS):
        return None
    if len(odd):
        raise _slip(table, rows, cells, *odd[0].tolist())
    is_bare = source.is_positional(table.has_header)
    return list(map(str, range(len(cells)))) if is_bare else names, cells


def _slip(table: Table, rows: pl.DataFrame, cells: np.ndarray, row: int, column: int) -> InputError:
    """Of a cell and its mirror image, it names the one whose value is the rarer."""
    if (cells == cells[column, row]).sum() < (cells == cells[row, column]).sum():
        row, column = column, row
    text = rows.cast(pl.String).fill_null("")
    here, there = quoted(text[row, column]), quoted(text[column, row])
    cause = f"this looks like a matrix, but column {column + 1} has {here}, opposite {there}"
    return fault(table.file, table.frame[LINE][row], f"{cause}. {_OTHERWISE}", table.unit)


def _numbers(table: Table, rows: pl.DataFrame) -> np.ndarray:
    return pl.DataFrame([table.as_numbers(column) for column in rows]).to_numpy()


def _named_cells(table: Table, rows: pl.DataFrame) -> np.ndarray:
    """Blank ones are NaN."""
    is_bad = np.isnan(cells := _numbers(table, rows))
    is_bad &= rows.select(~pl.all().cast(pl.String).fill_null("").is_in(BLANKS)).to_numpy()
    for row, column in np.argwhere(is_bad)[:1].tolist():
        cause = f"this matrix has {quoted(rows[row, column])}, which is not a number"
        raise fault(table.file, table.frame[LINE][row - len(rows)], cause, table.unit)
    return cells
