"""Runs slices of a search for communities. Each independent piece is a goal.

A piece's items are its restarts, each seeded by its number, and for a proof the subtrees of the
branch and bound. An item's code is 64-bit integers: its kind, its piece, a network's three costs,
and then what its kind needs.
"""

from collections.abc import Callable

import numpy as np

from graphlode.mining.communities.branch_and_bound import Tree, interval_bounds
from graphlode.mining.communities.contacts import Costs
from graphlode.mining.communities.pieces import THOROUGH_BOUND, Found, GroupsPiece, Piece
from graphlode.mining.slices import (
    ABORT,
    SHARE,
    UNBOUNDED,
    WRAP_UP,
    Item,
    Outcome,
    Part,
    Slice,
    Solution,
    Split,
    decode,
    encode,
)

_PIECE, _RESTART, _PROOF, _SUBTREE = range(4)
_HEAD = 5

# Gives the costs and the pieces. A network's costs may be estimated, so items carry them.
Prepare = Callable[[Costs | None, np.ndarray], tuple[Costs, list[Piece]]]


class Solver:
    def __init__(self, prepare: Prepare, seed: int, proves: bool) -> None:
        self._prepare, self._seed, self._proves = prepare, seed, proves
        self._pieces: list[Piece] = []
        self._tree: tuple[int, Tree] | None = None

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        if not work.items[0].code:
            return self._open(alarm)
        outcome, items, cutoffs = Outcome(), work.items[:], dict(work.cutoffs)
        while items:
            item = items.pop()
            if item.bound < cutoffs[item.goal]:
                found, left = self._visit(item, cutoffs[item.goal], alarm, outcome)
                items += left
                if found and found.cost < cutoffs[item.goal]:
                    cutoffs[item.goal] = found.cost
                    outcome.solutions.append((item.goal, _as_solution(_numbers(item)[1], found)))
            if alarm[0] >= (SHARE if len(items) > 1 else WRAP_UP):
                break
        outcome.items = items
        return outcome

    def _open(self, alarm: np.ndarray) -> Outcome:
        costs, self._pieces = self._prepare(None, alarm)
        settled, parts = [Solution(0, b"")], []
        for number, piece in enumerate(self._pieces):
            start = _as_solution(number, piece.start(np.random.default_rng(self._seed), alarm))
            bound = piece.bound() if start.cost else 0
            if bound == start.cost:
                settled.append(start)
            else:
                parts.append(Part(_code([_PIECE, number, *costs]), bound, start))
        whole = Solution(sum(each.cost for each in settled), b"".join(e.code for e in settled))
        return Outcome(splits=[Split(0, whole, parts)], records=[{"costs": np.array(costs)}])

    def _visit(
        self, item: Item, cutoff: int, alarm: np.ndarray, outcome: Outcome
    ) -> tuple[Found | None, list[Item]]:
        numbers = _numbers(item)
        kind, number, *costs = numbers[:_HEAD].tolist()
        self._pieces = self._pieces or self._prepare(Costs(*costs), alarm)[1]
        piece, rest = self._pieces[number], numbers[_HEAD:]

        def follow_up(kind: int, more: np.ndarray | list[int], bound: int = 0) -> Item:
            return Item(_code([kind, number, *costs, *more]), item.goal, max(bound, item.bound))

        if kind == _PIECE:
            outcome.abandoned += [item] * (not self._proves)
            restarts = [follow_up(_RESTART, [each]) for each in reversed(range(piece.restarts))]
            return None, [follow_up(_PROOF, [])] * self._proves + restarts
        if kind == _RESTART:
            outcome.nodes += 1
            found = piece.restart(rest[0], np.random.default_rng([self._seed, rest[0]]), alarm)
            return found, [item] if alarm[0] == ABORT else []
        assert isinstance(piece, GroupsPiece)
        if kind == _PROOF:
            later = interval_bounds(piece.seen, THOROUGH_BOUND)
            return None, [follow_up(_SUBTREE, later, int(later[0]))]
        if not self._tree or self._tree[0] != number:
            self._tree = number, Tree(piece.seen, len(piece.seen.step))
        later, prefix = np.split(rest, [len(piece.seen.switch) + 1])
        best, left = self._tree[1].search(prefix, later, cutoff, alarm, UNBOUNDED)
        outcome.nodes += self._tree[1].nodes
        subtrees = [follow_up(_SUBTREE, np.append(later, path), bound) for path, bound in left]
        return (Found(*best) if best else None), subtrees


def colours_in(code: bytes) -> dict[int, np.ndarray]:
    """By piece, from a solution of the whole."""
    numbers, found, at = decode(code), {}, 0
    while at < len(numbers):
        end = at + 2 + int(numbers[at + 1])
        found[int(numbers[at])], at = numbers[at + 2 : end], end
    return found


def _as_solution(piece: int, found: Found) -> Solution:
    return Solution(int(found.cost), encode(np.append([piece, found.colours.size], found.colours)))


def _code(numbers: list[int]) -> bytes:
    return np.array(numbers, "<i8").tobytes()


def _numbers(item: Item) -> np.ndarray:
    return np.frombuffer(item.code, "<i8").astype(np.int64)
