"""A choice of centres among the points that are present, and each point's nearest."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.bag import Bag, contents, discard, empty_bag, put, size_of, take
from graphlode.kernels.jit import inline, routine, spliced
from graphlode.kernels.state import by_reference


@by_reference
class Space(NamedTuple):
    points: np.ndarray  # [point, axis]; a point is one stay, from its arrival until it leaves
    live: Bag
    is_squared: bool  # whether a point pays its distance squared, as in k-means
    opening_cost: float
    k: int  # 0 for facility location


@by_reference
class Centres(NamedTuple):
    open: Bag
    axes: np.ndarray  # [axis, place in `open`], so that distances are taken many at a time
    squares: np.ndarray  # scratch, by place
    centre: np.ndarray  # by point
    pays: np.ndarray  # by point
    size: np.ndarray  # by centre


def no_centres(points: np.ndarray, most: int) -> Centres:
    n, dimensions = points.shape
    centre, size = np.zeros((2, n), np.int32)
    room = np.zeros((dimensions, most)), np.zeros(most)
    return Centres(empty_bag(n), *room, centre, np.zeros(n), size)


@inline
def price(space: Space, square: float) -> float:
    return square if space.is_squared else np.sqrt(square)


@inline
def square_between(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for axis in range(len(a)):
        total += (a[axis] - b[axis]) ** 2
    return total


@inline
def between(space: Space, a: int, b: int) -> float:
    return price(space, square_between(space.points[a], space.points[b]))


@spliced
def measure(space: Space, centres: Centres, point: int) -> np.ndarray:
    """Its squared distance to each centre, by place."""
    _fill_squares(space, centres, point)
    return centres.squares[: size_of(centres.open)]


@routine
def _fill_squares(space: Space, centres: Centres, point: int) -> None:
    squares = centres.squares[: size_of(centres.open)]
    for place in range(len(squares)):
        squares[place] = 0.0
    for axis in range(space.points.shape[1]):
        value, row = space.points[point, axis], centres.axes[axis]
        for place in range(len(squares)):
            squares[place] += (row[place] - value) ** 2


@routine
def nearest(space: Space, centres: Centres, point: int) -> tuple[int, float]:
    """The centre and what it costs; -1 and infinity if none is open."""
    squares, best, least = measure(space, centres, point), -1, np.inf
    for place in range(len(squares)):
        if squares[place] < least:
            best, least = centres.open.items[place], squares[place]
    return best, price(space, least)


@routine
def add_centre(space: Space, centres: Centres, point: int) -> None:
    """No point is reassigned, here or in `remove_centre`."""
    for axis in range(space.points.shape[1]):
        centres.axes[axis, size_of(centres.open)] = space.points[point, axis]
    put(centres.open, point)
    centres.size[point] = 0


@routine
def remove_centre(centres: Centres, centre: int) -> None:
    place, last = centres.open.place[centre], size_of(centres.open) - 1
    for row in centres.axes:
        row[place] = row[last]
    discard(centres.open, centre)


@inline
def remove_all(centres: Centres) -> None:
    while size_of(centres.open):
        take(centres.open)


@inline
def attach(centres: Centres, point: int, centre: int, pays: float) -> None:
    centres.centre[point], centres.pays[point] = centre, pays
    centres.size[centre] += 1


@routine
def assign_all(space: Space, centres: Centres) -> None:
    for centre in contents(centres.open):
        centres.size[centre] = 0
    for point in contents(space.live):
        centre, pays = nearest(space, centres, point)
        attach(centres, point, centre, pays)


@routine
def open_centre(space: Space, centres: Centres, centre: int) -> None:
    """Add it, and move to it the points for which it is the nearest."""
    add_centre(space, centres, centre)
    for point in contents(space.live):
        pays = between(space, point, centre)
        if pays < centres.pays[point]:
            centres.size[centres.centre[point]] -= 1
            attach(centres, point, centre, pays)


@routine
def total_cost(space: Space, centres: Centres) -> float:
    cost = space.opening_cost * size_of(centres.open)
    for point in contents(space.live):
        cost += centres.pays[point]
    return cost


@routine
def copy_centres(space: Space, source: Centres, target: Centres) -> None:
    remove_all(target)
    for centre in contents(source.open):
        add_centre(space, target, centre)
    for point in contents(space.live):
        attach(target, point, source.centre[point], source.pays[point])
