"""Owns the open items of a search, and takes in each slice's outcome exactly once.

Each worker has a stack of items and gets its own back first, so it carries on depth first with
warm caches. A worker with none takes every other item of the fullest stack, which gives it a fair
share of both the large subtrees and the small.

Dealing and accepting touch only one slice's items. `settle` does what takes a look at all of them.
"""

import dataclasses
import heapq
from collections.abc import Hashable, Mapping
from itertools import chain
from typing import Any, NamedTuple

from graphlode.cluster.checkpoint import Checkpoint
from graphlode.cluster.goals import Goals
from graphlode.cluster.homes import HomeOf, Homes
from graphlode.cluster.suspects import Suspects
from graphlode.mining.slices import UNBOUNDED, Item, Outcome, Slice, Solution

MAX_ITEMS_IN_A_SLICE = 4096
_MAX_TURNED_OVER = 200  # a deeper stack is left to shrink, which bounds the frontier
_MAX_HISTORY = 2000


class _Loan(NamedTuple):
    worker: int
    work: Slice
    suspects: Suspects | None


class Scheduler:
    def __init__(
        self,
        max_results: int | None = None,
        ties: int = 1,
        start: Checkpoint | None = None,
        home_of: HomeOf | None = None,
    ) -> None:
        start = start or Checkpoint([Item()], Goals().state(), [], [], 0, 0, 0)
        self.goals = Goals.restore(start.goals, ties)
        self.results, self.nodes, self.slices = start.results, start.nodes, start.slices
        self.quota = UNBOUNDED if max_results is None else max(0, max_results - self.results)
        self.over_quota = False
        self.records = start.records
        self.history = start.history  # the second, cost and bound at each change of the last two
        self.output: list[Any] = []  # accepted, and not yet taken by whoever lists it
        self.culprits: list[Item] = []  # they kill workers, so they stay open and are not dealt
        self.frontier = 0  # how many items were open at the last `settle`
        self._stacks: dict[int, list[Item]] = {}
        self._homes = Homes(home_of) if home_of else None
        self._suspects: list[Suspects] = []
        self._running: dict[int, _Loan] = {}
        self._copies: dict[int, tuple[int, int]] = {}  # by number: the original's, and the worker
        self._push(0, start.items)
        self.settle()

    @property
    def finished(self) -> bool:
        return not (self._running or self._stacks or self._suspects or self.has_homed_items)

    @property
    def has_homed_items(self) -> bool:
        return bool(self._homes and self._homes.waiting)

    def is_homed(self, work: Slice) -> bool:
        return bool(self._homes and self._homes.home_of(work.items[0]) is not None)

    def open_items(self) -> list[Item]:
        loans = self._running.values()
        held = (
            each.items for each in (*self._suspects, *(loan.suspects for loan in loans)) if each
        )
        running = (loan.work.items for loan in loans)
        return list(
            chain(self.culprits, *held, *self._stacks.values(), *running, self._homes or ())
        )

    def deal(
        self,
        workers: list[int],
        thieves: int = UNBOUNDED,
        turn_over: bool = False,
        nodes: Mapping[int, Hashable] | None = None,
    ) -> dict[int, Slice]:
        """Slices for as many of these idle workers as there is work for. See `Pace`."""
        slices: dict[int, Slice | None] = {}
        workers = workers[:]
        while self._suspects and workers:
            worker, suspects = workers.pop(), self._suspects.pop()
            slices[worker] = self._lend(worker, suspects.take(), suspects)
        if self._homes and self._homes.waiting:
            for worker, items in self._homes.deal(workers, nodes or dict.fromkeys(workers)).items():
                self._push(worker, items[:-MAX_ITEMS_IN_A_SLICE])
                slices[worker] = self._lend(worker, items[-MAX_ITEMS_IN_A_SLICE:], None)
            workers = [worker for worker in workers if worker not in slices]
        self._share_out(workers, thieves)
        for worker in [worker for worker in workers if worker in self._stacks]:
            stack = self._stacks.pop(worker)
            if turn_over and len(stack) < _MAX_TURNED_OVER:
                stack.reverse()
            self._push(worker, stack[:-MAX_ITEMS_IN_A_SLICE])
            slices[worker] = self._lend(worker, stack[-MAX_ITEMS_IN_A_SLICE:], None)
        return {worker: work for worker, work in slices.items() if work}

    def copy(self, number: int, worker: int) -> Slice | None:
        """A running slice again, for another worker. Whichever ends first is accepted."""
        original = self._copies[number][0] if number in self._copies else number
        if original not in self._running:
            return None
        work = dataclasses.replace(self._running[original].work, number=self.slices)
        self._copies[work.number] = original, worker
        self.slices += 1
        return work

    def suspects_in(self, number: int) -> Suspects | None:
        return self._running[number].suspects

    def accept(self, number: int, outcome: Outcome) -> bool:
        """Swap a slice's items for its outcome. A late or repeated outcome changes nothing."""
        number, worker = self._copies.pop(number, (number, None))
        if number not in self._running:
            return False
        if worker is not None:
            self._running[number] = self._running[number]._replace(worker=worker)
        if outcome.results > self.quota:
            # Others used up the quota meanwhile. The slice runs again, with what is left of it.
            self.take_back(number)
            return False
        loan = self._running.pop(number)
        self.results += outcome.results
        self.quota -= outcome.results
        self.over_quota |= outcome.over_quota
        self.nodes += outcome.nodes
        self.output += outcome.output
        self.records += outcome.records
        for goal, solution in outcome.solutions:
            self.goals.offer(goal, solution)
        for item in outcome.abandoned:
            self.goals.abandon(item)
        if loan.suspects:
            loan.suspects.survived += 1
        self._reopen(loan, [*outcome.items, *chain(*map(self.goals.split, outcome.splits))])
        return True

    def take_back(self, number: int) -> None:
        """Reopen the items of a slice that will not be accepted."""
        self._copies.pop(number, None)
        if loan := self._running.pop(number, None):
            self._reopen(loan, loan.work.items)

    def lose(self, number: int) -> None:
        """Reopen the items of a slice whose worker died, perhaps of one of them."""
        self._copies.pop(number, None)
        if loan := self._running.pop(number, None):
            suspects = loan.suspects or Suspects()
            self.culprits += suspects.blame(loan.work.items)
            self._reopen(loan._replace(suspects=suspects), [])

    def settle(self) -> None:
        """Bring bounds and cutoffs up to date, and drop the items that they rule out."""
        stacks = [*self._stacks.values(), self.culprits]
        dropped = True
        while dropped:
            self.goals.update(open_items := self.open_items())
            before = sum(map(len, stacks))
            if self.goals.can_rule_out:
                for stack in stacks:
                    stack[:] = filter(self.goals.wants, stack)
            dropped = sum(map(len, stacks)) < before
        self._stacks = {worker: stack for worker, stack in self._stacks.items() if stack}
        self.frontier = len(open_items)

    def note_time(self, seconds: float) -> None:
        now = self.goals.whole.cost, self.goals.whole.bound
        if now[0] < UNBOUNDED and (not self.history or tuple(self.history[-1][1:]) != now):
            if len(self.history) >= _MAX_HISTORY:
                self.history = self.history[::2]
            self.history.append((seconds, *now))

    def is_stale(self, number: int) -> bool:
        """Whether a running slice is looking for solutions that are no longer good enough."""
        loan = self._running.get(self._copies[number][0] if number in self._copies else number)
        if not loan:
            return True
        live, cutoffs = self.goals.live, loan.work.cutoffs
        return any(goal not in live or live[goal].cutoff < at for goal, at in cutoffs.items())

    def checkpoint(self) -> Checkpoint:
        """A copy that another thread can write. It counts the running slices as not begun."""
        items = self.open_items()
        if self.goals.can_rule_out:  # or a dead goal's number could come to mean a new one
            items = [item for item in items if item.goal in self.goals.live]
        lists = items, self.goals.state(), self.records[:], self.history[:]
        return Checkpoint(*lists, self.results, self.nodes, self.slices)

    def _push(self, worker: int, items: list[Item]) -> None:
        if items := self._homes.take_in(items) if self._homes else items:
            self._stacks.setdefault(worker, []).extend(items)

    def _reopen(self, loan: _Loan, items: list[Item]) -> None:
        if loan.suspects:
            items = loan.suspects.items = loan.suspects.items + items
            if not loan.suspects.are_cleared:
                self._suspects.append(loan.suspects)
                return
        self._push(loan.worker, items)

    def _share_out(self, workers: list[int], each_stack: int) -> None:
        thieves = [worker for worker in workers if worker not in self._stacks]
        del thieves[min(len(thieves), each_stack * len(self._stacks)) :]
        if not thieves:
            return
        idle = set(workers)

        def entry(worker: int) -> tuple[int, int]:
            return (worker in idle) - len(self._stacks.get(worker, ())), worker

        fullest = sorted(map(entry, self._stacks))
        while thieves and fullest and fullest[0][0] < 0:
            thief, victim = thieves.pop(0), heapq.heappop(fullest)[1]
            items = self._stacks.pop(victim)
            cut = items[:-1] if victim in idle else items
            shares = {thief: cut[::2], victim: cut[1::2] + items[len(cut) :]}
            self._stacks |= {worker: share for worker, share in shares.items() if share}
            for worker in (thief, victim):
                heapq.heappush(fullest, entry(worker))

    def _lend(self, worker: int, items: list[Item], suspects: Suspects | None) -> Slice | None:
        if self.goals.can_rule_out:
            items = list(filter(self.goals.wants, items))
        work = Slice(self.slices, items, quota=self.quota)
        if not items:
            self._reopen(_Loan(worker, work, suspects), [])
            return None
        for number in {item.goal for item in items}:
            goal = self.goals.live[number]
            work.cutoffs[number] = goal.cutoff
            if goal.solutions:
                work.best[number] = Solution(goal.cost, goal.solutions[0])
        self._running[work.number] = _Loan(worker, work, suspects)
        self.slices += 1
        return work
