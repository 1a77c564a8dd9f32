"""Cuts the trials into work items. They leave small records, from which the driver chooses."""

from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from graphlode.cluster.engine import Progress
from graphlode.jobs.habits import verdict
from graphlode.jobs.habits.amounts import read_amounts
from graphlode.jobs.habits.options import HabitOptions
from graphlode.jobs.machinery.job import Conclusion, Searched
from graphlode.jobs.machinery.result_files import ResultFiles
from graphlode.kernels.cache import Part
from graphlode.mining.habits import warm_up
from graphlode.mining.habits.trials import PATIENCE, Trial, Trials, has_improved
from graphlode.mining.slices import CARRY_ON, SHARE, Item, Outcome, Slice, decode, encode
from graphlode.storage.errors import counted
from graphlode.storage.snapshot import Snapshot

_NO_BEST = 1e30


class Task(NamedTuple):
    """As a work item: three integers, and then the rest as the bits of 32-bit floats."""

    fold: int
    k: int
    best_k: int  # so far, in this fold
    best_error: float
    fewer: np.ndarray  # the habits to start from

    def item(self) -> Item:
        floats = np.append(self.best_error, self.fewer).astype("<f4")
        return Item(encode(np.array(self[:3])) + floats.tobytes())

    @classmethod
    def of(cls, item: Item, features: int) -> "Task":
        fold, k, best_k = decode(item.code)[:3].tolist()
        floats = np.frombuffer(item.code, "<f4")[3:].astype(float)
        return cls(fold, k, best_k, floats[0], floats[1:].reshape(-1, features))


class HabitSearch:
    ties, max_results = 1, None

    def __init__(self, snapshot: Snapshot, options: HabitOptions, files: ResultFiles) -> None:
        self.notes: list[str] = []
        self._threads = ThreadpoolController()  # with more than one, sums would vary
        with self._threads.limit(limits=1):
            self._amounts, self._k = read_amounts(snapshot, options, self.notes), options.k
        cells, is_used = self._amounts.cells, self._amounts.is_used
        used = cells if is_used.all() else cells[is_used]
        self._trials = Trials(used, self._amounts.bounds[is_used], options.seed, options.k)
        self._under_way: dict[bytes, Generator[None, None, Trial]] = {}  # which only saves time

    def kernels(self) -> Sequence[Part]:
        return warm_up.PARTS

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        if not work.items[-1].code:
            folds = range(self._trials.folds)
            return Outcome([Task(f, self._k or 1, 0, _NO_BEST, np.empty(0)).item() for f in folds])
        outcome = Outcome(work.items[:])
        with self._threads.limit(limits=1):
            while outcome.items:
                self._go_on(outcome.items.pop(), outcome)
                if alarm[0] != CARRY_ON and (alarm[0] != SHARE or len(outcome.items) > 1):
                    break
        return outcome

    def describe(self, progress: Progress) -> str:
        return f"{counted(progress.nodes, 'fit')} tried on hidden cells"

    def conclude(self, searched: Searched) -> Conclusion:
        if searched.stop_reason:
            return verdict.unfinished(self._amounts, len(searched.records))
        done = {
            tuple(record["key"].tolist()): Trial(*(record[name] for name in Trial._fields))
            for record in searched.records
        }
        with self._threads.limit(limits=1):
            return verdict.conclude(self._amounts, self._trials, done, self._k, searched.must_stop)

    def _go_on(self, item: Item, outcome: Outcome) -> None:
        task = Task.of(item, int(self._amounts.is_used.sum()))
        if item.code not in self._under_way:
            self._under_way[item.code] = self._trials.trial(task.fold, task.k, task.fewer)
        try:
            next(self._under_way[item.code])
            outcome.items.append(item)
        except StopIteration as end:
            del self._under_way[item.code]
            outcome.records.append({"key": np.array([task.k, task.fold]), **end.value._asdict()})
            outcome.items += self._following(task, end.value)
            outcome.nodes += 1

    def _following(self, task: Task, trial: Trial) -> list[Item]:
        if has_improved(trial.error, task.best_error, self._trials.means(task.fold).error):
            task = task._replace(best_k=task.k, best_error=trial.error)
        if self._k or task.k >= min(self._amounts.most_habits, task.best_k + PATIENCE):
            return []
        return [task._replace(k=task.k + 1, fewer=trial.habits).item()]
