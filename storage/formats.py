"""Reads an input of a known format as a snapshot."""

import re
from typing import Any, NamedTuple

import polars as pl

from graphlode.storage.errors import InputError, fault
from graphlode.storage.readers import graphs, large_edges, points
from graphlode.storage.readers.change_log import read_change_log
from graphlode.storage.readers.coins import read_coins
from graphlode.storage.readers.collections import Collected, open_collection
from graphlode.storage.readers.dgrminer import read_dgrminer
from graphlode.storage.readers.matrix import read_matrix
from graphlode.storage.readers.memberships import read_memberships
from graphlode.storage.readers.pace import read_pace
from graphlode.storage.readers.pairs import read_pairs
from graphlode.storage.readers.point_stream import read_point_stream
from graphlode.storage.readers.series import read_series
from graphlode.storage.readers.table import USUAL_NAMES, Table
from graphlode.storage.readers.timed_edges import read_timed_edges
from graphlode.storage.readers.trails import read_trails
from graphlode.storage.readers.vertices import vertex_table
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source

_TIMED = ("dgrminer", "change-log", "timed-edges", "graph-list", "snapshots", "memberships")
_COLLECTIONS = ("snap", "sociopatterns", "konect")  # with or without their times, as the job needs
_SIDE_TABLES = ("vertices", "events")
_WITH_OWN_VERTICES = (
    "dgrminer",
    "change-log",
    "graph-list",
    "features",
    "coins",
    "memberships",
    "points",
)


class Reading(NamedTuple):
    """How to read an input. `timed` says whether the job needs times; `import` leaves it open."""

    timed: bool | None
    input_format: str | None = None
    columns: str | None = None
    vertices: Any = None
    events: Any = None
    undirected: bool = False
    date_order: str | None = None
    classes: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    features: str | None = None

    def named(self, table: str = "") -> dict[str, str]:
        """By role, the columns that the user named: of the input, the vertices or the events."""
        named = {}
        for entry in self.columns.split(",") if self.columns else []:
            key, _, name = (part.strip() for part in entry.partition("="))
            whose, _, role = key.rpartition(".")
            if role not in USUAL_NAMES or not name or whose not in ("", *_SIDE_TABLES):
                roles = ", ".join(USUAL_NAMES)
                raise InputError(
                    f"--columns takes ROLE=NAME,… with the roles {roles}; not {entry!r}"
                )
            if whose == table:
                named[role] = name
        return named

    def sheet_of(self, table: str = "") -> str | None:
        """From NAME,vertices=NAME,events=NAME."""
        first, *rest = re.split(rf"(?:^|,)({'|'.join(_SIDE_TABLES)})=", self.sheet or "")
        return ({"": first} | dict(zip(rest[::2], rest[1::2], strict=True))).get(table) or None


def has_times(form: str, source: Source) -> bool:
    if form == "konect":
        return bool(open_collection(form, source, head_only=True).table.find("time"))
    return form in _TIMED + _COLLECTIONS


def read(form: str, source: Source, vertices: Source | None, how: Reading) -> Snapshot:
    if form not in _COLLECTIONS and how.timed != (form in _TIMED):
        wanted = "changes over time" if how.timed else "one graph, or things to compare"
        raise fault(source.name, None, f"this is {form} input, and the job needs {wanted}")
    if vertices and form in _WITH_OWN_VERTICES:
        raise InputError(f"--vertices does not go with {form} input, which lists its own")
    classes = {"class": how.classes} if how.classes else {}
    listed = (
        None
        if vertices is None
        else vertex_table(Table(vertices, how.named("vertices") | classes, prefix="vertices."))
    )
    named = how.named() | (classes if form in ("documents", "features") else {})
    snapshot = _read_as(form, source, listed, named, how)
    if how.classes and "class" not in snapshot.tables.get("vertices", pl.DataFrame()):
        raise InputError("--classes names a column of --vertices, for this kind of input")
    snapshot.facts.setdefault("format", "cost-matrix" if form == "matrix" else form)
    snapshot.notes[:0] = dict.fromkeys(source.notes + (vertices.notes if vertices else []))
    return snapshot


def _read_as(
    form: str, source: Source, listed: pl.DataFrame | None, named: dict[str, str], how: Reading
) -> Snapshot:
    match form:
        case "dgrminer":
            return read_dgrminer(source, how.undirected)
        case "graph-list":
            return graphs.read_history(source.graph, how.undirected, "NetworkX graphs")
        case "snapshots":
            return read_series(source, named, listed, how.undirected)
        case "pace":
            return read_pace(source, listed)
        case "matrix" | "cost-matrix" | "cp-lib":
            return read_matrix(source, listed, None if form == "matrix" else form != "cp-lib")
        case "coins":
            return read_coins(source)
        case "documents" if source.frame is None and source.files:
            return points.read_document_folder(source, listed)
        case "trails":
            table, own = (
                _graph_table(source, named, how)
                if source.container in ("graph", "graphml")
                else (Table(source, named), None)
            )
            if not table.has_header:
                table.name_columns(["src", "dst", "trail", "directed"])
            snapshot = read_trails(table, own if listed is None else listed, how.undirected)
        case "change-log" | "memberships" | "documents" | "features" | "points":
            table = Table(source, named)
            snapshot = _read_plain_table(form, table, how)
        case _:
            table, snapshot = _read_edges(form, source, listed, named, how)
    snapshot.facts["columns"] = table.used
    return snapshot


def _read_plain_table(form: str, table: Table, how: Reading) -> Snapshot:
    if form == "memberships":
        return read_memberships(table, how.date_order)
    if form == "points":
        return read_point_stream(table, how.features, how.date_order)
    if form == "change-log":
        return read_change_log(table, how.undirected)
    return points.read_document_table(table) if form == "documents" else points.read_features(table)


def _graph_table(source: Source, named: dict[str, str], how: Reading) -> tuple[Table, pl.DataFrame]:
    """A NetworkX graph's edges and vertices."""
    source.frame = graphs.edge_frame(source.graph)
    return Table(source, named), graphs.vertex_frame(source.graph, how.classes)


def _read_edges(
    form: str, source: Source, listed: pl.DataFrame | None, named: dict[str, str], how: Reading
) -> tuple[Table, Snapshot]:
    def open_table(head_only: bool = False) -> Collected:
        if form in _COLLECTIONS:
            return open_collection(form, source, head_only)
        if source.graph is None:
            table = Table(source, named, head_only)
            if how.timed and not table.has_header and len(table.columns) == 3:
                table.name_columns(["src", "dst", "time"])
            return Collected(table)
        return Collected(*_graph_table(source, named, how), not source.graph.is_directed())

    if how.timed and source.frame is None and source.files:
        tables = [Table(file, named) for file in source.members() if file.data]
        return tables[0], read_timed_edges(tables, listed, how.undirected, how.date_order)
    if how.timed and form != "konect" and large_edges.is_worth_scanning(source):
        head, own, undirected = open_table(head_only=True)
        undirected |= how.undirected
        if own is None and (
            found := large_edges.scan_timed_edges(source, head, listed, undirected)
        ):
            return head, found
    table, own, undirected = open_table()
    listed, undirected = own if listed is None else listed, undirected or how.undirected
    if how.timed:
        if form == "konect" and not table.find("time"):
            raise fault(
                source.name, table.header_line, "the job needs times, and this list has none"
            )
        return table, read_timed_edges([table], listed, undirected, how.date_order)
    if not table.has_header and form == "edges" and len(table.columns) <= 3:
        table.name_columns(["src", "dst", "weight"])
    return table, read_pairs(table, listed)
