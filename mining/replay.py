"""Runs an online algorithm in slices.

To the engine, a replay is a search with one item, whose "solution" is the algorithm's state and
whose "cost" is the number of updates still to come. So the best solution is the latest state: the
scheduler hands it to the next slice, and checkpoints keep it.
"""

import io
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from graphlode.mining.slices import WRAP_UP, Outcome, Slice, Solution
from graphlode.mining.update_log import Log


class Online(Protocol):
    log: Log

    def advance(self, start: int, stop: int, alarm: np.ndarray) -> int:
        """Apply updates, at least one, until the log is full or time is up. Return how far."""

    def figures(self) -> dict[str, float]:
        """The cost and its parts, as they are now."""

    def state(self) -> dict[str, np.ndarray]:
        """The arrays themselves that `rebuild` needs. Their names are in the store's format."""

    def rebuild(self, position: int) -> None:
        """Make the rest fit a state that was written into a new algorithm's arrays."""


class Stretch(NamedTuple):
    outcome: Outcome
    changes: np.ndarray  # rows of a `Log`
    samples: list[dict[str, float]]  # the figures, each with its `update`


class Replay:
    def __init__(self, start: Callable[[], Online], updates: int, sample_every: int) -> None:
        self._start, self._updates, self._every = start, updates, sample_every
        self._online: Online | None = None
        self._position = 0

    def at(self, latest: Solution | None) -> Online:
        """The algorithm in that state. The worker that made the state still has it."""
        position = self._updates - latest.cost if latest else 0
        if self._online is None or position != self._position:
            self._online, self._position = self._start(), position
            if latest:
                with np.load(io.BytesIO(latest.code), allow_pickle=False) as saved:
                    for name, array in self._online.state().items():
                        array[...] = saved[name]
                self._online.rebuild(position)
        return self._online

    def run(self, work: Slice, alarm: np.ndarray) -> Stretch:
        online = self.at(work.best.get(0))
        began = position = self._position
        self._position = -1  # until the slice has ended well
        changes, samples = [online.log.rows[:0]], []
        while position < self._updates and (position == began or alarm[0] < WRAP_UP):
            sample_at = min(self._updates, (position // self._every + 1) * self._every)
            position = online.advance(position, sample_at, alarm)
            changes.append(online.log.filled().copy())
            online.log.tally.rows = 0
            if position == sample_at:
                samples.append({"update": position} | online.figures())
        self._position, left, file = position, self._updates - position, io.BytesIO()
        np.savez(file, allow_pickle=False, **online.state())
        outcome = Outcome(work.items if left else [], nodes=position - began)
        outcome.solutions.append((0, Solution(left, file.getvalue())))
        rows = np.concatenate(changes)
        return Stretch(outcome, rows[np.lexsort((rows["subject"], rows["update"]))], samples)


def rehearse(online: Online) -> None:
    """Call each of its kernels."""
    online.rebuild(0)
    online.advance(0, 1, np.zeros(1, np.int64))
    online.figures()
