"""A node's own queue of slices, so that a core never waits for the driver or for an upload.

The driver deals to *slots*, and a slot is taken until its slice's files are written and its outcome
is heard. A core is free as soon as it has searched. So where slices upload, a node has more slots
than cores, and the slices that find no core wait here. To the scheduler a slot is a worker.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping

CORES_FOR_A_SPARE_SLOT = 2


class Desk:
    """`begin(slot, worker)` starts a slot's slice."""

    def __init__(self, begin: Callable[[int, int], None]) -> None:
        self.searching: dict[int, int] = {}  # by slot: the worker
        self._begin = begin
        self._is_free: dict[int, bool] = {}
        self._waiting: list[int] = []

    def submit(self, slot: int) -> None:
        """Its own worker has the caches that suit it. With no worker left, it fails on that one."""
        self._is_free.setdefault(owner(slot), True)
        free = (worker for worker in (owner(slot), *self._is_free) if self._is_free[worker])
        if (worker := next(free, None)) is None and self.searching:
            self._waiting.append(slot)
        else:
            self._start(slot, owner(slot) if worker is None else worker)

    def searched(self, slot: int) -> None:
        worker = self.searching.pop(slot)
        self._is_free[worker] = True
        if self._waiting:
            self._start(self._waiting.pop(0), worker)

    def lose(self, slot: int) -> None:
        """Its worker is gone, and is never free again."""
        del self.searching[slot]
        if self._waiting and not self.searching:
            self.submit(self._waiting.pop(0))

    def withdraw(self, slot: int) -> bool:
        """Whether it was waiting."""
        if is_waiting := slot in self._waiting:
            self._waiting.remove(slot)
        return is_waiting

    def _start(self, slot: int, worker: int) -> None:
        self._is_free[worker], self.searching[slot] = False, worker
        self._begin(slot, worker)


def spare_slots(workers: Iterable[int]) -> list[int]:
    """Each worker has a slot of its own number, and these have one below zero too."""
    return [~worker for worker in workers if worker % CORES_FOR_A_SPARE_SLOT == 0]


def owner(slot: int) -> int:
    return max(slot, ~slot)


def emptiest_first(idle: list[int], nodes: Mapping[int, Hashable]) -> list[int]:
    """So that no slice waits on one node while another has a free core."""
    seen, ranks = Counter[Hashable](), {}
    for slot in idle:
        ranks[slot] = seen[nodes[slot]] = seen[nodes[slot]] - 1
    return sorted(idle, key=ranks.__getitem__)
