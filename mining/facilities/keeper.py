"""Keeps centres for points that come and go, after Cohen-Addad, Hjuler and others.

A solution is patched for a while: a new point opens if that is cheaper than its nearest centre, and
a centre that leaves gets a substitute. Then the points are solved from scratch.

`periodic` does that on the paper's schedule and takes the new solution. `lazy` waits until the
points that came and went stand for a good share of the cost, and keeps the centres that it has
unless the new ones are clearly better. `scratch` solves again after every update.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.bag import Bag, contents, discard, empty_bag, holds, put, size_of, take
from graphlode.kernels.jit import inline, kernel, routine
from graphlode.kernels.machine import urgency
from graphlode.kernels.state import as_array, by_reference, counters
from graphlode.mining.facilities import centres as layout
from graphlode.mining.facilities.centres import Centres, Space
from graphlode.mining.facilities.from_scratch import Workshop, solve
from graphlode.mining.facilities.polish import (
    Clusters,
    best_middle,
    cluster_space,
    cost_around,
    do_better_elsewhere,
    polish,
)
from graphlode.mining.slices import WRAP_UP
from graphlode.mining.update_log import Log, empty_log, is_full, record

ALGORITHMS = "lazy", "periodic", "scratch"
LAZY, SCRATCH = ALGORITHMS.index("lazy"), ALGORITHMS.index("scratch")
CHURN = 0.25  # of the cost, after which `lazy` solves again
TOLERANCE = 1.05  # by which its centres may cost more than new ones
WORTH_A_MOVE = 0.05


class Stream(NamedTuple):
    points: np.ndarray  # [point, axis]
    subject: np.ndarray  # by update: a point, which arrives the first time and then leaves
    most_at_once: int


class Objective(NamedTuple):
    opening_cost: float = 0.0
    k: int = 0
    is_squared: bool = False


@by_reference
class Kept(NamedTuple):
    centres: Centres
    figures: np.record  # churned and waited count from the last solve, which gave solved_cost
    was_open: np.ndarray  # by point, before this update
    changed: Bag  # perhaps


class Facilities:
    def __init__(self, stream: Stream, objective: Objective, algorithm: str, seed: int) -> None:
        points, most, n = stream.points, stream.most_at_once, len(stream.points)
        self._subjects, self.algorithm = stream.subject, algorithm
        self.log = empty_log(2 * most + 1)
        opening_cost, k, is_squared = objective
        self.space = Space(points, empty_bag(n), is_squared, float(opening_cost), k)
        kept, fresh, trial = (layout.no_centres(points, most) for _ in range(3))
        figures = counters("solved_cost", "churned", "waited", "recourse", "solves", of=np.float64)
        self.kept = Kept(kept, figures, np.zeros(n, bool), empty_bag(n))
        scratch = np.zeros(most, np.int32), *np.zeros((3, most))
        self._shop = Workshop(fresh, trial, cluster_space(points), np.array([seed]), *scratch)

    def advance(self, start: int, stop: int, alarm: np.ndarray) -> int:
        state = self.space, self.kept, self._shop, self.log
        return _keep(*state, self._subjects, start, stop, ALGORITHMS.index(self.algorithm), alarm)

    def figures(self) -> dict[str, float]:
        centres, figures = self.kept.centres, self.kept.figures
        return {
            "cost": _cost(self.space, centres),
            "recourse": int(figures.recourse),
            "facilities": len(centres.open.filled()),
            "points": len(self.space.live.filled()),
            "solves": int(figures.solves),
        }

    def state(self) -> dict[str, np.ndarray]:
        centres = self.kept.centres
        state = {name: getattr(centres, name) for name in ("centre", "pays", "size")}
        state |= self.space.live.state("live") | centres.open.state("open")
        return state | {"figures": as_array(self.kept.figures), "random": self._shop.random}

    def rebuild(self, position: int) -> None:
        centres = self.kept.centres
        opened = centres.open.filled()
        centres.axes[:, : len(opened)] = self.space.points[opened].T
        self.kept.was_open[opened] = True


@kernel
def _cost(space: Space, centres: Centres) -> float:
    return layout.total_cost(space, centres)


@kernel
def _keep(
    space: Space,
    kept: Kept,
    shop: Workshop,
    log: Log,
    subjects: np.ndarray,
    start: int,
    stop: int,
    algorithm: int,
    alarm: np.ndarray,
) -> int:
    for position in range(start, stop):
        point = subjects[position]
        if holds(space.live, point):
            _leave(space, kept, point, shop.clusters)
        else:
            _arrive(space, kept, point)
        kept.figures.waited += 1
        if size_of(space.live) and _is_due(space, kept, algorithm):
            _solve_again(space, kept, shop, algorithm)
        _publish(kept, log, position)
        if is_full(log) or urgency(alarm) >= WRAP_UP:
            return position + 1
    return stop


@inline
def _publish(kept: Kept, log: Log, position: int) -> None:
    """Log what the update came to. A centre that closed and opened again is no change."""
    while size_of(kept.changed):
        point = take(kept.changed)
        is_open = holds(kept.centres.open, point)
        if is_open != kept.was_open[point]:
            kept.was_open[point] = is_open
            kept.figures.recourse += 1
            record(log, position, point, 1 - is_open, 0 + is_open)


@routine
def _arrive(space: Space, kept: Kept, point: int) -> None:
    centres = kept.centres
    centre, pays = layout.nearest(space, centres, point)
    put(space.live, point)
    layout.attach(centres, point, centre if centre >= 0 else point, pays)
    if pays > space.opening_cost and (not space.k or size_of(centres.open) < space.k):
        centres.size[centres.centre[point]] -= 1
        centres.pays[point] = 0.0
        _open(space, kept, point)
        layout.attach(centres, point, point, 0.0)
    kept.figures.churned += _share(space, kept, point)


@routine
def _leave(space: Space, kept: Kept, point: int, scratch: Clusters) -> None:
    centres = kept.centres
    kept.figures.churned += _share(space, kept, point)
    discard(space.live, point)
    centres.size[centres.centre[point]] -= 1
    if not holds(centres.open, point):
        return
    layout.remove_centre(centres, point)
    put(kept.changed, point)
    size = 0
    for other in contents(space.live):
        if centres.centre[other] == point:
            scratch.members[size], size = other, size + 1
    if size:
        _substitute(space, kept, scratch.members[:size], scratch.mean)
    elif space.k and layout.total_cost(space, centres) > 0:
        kept.figures.churned = np.inf  # a centre is spare


@inline
def _substitute(space: Space, kept: Kept, orphans: np.ndarray, mean: np.ndarray) -> None:
    """The paper takes the nearest point, which at most doubles their cost. Take a better if any."""
    centres, closest = kept.centres, orphans[0]
    for point in orphans:
        closest = point if centres.pays[point] < centres.pays[closest] else closest
    best, cost = best_middle(space, orphans, mean)
    if cost_around(space, orphans, closest) < cost:
        best, cost = closest, cost_around(space, orphans, closest)
    is_needed = space.k or not do_better_elsewhere(space, centres, orphans, cost)
    if is_needed and not holds(centres.open, best):
        for point in orphans:
            centres.pays[point] = -1.0  # so that opening leaves them alone
        _open(space, kept, best)
    for point in orphans:
        centre, pays = layout.nearest(space, centres, point)
        layout.attach(centres, point, centre, pays)


@inline
def _open(space: Space, kept: Kept, point: int) -> None:
    layout.open_centre(space, kept.centres, point)
    put(kept.changed, point)


@inline
def _share(space: Space, kept: Kept, point: int) -> float:
    """What the point pays, with its part of its centre. One of k is worth a k-th of the cost."""
    worth = kept.figures.solved_cost / space.k if space.k else space.opening_cost
    return kept.centres.pays[point] + worth / kept.centres.size[kept.centres.centre[point]]


@inline
def _is_due(space: Space, kept: Kept, algorithm: int) -> bool:
    cost, churned = kept.figures.solved_cost, kept.figures.churned
    if algorithm == LAZY:
        return churned > CHURN * cost * (2 if space.k else 1)
    period = space.k if space.k else cost / (4 * space.opening_cost)
    return algorithm == SCRATCH or kept.figures.waited >= period or churned == np.inf


@routine
def _solve_again(space: Space, kept: Kept, shop: Workshop, algorithm: int) -> None:
    centres = kept.centres
    for centre in contents(centres.open):
        put(kept.changed, centre)
    solve(space, shop)
    cost = layout.total_cost(space, shop.fresh)
    if algorithm == LAZY and layout.total_cost(space, centres) > TOLERANCE * cost:
        polish(space, centres, shop.clusters, 2, WORTH_A_MOVE)
    is_short = size_of(centres.open) < size_of(shop.fresh.open) and space.k
    if algorithm != LAZY or is_short or layout.total_cost(space, centres) > TOLERANCE * cost:
        layout.copy_centres(space, shop.fresh, centres)
    for centre in contents(centres.open):
        put(kept.changed, centre)
    kept.figures.solved_cost, kept.figures.churned, kept.figures.waited = cost, 0.0, 0.0
    kept.figures.solves += 1
