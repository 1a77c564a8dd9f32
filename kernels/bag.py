"""A set of small numbers, where each operation takes constant time."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, spliced


class Bag(NamedTuple):
    """A set of numbers below `n`, in `items[: size[0]]`."""

    items: np.ndarray
    place: np.ndarray  # by number; -1 for one that is not in it
    size: np.ndarray


def empty_bag(n: int) -> Bag:
    return Bag(np.zeros(n, np.int32), np.full(n, -1, np.int32), np.zeros(1, np.int64))


@inline
def put(bag: Bag, item: int) -> None:
    if bag.place[item] < 0:
        bag.items[bag.size[0]], bag.place[item] = item, bag.size[0]
        bag.size[0] += 1


@inline
def discard(bag: Bag, item: int) -> None:
    place = bag.place[item]
    if place >= 0:
        bag.size[0] -= 1
        last = bag.items[bag.size[0]]
        bag.items[place], bag.place[last] = last, place
        bag.place[item] = -1


@inline
def take(bag: Bag) -> int:
    bag.size[0] -= 1
    item = bag.items[bag.size[0]]
    bag.place[item] = -1
    return item


@spliced
def contents(bag: Bag) -> np.ndarray:
    return bag.items[: bag.size[0]]
