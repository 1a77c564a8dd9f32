"""Upper triangles of weights: TransClust's cost matrix, which names its vertices, and CP-Lib's."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from graphlode.storage.errors import fault, quoted
from graphlode.storage.readers.pairs import numbered_vertices, pairs_snapshot
from graphlode.storage.readers.table import LINE, Rows
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.telling.evidence import Clue, Guess
from graphlode.storage.telling.sample import Sample


def recognise(sample: Sample) -> Iterator[Guess]:
    """A count on a line of its own may also stand above a list of edges."""
    if "cm" in sample.source.hints and sample.text:
        yield Guess("cost-matrix", False, [Clue(10)])
    elif sample.starts_with(r"[0-9]+[ \t]*$") and not _lists_edges(sample):
        yield Guess("matrix", False, [Clue(5)])


def _lists_edges(sample: Sample) -> bool:
    """The rows of a triangle differ in length. Those of an edge list start with two vertices."""
    count, *rows = (line.split() for line in sample.text.split("\n")[:50] if line.strip())
    ends, n = [cell for row in rows for cell in row[:2]], int(count[0][:10])
    if len(rows) < 2 or {*map(len, rows)} not in ({2}, {3}):
        return False
    are_vertices = all(re.fullmatch(r"[0-9]{1,10}", end) and int(end) <= n for end in ends)
    return are_vertices and all(row[0] != row[1] for row in rows)


def read_matrix(source: Source, listed: pl.DataFrame | None, named: bool | None) -> Snapshot:
    """With `named` unset, the count of words tells whether there are names."""
    text = pl.Series("text", source.lines()).str.strip_chars()
    lines = text.to_frame().with_row_index(LINE, 1).filter(pl.col("text") != "")
    words = lines.with_columns(pl.col("text").str.extract_all(r"\S+")).explode("text")
    first_line, first = words.row(0) if words.height else (1, "")
    if not (first.isdecimal() and len(first) < 10):
        raise fault(source.name, first_line, f"expected a count of vertices, found {quoted(first)}")
    n = int(first)
    wanted, cells = n * (n - 1) // 2, words.slice(1)
    if named is None:
        # Names stand one to a line, or are not numbers; a row of weights is several numbers.
        head = lines.slice(1, 2)["text"].str.contains(r"^[-+.,\deE]+\s+[-+.,\deEinf\s]+$")
        named = cells.height != wanted and not head.any()
    if named:
        names = lines.slice(1, n)
        again = names.filter(~pl.col("text").is_first_distinct())
        Rows(source.name, names).refuse(again, "the name {text} is given twice")
        cells = cells.filter(pl.col(LINE) > (names[LINE].max() or 0))
    number = pl.col("text").str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    cells = cells.with_columns(weight=number.fill_nan(None))
    rows = Rows(source.name, cells)
    rows.refuse(cells.filter(pl.col("weight").is_null()), "the weight {text} is not a number")
    if cells.height != wanted or (named and names.height < n):
        line = cells[LINE][wanted] if cells.height > wanted else lines[LINE][-1]
        cause = f"{n:,} vertices need {wanted:,} weights, but the file has {cells.height:,}"
        raise fault(source.name, line, cause)
    vertices = numbered_vertices(n)
    if named:
        vertices = vertices.with_columns(id=names["text"])
    src, dst = (pl.Series(end, dtype=pl.Int32) for end in np.triu_indices(n, 1))
    rows.frame = cells.select(LINE, "weight").with_columns(src=src, dst=dst)
    return pairs_snapshot(rows, vertices, listed, weighted=True)
