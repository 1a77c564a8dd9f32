"""A view gets its data only through queries, so the page can show the SQL behind it."""

import textwrap
from collections import defaultdict
from typing import Any, NamedTuple

from graphlode.storage.catalog import Catalog

Row = dict[str, Any]


class Listing(NamedTuple):
    rows: list[Row]
    total: int
    which: str  # of all the rows these are, as an adjective
    queries: list[str]


class Asker:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._asked: list[str] = []

    def rows(self, sql: str, given: str = "") -> list[Row]:
        """`given` is a WITH clause."""
        self._asked.append(
            "\n".join(textwrap.dedent(part).strip() for part in (given, sql)).strip()
        )
        return self._catalog.ask(self._asked[-1]).to_pylist()

    def grouped(self, key: str, sql: str, given: str = "") -> dict[Any, list[Row]]:
        groups = defaultdict(list)
        for row in self.rows(sql, given):
            groups[row[key]].append(row)
        return groups

    def listing(self, sql: str, top: int, which: str) -> Listing:
        total = self._catalog.ask(f"SELECT count(*) FROM ({sql})")[0][0].as_py()
        return Listing(self.rows(f"{sql} LIMIT {top}"), total, which, self.asked())

    def asked(self) -> list[str]:
        """The queries since the last call."""
        asked, self._asked = self._asked, []
        return asked
