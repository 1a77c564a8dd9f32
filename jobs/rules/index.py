"""The rule search's index on one machine: whole where that fits the budget, or else in ranges.

The pieces of the log have each edge once. Laid out for matching, an edge that lasts is in each step
of its window. So a machine keeps no more of that than its budget, and lays out the other ranges
afresh for each visit.
"""

import functools
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from graphlode.jobs.rules.arrays import label_hashes
from graphlode.jobs.rules.logs import LAYOUT, SmallLog, Steps, StoredLog, ahead
from graphlode.jobs.rules.sorting import scratch_folder
from graphlode.kernels import parts
from graphlode.mining.findings.shelf import in_memory
from graphlode.mining.rules import warm_up
from graphlode.mining.rules.blocks import Block, Unfolding
from graphlode.mining.rules.ground import Ground, Settings
from graphlode.mining.rules.indexing import Indexed, Indexer
from graphlode.mining.rules.ranges import MOST_BYTES, Ranges, counting_units, cut
from graphlode.mining.rules.survey import Survey, survey
from graphlode.storage.budget import Budget, as_size
from graphlode.storage.indexes import Indexes, Writer, key_of, need_room

IN_MEMORY_BYTES = 32 << 20  # a smaller index is quicker built by each worker than shared
MOST_BYTES_AN_ELEMENT = 100
RANGES_IN_A_BUDGET = 4  # at least; and two for each worker
MOST_MAPPED = 1000  # ranges


class RuleIndex:
    def __init__(
        self,
        log: SmallLog | StoredLog,
        steps: Steps,
        settings: Settings,
        budget: Budget,
        files: Indexes | None,
    ) -> None:
        self._settings, self._budget, self._files = settings, budget, files
        self._past, self._is_stored = log.outline.past, isinstance(log, StoredLog)
        self._unit, self.units = counting_units((self._past.steps["step"] == 0).to_numpy())
        self._unfolding = Unfolding(log.piece, log.outline.piece_start, settings.view)
        self._hashes, min_count = label_hashes(self._past.labels), settings.min_count(self.units)
        about = LAYOUT, self._is_stored, steps, settings.view, settings.walks, min_count
        self._key = key_of("survey", *about)
        self._at_most = MOST_BYTES_AN_ELEMENT * int(log.outline.in_sight.sum())
        self._blocks: list[Block] | None = None
        self._edges_last = log.edges_last and steps.window > 2
        self._kept = functools.lru_cache(MOST_MAPPED)(self._stored)

    def choice(self) -> list[str]:
        """How the search is split, in words. A small input needs no survey to tell, and no word."""
        if not self._is_stored and self._at_most <= min(self._budget.total, MOST_BYTES):
            return []
        parts.load([warm_up.indexing], lambda: None)
        size, budget, ranges = self._size(), as_size(self._budget.total), len(self.ground.ranges)
        if ranges == 1:
            how = "each machine has all of it, and its workers share the search tree"
            return [f"The index takes up to {as_size(size)}, with a budget of {budget}: {how}."]
        what = "ranges of steps" if self.units == len(self._unit) else "groups of graphs"
        how = f"the data is split into {ranges:,} {what}"
        return [f"The index takes up to {as_size(size)}, with a budget of {budget}: {how}."]

    def check_disk(self) -> None:
        """Refuse a disk that cannot take what is yet to be built, if all of it is built here."""
        if self._files and "ground" in vars(self) and not self._is_in_memory:
            spans = pairwise(self.ground.ranges.cuts)
            missing = [span for span in spans if not self._files.has(self._key_of(*span))]
            sizes = [self._size(*span) for span in missing]
            if self._edges_last and self.is_split:
                at_once = self._budget.workers * max(sizes, default=0)
                sizes = [min(sum(sizes), max(0, self._room_to_keep()) + at_once)]
            need_room(self._files.folder, sum(sizes))

    @property
    def is_split(self) -> bool:
        return "ground" in vars(self) and len(self.ground.ranges) > 1

    @property
    def top_support(self) -> int:
        return int(self._survey.top_support[0])

    @functools.cached_property
    def ground(self) -> Ground:
        total, workers, _ = self._budget
        fits = self._size() <= total
        most = total if fits else total // max(RANGES_IN_A_BUDGET, 2 * workers)
        ranges = Ranges(self._unit, cut(self._unit, self._step_bytes, most))
        limits = self._settings.thresholds(self._unit, self.units)
        return Ground(
            self._settings, limits, self._indexer.types, self._survey.triples, ranges, self._indexed
        )

    @functools.cached_property
    def _survey(self) -> Survey:
        def take() -> Survey:
            blocks = functools.partial(self._unfolded, 0, len(self._unit))
            min_count = self._settings.min_count(self.units)
            return survey(blocks, self._unit, min_count, self._hashes, self._budget.share)

        def write(writer: Writer) -> None:
            for name, values in take()._asdict().items():
                writer.append(name, values)

        if self._files and self._is_stored:
            self._files.claim(self._key)
            return Survey(**self._files.get(self._key, write, share=True))
        if self._at_most <= min(self._budget.share, 8 * IN_MEMORY_BYTES):
            self._blocks = list(self._unfolded(0, len(self._unit)))
        return take()

    @functools.cached_property
    def _indexer(self) -> Indexer:
        alike, vertices = self._settings.view.enough_alike, len(self._past.vertex_ids)
        return Indexer(self._survey, self._hashes, vertices, alike, self._settings.walks)

    @functools.cached_property
    def _step_bytes(self) -> np.ndarray:
        return self._indexer.step_bytes()

    def _size(self, first: int = 0, end: int | None = None) -> int:
        return int(self._step_bytes[first:end].sum())

    @property
    def _is_in_memory(self) -> bool:
        return self._size() <= min(IN_MEMORY_BYTES, self._budget.share)

    def _unfolded(self, first: int, end: int) -> Iterable[Block]:
        if self._blocks is not None and end - first == len(self._unit):
            return self._blocks
        blocks = self._unfolding.blocks(first, end)
        return ahead(blocks) if self._is_stored and self._budget.workers > 1 else blocks

    @functools.cached_property
    def _key_of_ranges(self) -> str:
        assert self._files
        self._files.claim(key := key_of("ranges", self._key, self.ground.ranges.cuts))
        return key

    def _key_of(self, first: int, end: int) -> str:
        return f"{self._key_of_ranges}-{first}-{end}"

    def _room_to_keep(self) -> int:
        assert self._files
        spans = pairwise(self.ground.ranges.cuts)
        kept = (span for span in spans if self._files.has(self._key_of(*span)))
        return self._budget.total - sum(self._size(*span) for span in kept)

    def _indexed(self, first: int, end: int) -> Indexed:
        files, size = self._files, self._size(first, end)
        if not (files and self._edges_last and self.is_split):
            return self._kept(first, end)
        if files.has(self._key_of(first, end)) or size <= self._room_to_keep():
            return self._kept(first, end)
        build = functools.partial(self._indexer.build, self._unfolded(first, end), first, end)
        with scratch_folder(files.folder, size) as folder:
            return self._indexer.opened(files.passing(build, folder), first, end)

    def _stored(self, first: int, end: int) -> Indexed:
        build = functools.partial(self._indexer.build, self._unfolded(first, end), first, end)
        if self._files and not self._is_in_memory:
            arrays = self._files.get(self._key_of(first, end), build, self._size(first, end))
        else:
            arrays = in_memory(build)
        self._blocks = None
        return self._indexer.opened(arrays, first, end)
