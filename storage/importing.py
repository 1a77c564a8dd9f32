"""Reads an input into the store, unless it is there already."""

import contextlib
import hashlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from graphlode.storage import formats
from graphlode.storage.detection import by_name, detect
from graphlode.storage.errors import StoreError, fault
from graphlode.storage.files import FORMAT_VERSION
from graphlode.storage.formats import Reading
from graphlode.storage.readers import large_edges
from graphlode.storage.readers.events import add_events
from graphlode.storage.readers.table import Table
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.store import Store

_READERS_VERSION = 1  # raise it when a reader starts to make something else of the same bytes


def import_input(store: Store, given: Any, how: Reading) -> tuple[str, str, Snapshot]:
    """The input's name, and its snapshot's name and content."""
    source, form = Source(given, how.encoding, how.sheet_of()), how.input_format
    vertices = (
        None
        if how.vertices is None
        else Source(how.vertices, how.encoding, how.sheet_of("vertices"))
    )
    if how.timed is None:
        form = form or detect(source, how.named(), None)
        how = how._replace(timed=formats.has_times(form, source))

    def read() -> Snapshot:
        return formats.read(form or detect(source, how.named(), how.timed), source, vertices, how)

    with ThreadPoolExecutor(1) as thread:
        prints = thread.map(Source.fingerprint, filter(None, (source, vertices)))
        if how.timed and large_edges.is_worth_scanning(source):
            large_edges.load_kernels()  # on the core that hashing leaves free
    settings = (
        how._replace(vertices=None, events=None, columns=None),
        how.named(),
        how.named("vertices"),
        by_name(source),
    )
    name, snapshot = _stored(store, settings, list(prints), read)
    if how.events is None:
        return source.name, name, snapshot
    if snapshot.kind != "timed-edges":
        cause = f"events need a timed edge list, and this is {snapshot.facts['format']} input"
        raise fault(source.name, None, cause)
    events = Source(how.events, how.encoding, how.sheet_of("events"))

    def with_events() -> Snapshot:
        add_events(snapshot, Table(events, how.named("events"), prefix="events."), how.date_order)
        snapshot.notes += events.notes
        return snapshot

    return source.name, *_stored(
        store, (name, how.named("events")), [events.fingerprint()], with_events
    )


def _stored(
    store: Store, settings: object, prints: list[bytes | None], read: Callable[[], Snapshot]
) -> tuple[str, Snapshot]:
    """What is in memory has no fingerprint. It is read, and named by what that gives."""
    key, snapshot = (
        hashlib.sha256(repr((FORMAT_VERSION, _READERS_VERSION, settings)).encode()),
        None,
    )
    if None in prints:
        snapshot = read()
        prints = [frame.write_ipc_stream(None).getvalue() for frame in snapshot.tables.values()]
        prints.append(repr(snapshot.facts).encode())
    key.update(b"".join(filter(None, prints)))
    folder = store.snapshots / key.hexdigest()[:24]
    with contextlib.suppress(StoreError):  # one that is missing or damaged is made again
        return folder.name, Snapshot.load(folder)
    snapshot = snapshot or read()
    snapshot.save(folder)
    return folder.name, snapshot
