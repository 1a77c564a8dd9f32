"""Gephi's GEXF. NetworkX's reader drops timestamps, and refuses edges of both kinds at once."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from graphlode.storage.containers import parse_xml
from graphlode.storage.errors import fault, quoted
from graphlode.storage.readers.changes import CHANGE_COLUMNS, changes_snapshot
from graphlode.storage.readers.ends import Collected
from graphlode.storage.readers.graphs import edge_frame, has_times, named_vertices
from graphlode.storage.readers.table import LINE, Rows, Table
from graphlode.storage.readers.times import read_times
from graphlode.storage.reading import Reading
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.steps import as_text
from graphlode.storage.telling.evidence import Guess
from graphlode.storage.telling.sample import Sample

Spell = tuple[str | None, str | None]  # its start and its end


@dataclass
class _Element:
    line: int
    fields: dict[str, str]
    spells: list[Spell] = field(default_factory=list)
    values: dict[str, str] = field(default_factory=dict)


class _Document:
    def __init__(self, source: Source) -> None:
        self.file, self.direction = source.name, "undirected"
        self.nodes: dict[str, _Element] = {}
        self.edges: list[_Element] = []
        self.timed_values = 0
        self._titles: dict[tuple[str, str], str] = {}  # by class and id
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._class, self._title, self._now = "node", "", _Element(0, {})
        parse_xml(source.data[:], source.name, self._start, self._text)
        for edge in self.edges:
            for end in (edge.fields[end] for end in ("source", "target")):
                if end not in self.nodes:
                    raise fault(self.file, edge.line, f"there is no node {quoted(end)}")
            edge.spells = edge.spells or self._shared_life(edge)

    def _start(self, tag: str, fields: dict[str, str], line: int) -> None:
        for needed in {"node": ["id"], "edge": ["source", "target"]}.get(tag, []):
            if needed not in fields:
                raise fault(self.file, line, f"this {tag} has no {needed}")
        if tag == "graph":
            self.direction = fields.get("defaultedgetype", self.direction)
        elif tag == "attributes":
            self._class = "edge" if fields.get("class") == "edge" else "node"
        elif tag == "attribute":
            self._title = fields.get("title", fields.get("id", ""))
            self._titles[self._class, fields.get("id", "")] = self._title
        elif tag in ("node", "edge"):
            self._class, self._now = (
                tag,
                _Element(line, fields, _spells(fields), dict(self._defaults[tag])),
            )
            self.edges.append(self._now) if tag == "edge" else self.nodes.update(
                {fields["id"]: self._now}
            )
        elif tag in ("spell", "slice"):
            self._now.spells += _spells(fields)
        elif tag == "attvalue":
            key = fields.get("for", fields.get("id", ""))
            self._now.values[self._titles.get((self._class, key), key)] = fields.get("value", "")
            self.timed_values += bool(_spells(fields))

    def _text(self, tag: str, text: str) -> None:
        if tag == "default" and text.strip():
            self._defaults[self._class][self._title] = text.strip()

    def _shared_life(self, edge: _Element) -> list[Spell]:
        """An edge with no times of its own is there while both its ends are."""
        lives = [self.nodes[edge.fields[end]].spells for end in ("source", "target")]
        if any(len(spells) > 1 for spells in lives):
            raise fault(self.file, edge.line, "this edge needs times, since its ends come and go")
        starts, ends = (
            [spells[0][at] for spells in lives if spells and spells[0][at]] for at in (0, 1)
        )
        found = max(starts, key=_in_time, default=None), min(ends, key=_in_time, default=None)
        return [found] * any(found)

    @property
    def has_lives(self) -> bool:
        """Whether edges last, instead of happening at a moment."""
        spells = [spell for edge in self.edges for spell in edge.spells or [(None, None)]]
        return any(map(any, spells)) and any(
            not start or end not in (None, start) for start, end in spells
        )


def _spells(fields: dict[str, str]) -> list[Spell]:
    moments = [fields.get("timestamp", ""), *fields.get("timestamps", "").strip("<[]>").split(",")]
    spans = [
        part.strip(" <[]>").partition(",")[::2] for part in fields.get("intervals", "").split(";")
    ]
    spans += [tuple(fields.get(end) or fields.get(f"{end}open", "") for end in ("start", "end"))]  # type: ignore[list-item]
    spans += [(moment, moment) for moment in moments]
    known = [[None if "inf" in at.lower() else at.strip() or None for at in span] for span in spans]
    return [(start, end) for start, end in known if start or end]


def _in_time(text: Any) -> tuple[float, str]:
    try:
        return float(text), ""
    except ValueError:
        return 0, text


def recognise(sample: Sample) -> Iterator[Guess]:
    if sample.source.container == "gexf":
        edges = _Document(sample.source).edges
        titles = {title for edge in edges for title in edge.values}
        yield Guess("gexf", any(edge.spells for edge in edges) or has_times(titles, sample.named))


def open_gexf(source: Source, how: Reading) -> Collected | Snapshot:
    """For a job that needs times, edges that last are changes, and others are timed edges."""
    document, edges, lines = _Document(source), [], []
    nodes = document.nodes
    vertices = named_vertices(
        list(nodes), [each.fields.get("label", "") for each in nodes.values()]
    )
    if how.classes:
        classes = pl.Series(
            "class", [each.values.get(how.classes) for each in nodes.values()], pl.String
        )
        if classes.has_nulls():
            raise fault(source.name, None, f"a node has no attribute {how.classes!r}")
        vertices = vertices.with_columns(classes)
    ids = dict(zip(nodes, vertices["id"], strict=True))
    for edge in document.edges:
        own: dict[str, str] = {
            name: edge.fields[name] for name in ("weight", "label") if name in edge.fields
        }
        own["type"] = edge.fields.get("type", document.direction)
        for start, end in (edge.spells if how.timed else []) or [(None, None)]:
            times = {"time": start, "until": end} if how.timed and (start or end) else {}
            edges.append(
                (ids[edge.fields["source"]], ids[edge.fields["target"]], edge.values | own | times)
            )
            lines.append(edge.line)
    if document.timed_values:
        source.notes.append(
            f"Values that change with time, of which the last counts: {document.timed_values:,}."
        )
    table = Table(source, how.named(), frame=edge_frame(edges, source.notes, lines))
    table.unit = "line"
    if how.timed and document.has_lives:
        return _as_changes(table, vertices, how)
    return Collected(table, vertices)


def _as_changes(table: Table, vertices: pl.DataFrame, how: Reading) -> Snapshot:
    """Each distinct time is a step. An edge goes at its end, or a step later if it came then."""
    rows = table.frame.with_row_index("id").with_columns(table.text("label", ""))
    ends = (
        rows.select(LINE, "id", "time", "until")
        .unpivot(["time", "until"], index=[LINE, "id"])
        .drop_nulls()
    )
    table.frame, table.columns = ends.select(LINE, time="value"), ["time"]
    times = read_times(table, how.date_order)
    ends = ends.with_columns(step=times.rank("dense").cast(pl.Int32))
    for name in ("time", "until"):
        steps = ends.filter(variable=name).select("id", pl.col("step").alias(name))
        rows = rows.drop(name).join(steps, on="id", how="left", maintain_order="left")
    rows = rows.with_columns(
        pl.col("time").fill_null(0),
        is_edge=True,
        directed=(pl.col("type") == "directed") & (not how.undirected),
    )
    table.refuse(rows.filter(pl.col("until") < pl.col("time")), "this edge ends before it starts")
    shown = as_text(times.unique().sort())
    gone = pl.max_horizontal("until", pl.col("time") + 1)
    parts = [
        vertices.select(
            "id", "label", step_row=0, change=pl.lit("add"), is_edge=False, directed=False
        ),
        rows.with_columns(step_row="time", change=pl.lit("add")),
        rows.drop_nulls("until").with_columns(
            step_row=gone, change=pl.lit("delete"), label=pl.lit("")
        ),
    ]
    changes = pl.concat(
        (part.select(pl.col(c) for c in (LINE, *CHANGE_COLUMNS) if c in part) for part in parts),
        how="diagonal_relaxed",
    )
    changes = changes.cast(pl.Schema(CHANGE_COLUMNS)).filter(pl.col("step_row") <= len(shown))
    changes = changes.sort("step_row", maintain_order=True).with_columns(pl.col(LINE).fill_null(1))
    steps = pl.DataFrame({"graph": "1", "step": range(len(shown) + 1), "time": [None, *shown]})
    return changes_snapshot(Rows(table.file, changes), steps)
