"""Tells an input's format, and reads it into the store unless it is there already."""

import contextlib
import hashlib
import re
from typing import Any, NamedTuple

import polars as pl

from graphlode.storage.errors import InputError, StoreError, fault
from graphlode.storage.files import FORMAT_VERSION
from graphlode.storage.readers import graphs, points
from graphlode.storage.readers.change_log import read_change_log
from graphlode.storage.readers.coins import read_coins
from graphlode.storage.readers.dgrminer import read_dgrminer
from graphlode.storage.readers.events import add_events
from graphlode.storage.readers.matrix import read_matrix
from graphlode.storage.readers.pace import read_pace
from graphlode.storage.readers.pairs import read_pairs
from graphlode.storage.readers.table import USUAL_NAMES, Table
from graphlode.storage.readers.timed_edges import read_timed_edges
from graphlode.storage.readers.vertices import vertex_table
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.store import Store

_TIMED_FORMATS = ("dgrminer", "change-log", "timed-edges", "graph-list")
_READERS_VERSION = 1  # raise it when a reader starts to make something else of the same bytes


class Reading(NamedTuple):
    """How to read an input. `timed` says whether the job needs steps; `import` leaves it open."""

    timed: bool | None
    input_format: str | None = None
    columns: str | None = None
    vertices: Any = None
    events: Any = None
    undirected: bool = False
    date_order: str | None = None
    classes: str | None = None


def import_input(store: Store, given: Any, how: Reading) -> tuple[str, str, Snapshot]:
    """The input's name, and its snapshot's name and content."""
    source = Source(given)
    vertices = None if how.vertices is None else Source(how.vertices)
    events = None if how.events is None else Source(how.events)
    named = _column_names(how.columns)
    form = how.input_format or _detect(source, named, how.timed)
    if how.timed is not None and how.timed != (form in _TIMED_FORMATS):
        wanted = "changes over time" if how.timed else "one graph, or things to compare"
        raise fault(source.name, None, f"this is {form} input, and the job needs {wanted}")
    key = hashlib.sha256(repr((FORMAT_VERSION, _READERS_VERSION, form, named, how[5:])).encode())
    prints = [part.fingerprint() for part in (source, vertices, events) if part]
    snapshot = None
    if None in prints:
        snapshot = _read(source, vertices, events, form, named, how)
        prints = [frame.write_ipc_stream(None).getvalue() for frame in snapshot.tables.values()]
        prints.append(repr(snapshot.facts).encode())
    key.update(b"".join(filter(None, prints)))
    folder = store.snapshots / key.hexdigest()[:24]
    with contextlib.suppress(StoreError):  # one that is missing or damaged is made again
        return source.name, folder.name, Snapshot.load(folder)
    snapshot = snapshot or _read(source, vertices, events, form, named, how)
    snapshot.save(folder)
    return source.name, folder.name, snapshot


def _column_names(columns: str | None) -> dict[str, str]:
    named = {}
    for entry in columns.split(",") if columns else []:
        role, _, name = (part.strip() for part in entry.partition("="))
        if role not in USUAL_NAMES or not name:
            roles = ", ".join(USUAL_NAMES)
            raise InputError(f"--columns takes ROLE=NAME,… with the roles {roles}; not {entry!r}")
        named[role] = name
    return named


def _detect(source: Source, named: dict[str, str], timed: bool | None) -> str:
    if source.graph is not None:
        return (
            "graph-list" if isinstance(source.graph, list) else "timed-edges" if timed else "edges"
        )
    if source.files is not None:
        return "documents"
    if source.is_picture:
        return "coins"
    if source.frame is None and (form := _text_format(source)):
        return form
    table = Table(source, named, header_only=True)
    has = {role for role in USUAL_NAMES if table.find(role)}
    if "change" in has and has & {"step", "element"}:
        return "change-log"
    if timed or (timed is None and {"src", "dst", "time"} <= has):
        return "timed-edges"
    if not table.has_header and len(table.columns) == 3 and timed is None:
        readings = "weighted edges (--input-format edges) or timed edges (add a header line)"
        raise fault(source.name, table.header_line, f"three bare columns could be {readings}")
    if has & {"src", "dst"} or (not table.has_header and len(table.columns) <= 3):
        return "edges"
    return (
        "documents"
        if "text" in has
        else "edges"
        if "weight" in has and len(table.columns) == 3
        else "features"
    )


def _text_format(source: Source) -> str | None:
    name = source.name.lower().removesuffix(".gz")
    head = source.utf8[:100_000].lstrip()
    if not head:
        raise fault(source.name, 1, "the file is empty")
    if re.match(rb"init\s*$", head, re.MULTILINE) or name.endswith(".dgr"):
        return "dgrminer"
    if re.search(rb"^\s*p\s+cep\s", head, re.MULTILINE) or name.endswith(".gr"):
        return "pace"
    if name.endswith(".cm"):
        return "cost-matrix"
    return "matrix" if re.match(rb"\d+[ \t]*$", head, re.MULTILINE) else None


def _read(
    source: Source,
    vertices: Source | None,
    events: Source | None,
    form: str,
    named: dict[str, str],
    how: Reading,
) -> Snapshot:
    classes = {"class": how.classes} if how.classes else {}
    listed = None if vertices is None else vertex_table(Table(vertices, classes))
    if listed is not None and form in ("dgrminer", "change-log", "graph-list", "features", "coins"):
        raise InputError(f"--vertices does not go with {form} input, which lists its own")
    if form in ("edges", "timed-edges") and source.graph is not None:
        if listed is None:
            listed = graphs.vertex_frame(source.graph, how.classes)
        how = how._replace(undirected=how.undirected or not source.graph.is_directed())
        source.frame = graphs.edge_frame(source.graph)
    if form in ("documents", "features") and source.files is None:
        named = named | classes
    snapshot = _read_as(form, source, listed, named, how)
    if how.classes and "class" not in snapshot.tables.get("vertices", pl.DataFrame()):
        raise InputError("--classes names a column of --vertices, for this kind of input")
    if events is not None:
        if snapshot.kind != "timed-edges":
            raise fault(
                source.name, None, f"events need a timed edge list, and this is {form} input"
            )
        add_events(snapshot, Table(events, {}), how.date_order)
    snapshot.facts.setdefault("format", "cost-matrix" if form == "matrix" else form)
    snapshot.notes[:0] = source.notes
    return snapshot


def _read_as(
    form: str, source: Source, listed: pl.DataFrame | None, named: dict[str, str], how: Reading
) -> Snapshot:
    match form:
        case "dgrminer":
            return read_dgrminer(source, how.undirected)
        case "graph-list":
            return graphs.read_history(source.graph, how.undirected)
        case "pace":
            return read_pace(source, listed)
        case "matrix" | "cost-matrix" | "cp-lib":
            return read_matrix(source, listed, None if form == "matrix" else form != "cp-lib")
        case "coins":
            return read_coins(source)
        case "documents" if source.files is not None:
            return points.read_document_folder(source, listed)
    table = Table(source, named)
    match form:
        case "change-log":
            snapshot = read_change_log(table, how.undirected)
        case "timed-edges":
            snapshot = read_timed_edges(table, listed, how.undirected, how.date_order)
        case "edges":
            snapshot = read_pairs(table, listed)
        case "documents":
            snapshot = points.read_document_table(table)
        case _:
            snapshot = points.read_features(table)
    snapshot.facts["columns"] = table.used
    return snapshot
