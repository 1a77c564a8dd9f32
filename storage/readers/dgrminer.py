"""DGRMiner's text format: one or more graphs, each `init` … `changes` … `end`."""

from collections.abc import Iterator

import polars as pl

from graphlode.storage.errors import fault, quoted
from graphlode.storage.readers.changes import CHANGE_COLUMNS, STEP_COLUMNS, changes_snapshot
from graphlode.storage.readers.table import LINE, Rows
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.telling.evidence import Clue, Guess
from graphlode.storage.telling.sample import Sample

# By the part of a graph that it belongs in, and its first word: the shape of a line.
_SHAPES = {
    "outside": {"init": "init"},
    "init": {
        "v": "v ID LABEL",
        "u": "u ID SRC DST LABEL",
        "d": "d ID SRC DST LABEL",
        "changes": "changes",
    },
    "changes": {"t": "t # N", "end": "end"},
    "step": {
        "an": "an ID LABEL",
        "ae": "ae u|d ID SRC DST LABEL",
        "cn": "cn ID LABEL",
        "ce": "ce ID LABEL",
        "dn": "dn ID",
        "de": "de ID",
        "t": "t # N",
        "end": "end",
    },
}
_NEXT_PART = {"init": "init", "changes": "changes", "t": "step", "end": "outside"}
_CHANGES = {"v": "add", "a": "add", "c": "relabel", "d": "delete"}


def recognise(sample: Sample) -> Iterator[Guess]:
    is_marked, is_named = sample.starts_with(r"init\s*$"), "dgr" in sample.source.hints
    if is_marked or (is_named and sample.text):
        yield Guess("dgrminer", True, [Clue(30 * is_marked + 10 * is_named)])


def read_dgrminer(source: Source, undirected: bool) -> Snapshot:
    changes: list[tuple[object, ...]] = []
    steps: list[tuple[str, int, str | None]] = []
    part, graphs, last = "outside", 0, 1
    for number, line in enumerate(source.lines(), 1):
        if not (words := line.split()):
            continue
        last, first = number, words[0]
        if cause := _what_is_wrong(words, part):
            raise fault(source.name, number, cause)
        if first == "init":
            graphs += 1
            steps.append((str(graphs), 0, None))
        elif first == "t":
            steps.append((steps[-1][0], steps[-1][1] + 1, words[2]))
        elif first not in _NEXT_PART:
            changes.append((number, len(steps) - 1, *_change(words)))
        part = _NEXT_PART.get(first, part)
    if part != "outside" or not steps:
        raise fault(source.name, last, "the file stops before its 'end' line")
    frame = pl.DataFrame(changes, schema={LINE: pl.UInt32} | CHANGE_COLUMNS, orient="row")
    frame = frame.with_columns(pl.col("directed") & (not undirected))
    step_table = pl.DataFrame(steps, schema=STEP_COLUMNS, orient="row")
    return changes_snapshot(Rows(source.name, frame), step_table)


def _what_is_wrong(words: list[str], part: str) -> str | None:
    shape = _SHAPES[part].get(words[0])
    if shape is None:
        return f"a line here starts with {' or '.join(_SHAPES[part])}, not {quoted(words[0])}"
    if len(words) != shape.count(" ") + 1 or (words[0] == "ae" and words[1] not in ("u", "d")):
        return f"expected '{shape}', found {quoted(' '.join(words))}"
    return None


def _change(words: list[str]) -> tuple[object, ...]:
    if words[0] in ("u", "d", "ae"):
        direction, edge, src, dst, label = words[-5:]
        return "add", True, edge, src, dst, direction == "d", label
    label = words[2] if len(words) == 3 else ""
    return _CHANGES[words[0][0]], words[0][-1] == "e", words[1], None, None, False, label
