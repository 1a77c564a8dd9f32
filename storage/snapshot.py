"""An input, parsed once: Parquet tables and a note of what was read.

Every kind has its rows in the input's order. `src` and `dst` are rows of `vertices`, except in
`changes`, whose ids belong to each graph.

| kind        | tables                                                                        |
| changes     | steps(graph, step, time); changes(step_row, change, is_edge, id, src, dst, …) |
| timed-edges | vertices(id, label); edges(id, src, dst, label, time)                         |
| memberships | vertices(id); memberships(vertex, group, time, line, and perhaps duration)    |
| pairs       | vertices(id, label); pairs(src, dst, weight)                                  |
| documents   | vertices(id); documents(text)                                                 |
| features    | vertices(id); features(a column each)                                         |
| points      | rows(id, time, leaves); features(a column each, for the rows that add)        |
| trails      | vertices(id, label); edges(src, dst, trail, directed, number, turned)         |
| texts       | texts(author, text, id, and perhaps time); perhaps checks, the same           |
| graphs      | graphs(id, class); vertices(graph, id, label); edges(graph, src, dst, …)      |

`vertices` also has `class` where true classes were given. It and `edges` keep the input's other
columns as `attribute:NAME`, and timed edges may come with a table of `events`. The label of a
timed edge is text, or text as a category.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from graphlode.storage.errors import Doubt
from graphlode.storage.files import as_json, read_json, write
from graphlode.storage.location import Location, OnDisk
from graphlode.storage.stored_tables import PART_ROWS, Place, StoredTables, write_part

DESCRIPTION = "snapshot.json"
_TEXT_ROWS = 5000  # in a part, since each can be long


@dataclass
class Snapshot:
    """`tables[name]` loads a table whole, and keeps it. `scan` and `batches` do neither."""

    kind: str
    tables: dict[str, pl.DataFrame] | StoredTables
    facts: dict[str, Any] = field(default_factory=dict)  # counts, and how to take the rows
    notes: list[str] = field(default_factory=list)  # what was skipped or assumed
    input: str = "the input"  # its name, for messages; not stored

    @property
    def doubts(self) -> list[str]:
        return [note for note in self.notes if isinstance(note, Doubt)]

    @property
    def place(self) -> Place | None:
        """Where it lies, with its indexes; None unless its tables are just those of the store."""
        tables = self.tables
        return tables.place if isinstance(tables, StoredTables) and not tables.is_changed else None

    def rows(self, table: str) -> int:
        stored = self._unloaded(table)
        return stored.rows(table) if stored else self.tables[table].height

    def scan(self, table: str) -> pl.LazyFrame:
        if not (stored := self._unloaded(table)):
            return self.tables[table].lazy()
        with ThreadPoolExecutor(pl.thread_pool_size()) as threads:
            paths = list(threads.map(stored.place.path, stored.files[table]))
        return pl.scan_parquet(paths, glob=False, hive_partitioning=False)

    def batches(self, table: str, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        """The rows in order, a million at a time. An empty table is one empty batch."""
        if stored := self._unloaded(table):
            return (stored.place.part(file, columns) for file in stored.files[table])
        frame = self.tables[table].select(columns or pl.all())
        rows = _TEXT_ROWS if self.kind == "texts" else PART_ROWS
        return (frame.slice(at, rows) for at in range(0, max(1, frame.height), rows))

    def release(self) -> None:
        """Free the tables that can be loaded again."""
        if isinstance(self.tables, StoredTables):
            self.tables.release()

    def check(self) -> None:
        """Raise `StoreError` if a file is missing or damaged, which `scan` would not notice."""
        for table in self.tables:
            for _ in self.batches(table):
                pass

    def save(self, folder: Location) -> None:
        """The description comes last. Two runs may save at once, since they write the same."""
        files: list[str] = []
        with ThreadPoolExecutor(pl.thread_pool_size()) as threads:
            for table in self.tables:
                stored, writes = self._unloaded(table), []
                if stored and stored.place.folder.address == folder.address:
                    files += stored.files[table]
                    continue
                for number, part in enumerate(self.batches(table)):
                    files.append(f"{table}-{number}.parquet")
                    writes.append(threads.submit(write_part, folder / files[-1], part))
                    if stored:  # or all of it would come to wait in memory
                        writes[-1].result()
                for each in writes:
                    each.result()
        about = {"kind": self.kind, "facts": self.facts, "notes": self.notes, "doubts": self.doubts}
        rows = {table: self.rows(table) for table in self.tables}
        write(folder / DESCRIPTION, as_json(about | {"files": files, "rows": rows}))

    @classmethod
    def load(cls, folder: Location, cache: Path | None = None) -> "Snapshot":
        """It reads only the description. A folder in a bucket needs a `cache` on this machine."""
        about = read_json(folder / DESCRIPTION)
        nearby = folder.path if isinstance(folder, OnDisk) else cache
        assert nearby
        tables = StoredTables(Place(folder, nearby), about["files"], about.get("rows", {}))
        notes = [
            Doubt(note) if note in about.get("doubts", ()) else note for note in about["notes"]
        ]
        return cls(about["kind"], tables, about["facts"], notes)

    def _unloaded(self, table: str) -> StoredTables | None:
        tables = self.tables
        return tables if isinstance(tables, StoredTables) and not tables.is_loaded(table) else None
