"""A snapshot's texts, tidied, in one file that a machine's workers share; and their cohort."""

import hashlib
import unicodedata
from itertools import chain

import numpy as np
import polars as pl

from graphlode.mining.authors.cohort import Cohort, gather_cohort
from graphlode.mining.authors.roster import SHORTEST, make_roster
from graphlode.mining.authors.tokens import LONGEST, size_of
from graphlode.storage.errors import InputError, counted, quoted
from graphlode.storage.indexes import Writer, indexes_of, key_of
from graphlode.storage.snapshot import Snapshot

_LAYOUT = 1  # raise it when either index comes to hold something else
_SHORTEST_NAME = 5


class Corpus:
    """`frames` have each text's id, author and time: of the known ones, and of any to check."""

    def __init__(self, snapshot: Snapshot, seed: int) -> None:
        self._snapshot, self._seed, self.notes = snapshot, seed, list[str]()
        self._tables = [name for name in ("texts", "checks") if name in snapshot.tables]
        indexes = indexes_of(snapshot)
        assert indexes
        self._indexes, self._arrays = indexes, indexes.get(key_of("texts", _LAYOUT), self._write)
        self._bytes, self._ends = self._arrays["bytes"].data, np.r_[0, self._arrays["ends"]]
        self.frames = [snapshot.scan(name).drop("text").collect() for name in self._tables]
        known = self.frames[0]
        self.names = known["author"].unique(maintain_order=True)
        stated = pl.concat(each["author"] for each in self.frames)
        numbers = stated.replace_strict(self.names, range(len(self.names)), default=-1)
        times = known["time"].to_physical().to_numpy() if "time" in known else np.zeros(len(known))
        figures = (self._arrays[name] for name in ("characters", "sizes", "prints"))
        self.roster = make_roster(numbers.to_numpy().astype(np.int64), times, *figures)
        if len(self.names) < 2:
            raise InputError(
                f"{snapshot.input}: all texts are by {quoted(self.names[0])}. To tell what marks "
                "an author, add texts of the same kind by others: seven authors or more, if you can"
            )
        self._remark()

    def text(self, number: int) -> str:
        return str(self._bytes[self._ends[number] : self._ends[number + 1]], "utf-8")

    def cohort(self) -> Cohort:
        def write(writer: Writer) -> None:
            for name, array in gather_cohort(self.roster, self.text, self._seed)._asdict().items():
                writer.append(name, array)

        self._indexes.claim(key := key_of("cohort", _LAYOUT, Cohort._fields, self._seed))
        return Cohort(**self._indexes.get(key, write, share=True))

    def _write(self, writer: Writer) -> None:
        written = 0
        parts = (self._snapshot.batches(table, ["author", "text"]) for table in self._tables)
        for part in chain.from_iterable(parts):
            texts = [_tidied(text, name) for name, text in part.iter_rows()]
            writer.append("is_cut", np.array([len(text) > LONGEST for text in texts]))
            texts = [text[:LONGEST] for text in texts]
            writer.append("characters", np.array(list(map(len, texts))))
            writer.append("sizes", np.array(list(map(size_of, texts))))
            encoded = [text.encode() for text in texts]
            writer.append("bytes", np.frombuffer(b"".join(encoded), np.uint8))
            writer.append("ends", ends := written + np.cumsum(list(map(len, encoded))))
            prints = b"".join(hashlib.sha256(each).digest()[:8] for each in encoded)
            writer.append("prints", np.frombuffer(prints, np.int64))
            written = ends[-1]

    def _remark(self) -> None:
        roster, ids = self.roster, pl.concat(each["id"] for each in self.frames)
        is_repeat = (roster.is_repeat & (roster.characters > 0))[: roster.n_known]
        prints = self._arrays["prints"]
        is_known = np.isin(prints, prints[: roster.n_known]) & (roster.sizes >= SHORTEST)
        is_known[: roster.n_known] = False
        for marked, what in (
            (is_known, "Texts to check that are word for word among the known ones"),
            (self._arrays["is_cut"], f"Texts of which only the first {LONGEST:,} characters count"),
            (is_repeat, "Texts that repeat an earlier one by their author, and count once"),
        ):
            if len(rows := np.flatnonzero(marked)):
                self.notes.append(f"{what}: {len(rows):,} (first {quoted(ids[int(rows[0])])}).")
        if len(self.frames) > 1:
            self.notes.append(f"To check: {counted(len(self.frames[1]), 'text')}.")


def _tidied(text: str, author: str) -> str:
    """Without what only the saving made, nor the author's name, which anyone can sign."""
    if len(author) >= _SHORTEST_NAME:
        text = text.replace(author, "")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    return unicodedata.normalize("NFC", text).strip()
