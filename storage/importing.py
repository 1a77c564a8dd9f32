"""Reads an input into the store, unless it is there already."""

import contextlib
import hashlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from graphlode.storage import formats
from graphlode.storage.budget import UNLIMITED, Budget
from graphlode.storage.errors import StoreError, fault
from graphlode.storage.files import FORMAT_VERSION
from graphlode.storage.location import Location
from graphlode.storage.readers import large_edges
from graphlode.storage.readers.events import add_events
from graphlode.storage.readers.graph_sets.tables import add_classes
from graphlode.storage.readers.queries import add_queries
from graphlode.storage.readers.spilled_edges import Room
from graphlode.storage.readers.table import Table
from graphlode.storage.readers.texts import add_checks
from graphlode.storage.reading import Reading
from graphlode.storage.snapshot import DESCRIPTION, Snapshot
from graphlode.storage.source import Source
from graphlode.storage.store import Store
from graphlode.storage.stored_tables import PART_ROWS, Place, StoredTables

_READERS_VERSION = 4  # raise it when a reader starts to make something else of the same bytes
_ONLY_BY_NAME = ("points", "trails", "graphs", "vertices", "events", "actions", "amounts")

_Adder = Callable[[Snapshot, Source, Reading], None]


def _as_a_table(side: str, add: Callable[[Snapshot, Table, str | None], None]) -> _Adder:
    def adding(snapshot: Snapshot, given: Source, how: Reading) -> None:
        add(snapshot, Table(given, how.named(side), prefix=f"{side}."), how.date_order)
        snapshot.notes += given.notes

    return adding


_SIDE_TABLES = {
    "events": _as_a_table("events", add_events),
    "queries": _as_a_table("queries", add_queries),
    "graphs": _as_a_table("graphs", add_classes),
    "check": add_checks,
}


def import_input(
    store: Store, given: Any, how: Reading, budget: Budget = UNLIMITED
) -> tuple[str, str, Snapshot]:
    """The input's name, and its snapshot's name and content."""
    source, told = Source(given, how.encoding, how.sheet_of(), store.nearby), None
    vertices = (
        None
        if how.vertices is None
        else Source(how.vertices, how.encoding, how.sheet_of("vertices"), store.nearby)
    )

    def read(place: Place | None) -> Snapshot:
        guess, notes = told or formats.told(source, how, budget)
        snapshot = formats.read(guess, source, vertices, how, place and Room(place, budget))
        snapshot.notes[:0] = notes
        return snapshot

    with ThreadPoolExecutor(1) as thread:
        hashing = thread.map(Source.fingerprint, filter(None, (source, vertices)))
        if how.timed is None:
            told = formats.told(source, how, budget)
            # A job that is not asked for by name could read the same bytes as something else.
            named = told[0].form if told[0].form in _ONLY_BY_NAME else how.input_format
            how = how._replace(timed=told[0].timed, input_format=named)
        if how.timed and large_edges.is_worth_scanning(source):
            large_edges.load_kernels()  # on the core that hashing leaves free
    prints = list(hashing)
    unset: dict[str, Any] = dict.fromkeys(("vertices", "columns", *_SIDE_TABLES))
    plain = how._replace(**unset)
    rest = how.named(), how.named("vertices"), sorted(source.hints)
    with_own_times = plain._replace(rows_can_be_times=False), *rest
    is_known = (
        how.rows_can_be_times
        and None not in prints
        and (_folder(store, with_own_times, prints) / DESCRIPTION).is_file()
    )
    name, snapshot = _stored(store, with_own_times if is_known else (plain, *rest), prints, read)
    for side in _SIDE_TABLES:
        if getattr(how, side) is not None:
            name, snapshot = _with_table(store, source, name, snapshot, side, how)
    return source.name, name, snapshot


def open_snapshot(store: Store, name: str) -> Snapshot:
    return Snapshot.load(store.snapshots / name, store.nearby / "snapshots" / name)


def checked_snapshot(store: Store, name: str) -> Snapshot:
    (snapshot := open_snapshot(store, name)).check()
    return snapshot


def _with_table(
    store: Store, source: Source, name: str, snapshot: Snapshot, side: str, how: Reading
) -> tuple[str, Snapshot]:
    if snapshot.kind != "timed-edges" and side in ("events", "queries"):
        cause = f"{side} need a timed edge list, and this is {snapshot.facts['format']} input"
        raise fault(source.name, None, cause)
    given = Source(getattr(how, side), how.encoding, how.sheet_of(side))

    def read(place: Place | None) -> Snapshot:
        _SIDE_TABLES[side](snapshot, given, how)
        return snapshot

    return _stored(store, (name, side, how.named(side)), [given.fingerprint()], read)


def _stored(
    store: Store,
    settings: object,
    prints: list[bytes | None],
    read: Callable[[Place | None], Snapshot],
) -> tuple[str, Snapshot]:
    """What is in memory has no fingerprint. It is read, and named by what that gives."""
    snapshot = None
    if None in prints:
        snapshot = read(None)
        prints = [frame.write_ipc_stream(None).getvalue() for frame in snapshot.tables.values()]
        prints.append(repr(snapshot.facts).encode())
    folder = _folder(store, settings, prints)
    with contextlib.suppress(StoreError):  # one that is missing or damaged is made again
        return folder.name, checked_snapshot(store, folder.name)
    snapshot = snapshot or read(Place(folder, store.nearby / "snapshots" / folder.name))
    snapshot.save(folder)
    stored = open_snapshot(store, folder.name)
    assert isinstance(stored.tables, StoredTables)
    small = (name for name in snapshot.tables if snapshot.rows(name) <= PART_ROWS)
    stored.tables.keep({name: snapshot.tables[name] for name in small})
    return folder.name, stored


def _folder(store: Store, settings: object, prints: list[bytes | None]) -> Location:
    about = repr((FORMAT_VERSION, _READERS_VERSION, settings)).encode()
    return (
        store.snapshots / hashlib.sha256(b"".join([about, *filter(None, prints)])).hexdigest()[:24]
    )
