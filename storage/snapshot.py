"""An input, parsed once: Parquet tables and a note of what was read.

Every kind has its rows in the input's order. `src` and `dst` are rows of `vertices`, except in
`changes`, whose ids belong to each graph.

| kind        | tables                                                                        |
| changes     | steps(graph, step, time); changes(step_row, change, is_edge, id, src, dst, …) |
| timed-edges | vertices(id, label); edges(id, src, dst, label, time)                         |
| pairs       | vertices(id, label); pairs(src, dst, weight)                                  |
| documents   | vertices(id); documents(text)                                                 |
| features    | vertices(id); features(a column each)                                         |

`vertices` also has `class` where true classes were given. It and `edges` keep the input's other
columns as `attribute:NAME`, and timed edges may come with a table of `events`.
"""

from dataclasses import dataclass, field
from typing import Any

import polars as pl

from graphlode.storage.files import as_json, read_json, read_parquet, write, write_parquet
from graphlode.storage.location import Location

DESCRIPTION = "snapshot.json"


@dataclass
class Snapshot:
    kind: str
    tables: dict[str, pl.DataFrame]
    facts: dict[str, Any] = field(default_factory=dict)  # counts, and how to take the rows
    notes: list[str] = field(default_factory=list)  # what was skipped or assumed

    def save(self, folder: Location) -> None:
        """The description comes last. Two runs may save at once, since they write the same."""
        for name, frame in self.tables.items():
            write_parquet(folder / f"{name}.parquet", frame.to_arrow(), write_page_checksum=True)
        about = {"kind": self.kind, "facts": self.facts, "notes": self.notes}
        write(folder / DESCRIPTION, as_json(about | {"tables": list(self.tables)}))

    @classmethod
    def load(cls, folder: Location) -> "Snapshot":
        about = read_json(folder / DESCRIPTION)
        tables = {n: pl.DataFrame(read_parquet(folder / f"{n}.parquet")) for n in about["tables"]}
        return cls(about["kind"], tables, about["facts"], about["notes"])
