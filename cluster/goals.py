"""The best costs and bounds of a problem and of its independent parts.

A goal is a subproblem to minimise. Where one of its subtrees falls apart, the pieces form a group
of new goals whose costs add up, so goals and groups alternate in an AND/OR tree.

A part is searched only for solutions that could improve the whole. Its bound therefore holds for
those solutions only; the bound of the whole, which inherits no cutoff, is a true one.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count, islice, product
from typing import Any, Self

from graphlode.mining.slices import UNBOUNDED, Item, Solution, Split


@dataclass
class Goal:
    cost: int = UNBOUNDED
    solutions: list[bytes] = field(default_factory=list)  # all of that cost
    groups: list["Group"] = field(default_factory=list)
    floor: int = UNBOUNDED  # the least bound among its abandoned items
    bound: int = 0
    cutoff: int = UNBOUNDED
    finished: bool = False


@dataclass
class Group:
    cost: int  # of what is settled, which takes in each part as it is proved
    pieces: list[Goal]  # in a fixed order, so that equal solutions have equal codes
    parts: dict[int, Goal]  # the pieces that are not proved yet
    bound: int = 0


class Goals:
    """The tree of goals. It keeps up to `ties` different solutions of the best cost."""

    def __init__(self, ties: int = 1) -> None:
        self.ties = ties
        self.whole = Goal()
        self.live = {0: self.whole}
        self._numbers = count(1)
        self._has_split = False

    def offer(self, goal: int, solution: Solution) -> None:
        if found := self.live.get(goal):
            self._keep(found, solution.cost, [solution.code])
            self._tighten(found, found.cutoff)

    def abandon(self, item: Item) -> None:
        if goal := self.live.get(item.goal):
            goal.floor = min(goal.floor, item.bound)

    def split(self, split: Split) -> list[Item]:
        """Open a group, and return its parts as items."""
        if split.goal not in self.live:
            return []
        group = Group(split.settled.cost, [Goal(solutions=[split.settled.code])], {})
        self.live[split.goal].groups.append(group)
        self._has_split = True
        items, cutoff = [], self.live[split.goal].cutoff
        group.bound = group.cost + sum(part.bound for part in split.parts)
        for part in split.parts:
            number = next(self._numbers)
            inherited = _share(cutoff, group, part.bound)
            group.parts[number] = self.live[number] = Goal(bound=part.bound, cutoff=inherited)
            group.pieces.append(self.live[number])
            if part.start:
                self.offer(number, part.start)
            items.append(Item(part.code, number, part.bound))
        return items

    def update(self, open_items: Iterable[Item]) -> None:
        """Pass costs and bounds up and cutoffs down, and forget goals that no longer matter."""
        open_bounds: dict[int, int] = {}
        for item in open_items:
            if item.bound < open_bounds.get(item.goal, UNBOUNDED):
                open_bounds[item.goal] = item.bound
        # A part is younger than its parent, so `live` lists parents first.
        for number, goal in reversed(self.live.items()):
            for group in goal.groups:
                self._add_up(group, goal)
            bounds = [open_bounds.get(number, UNBOUNDED), *(group.bound for group in goal.groups)]
            goal.bound = min(goal.cost, goal.floor, *bounds)
            goal.finished = number not in open_bounds and not any(g.parts for g in goal.groups)
        self._hand_down()

    @property
    def can_rule_out(self) -> bool:
        """Never, in a search that lists things and minimises nothing."""
        return self.whole.cutoff < UNBOUNDED or self._has_split

    def wants(self, item: Item) -> bool:
        return item.goal in self.live and item.bound < self.live[item.goal].cutoff

    def state(self) -> list[Any]:
        """A copy as plain data. A piece of a group is its number, or its solutions once proved."""

        def of_group(group: Group) -> tuple[int, list[Any]]:
            numbers = {id(part): number for number, part in group.parts.items()}
            return group.cost, [numbers.get(id(p), p.solutions[:]) for p in group.pieces]

        return [
            (number, goal.cost, goal.floor, goal.solutions[:], list(map(of_group, goal.groups)))
            for number, goal in self.live.items()
        ]

    @classmethod
    def restore(cls, state: list[Any], ties: int) -> Self:
        """Bounds and cutoffs follow at the next `update`."""
        goals = cls(ties)
        live = {n: Goal(cost, solutions, floor=floor) for n, cost, floor, solutions, _ in state}
        for number, *_, groups in state:
            for cost, listed in groups:
                pieces = [live[p] if isinstance(p, int) else Goal(solutions=p) for p in listed]
                parts = {p: live[p] for p in listed if isinstance(p, int)}
                live[number].groups.append(Group(cost, pieces, parts))
        goals.live, goals.whole, goals._numbers = live, live[0], count(max(live) + 1)
        goals._has_split = len(live) > 1
        return goals

    def _tighten(self, goal: Goal, inherited: int) -> None:
        wants_ties = self.ties > 1 and len(goal.solutions) < self.ties
        goal.cutoff = min(inherited, goal.cost + wants_ties)

    def _keep(self, goal: Goal, cost: int, codes: Iterable[bytes]) -> None:
        if cost < goal.cost:
            goal.cost, goal.solutions = cost, []
        if cost == goal.cost and len(goal.solutions) < self.ties:
            distinct = dict.fromkeys([*goal.solutions, *islice(codes, self.ties)])
            goal.solutions = list(distinct)[: self.ties]

    def _add_up(self, group: Group, parent: Goal) -> None:
        for number, part in list(group.parts.items()):
            if part.finished and part.solutions and part.bound == part.cost:
                group.cost += part.cost
                del group.parts[number]
        parts = list(group.parts.values())
        group.bound = min(UNBOUNDED, group.cost + sum(part.bound for part in parts))
        cost = group.cost + sum(part.cost for part in parts)
        if cost < UNBOUNDED:
            choices = product(*(piece.solutions for piece in group.pieces))
            self._keep(parent, cost, map(b"".join, choices))

    def _hand_down(self) -> None:
        self.live = {}
        pending = [(0, self.whole, UNBOUNDED)]
        while pending:
            number, goal, inherited = pending.pop()
            self.live[number] = goal
            self._tighten(goal, inherited)
            goal.groups = [g for g in goal.groups if g.parts and g.bound < goal.cutoff]
            for group in goal.groups:
                for part_number, part in group.parts.items():
                    pending.append((part_number, part, _share(goal.cutoff, group, part.bound)))


def _share(cutoff: int, group: Group, own_bound: int) -> int:
    """A part's cutoff: its parent's, less what the rest of the group must cost."""
    return cutoff - (group.bound - own_bound) if cutoff < UNBOUNDED else UNBOUNDED
