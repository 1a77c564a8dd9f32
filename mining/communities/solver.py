"""Runs slices of a search for communities. Each independent piece is a goal.

A piece's items are its restarts, each seeded by its number, and for a proof the subtrees of the
branch and bound. An item's code is 64-bit integers: its kind, its piece, a network's three costs,
and then what its kind needs. A restart that is under way ends with its journal.

The opening, which finds the costs and each piece's start, is the item with the empty code. Its
journal travels as a solution of the whole, dearer than any real one and cheaper with each slice.
So the driver has something to show of a run that stops there.
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from graphlode.mining.communities.branch_and_bound import Tree, interval_bounds
from graphlode.mining.communities.contacts import Costs
from graphlode.mining.communities.journal import Journal, Result, Steps, pause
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
OPENING_COSTS = range(UNBOUNDED - (1 << 32), UNBOUNDED)
_OPENING = encode(np.array([-1]))  # begins such a solution; a real one has a piece's number there
_HURRIED_SECONDS = 2.0


class _UnderWay(NamedTuple):
    code: bytes  # that it was last put down as
    journal: Journal
    steps: Steps[Any]


class Solver:
    def __init__(
        self,
        find_costs: Callable[[Journal], Steps[Costs]],
        pieces_for: Callable[[Costs], list[Piece]],
        seed: int,
        proves: bool,
    ) -> None:
        """A network's costs may be estimated, so items carry them."""
        self._find_costs, self._pieces_for = find_costs, pieces_for
        self._seed, self._proves = seed, proves
        self._pieces: list[Piece] = []
        self._tree: tuple[int, Tree] | None = None
        self._under_way: _UnderWay | None = None  # which only saves reading its journal

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        if not work.items[0].code:
            return self._open(work, alarm)
        outcome, items, cutoffs = Outcome(), work.items[:], dict(work.cutoffs)
        while items:
            item = items.pop()
            if item.bound < cutoffs[item.goal]:
                enough = SHARE if items else WRAP_UP
                found, left = self._visit(item, cutoffs[item.goal], alarm, enough, outcome)
                items += left
                if found and found.cost < cutoffs[item.goal]:
                    cutoffs[item.goal] = found.cost
                    piece = int(_numbers(item.code, _HEAD)[1])
                    outcome.solutions.append((item.goal, _as_solution(piece, found)))
            if alarm[0] >= (SHARE if len(items) > 1 else WRAP_UP):
                break
        outcome.items = items
        return outcome

    def so_far(self, code: bytes) -> tuple[Costs | None, bytes]:
        """From any solution of the whole: the costs, if it is the opening's, and a real code."""
        if not code.startswith(_OPENING):
            return None, code
        journal, deadline = Journal(code[len(_OPENING) :]), time.monotonic() + _HURRIED_SECONDS
        journal.is_hurried, costs = True, list[Costs]()
        for _ in self._opening(journal, costs.append):
            if time.monotonic() > deadline:
                break
        return costs[0], bytes(journal.output)

    def _open(self, work: Slice, alarm: np.ndarray) -> Outcome:
        last = work.best.get(0, Solution(OPENING_COSTS[-1], _OPENING))
        ended, code = self._go_on(last.code, len(_OPENING), self._opening, alarm, WRAP_UP)
        return ended or Outcome(work.items, solutions=[(0, Solution(last.cost - 1, code))])

    def _opening(
        self, journal: Journal, tell: Callable[[Costs], None] = lambda costs: None
    ) -> Steps[Outcome]:
        tell(costs := Costs(*(yield from journal.once(self._find_costs(journal)))))
        pieces, settled, parts, at = self._pieces_for(costs), [Solution(0, b"")], [], 0
        self._pieces = pieces
        for number, piece in enumerate(pieces):
            cost, bound, end = yield from journal.once(self._start(number, piece, journal))
            start, at = Solution(cost, bytes(journal.output[at:end])), end
            if bound == cost:
                settled.append(start)
            else:
                parts.append(Part(_code([_PIECE, number, *costs]), bound, start))
        whole = Solution(sum(each.cost for each in settled), b"".join(e.code for e in settled))
        return Outcome(splits=[Split(0, whole, parts)], records=[{"costs": np.array(costs)}])

    def _start(self, number: int, piece: Piece, journal: Journal) -> Steps[list[int]]:
        """Its cost, its bound, and where its code ends in the journal's output."""

        def search() -> Steps[int]:
            start = _as_solution(number, (yield from piece.start(journal)))
            journal.output += start.code
            return start.cost

        journal.seed(self._seed)
        cost = yield from journal.once(search())
        yield from journal.once(pause())
        bound = int((yield from piece.bound(journal))) if cost and not journal.is_hurried else 0
        return [cost, bound, len(journal.output)]

    def _go_on(
        self,
        code: bytes,
        head: int,
        search: Callable[[Journal], Steps[Result]],
        alarm: np.ndarray,
        enough: int,
    ) -> tuple[Result | None, bytes]:
        """The search's result; or if the alarm rises that far, the code to go on from."""
        now, self._under_way = self._under_way, None
        if not now or now.code != code:
            now = _UnderWay(code, journal := Journal(code[head:]), search(journal))
        try:
            next(now.steps)
            while alarm[0] < enough:
                next(now.steps)
        except StopIteration as end:
            return end.value, b""
        self._under_way = now._replace(code=code[:head] + now.journal.to_bytes())
        return None, self._under_way.code

    def _visit(
        self, item: Item, cutoff: int, alarm: np.ndarray, enough: int, outcome: Outcome
    ) -> tuple[Found | None, list[Item]]:
        kind, number, *costs = _numbers(item.code, _HEAD).tolist()
        self._pieces = self._pieces or self._pieces_for(Costs(*costs))
        piece = self._pieces[number]

        def follow_up(kind: int, more: np.ndarray | list[int], bound: int = 0) -> Item:
            return Item(_code([kind, number, *costs, *more]), item.goal, max(bound, item.bound))

        if kind == _PIECE:
            outcome.abandoned += [item] * (not self._proves)
            restarts = [follow_up(_RESTART, [each]) for each in reversed(range(piece.restarts))]
            return None, [follow_up(_PROOF, [])] * self._proves + restarts
        if kind == _RESTART:
            restart = int(_numbers(item.code, _HEAD + 1)[-1])

            def search(journal: Journal) -> Steps[Found]:
                journal.seed(self._seed, restart)
                return piece.restart(restart, journal, alarm)

            found, code = self._go_on(item.code, 8 * (_HEAD + 1), search, alarm, enough)
            outcome.nodes += found is not None
            is_whole = found and alarm[0] != ABORT
            return found, [] if is_whole else [item._replace(code=code or item.code)]
        assert isinstance(piece, GroupsPiece)
        if kind == _PROOF:
            later = interval_bounds(piece.seen, THOROUGH_BOUND)
            return None, [follow_up(_SUBTREE, later, int(later[0]))]
        if not self._tree or self._tree[0] != number:
            self._tree = number, Tree(piece.seen, len(piece.seen.step))
        later, prefix = np.split(_numbers(item.code)[_HEAD:], [len(piece.seen.switch) + 1])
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


def _numbers(code: bytes, count: int = -1) -> np.ndarray:
    return np.frombuffer(code, "<i8", count).astype(np.int64)
