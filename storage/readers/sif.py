"""Cytoscape's SIF: a vertex, a relation and any number of other vertices; or a vertex alone."""

from collections.abc import Iterator

import polars as pl

from graphlode.storage.errors import quoted
from graphlode.storage.readers.ends import Collected
from graphlode.storage.readers.table import LINE, Rows, Table
from graphlode.storage.reading import Reading
from graphlode.storage.source import Source
from graphlode.storage.telling.columns import kinship
from graphlode.storage.telling.evidence import Clue, Guess
from graphlode.storage.telling.roles import id_clues
from graphlode.storage.telling.sample import Sample


def recognise(sample: Sample) -> Iterator[Guess]:
    if "sif" in sample.source.hints and sample.text:
        yield Guess("sif", False)


def guess(sample: Sample) -> Iterator[Guess]:
    if sample.is_bare and len(sample.columns) == 3 and not sample.named and not sample.how.timed:
        src, relation, dst = sample.columns
        if not relation.numbers and not relation.has_dates and kinship(src, relation) < 2:
            has_few = len(relation.distinct) < len(src.distinct | dst.distinct) / 2
            clues = [
                *id_clues(src, dst),
                Clue(2 * has_few, f"{quoted(relation.name)} has few values"),
            ]
            columns = {"src": src.name, "dst": dst.name, "label": relation.name}
            yield Guess("edges", False, clues, columns, "SUBJECT RELATION OBJECT", True)


def open_sif(source: Source, how: Reading, head_only: bool = False) -> Collected:
    """If the file has a tab, only tabs separate, and a name may have spaces."""
    words, cell = pl.col("words"), r"[^\t]*\S[^\t]*" if b"\t" in source.utf8 else r"\S+"
    lines = pl.DataFrame({"words": source.lines()}).with_row_index(LINE, 1)
    lines = lines.with_columns(
        words.str.extract_all(cell).list.eval(pl.element().str.strip_chars())
    )
    cause = "a line should be a vertex alone, or SOURCE RELATION TARGET…, but this has 2 fields"
    Rows(source.name, lines).refuse(lines.filter(words.list.len() == 2), cause)
    edges = lines.filter(words.list.len() > 2).select(
        LINE, src=words.list.get(0), dst=words.list.slice(2), label=words.list.get(1)
    )
    named = lines.select(pl.concat_list(words.list.head(1), words.list.slice(2)).alias("id"))
    ids = named["id"].explode(empty_as_null=True).drop_nulls().unique(maintain_order=True)
    table = Table(source, {}, frame=edges.explode("dst", empty_as_null=True))
    return Collected(table, ids.to_frame().with_columns(label=pl.lit("")), True)
