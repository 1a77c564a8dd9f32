"""Texts with their authors: a table, or a folder that has a folder for each author."""

import functools
import unicodedata

import polars as pl

from graphlode.storage.errors import Doubt, fault, quoted
from graphlode.storage.readers import points
from graphlode.storage.readers.layout import sniff
from graphlode.storage.readers.table import LINE, Table
from graphlode.storage.readers.table_parts import read_parts
from graphlode.storage.readers.times import read_times
from graphlode.storage.reading import Reading
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.telling.names import HEADER_WORDS, plain, words

_USUAL_HERE = "Rows with a line break"
_WRITERS = ("author", "writer", "student", "pupil", "user", "blogger", "sender", "person")
_WORKS = ("text", "document", "essay", "body", "content", "message", "post", "comment", "review")
_TIMES = ("time", "timestamp", "date", "datetime", "created", "createdat")
# In order of preference, in lower case and with nothing between the words.
_NAMES = {
    "text": (*_WORKS, "fulltext", *(f"{each}text" for each in _WORKS[1:])),
    "author": (*(each + end for each in _WRITERS for end in ("", "id", "name")), "from", "name"),
    "time": (*_TIMES, "submitted", "submittedat", "published", "year"),
    "id": ("id", *(f"{each}id" for each in (*_WORKS, "doc", "submission"))),
}


def read_texts(source: Source, how: Reading) -> Snapshot:
    notes: list[str] = []
    rows, used = _read(source, how, "", notes)
    notes += _about_spellings(rows["author"])
    facts = {"texts": len(rows), "authors": rows["author"].n_unique(), "columns": used}
    return Snapshot("texts", {"texts": rows}, facts | {"format": "texts"}, notes)


def add_checks(snapshot: Snapshot, source: Source, how: Reading) -> None:
    notes: list[str] = []
    snapshot.tables["checks"], _ = _read(source, how, "check", notes)
    known = snapshot.scan("texts").select("author").collect().to_series()
    both = pl.concat([known, snapshot.tables["checks"]["author"]])
    notes += [note for note in _about_spellings(both, len(known)) if note not in snapshot.notes]
    snapshot.notes += [type(note)(f"In {source.name}: {note}") for note in notes]


def has_authors(table: Table) -> bool:
    return any(plain(name) in _NAMES["author"][:-1] for name in table.columns)


def _about_spellings(authors: pl.Series, start: int = 0) -> list[str]:
    """Of the names from that row on."""
    first: dict[str, str] = {}
    for name in authors.unique(maintain_order=True):
        other = first.setdefault(unicodedata.normalize("NFKC", name).casefold().strip(" .,"), name)
        if other != name and name in authors[start:]:
            both = f"{quoted(other)} and {quoted(name)}"
            return [Doubt(f"{both} count as two authors. If they are one, spell them alike.")]
    return []


def _read(
    source: Source, how: Reading, side: str, notes: list[str]
) -> tuple[pl.DataFrame, dict[str, str]]:
    """The rows have id, author, text and perhaps time. Without ids they are numbered from 0."""
    if source.container == "folder" and not points.holds_tables(source, None):
        return _from_folder(source, notes), {}

    def head_with_roles(file: Source) -> tuple[Table, dict[str, str]]:
        return (head := _head_of(file, how, side)), _assign_roles(head, how, side, notes)

    kept, read = _Kept(), functools.partial(_rows, how.date_order)
    used = read_parts(source, head_with_roles, read, kept, notes)
    notes[:] = dict.fromkeys(n for n in source.notes + notes if not n.startswith(_USUAL_HERE))
    source.notes.clear()
    rows = kept.joined()
    if rows.is_empty():
        raise fault(source.name, None, "the table has no texts")
    numbers = pl.int_range(pl.len()).cast(pl.String).alias("id")
    return rows if "id" in used else rows.with_columns(numbers), used


