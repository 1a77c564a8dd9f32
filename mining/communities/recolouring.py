"""Local search over the groups' colours. Each move is judged with everyone's path made anew.

A move gives a run of groups the colour of another. One that reaches over all time contracts two
communities into one, or crosses them over. Most reach only a window, which makes them cheap.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel, routine
from graphlode.mining.communities.gatherings import Gatherings
from graphlode.mining.communities.path_cover import count_pairs, flows
from graphlode.mining.communities.paths import (
    NONE,
    Colouring,
    Trellis,
    best_path,
    new_trellis,
    path_cost,
    with_best_paths,
)
from graphlode.mining.slices import ABORT

MOVES_A_GROUP = 500
EFFORT = 6e8  # groups and steps looked at, in one search: about a second
_BATCH = 256
_COST, _BEST, _EFFORT, _STAMP = range(4)

# The groups from `first` to `end` that have the colour of `group` take that of `model`, or a new
# one. Paths are redone from step `low` to `high`. It stays if it costs at most `slack`.
MOVE = np.dtype(
    [
        (name, np.int64)
        for name in ("group", "model", "first", "end", "low", "high", "swaps", "slack")
    ]
)


class _Work(NamedTuple):
    trellis: Trellis
    uses: np.ndarray  # by colour
    best: np.ndarray  # the groups' colours at the least cost so far
    changed: np.ndarray  # groups
    affected: np.ndarray
    stamp: np.ndarray  # by individual
    paths: np.ndarray  # by place in `affected`
    tally: np.ndarray


def recolour(
    seen: Gatherings, start: np.ndarray, random: np.random.Generator, alarm: np.ndarray
) -> tuple[np.ndarray, int]:
    """The groups' best colours found, and their cost. It anneals if the effort allows."""
    now, cost = with_best_paths(seen, start)
    groups, people = len(seen.step), np.zeros((2, seen.n), np.int64)
    uses, paths = np.bincount(now.group, minlength=groups + 2), np.empty(now.path.T.shape, np.int32)
    lists = now.group.copy(), np.zeros(groups, np.int64), people[0], people[1]
    work = _Work(new_trellis(seen), uses, *lists, paths, np.array([cost, cost, 0, 0]))
    proposer, heat = (
        _Proposer(seen, random),
        0.6 * np.median(np.minimum(seen.visit, seen.switch.max())),
    )
    heat *= can_anneal(seen)

    def attempt(moves: np.ndarray, effort: float) -> None:
        for batch in np.split(moves, range(_BATCH, len(moves), _BATCH)):
            if alarm[0] < ABORT:
                _attempt(seen, now, batch, work, int(effort))

    attempt(proposer.contractions(now.group), EFFORT / 2)
    done, wanted = 0, MOVES_A_GROUP * groups
    while proposer.has_flows and work.tally[_BEST] and alarm[0] < ABORT:
        if (spent := max(done / wanted, work.tally[_EFFORT] / EFFORT)) >= 1:
            break
        done += 4 * _BATCH
        attempt(proposer.nearby(4 * _BATCH, heat * max(0.0, 1 - 1.2 * spent)), EFFORT)
    attempt(proposer.contractions(now.group), 1.25 * EFFORT)
    best, cost = with_best_paths(seen, work.best if heat else now.group)
    return best.group, cost


def can_anneal(seen: Gatherings) -> bool:
    """Heat only helps if there is the effort to cool down again: fifty moves for each group."""
    share = min(1, 2 * _reach(seen) / len(seen.switch))
    a_move = (
        3 * len(seen.members) / len(seen.step) * 2 * share * (len(seen.step) + 3 * len(seen.switch))
    )
    return 50 * len(seen.step) * a_move < EFFORT


def _reach(seen: Gatherings) -> int:
    """How far a window goes each way: over about three sightings of an individual."""
    src, dst = flows(seen)
    return max(12, 3 * int(np.median(seen.step[dst] - seen.step[src])) if len(src) else 0)


