"""The static methods of Cohen-Addad, Hjuler and others' paper, each followed by `polish`.

Facility location takes the best of a few runs of Meyerson's algorithm. For k centres, Meyerson's
algorithm makes a weighted coreset of about k log n points, and swaps find the best k of those.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels import chance
from graphlode.kernels.bag import contents, holds, size_of
from graphlode.kernels.jit import inline, routine
from graphlode.kernels.state import by_reference
from graphlode.mining.facilities.centres import (
    Centres,
    Space,
    add_centre,
    assign_all,
    copy_centres,
    measure,
    nearest,
    open_centre,
    price,
    remove_all,
    remove_centre,
    total_cost,
)
from graphlode.mining.facilities.polish import Clusters, polish

RUNS, POLISH_ROUNDS, SWAP_PASSES = 3, 4, 5
LEAST_GAIN = 1e-4  # of the cost, for a move or a swap


@by_reference
class Workshop(NamedTuple):
    fresh: Centres  # the result
    trial: Centres
    clusters: Clusters
    random: np.ndarray
    # By place in the coreset: its nearest centre's place, what that costs, and the second nearest.
    served_by: np.ndarray
    first: np.ndarray
    second: np.ndarray
    loss: np.ndarray  # by place among the k


@routine
def solve(space: Space, shop: Workshop) -> None:
    """There must be a live point."""
    if space.k:
        estimate = _seed_centres(space, shop.fresh, shop.random)
        if estimate > 0:
            log_n = np.log2(size_of(space.live))
            _meyerson(space, shop.trial, estimate / (space.k * (1 + log_n)), shop)
            _swap(space, shop.trial, shop.fresh, shop)
            assign_all(space, shop.fresh)
    else:
        least = np.inf
        for _ in range(RUNS):
            _meyerson(space, shop.trial, space.opening_cost, shop)
            if total_cost(space, shop.trial) < least:
                least = total_cost(space, shop.trial)
                copy_centres(space, shop.trial, shop.fresh)
    polish(space, shop.fresh, shop.clusters, POLISH_ROUNDS, LEAST_GAIN)


@routine
def _meyerson(space: Space, centres: Centres, opening_cost: float, shop: Workshop) -> None:
    """In random order, a point opens with the chance that its distance bears to the cost."""
    order = shop.clusters.members[: size_of(space.live)]
    for at in range(len(order)):
        other = chance.below(shop.random, at + 1)
        order[at] = order[other]
        order[other] = space.live.items[at]
    remove_all(centres)
    for point in order:
        if chance.uniform(shop.random) * opening_cost < nearest(space, centres, point)[1]:
            add_centre(space, centres, point)
    assign_all(space, centres)


@routine
def _seed_centres(space: Space, centres: Centres, random: np.ndarray) -> float:
    """Draw up to k points, each by what it pays so far. Their cost stands for the optimum's."""
    live = contents(space.live)
    remove_all(centres)
    add_centre(space, centres, live[chance.below(random, len(live))])
    assign_all(space, centres)
    cost = total_cost(space, centres)
    while size_of(centres.open) < space.k and cost > 0:
        left, drawn = chance.uniform(random) * cost, -1
        for point in live:
            if left >= 0 and centres.pays[point] > 0:
                left, drawn = left - centres.pays[point], point
        open_centre(space, centres, drawn)
        cost = total_cost(space, centres)
    return cost


@routine
def _swap(space: Space, coreset: Centres, centres: Centres, shop: Workshop) -> None:
    """Bring in any point of the coreset, for the centre that it best replaces, while that pays."""
    cost = _serve_coreset(space, coreset, centres, shop)
    for _ in range(SWAP_PASSES):
        before = cost
        for candidate in contents(coreset.open):
            if not holds(centres.open, candidate):
                place, change = _best_to_replace(space, coreset, centres, shop, candidate)
                if change < -LEAST_GAIN * cost:
                    remove_centre(centres, centres.open.items[place])
                    add_centre(space, centres, candidate)
                    cost = _serve_coreset(space, coreset, centres, shop)
        if cost == before:
            return


@inline
def _best_to_replace(
    space: Space, coreset: Centres, centres: Centres, shop: Workshop, candidate: int
) -> tuple[int, float]:
    loss, gain, best = shop.loss[: size_of(centres.open)], 0.0, 0
    for place in range(len(loss)):
        loss[place] = 0.0
    for at, square in enumerate(measure(space, coreset, candidate)):
        pays, weight = price(space, square), coreset.size[coreset.open.items[at]]
        if pays < shop.first[at]:
            gain += weight * (shop.first[at] - pays)
        else:
            loss[shop.served_by[at]] += weight * (min(pays, shop.second[at]) - shop.first[at])
    for place in range(len(loss)):
        best = place if loss[place] < loss[best] else best
    return best, loss[best] - gain


@routine
def _serve_coreset(space: Space, coreset: Centres, centres: Centres, shop: Workshop) -> float:
    cost = 0.0
    for at, point in enumerate(contents(coreset.open)):
        first = second = np.inf
        for place, square in enumerate(measure(space, centres, point)):
            if square < first:
                shop.served_by[at], first, second = place, square, first
            elif square < second:
                second = square
        shop.first[at], shop.second[at] = price(space, first), price(space, second)
        cost += coreset.size[point] * shop.first[at]
    return cost