class _Kept:
    """The rows of several tables, each of which comes in pieces."""

    def __init__(self) -> None:
        self._tables: list[tuple[Table, list[pl.DataFrame]]] = []

    def begin(self, head: Table) -> None:
        self._tables.append((head, []))

    def keep(self, rows: pl.DataFrame) -> None:
        self._tables[-1][1].append(rows)

    def start_again(self) -> None:
        self._tables[-1][1].clear()

    def joined(self) -> pl.DataFrame:
        frames = [pl.concat(pieces, rechunk=False) for _, pieces in self._tables]
        for (head, _), rows in zip(self._tables, frames, strict=True):
            if (
                "time" in rows
                and len({f["time"].dtype.is_temporal() for f in (rows, frames[0])}) > 1
            ):
                raise fault(head.file, None, "of these files' times, only some are dates")
        rows = pl.concat(frames, how="vertical_relaxed", rechunk=False)
        if "id" in rows and not (is_first := rows["id"].is_first_distinct()).all():
            again = int(is_first.arg_min() or 0)
            head, line = self._place(frames, again)
            first = self._place(frames, int((rows["id"] == rows["id"][again]).arg_max() or 0))
            where = f"{head.unit} {first[1]}" + f" of {first[0].file}" * (first[0] is not head)
            cause = (
                f"the id {quoted(rows['id'][again])} is also on {where}; each text needs its own"
            )
            raise fault(head.file, line, cause, head.unit)
        return rows.drop(LINE)

    def _place(self, frames: list[pl.DataFrame], row: int) -> tuple[Table, int]:
        for (head, _), rows in zip(self._tables, frames, strict=True):
            if row < len(rows):
                return head, rows[LINE][row]
            row -= len(rows)
        raise IndexError(row)


def _head_of(file: Source, how: Reading, side: str) -> Table:
    named, layout = how.named(side), None
    if file.container in ("text", "xlsx"):
        given = map(str.casefold, [*named.values(), *how.named().values()])
        usual = {name for names in _NAMES.values() for name in names}
        layout = sniff(file, HEADER_WORDS | usual | {*given}, how.header)
    elif file.container not in ("parquet", "folder", "json", "frame"):
        raise fault(file.name, None, "this is no table, and the job needs one of author and text")
    prefix = f"{side}." * bool(side)
    return Table(file, named, head_only=file.is_large, layout=layout, prefix=prefix)


def _assign_roles(table: Table, how: Reading, side: str, notes: list[str]) -> dict[str, str]:
    """The names that the user gave hold for the table to check too, if it has them."""
    columns = {name.casefold() for name in table.columns}
    named = {role: name for role, name in how.named().items() if name.casefold() in columns}
    named |= how.named(side)
    found = {role: table.column_called(named[role]) for role in _NAMES if role in named}
    for role, names in _NAMES.items():
        free = {plain(name): name for name in table.columns[::-1] if name not in found.values()}
        if role not in found and (name := next((free[n] for n in names if n in free), None)):
            found[role] = name
    for role in ("text", "author"):
        if role not in found:
            flag = f"--columns {f'{side}.' * bool(side)}{role}=NAME"
            raise table.lacks(f"no column is called {role} (name it with {flag})")
    if "time" not in found and not side:
        note = "No column is called time, so each author's texts are in the order of their rows."
        like = [name for name in table.columns if {"time", "date", "at"} & set(words(name))]
        notes.append(Doubt(f"{note} Is it {quoted(like[0])}? See --columns.") if like else note)
    table.give_roles(found)
    return found


def _rows(date_order: str | None, roles: dict[str, str], table: Table) -> pl.DataFrame:
    columns = [table.frame[LINE], table.text("author"), table.text("text", "")]
    columns += [table.text("id")] if "id" in roles else []
    columns += [read_times(table, date_order).alias("time")] if "time" in roles else []
    return pl.DataFrame(columns)


def _from_folder(source: Source, notes: list[str]) -> pl.DataFrame:
    found = points.read_document_folder(source, None)
    files = found.tables["vertices"]
    if "class" not in files:
        loose = quoted(files.filter(~pl.col("id").str.contains("/"))["id"][0])
        raise fault(source.name, None, f"each author needs a folder, and {loose} lies in none")
    notes += [*found.notes, "Each author's texts are in the order of their files' names."]
    return files.rename({"class": "author"}).hstack(found.tables["documents"])
