"""What the jobs that replay a stream share: slices, and the tables of changes and of costs."""

import functools
from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar, cast

import numpy as np
import polars as pl
import pyarrow as pa

from graphlode.cluster.engine import Progress
from graphlode.jobs.machinery.job import Conclusion, Searched
from graphlode.jobs.machinery.result_files import ResultFiles, coded
from graphlode.mining.replay import Online, Replay
from graphlode.mining.slices import Outcome, Slice, Solution
from graphlode.mining.update_log import CHANGE
from graphlode.storage.steps import as_text

SAMPLES = 1000
Algorithm = TypeVar("Algorithm", bound=Online)


class ReplaySearch(ABC, Generic[Algorithm]):
    """Its tables are NOUN_changes and NOUN_costs."""

    max_results = None
    ties = 1
    noun: str
    subject = "vertex"

    def __init__(
        self, ids: pl.Series, times: pl.Series, sample_every: int | None, files: ResultFiles
    ) -> None:
        """`ids` are by subject, and `times` by update."""
        self.notes: list[str] = []
        self.ids, self._sample_every = ids.to_arrow(), sample_every
        self._times, self._files = times, files

    @abstractmethod
    def start(self) -> Algorithm: ...

    @abstractmethod
    def sum_up(self, online: Algorithm, position: int) -> tuple[str, dict[str, pa.Table]]:
        """Check the solution. Return it in words, and as tables."""

    def first_changes(self) -> np.ndarray:
        """The solution before any update, as rows of a `Log`."""
        return np.zeros(0, CHANGE)

    def change_columns(self, rows: np.ndarray) -> dict[str, Any]:
        return {"change": coded(rows["new"], pa.array(["delete", "add"]))}

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        outcome, rows, samples = self._replay.run(work, alarm)
        rows = rows if work.best else np.concatenate([self.first_changes(), rows])
        changes = self._stamps(rows["update"]) | {self.subject: coded(rows["subject"], self.ids)}
        tables = {f"{self.noun}_changes": pa.table(changes | self.change_columns(rows))}
        if samples:
            tables[f"{self.noun}_costs"] = self._cost_table(samples)
        outcome.output += self._files.deliver(tables, work.number)
        return outcome

    def describe(self, progress: Progress) -> str:
        return f"{progress.nodes:,} of {len(self._times):,} updates"

    def conclude(self, searched: Searched) -> Conclusion:
        whole, total = searched.whole, len(self._times)
        latest = Solution(whole.cost, whole.solutions[0]) if whole.solutions else None
        online = cast(Algorithm, self._replay.at(latest))
        position = total - latest.cost if latest else 0
        words, tables = self.sum_up(online, position)
        done = f"{position:,} of " * (position < total)
        figures = online.figures() | {"updates": position}
        return Conclusion(f"{words}, after {done}{total:,} updates", figures, tables)

    @functools.cached_property
    def _replay(self) -> Replay:
        updates = len(self._times)
        return Replay(self.start, updates, self._sample_every or -(-updates // SAMPLES))

    def _stamps(self, updates: np.ndarray) -> dict[str, Any]:
        distinct, which = np.unique(updates, return_inverse=True)
        times = as_text(self._times.gather(np.maximum(distinct - 1, 0))).to_arrow()
        return {"update": updates, "time": coded(which, times, missing=updates == 0)}

    def _cost_table(self, samples: list[dict[str, float]]) -> pa.Table:
        columns = {name: np.array([each[name] for each in samples]) for name in samples[0]}
        return pa.table(self._stamps(columns.pop("update")) | columns)