class _Proposer:
    def __init__(self, seen: Gatherings, random: np.random.Generator) -> None:
        self._seen, self._random, self._reach = seen, random, _reach(seen)
        self._flows = np.stack(flows(seen))
        self.has_flows = self._flows.size > 0

    def nearby(self, count: int, heat: float) -> np.ndarray:
        seen, random, moves = self._seen, self._random, np.zeros(count, MOVE)
        flow, way = (
            random.integers(self._flows.shape[1], size=count),
            random.integers(2, size=count),
        )
        group, luck = self._flows[way, flow], random.random(count)
        step = seen.step[group]
        low, high = (
            np.clip(step + far, 0, len(seen.switch)) for far in (-self._reach, self._reach)
        )
        anyone = random.integers(seen.step_start[low], seen.step_start[high])
        model = np.select([luck < 0.15, luck < 0.3], [NONE, anyone], self._flows[1 - way, flow])
        spans = random.integers(4, size=(2, count))
        first = np.choose(spans[0], [step, step, low, random.integers(low, step + 1)])
        last = np.choose(spans[1], [step, step, high - 1, random.integers(step, high)])
        moves["group"], moves["model"], moves["low"], moves["high"] = group, model, low, high
        moves["first"], moves["end"] = seen.step_start[first], seen.step_start[last + 1]
        moves["swaps"] = seen.distinct | (random.random(count) < 0.3)
        if not seen.distinct:  # one of a step's groups can move by itself
            alone = (first == last) & (moves["swaps"] == 0)
            moves["first"][alone], moves["end"][alone] = group[alone], group[alone] + 1
        moves["slack"] = -heat * np.log1p(-random.random(count))
        return moves

    def contractions(self, colour: np.ndarray) -> np.ndarray:
        """For each heavy flow between two colours: all that follows takes the earlier one."""
        seen, size = self._seen, np.diff(self._seen.member_start)
        src, dst, weight = count_pairs(self._flows[0], self._flows[1], len(colour))
        heavy = np.flatnonzero(
            (colour[src] != colour[dst]) & (2 * weight > np.minimum(size[src], size[dst]))
        )
        heavy = heavy[np.argsort(-weight[heavy], kind="stable")]
        moves = np.zeros(len(heavy), MOVE)
        moves["group"], moves["model"], moves["swaps"] = dst[heavy], src[heavy], True
        moves["first"], moves["end"] = seen.step_start[seen.step[dst[heavy]]], len(colour)
        moves["high"] = len(seen.switch)
        if seen.distinct:
            return moves
        merges = moves.copy()
        merges["first"] = merges["swaps"] = 0
        return np.stack([merges, moves], axis=1).ravel()


@kernel
def _attempt(seen: Gatherings, now: Colouring, moves: np.ndarray, work: _Work, effort: int) -> None:
    for move in moves:
        old = now.group[move.group]
        new = _unused(work.uses) if move.model == NONE else now.group[move.model]
        if old == new or work.tally[_EFFORT] > effort:
            continue
        changes, count = _list_affected(seen, now, move, old, new, work)
        difference = 0
        for who in work.affected[:count]:
            difference -= path_cost(seen, now, who, move.low, move.high)
        _exchange(now.group, work, changes, old, new)
        for place in range(count):
            who, out = work.affected[place], work.paths[place]
            difference += best_path(seen, now, who, move.low, move.high, work.trellis, out)
        groups = seen.step_start[move.high] - seen.step_start[move.low]
        work.tally[_EFFORT] += (
            2 * count * (groups + 3 * (move.high - move.low)) + changes * len(work.stamp) // 4
        )
        if difference > move.slack:
            _exchange(now.group, work, changes, old, new)
            continue
        for step in range(move.low, move.high):
            for place in range(count):
                now.path[step, work.affected[place]] = work.paths[place, step - move.low]
        work.tally[_COST] += difference
        if work.tally[_COST] < work.tally[_BEST]:
            work.tally[_BEST] = work.tally[_COST]
            for group in range(len(work.best)):
                work.best[group] = now.group[group]


@routine
def _list_affected(
    seen: Gatherings, now: Colouring, move: np.void, old: int, new: int, work: _Work
) -> tuple[int, int]:
    """Count the groups that change; and all who attend either colour, or have it meanwhile."""
    work.tally[_STAMP] += 1
    changes = count = 0
    for group in range(seen.step_start[move["low"]], seen.step_start[move["high"]]):
        if now.group[group] != old and now.group[group] != new:
            continue
        for who in seen.members[seen.member_start[group] : seen.member_start[group + 1]]:
            count = _note(work, count, who)
        if move["first"] <= group < move["end"] and (move["swaps"] or now.group[group] == old):
            work.changed[changes], changes = group, changes + 1
            for who, colour in enumerate(now.path[seen.step[group]]):
                if colour == old or colour == new:  # noqa: SIM109
                    count = _note(work, count, who)
    return changes, count


@inline
def _note(work: _Work, count: int, who: int) -> int:
    if work.stamp[who] == work.tally[_STAMP]:
        return count
    work.stamp[who], work.affected[count] = work.tally[_STAMP], who
    return count + 1


@inline
def _exchange(colour: np.ndarray, work: _Work, changes: int, one: int, other: int) -> None:
    for group in work.changed[:changes]:
        work.uses[colour[group]] -= 1
        colour[group] = one + other - colour[group]
        work.uses[colour[group]] += 1


@inline
def _unused(uses: np.ndarray) -> int:
    colour = 1
    while uses[colour]:
        colour += 1
    return colour
