"""Tells an item that kills its worker from bad luck, in five deaths.

The culprit may lie anywhere below the items of a lost slice. So they stay together, and after
each further loss run in finer slices, for long enough to cover the ground of the coarser one.
The finest trial is long, so a death in it may be chance too: the same step must fail twice.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from graphlode.mining.slices import Item


class _Trial(NamedTuple):
    seconds: float | None  # of a slice; None is the usual length, and 0 one step of one item
    slices: int  # that must be survived


_TRIALS = (_Trial(None, 1), _Trial(0.05, 100), _Trial(0.0, 5000))


@dataclass
class Suspects:
    items: list[Item] = field(default_factory=list)
    losses: int = 0
    survived: int = 0
    accused: bytes | None = None  # the code of the single item that was lost last

    @property
    def seconds(self) -> float | None:
        return _TRIALS[self.losses - 1].seconds

    @property
    def are_cleared(self) -> bool:
        return not self.items or self.survived >= _TRIALS[self.losses - 1].slices

    def take(self) -> list[Item]:
        keep = len(self.items) - 1 if self.seconds == 0 else 0
        taken, self.items = self.items[keep:], self.items[:keep]
        return taken

    def blame(self, lost: list[Item]) -> list[Item]:
        """Count a loss. Return the culprit, once there is no doubt of it."""
        if self.losses == len(_TRIALS) and lost:
            if lost[0].code == self.accused and not self.survived:
                return lost
            self.accused = lost[0].code
        self.items += lost
        self.losses, self.survived = min(self.losses + 1, len(_TRIALS)), 0
        return []
