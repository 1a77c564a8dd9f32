"""The index of a search for findings, built within a budget.

It has two parts. The *timeline* depends on the step, and its *survey* on what a rule sees.
"""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import polars as pl

from graphlode.jobs.rules.arrays import change_log
from graphlode.jobs.rules.batches import Periods, edge_labels, in_pieces, numbers_of
from graphlode.jobs.rules.change_stream import spilt_log
from graphlode.jobs.rules.shelving import Shelving, put_table, table_in
from graphlode.mining.findings import lives, memory
from graphlode.mining.findings.census import Files, Settings
from graphlode.mining.findings.scales import Scales
from graphlode.mining.findings.shelf import PIECE, Arrays, Shelf
from graphlode.mining.findings.survey import write_survey
from graphlode.mining.findings.timeline import Timeline
from graphlode.storage.budget import Budget
from graphlode.storage.indexes import Indexes, indexes_of, key_of
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.steps import EACH, History, check_labels, history

LAYOUT = 1
INDEX_BYTES = 40  # for each row, as it is built
_NAMES = "steps", "vertex_ids", "labels"


class Lives(NamedTuple):
    """A timeline's arrays."""

    arrays: Arrays
    key: str

    def names(self) -> History:
        """With no changes."""
        steps, ids, labels = (table_in(self.arrays, name) for name in _NAMES)
        return History(steps, pl.DataFrame(), ids.to_series(), labels.to_series().to_list())


class Indexer(Shelving):
    def __init__(self, snapshot: Snapshot, budget: Budget) -> None:
        super().__init__(snapshot, budget, INDEX_BYTES, "finding rules in this input")

    def lives(self, step: str | None, keep_edges: bool) -> Lives:
        write = self._write_timed if self.snapshot.kind == "timed-edges" else self._write_log
        key = key_of("timeline", LAYOUT, step, keep_edges)
        arrays = self.get(key, lambda to: write(to, step, keep_edges))
        return Lives(arrays, key)

    def scales(self, found: Lives, settings: Settings) -> Scales:
        """A survey that takes little is made whatever the budget, to tell what would do."""
        timeline, share = Timeline(found.arrays, settings.view), self.budget.share
        least = memory.least_to_survey(timeline)
        if least > memory.MOST_FOR_A_PASS:
            self.require_each(least)
        room = min(max(share - least, memory.FIXED_BYTES) // 2, memory.MOST_FOR_A_PASS)
        survey = self.get(
            key := key_of("survey", found.key, settings.view, settings.pools_ages),
            lambda shelf: write_survey(timeline, settings.pools_ages, shelf, room),
        )
        self.require_each(memory.least_to_search(timeline, survey))
        files: Files | None = None
        if indexes := indexes_of(self.snapshot):
            files = _shared(indexes, key_of("cases", key, settings.seed))
        return Scales(timeline, survey, settings, share, files)

    def _write_log(self, shelf: Shelf, step: str | None, keep_edges: bool) -> None:
        snapshot, place = self.snapshot, self.snapshot.place
        if place and self.is_in_files and step in (None, EACH) and not keep_edges:
            past, log = spilt_log(snapshot, place.nearby, self.budget.total // 2)
        else:  # which also refuses what does not suit a change log
            past = history(snapshot, step, keep_edges)
            log = change_log(past)
        lives.from_log(log, shelf, self.require_to_build)
        _write_names(shelf, past.steps, past.vertex_ids, pl.Series(past.labels, dtype=pl.String))

    def _write_timed(self, shelf: Shelf, step: str | None, keep_edges: bool) -> None:
        snapshot, require = self.snapshot, self.require_to_build
        require(lives.BYTES_TO_SORT * min(self.rows, PIECE))
        periods, vertices = Periods(snapshot, step, not keep_edges), snapshot.tables["vertices"]
        labels = (
            pl.concat([edge_labels(snapshot), vertices["label"].cast(pl.String)]).unique().sort()
        )
        check_labels(len(labels))

        def batches() -> Iterator[lives.TimedEdges]:
            for piece in in_pieces(snapshot, ["src", "dst", "label", "time"]):
                src, dst = (piece[end].to_numpy() for end in ("src", "dst"))
                yield src, dst, numbers_of(piece["label"], labels), periods.of(piece["time"])

        own = numbers_of(vertices["label"], labels)
        timed = lives.TimedLives(own, snapshot.facts["directed"], keep_edges)
        timed.write(shelf, batches(), self.rows, len(periods), require)
        times = periods.as_text(shelf.read("periods"))
        steps = pl.DataFrame({"time": pl.concat([pl.Series([None], dtype=pl.String), times])})
        steps = steps.select(graph=pl.lit("1"), step=pl.int_range(pl.len()), time="time")
        _write_names(shelf, steps, vertices["id"], labels)


def _shared(indexes: Indexes, key: str) -> Files:
    """A search leaves some files for each rule. Its first removes those of other settings."""
    claim = functools.cache(indexes.claim)

    def get(name: object, write: Callable[[Shelf], None]) -> Arrays:
        claim(key)
        return indexes.get(key_of(key, name), write, share=True)

    return get


def _write_names(shelf: Shelf, steps: pl.DataFrame, ids: pl.Series, labels: pl.Series) -> None:
    for name, table in zip(_NAMES, (steps, ids.to_frame(), labels.to_frame()), strict=True):
        put_table(shelf, name, table)
