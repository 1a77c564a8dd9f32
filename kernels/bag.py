"""A set of small numbers, where each operation takes constant time."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, spliced
from graphlode.kernels.state import as_array, by_reference, counters


@by_reference
class Bag(NamedTuple):
    items: np.ndarray
    place: np.ndarray  # by number; -1 for one that is not in it
    tally: np.record

    def filled(self) -> np.ndarray:
        return self.items[: self.tally.held]

    def state(self, name: str) -> dict[str, np.ndarray]:
        """Its arrays, as a store names them."""
        size = as_array(self.tally)
        return {f"{name}_items": self.items, f"{name}_place": self.place, f"{name}_size": size}


def empty_bag(n: int) -> Bag:
    """For numbers below `n`."""
    return Bag(np.zeros(n, np.int32), np.full(n, -1, np.int32), counters("held"))


@inline
def size_of(bag: Bag) -> int:
    return bag.tally.held


@inline
def holds(bag: Bag, item: int) -> bool:
    return bag.place[item] >= 0


@inline
def put(bag: Bag, item: int) -> None:
    if not holds(bag, item):
        bag.items[size_of(bag)], bag.place[item] = item, size_of(bag)
        bag.tally.held += 1


@inline
def discard(bag: Bag, item: int) -> None:
    """The last item takes its place."""
    place = bag.place[item]
    if place >= 0:
        bag.tally.held -= 1
        last = bag.items[size_of(bag)]
        bag.items[place], bag.place[last] = last, place
        bag.place[item] = -1


@inline
def take(bag: Bag) -> int:
    """The last item."""
    bag.tally.held -= 1
    item = bag.items[size_of(bag)]
    bag.place[item] = -1
    return item


@spliced
def contents(bag: Bag) -> np.ndarray:
    return bag.items[: bag.tally.held]
