"""The PACE challenge's `.gr` format: `p cep N M`, then an edge a line."""

import re
from collections.abc import Iterator

import polars as pl

from graphlode.storage.errors import fault, quoted
from graphlode.storage.limits import MAX_VERTICES
from graphlode.storage.readers.pairs import numbered_vertices, pairs_snapshot
from graphlode.storage.readers.table import LINE, Rows
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.telling.evidence import Clue, Guess
from graphlode.storage.telling.sample import Sample


def recognise(sample: Sample) -> Iterator[Guess]:
    is_marked = bool(re.search(r"^[ \t]*p\s+cep\s", sample.text, re.MULTILINE))
    if is_marked or ("gr" in sample.source.hints and sample.text):
        yield Guess("pace", False, [Clue(30 if is_marked else 10)])


def read_pace(source: Source, listed: pl.DataFrame | None) -> Snapshot:
    text = pl.Series("text", [source.utf8.decode()]).str.split("\n").explode().str.strip_chars()
    lines = text.to_frame().with_row_index(LINE, 1)
    lines = lines.filter(pl.col("text") != "", ~pl.col("text").str.starts_with("c"))
    if lines.is_empty():
        raise fault(source.name, 1, "there is no 'p cep N M' line")
    header_line, header = lines.row(0)
    n, m = _read_header(source.name, header_line, header)
    ends = pl.col("text").str.extract_groups(r"^(?P<src>\d+)\s+(?P<dst>\d+)$").struct.unnest()
    edges = lines.slice(1).with_columns(ends)
    rows = Rows(source.name, edges)
    rows.refuse(edges.filter(pl.col("src").is_null()), "expected two vertex numbers, found {text}")
    edges = edges.with_columns(pl.col("src", "dst").cast(pl.Int32, strict=False).fill_null(0) - 1)
    outside = pl.any_horizontal(~pl.col("src", "dst").is_between(0, n - 1))
    rows.refuse(edges.filter(outside), f"the edge {{text}} has a vertex outside 1 to {n}")
    if edges.height != m:
        cause = f"the header promises {m:,} edges, but the file has {edges.height:,}"
        raise fault(source.name, header_line, cause)
    pairs = Rows(source.name, edges.select(LINE, "src", "dst", weight=pl.lit(1.0)))
    return pairs_snapshot(pairs, numbered_vertices(n), listed, weighted=False)


def _read_header(file: str, line: int, header: str) -> tuple[int, int]:
    words = header.split()
    counts = [int(word) for word in words[2:] if word.isdecimal() and len(word) < 30]
    if words[:2] != ["p", "cep"] or len(words) != 4 or len(counts) != 2:
        raise fault(file, line, f"expected 'p cep N M', found {quoted(header)}")
    if counts[0] > MAX_VERTICES:
        raise fault(
            file, line, f"{counts[0]:,} vertices are more than the {MAX_VERTICES:,} allowed"
        )
    return counts[0], counts[1]
