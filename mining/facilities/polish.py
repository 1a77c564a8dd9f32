"""Local moves on a choice of centres: move one to its cluster's middle, or close it."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.bag import contents, holds, size_of
from graphlode.kernels.jit import inline, routine
from graphlode.kernels.state import by_reference
from graphlode.mining.facilities.centres import (
    Centres,
    Space,
    add_centre,
    assign_all,
    between,
    nearest,
    remove_centre,
    square_between,
)


@by_reference
class Clusters(NamedTuple):
    """Scratch space for the points, sorted by their centre."""

    members: np.ndarray
    centres: np.ndarray  # as they were when it was filled
    end: np.ndarray  # by centre
    has_grown: np.ndarray  # by centre
    mean: np.ndarray


def cluster_space(points: np.ndarray) -> Clusters:
    members, centres, end = np.zeros((3, len(points)), np.int32)
    return Clusters(members, centres, end, np.zeros(len(points), bool), np.zeros(points.shape[1]))


@routine
def polish(space: Space, centres: Centres, scratch: Clusters, rounds: int, least: float) -> None:
    """A centre moves only to save over the share `least` of its cluster's cost."""
    for _ in range(rounds):
        start, is_changed = 0, False
        _sort_by_centre(space, centres, scratch)
        for centre in scratch.centres[: size_of(centres.open)]:
            members, start = scratch.members[start : scratch.end[centre]], scratch.end[centre]
            if scratch.has_grown[centre]:  # so its members are more than these
                continue
            paid = 0.0
            for point in members:
                paid += centres.pays[point]
            middle, cost = best_middle(space, members, scratch.mean)
            remove_centre(centres, centre)
            if not space.k and _close(space, centres, members, min(paid, cost), scratch):
                is_changed = True
                continue
            moves = cost < paid * (1 - least) and not holds(centres.open, middle)
            add_centre(space, centres, middle if moves else centre)
            is_changed |= moves
        assign_all(space, centres)
        if not is_changed:
            return


@routine
def best_middle(space: Space, members: np.ndarray, mean: np.ndarray) -> tuple[int, float]:
    """The member nearest to their mean, which for squared distances is the best; and its cost."""
    for axis in range(len(mean)):
        mean[axis] = 0.0
    for point in members:
        for axis in range(len(mean)):
            mean[axis] += space.points[point, axis] / len(members)
    middle, least = -1, np.inf
    for point in members:
        square = square_between(space.points[point], mean)
        if square < least:
            middle, least = point, square
    return middle, cost_around(space, members, middle)


@routine
def cost_around(space: Space, members: np.ndarray, centre: int) -> float:
    cost = 0.0
    for point in members:
        cost += between(space, point, centre)
    return cost


@routine
def do_better_elsewhere(space: Space, centres: Centres, members: np.ndarray, paid: float) -> bool:
    """Whether the open centres serve them for less than one of their own, at which they `paid`."""
    left = paid + space.opening_cost
    for point in members:
        left -= nearest(space, centres, point)[1]
        if left <= 0:
            return False
    return True


@inline
def _close(
    space: Space, centres: Centres, members: np.ndarray, paid: float, scratch: Clusters
) -> bool:
    if not do_better_elsewhere(space, centres, members, paid):
        return False
    for point in members:
        scratch.has_grown[nearest(space, centres, point)[0]] = True
    return True


@routine
def _sort_by_centre(space: Space, centres: Centres, scratch: Clusters) -> None:
    start = 0
    for place, centre in enumerate(contents(centres.open)):
        scratch.centres[place], scratch.end[centre] = centre, start
        scratch.has_grown[centre] = False
        start += centres.size[centre]
    for point in contents(space.live):
        scratch.members[scratch.end[centres.centre[point]]] = point
        scratch.end[centres.centre[point]] += 1
