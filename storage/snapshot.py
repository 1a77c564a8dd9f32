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

`vertices` also has `class` where true classes were given. It and `edges` keep the input's other
columns as `attribute:NAME`, and timed edges may come with a table of `events`. The label of a
timed edge is text, or text as a category.
"""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import polars as pl
import pyarrow as pa

from graphlode.storage.errors import Doubt
from graphlode.storage.files import as_json, as_parquet, read_json, read_parquet, write
from graphlode.storage.location import Location

DESCRIPTION = "snapshot.json"
_PART_ROWS = 1_000_000


@dataclass
class Snapshot:
    kind: str
    tables: dict[str, pl.DataFrame]
    facts: dict[str, Any] = field(default_factory=dict)  # counts, and how to take the rows
    notes: list[str] = field(default_factory=list)  # what was skipped or assumed
    input: str = "the input"  # its name, for messages; not stored

    @property
    def doubts(self) -> list[str]:
        return [note for note in self.notes if isinstance(note, Doubt)]

    def save(self, folder: Location) -> None:
        """The description comes last. Two runs may save at once, since they write the same."""
        parts = {
            f"{name}-{number}.parquet": frame.slice(start, _PART_ROWS)
            for name, frame in self.tables.items()
            for number, start in enumerate(range(0, max(1, frame.height), _PART_ROWS))
        }
        with ThreadPoolExecutor(pl.thread_pool_size()) as threads:
            list(threads.map(lambda file: _write_part(folder / file, parts[file]), parts))
        about = {"kind": self.kind, "facts": self.facts, "notes": self.notes, "doubts": self.doubts}
        write(folder / DESCRIPTION, as_json(about | {"files": list(parts)}))

    @classmethod
    def load(cls, folder: Location) -> "Snapshot":
        def read_part(file: str) -> pl.DataFrame:
            return pl.DataFrame(read_parquet(folder / file))

        about, parts = read_json(folder / DESCRIPTION), defaultdict(list)
        with ThreadPoolExecutor(pl.thread_pool_size()) as threads:
            for file, part in zip(
                about["files"], threads.map(read_part, about["files"]), strict=True
            ):
                parts[file.rpartition("-")[0]].append(part)
        tables = {name: pl.concat(frames) for name, frames in parts.items()}
        notes = [
            Doubt(note) if note in about.get("doubts", ()) else note for note in about["notes"]
        ]
        return cls(about["kind"], tables, about["facts"], notes)


def _write_part(file: Location, frame: pl.DataFrame) -> None:
    """Packed only in ways that cost no time: compression would take longer than the parsing."""
    table = frame.to_arrow()
    fields = [
        f.with_nullable(c.null_count > 0) for f, c in zip(table.schema, table.columns, strict=True)
    ]
    texts = [name for name, kind in frame.schema.items() if kind in (pl.String, pl.Enum)]
    rising = [name for name in ("id", "time") if frame.schema.get(name) in (pl.Int64, pl.Datetime)]
    data = as_parquet(
        pa.Table.from_arrays(table.columns, schema=pa.schema(fields)),
        compression="none",
        use_dictionary=texts,
        column_encoding=dict.fromkeys(rising, "DELTA_BINARY_PACKED"),
        write_page_checksum=True,
        write_batch_size=65_536,
    )
    write(file, data)
