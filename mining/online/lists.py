"""The two containers that online kernels share: a set of numbers, and a log of changes."""

from typing import NamedTuple

import numpy as np

from graphlode.mining.jit import inline, spliced

UPDATE, SUBJECT, OLD, NEW = range(4)
_SPARE_ROWS = 1 << 16


class Bag(NamedTuple):
    """A set of numbers below `n`, in `items[: size[0]]`."""

    items: np.ndarray
    place: np.ndarray  # by number; -1 for one that is not in it
    size: np.ndarray


class Log(NamedTuple):
    rows: np.ndarray  # [row, UPDATE | SUBJECT | OLD | NEW]; updates count from 1
    size: np.ndarray


def empty_bag(n: int) -> Bag:
    return Bag(np.zeros(n, np.int32), np.full(n, -1, np.int32), np.zeros(1, np.int64))


def empty_log(most_in_an_update: int) -> Log:
    return Log(np.empty((most_in_an_update + _SPARE_ROWS, 4), np.int64), np.zeros(1, np.int64))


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


@inline
def record(log: Log, position: int, subject: int, old: int, new: int) -> None:
    row = log.rows[log.size[0]]
    row[UPDATE], row[SUBJECT], row[OLD], row[NEW] = position + 1, subject, old, new
    log.size[0] += 1


@inline
def is_full(log: Log) -> bool:
    """Whether the next update might not fit."""
    return log.size[0] >= _SPARE_ROWS
