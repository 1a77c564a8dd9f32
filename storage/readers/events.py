"""Events of two classes: each is an edge of a timed edge list, or a vertex at a time."""

from collections.abc import Iterator

import polars as pl

from graphlode.storage.errors import fault, quoted
from graphlode.storage.readers.table import LINE, Table
from graphlode.storage.readers.times import read_times
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.steps import as_timestamps
from graphlode.storage.telling.evidence import Clue, Guess
from graphlode.storage.telling.sample import Sample


def guess(sample: Sample) -> Iterator[Guess]:
    has_classes = any(name.strip().casefold() == "class" for name in sample.table.columns)
    is_placed = sample.has("edge_id") or sample.has("vertex", "time")
    if has_classes and is_placed and not sample.has_any("src", "dst", "group"):
        yield Guess("events", False, [Clue(20)])


def read_events_alone(table: Table) -> Snapshot:
    """Only an edge list can tell whether they are right."""
    table.give_roles({"class": "class"})
    roles = ["edge_id"] if table.find("edge_id") else ["vertex", "time"]
    rows = pl.DataFrame([table.text(role) for role in (*roles, "class")])
    return Snapshot("events", {"events": rows}, {"events": rows.height})


def add_events(snapshot: Snapshot, table: Table, date_order: str | None) -> None:
    table.give_roles({"class": "class"})
    classes, split = table.text("class"), table.text("split", "").str.to_lowercase()
    if table.find("split"):
        bad = ~split.is_in(["train", "test"])
        table.refuse_cells(split, bad, "split is {cell}, not train or test")
    names = classes.unique(maintain_order=True).head(2)
    if len(names) < 2:
        raise fault(table.file, table.header_line, "the events must be of two classes")
    both = " and ".join(map(quoted, names)).replace("{", "{{").replace("}", "}}")
    table.refuse_cells(
        classes, ~classes.is_in(names.implode()), f"{{cell}} is a third class, after {both}"
    )
    rows = pl.DataFrame([table.frame[LINE], classes, split])
    if table.find("edge_id") or not table.find("vertex"):
        events = _edge_events(table, rows, snapshot.tables["edges"])
    else:
        events = _vertex_events(table, rows, snapshot, date_order)
    first = pl.col(LINE).first().over("edge", "src", "time")
    again = events.with_columns(first=first).filter(pl.col(LINE) != pl.col("first"))
    table.refuse(again, f"this event is also on {table.unit} {{first}}")
    snapshot.tables["events"] = events.select("edge", "src", "dst", "time", "class", "split")
    snapshot.facts["events"] = events.height


def _edge_events(table: Table, rows: pl.DataFrame, edges: pl.DataFrame) -> pl.DataFrame:
    known = edges.select(
        "src", "dst", "time", edge=pl.int_range(pl.len()), edge_id=pl.col("id").cast(pl.String)
    )
    events = rows.with_columns(table.text("edge_id")).join(
        known, on="edge_id", how="left", maintain_order="left"
    )
    table.refuse(events.filter(pl.col("edge").is_null()), "no edge has the id {edge_id}")
    table.refuse(events.filter(pl.col(LINE).is_duplicated()), "several edges have the id {edge_id}")
    return events


def _vertex_events(
    table: Table, rows: pl.DataFrame, snapshot: Snapshot, date_order: str | None
) -> pl.DataFrame:
    times, edges = read_times(table, date_order), snapshot.tables["edges"]
    if times.dtype.is_temporal() != edges["time"].dtype.is_temporal():
        times = as_timestamps(times, span_days=True)
        snapshot.tables["edges"] = edges.with_columns(as_timestamps(edges["time"], span_days=True))
    known = snapshot.tables["vertices"].select(vertex="id", src=pl.int_range(pl.len()))
    events = rows.with_columns(table.text("vertex"), times, edge=-1, dst=-1)
    events = events.join(known, on="vertex", how="left", maintain_order="left")
    table.refuse(events.filter(pl.col("src").is_null()), "the graph has no vertex {vertex}")
    return events
