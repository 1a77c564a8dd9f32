"""With the groups' colours fixed, an individual's best colours are a shortest path (4.4.1).

Only the colours of its own groups can help it, so the others are all one state, `ALONE`. The path
may be redone within a window of steps, with its ends held.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel, routine
from graphlode.mining.communities.gatherings import ALONE, Gatherings

NONE = -1


class Colouring(NamedTuple):
    group: np.ndarray
    path: np.ndarray  # by step and individual


class Trellis(NamedTuple):
    slot: np.ndarray  # by colour, or NONE
    colour: np.ndarray  # by slot
    value: np.ndarray  # by slot: the cheapest way to be in it now
    source: np.ndarray  # by step: the slot that switches come from, or NONE if there are none
    switched: np.ndarray  # by step and slot


def new_trellis(seen: Gatherings) -> Trellis:
    slots, steps = int(np.diff(seen.seen_start).max()) + 3, len(seen.switch)
    by_slot = np.zeros((2, slots), np.int64)
    slot, switched = np.full(len(seen.step) + 2, NONE), np.zeros((steps, slots), np.bool_)
    return Trellis(slot, by_slot[0], by_slot[1], np.zeros(steps, np.int64), switched)


def with_best_paths(seen: Gatherings, group: np.ndarray) -> tuple[Colouring, int]:
    """For any labels of the groups. Also the cost."""
    group = np.unique(group, return_inverse=True)[1].astype(np.int32) + 1
    path = np.zeros((len(seen.switch), seen.n), np.int32)
    colouring, scratch = Colouring(group, path), np.zeros(len(path), np.int32)
    return colouring, _colour_everyone(seen, colouring, new_trellis(seen), scratch)


@kernel
def _colour_everyone(seen: Gatherings, now: Colouring, trellis: Trellis, out: np.ndarray) -> int:
    total = 0
    for who in range(now.path.shape[1]):
        total += best_path(seen, now, who, 0, len(out), trellis, out)
        for step in range(len(out)):
            now.path[step, who] = out[step]
    return total


@routine
def best_path(
    seen: Gatherings, now: Colouring, who: int, low: int, high: int, work: Trellis, out: np.ndarray
) -> int:
    """Write the colours of steps `low` to `high` to the start of `out`, and return their cost."""
    first, end = _first_seen(seen, who, low), _first_seen(seen, who, high)
    slots, has_end = 0, high < len(seen.switch)
    for at in range(first, end):
        slots = _offer(work, slots, now.group[seen.seen[at]])
    if low:
        slots = _offer(work, slots, now.path[low - 1, who])
    if has_end:
        slots = _offer(work, slots, now.path[high, who])
    slots = _offer(work, slots, ALONE)  # last, so that it loses ties
    for slot in range(slots):
        is_new = low > 0 and work.colour[slot] != now.path[low - 1, who]
        work.value[slot] = seen.switch[low] * is_new
    visits, spread = 0, seen.switch[low]  # no two values differ by more than `spread`
    for step in range(low, high):
        work.source[step] = NONE
        if step > low and spread > seen.switch[step]:
            spread = seen.switch[step]
            _allow_switches(work, slots, step, spread)
        for group in range(seen.step_start[step], seen.step_start[step + 1]):
            slot = work.slot[now.group[group]]
            if first < end and seen.seen[first] == group:
                first, visits, spread = (
                    first + 1,
                    visits + seen.visit[group],
                    spread + seen.visit[group],
                )
                work.value[slot] -= seen.visit[group]
            elif slot != NONE:
                spread += seen.absence[group]
                work.value[slot] += seen.absence[group]
    for slot in range(slots):
        if has_end and work.colour[slot] != now.path[high, who]:
            work.value[slot] += seen.switch[high]
        work.slot[work.colour[slot]] = NONE
    slot = _cheapest(work, slots)
    cost = visits + work.value[slot]
    for step in range(high - 1, low - 1, -1):
        out[step - low] = work.colour[slot]
        if work.source[step] != NONE and work.switched[step, slot]:
            slot = work.source[step]
    return cost


@routine
def path_cost(seen: Gatherings, now: Colouring, who: int, low: int, high: int) -> int:
    """What the individual now pays within those steps, and at their two ends."""
    at, cost = _first_seen(seen, who, low), 0
    for step in range(max(low, 1), min(high + 1, len(seen.switch))):
        cost += seen.switch[step] * (now.path[step, who] != now.path[step - 1, who])
    for group in range(seen.step_start[low], seen.step_start[high]):
        is_own = now.group[group] == now.path[seen.step[group], who]
        if at < seen.seen_start[who + 1] and seen.seen[at] == group:
            at, cost = at + 1, cost + seen.visit[group] * (not is_own)
        elif is_own:
            cost += seen.absence[group]
    return cost


@inline
def _first_seen(seen: Gatherings, who: int, step: int) -> int:
    low, high = seen.seen_start[who], seen.seen_start[who + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (
            (middle + 1, high) if seen.seen[middle] < seen.step_start[step] else (low, middle)
        )
    return low


@inline
def _offer(work: Trellis, slots: int, colour: int) -> int:
    if work.slot[colour] != NONE:
        return slots
    work.slot[colour], work.colour[slots] = slots, colour
    return slots + 1


@inline
def _cheapest(work: Trellis, slots: int) -> int:
    best = 0
    for slot in range(1, slots):
        if work.value[slot] < work.value[best]:
            best = slot
    return best


@inline
def _allow_switches(work: Trellis, slots: int, step: int, cost: int) -> None:
    work.source[step] = _cheapest(work, slots)
    limit = work.value[work.source[step]] + cost
    for slot in range(slots):
        work.switched[step, slot] = work.value[slot] > limit
        work.value[slot] = min(work.value[slot], limit)
