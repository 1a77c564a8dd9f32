"""What the user and the job say about how to read an input."""

import re
from typing import Any, NamedTuple

from graphlode.storage.errors import InputError
from graphlode.storage.telling.names import USUAL_NAMES

_SIDE_TABLES = ("vertices", "events", "queries", "graphs", "check")


class Reading(NamedTuple):
    timed: bool | None  # whether the job needs times; `import` leaves it open
    input_format: str | None = None
    columns: str | None = None
    header: bool | None = None
    vertices: Any = None
    events: Any = None
    queries: Any = None
    graphs: Any = None
    check: Any = None
    undirected: bool = False
    two_sided: bool | None = None
    date_order: str | None = None
    classes: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    features: str | None = None
    rows_can_be_times: bool = False  # for a job that only needs its edges in some order

    def named(self, table: str = "") -> dict[str, str]:
        """By role, the columns that the user named: of the input, or of a table beside it."""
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
