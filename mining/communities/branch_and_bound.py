"""The exhaustive search over the groups' colours, with the interval bound (appendix B).

Groups are coloured in order, and a new colour is always the next unused one. Each individual's
dynamic program moves forward with them. What all have paid so far, plus a bound on the steps that
remain, bounds the whole.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel, routine
from graphlode.kernels.machine import urgency
from graphlode.mining.communities.gatherings import ALONE, Gatherings
from graphlode.mining.slices import UNBOUNDED

LONGEST_INTERVAL = 48  # groups
MOST_CELLS = 50_000_000
_DEPTH, _CUTOFF, _EFFORT, _NODES = range(4)


class _Stack(NamedTuple):
    value: np.ndarray  # by depth, individual and colour: the least that it has paid, to be in it
    bounds: np.ndarray  # by depth and colour, of the children that are still to be tried
    colour: np.ndarray  # by depth
    used: np.ndarray  # by depth: the highest colour above it
    best: np.ndarray
    is_member: np.ndarray  # by individual; all false between uses
    tally: np.ndarray


class Tree:
    def __init__(self, seen: Gatherings, depth: int) -> None:
        self._seen, by_depth = seen, np.zeros((3, depth + 1), np.int64)
        tables = (
            np.zeros((depth, seen.n, depth + 1), np.int64),
            np.zeros((depth, depth + 1), np.int64),
        )
        marks = np.zeros(seen.n, np.bool_), np.zeros(4, np.int64)
        self._stack = _Stack(*tables, by_depth[0], by_depth[1], by_depth[2], *marks)

    @property
    def nodes(self) -> int:
        return int(self._stack.tally[_NODES])

    def search(
        self, prefix: np.ndarray, later: np.ndarray, cutoff: int, alarm: np.ndarray, effort: int
    ) -> tuple[tuple[np.ndarray, int] | None, list[tuple[np.ndarray, int]]]:
        """Below these first colours: the best under the cutoff, and what is left, with bounds."""
        stack, groups = self._stack, len(self._seen.step)
        stack.tally[:] = 0, cutoff, effort, 0
        _search(self._seen, 0, groups, later, np.array(prefix, np.int64), stack, alarm)
        least = int(stack.tally[_CUTOFF])
        left = [
            (np.append(stack.colour[:depth], colour), int(stack.bounds[depth, colour]))
            for depth in range(stack.tally[_DEPTH] + 1)
            for colour in np.argsort(-stack.bounds[depth, : stack.used[depth] + 2], kind="stable")
            if stack.bounds[depth, colour] < least
        ]
        return ((stack.best[:groups].copy(), least) if least < cutoff else None), left

    def optimum(self, first: int, end: int, later: np.ndarray, effort: int) -> int | None:
        """Of these groups alone, if that much effort finds it."""
        self._stack.tally[:] = 0, UNBOUNDED, effort, 0
        _search(
            self._seen, first, end, later, np.zeros(0, np.int64), self._stack, np.zeros(1, np.int64)
        )
        return int(self._stack.tally[_CUTOFF]) if self._stack.tally[_DEPTH] < 0 else None


def fits(seen: Gatherings) -> bool:
    return len(seen.step) ** 2 * seen.n <= MOST_CELLS


def interval_bounds(seen: Gatherings, effort: float) -> np.ndarray:
    """By step, a bound on the cost from there on: a sum of the optima of intervals.

    An interval grows back from its end for as long as it can be solved, and each optimum is the
    bound that makes the next search short.
    """
    steps, start = len(seen.switch), seen.step_start
    tree, end = Tree(seen, min(LONGEST_INTERVAL, len(seen.step))), steps
    within, whole = np.zeros((2, steps + 1), np.int64)
    each = int(4 * effort / max(4, len(np.unique(seen.step))))
    for step in reversed(range(steps)):
        optimum: int | None = within[step + 1]
        if start[end] - start[step] > LONGEST_INTERVAL:
            optimum = None
        elif start[step] < start[step + 1]:
            optimum = tree.optimum(start[step], start[end], within, each)
        if optimum is None:
            end, optimum, within[step + 1] = step + 1, 0, 0
        within[step], whole[step] = optimum, max(whole[step + 1], optimum + whole[end])
    return whole


@kernel
def _search(
    seen: Gatherings,
    first: int,
    end: int,
    later: np.ndarray,
    prefix: np.ndarray,
    stack: _Stack,
    alarm: np.ndarray,
) -> None:
    """It ends at depth -1 when it is done. It gets below the prefix before it heeds anything."""
    depth, is_new = 0, True
    for who in range(stack.value.shape[1]):
        stack.value[0, who, ALONE] = stack.value[0, who, 1] = 0
    while depth >= 0:
        if is_new:
            _bound_children(seen, first, depth, later, stack)
            for colour in range(stack.used[depth] + 2 if depth < len(prefix) else 0):
                if colour != prefix[depth]:
                    stack.bounds[depth, colour] = UNBOUNDED
            if (
                depth >= len(prefix)
                and (stack.tally[_EFFORT] < 0 or urgency(alarm))
                and first + depth + 1 < end
            ):
                break
        colour, is_new = _most_promising(stack.bounds[depth], stack.used[depth] + 1), False
        bound = stack.bounds[depth, colour]
        stack.bounds[depth, colour], stack.colour[depth] = UNBOUNDED, colour
        if bound >= stack.tally[_CUTOFF]:
            depth -= 1
        elif first + depth + 1 == end:
            stack.tally[_CUTOFF] = bound
            for above in range(depth + 1):
                stack.best[above] = stack.colour[above]
        else:
            _descend(seen, first + depth, depth, stack)
            depth, is_new = depth + 1, True
    stack.tally[_DEPTH] = depth


@inline
def _most_promising(bounds: np.ndarray, highest: int) -> int:
    best = 1
    for colour in range(2, highest + 1):
        if bounds[colour] < bounds[best]:
            best = colour
    return best


@inline
def _mark(seen: Gatherings, group: int, is_member: np.ndarray, value: bool) -> None:
    for who in seen.members[seen.member_start[group] : seen.member_start[group + 1]]:
        is_member[who] = value


@routine
def _bound_children(
    seen: Gatherings, first: int, depth: int, later: np.ndarray, stack: _Stack
) -> None:
    group, bounds, colours = first + depth, stack.bounds[depth], stack.used[depth] + 2
    for colour in range(colours):
        bounds[colour] = later[seen.step[group] + 1]
    _mark(seen, group, stack.is_member, True)
    for who in range(stack.value.shape[1]):
        value, least, second = stack.value[depth, who], UNBOUNDED, UNBOUNDED
        for colour in range(colours):
            least, second = min(least, value[colour]), min(second, max(least, value[colour]))
        inside = 0 if stack.is_member[who] else seen.absence[group]
        outside = seen.visit[group] if stack.is_member[who] else 0
        for colour in range(1, colours):
            elsewhere = second if value[colour] == least else least
            bounds[colour] += min(value[colour] + inside, elsewhere + outside)
    _mark(seen, group, stack.is_member, False)
    bounds[ALONE] = UNBOUNDED
    if seen.distinct:
        for other in range(max(first, seen.step_start[seen.step[group]]), group):
            bounds[stack.colour[other - first]] = UNBOUNDED
    stack.tally[_EFFORT] -= 4 * colours * stack.value.shape[1]
    stack.tally[_NODES] += 1


@routine
def _descend(seen: Gatherings, group: int, depth: int, stack: _Stack) -> None:
    chosen, switch = stack.colour[depth], UNBOUNDED
    used = stack.used[depth + 1] = max(stack.used[depth], chosen)
    for step in range(seen.step[group] + 1, seen.step[group + 1] + 1):
        switch = min(switch, seen.switch[step])
    _mark(seen, group, stack.is_member, True)
    for who in range(stack.value.shape[1]):
        old, new, least = stack.value[depth, who], stack.value[depth + 1, who], UNBOUNDED
        inside = 0 if stack.is_member[who] else seen.absence[group]
        outside = seen.visit[group] if stack.is_member[who] else 0
        for colour in range(used + 1):
            new[colour] = old[colour] + (inside if colour == chosen else outside)
            least = min(least, new[colour])
        for colour in range(used + 1):
            new[colour] = min(new[colour], least + switch)
        new[used + 1] = new[ALONE]  # a colour that no group has had yet is as good as none
    _mark(seen, group, stack.is_member, False)
