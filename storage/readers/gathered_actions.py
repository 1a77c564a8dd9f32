"""The rows of a log as numbers, and their sorting into a snapshot, a million at a time."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import polars as pl

from graphlode.storage.errors import Doubt, fault, quoted
from graphlode.storage.readers.table import ATTRIBUTE, LINE, Table
from graphlode.storage.sense import about_twins, check_times
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.steps import as_text
from graphlode.storage.stored_tables import PART_ROWS

BESIDE = "\x1f"  # joins a visit's id to its person's
MOST_ACTIONS, MOST_OUTCOMES = 2**16 - 1, 20
NEW_TOPIC = " (new topic)"


class _Names:
    """Numbers texts as they first appear, whatever the pieces and the threads."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self._numbers)

    def of(self, texts: pl.Series) -> pl.Series:
        distinct, known = texts.unique(maintain_order=True), self._numbers
        numbers = [known.setdefault(text, len(known)) for text in distinct.to_list()]
        return texts.replace_strict(distinct, numbers, return_dtype=pl.UInt32)

    def take(self) -> pl.Series:
        numbers, self._numbers = self._numbers, {}
        return pl.Series(list(numbers), dtype=pl.String)


class Gathered:
    def __init__(self, name: str) -> None:
        self._name, self._pieces, self._before = name, list[pl.DataFrame](), 0
        self._names = {role: _Names() for role in ("owner", "action", "topic")}
        self._places: list[tuple[Table, pl.Series | range]] = []
        # By column, each owner's value; None once an owner has two, or the values are too many.
        self._constants: dict[str, pl.DataFrame | None] = {}

    @property
    def rows(self) -> int:
        return sum(map(len, self._pieces))

    def begin(self, head: Table) -> None:
        self._head, self._before = head.with_rows(head.frame.clear()), len(self._pieces)

    def start_again(self) -> None:
        del self._pieces[self._before :], self._places[self._before :]

    def keep(self, rows: pl.DataFrame) -> None:
        if rows.is_empty():
            return
        coded = [names.of(rows[role]) for role, names in self._names.items() if role in rows]
        piece = pl.DataFrame(coded + ([rows["time"]] if "time" in rows else []))
        if len(self._names["action"]) > MOST_ACTIONS // (1 + ("topic" in rows)):
            cause = "there are too many different actions. Is that the right column? See --columns"
            raise fault(self._name, None, cause)
        timed = (each for each in (*self._pieces[:1], piece) if "time" in each)
        if len({each["time"].dtype.is_temporal() for each in timed}) > 1:
            cause = "one of this file and those before it has dates, and the other numbers"
            raise fault(self._head.file, rows[LINE][0], cause, self._head.unit)
        self._pieces.append(piece.with_columns(pl.col("action").cast(pl.UInt16)))
        lines = range(rows[LINE][0], rows[LINE][-1] + 1)
        self._places.append((self._head, lines if len(lines) == len(rows) else rows[LINE]))
        for name in rows.columns:
            if name == "person" or name.startswith(ATTRIBUTE):
                self._keep_if_constant(piece["owner"], rows[name])

    def snapshot(self, roles: dict[str, str], notes: list[str]) -> Snapshot:
        """It uses the rows up."""
        ids, names = self._names["owner"].take(), self._names["action"].take()
        rows, self._pieces = pl.concat(self._pieces, how="vertical_relaxed", rechunk=False), []
        if "time" in rows:
            rows = rows.with_columns(check_times(rows["time"], self._place, notes)(rows["time"]))
        notes += self._doubts(rows, ids, names, roles)
        sizes = np.zeros(len(ids), np.int64)
        for part in rows.iter_slices(PART_ROWS):
            sizes += np.bincount(part["owner"].to_numpy(), minlength=len(ids))
        events = pl.concat(_in_order(rows, sizes, len(names)), rechunk=False)
        if "topic" in roles:
            names = pl.concat([names, names + NEW_TOPIC])
        owners = self._owners(ids, sizes, roles, notes)
        facts: dict[str, object] = {"cases" if "case" in roles else "people": len(ids)}
        facts |= {"events": len(events), "actions": events["action"].n_unique()}
        if "time" in events and (times := events["time"]).dtype.is_temporal():
            facts["first_time"], facts["last_time"] = as_text(pl.Series([times.min(), times.max()]))
        tables = {"owners": owners, "actions": names.to_frame("name"), "events": events}
        return Snapshot("actions", tables, facts, notes)

    def _keep_if_constant(self, owners: pl.Series, values: pl.Series) -> None:
        name = values.name
        if name in self._constants and self._constants[name] is None:
            return
        known = pl.DataFrame([owners, values.cast(pl.String)]).drop_nulls().unique()
        if (earlier := self._constants.get(name)) is not None:
            known = pl.concat([earlier, known]).unique()
        is_varied = name != "person" and known[name].n_unique() > MOST_OUTCOMES
        self._constants[name] = None if is_varied or not known["owner"].is_unique().all() else known

    def _owners(
        self, ids: pl.Series, sizes: np.ndarray, roles: dict[str, str], notes: list[str]
    ) -> pl.DataFrame:
        if ids.str.contains(BESIDE, literal=True).all():
            visit, person = ids.str.splitn(BESIDE, 2).struct.unnest()
            ids = visit if visit.is_unique().all() else person + "/" + visit
        owners = pl.DataFrame({"id": ids, "size": sizes}).with_row_index("owner")
        for name, known in self._constants.items():
            if known is not None and len(known):
                owners = owners.join(known, "owner", "left", maintain_order="left")
            elif name == "person":
                notes.append(f"{quoted(roles.pop(name))} is left out: it is not one person a case.")
        return owners.drop("owner")

    def _place(self, row: int) -> str:
        for table, lines in self._places:
            if row < len(lines):
                return f"{table.file}, " * (table.file != self._name) + f"{table.unit} {lines[row]}"
            row -= len(lines)
        raise IndexError(row)

    def _doubts(
        self, rows: pl.DataFrame, ids: pl.Series, names: pl.Series, roles: dict[str, str]
    ) -> list[str]:
        doubts, whose = [], "case" if "case" in roles else "person"
        if len(ids) == len(rows) >= 20:
            doubts.append(f"Every {whose} has one action. Is that the right column? See --columns.")

        def twins(column: str, texts: pl.Series, nouns: str) -> list[str]:
            def shown(at: int) -> str:
                row = (rows[column] == at).arg_max() or 0
                return f"{quoted(texts[at].partition(BESIDE)[0])} ({self._place(row)})"

            return about_twins(texts, nouns, shown)

        return [
            *map(Doubt, doubts),
            *twins("action", names, "actions"),
            *twins("owner", ids, "ids"),
        ]


def _in_order(rows: pl.DataFrame, sizes: np.ndarray, actions: int) -> Iterator[pl.DataFrame]:
    """By owner and time. Equal times keep the order of their rows."""
    bounds = np.searchsorted(np.cumsum(sizes), np.arange(0, len(rows), PART_ROWS), "right")
    parts = list(rows.iter_slices(PART_ROWS))
    low, high = np.array([(part["owner"].min(), part["owner"].max()) for part in parts]).T
    for first, end in pairwise([*np.unique(bounds).tolist(), len(sizes)]):
        own = pl.col("owner").is_between(first, end - 1)
        some = pl.concat(
            parts[at].filter(own) for at in np.flatnonzero((low < end) & (high >= first))
        )
        some = some.sort([key for key in ("owner", "time") if key in rows], maintain_order=True)
        if "topic" in rows:
            is_new = (pl.col("topic").diff() != 0) & (pl.col("owner").diff() == 0)
            twin = pl.col("action") + actions * is_new.fill_null(False)
            some = some.with_columns(twin.cast(pl.UInt16)).drop("topic")
        yield some.drop("owner")
