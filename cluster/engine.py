"""The loop that deals slices to workers until a search ends, or has to stop."""

import contextlib
import math
import signal
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Literal, NamedTuple

from graphlode.cluster.desk import emptiest_first
from graphlode.cluster.pace import Pace, pace_for, room_for
from graphlode.cluster.pool import LOCAL, Pool
from graphlode.cluster.scheduler import Scheduler
from graphlode.cluster.workers import WorkerLost
from graphlode.mining.slices import ABORT, CARRY_ON, SHARE, WRAP_UP, Outcome

ANSWER_WITHIN = 0.3  # after that, a worker that was asked to share is taken to have nothing
SETTLING_SHARE = 0.1  # of the driver's time, at most
COUNTING_SHARE = 0.005  # the same where no bound can rule anything out, so it is only for show
TICK = 0.05
GRACE = 5.0  # how long a stopping run waits for its last slices
MAX_CULPRITS = 3
MAX_FILE_ERRORS = 2  # in a row, for each worker

StopReason = Literal["time-limit", "result-limit", "interrupt", "deadly-item"]


class Progress(NamedTuple):
    seconds: float
    results: int
    nodes: int
    cost: int
    bound: int
    workers: int


@dataclass
class _Turn:
    number: int
    started: float
    may_share: bool
    urgency: int = CARRY_ON
    asked: float = math.inf
    is_copied: bool = False
    is_homed: bool = False


class Engine:
    def __init__(
        self,
        scheduler: Scheduler,
        pool: Pool,
        time_limit: float | None,
        on_progress: Callable[[Progress], None],
        earlier_seconds: float = 0.0,
    ) -> None:
        self.scheduler, self.pool = scheduler, pool
        self.seconds = 0.0  # of searching, which leaves out waiting for Ray
        self.stop_reason: StopReason | None = None
        self._time_limit, self._earlier_seconds = time_limit, earlier_seconds
        self._on_progress = on_progress
        self._turns: dict[int, _Turn] = {}  # by worker, the oldest first
        self._began = self._next_settling = self._next_report = self._next_roll_call = 0.0
        self._heard = 0.0  # all replies from before then have been taken in
        self._is_settled = True
        self._file_errors = 0

    def run(self) -> None:
        """Search. Whatever happens, the scheduler holds all that was accepted."""
        self._began = self.pool.now()
        with self._catching_interrupts():
            try:
                self._await_workers()
                while not self.scheduler.finished and not self._must_stop():
                    self._deal()
                    self._collect()
                    self._settle()
                    self._report()
                self._drain()
            finally:
                for turn in self._turns.values():
                    self.scheduler.take_back(turn.number)
                self.seconds = self.pool.now() - self._began
                self.scheduler.settle()
                self.scheduler.note_time(self._earlier_seconds + self.seconds)
                self.pool.end(list(self._turns))
        if self.scheduler.finished and self.stop_reason != "interrupt":
            self.stop_reason = "deadly-item" if self.scheduler.culprits else None

    def is_out_of_time(self) -> bool:
        """After `run`, for a conclusion that takes long. If so, the run counts as stopped."""
        if self._time_limit is None or self.pool.now() - self._began < self._time_limit:
            return False
        self.stop_reason = self.stop_reason or "time-limit"
        return True

    def _await_workers(self) -> None:
        while not self.pool.is_ready and not self._is_interrupted():
            self.pool.collect(TICK)
            self.pool.tend(0.0, None, [], 0)
            self._began = self.pool.now()

    def _is_interrupted(self) -> bool:
        if self.pool.interrupted.is_set():
            self.stop_reason = "interrupt"
        return self.stop_reason == "interrupt"

    def _must_stop(self) -> bool:
        self.seconds = self.pool.now() - self._began
        if self.scheduler.over_quota:
            self.stop_reason = self.stop_reason or "result-limit"
        if self._time_limit is not None and self.seconds >= self._time_limit:
            self.stop_reason = self.stop_reason or "time-limit"
        if len(self.scheduler.culprits) >= MAX_CULPRITS:
            self.stop_reason = self.stop_reason or "deadly-item"
        return self._is_interrupted() or self.stop_reason is not None

    def _deal(self) -> None:
        available = self.pool.available()
        pace = pace_for(len(available), len(self._turns), self.seconds)
        idle = sorted(available - self._turns.keys())
        if idle and idle[0] < 0:
            idle = emptiest_first(idle, self.pool.nodes())
        nodes = self.pool.nodes() if self.scheduler.has_homed_items else None
        for worker, work in self.scheduler.deal(idle, pace.thieves, pace.turn_over, nodes).items():
            suspects = self.scheduler.suspects_in(work.number)
            seconds = pace.slice if not suspects or suspects.seconds is None else suspects.seconds
            self._turns[worker] = _Turn(work.number, self.pool.now(), may_share=not suspects)
            self._turns[worker].is_homed = self.scheduler.is_homed(work)
            work.room = room_for(len(available))
            self.pool.start(worker, work, seconds)
        if LOCAL in self._turns and LOCAL not in available:
            self._signal(LOCAL, WRAP_UP)
        idle = [worker for worker in idle if worker not in self._turns]
        self._copy_the_silent(idle, pace)
        self._ask_to_share(idle, min(len(idle), pace.requests), pace.share_after)
        waiting = 0 if idle else max(1, self.scheduler.frontier - len(self._turns))
        self.pool.tend(self.seconds, self._time_limit, idle, waiting)

    def _copy_the_silent(self, idle: list[int], pace: Pace) -> None:
        if not idle or (now := self.pool.now()) < self._next_roll_call:
            return
        self._next_roll_call = now + 2 * TICK
        old = takewhile(lambda turn: now - turn.started > pace.silence, self._turns.values())
        silent = (turn for turn in old if self._heard - turn.asked > pace.silence)
        for turn in [turn for turn in silent if turn.may_share and not turn.is_copied][: len(idle)]:
            turn.is_copied = True
            if work := self.scheduler.copy(turn.number, idle[-1]):
                self._turns[idle[-1]] = _Turn(work.number, now, may_share=True)
                self.pool.start(idle.pop(), work, pace.slice)

    def _ask_to_share(self, idle: list[int], wanted: int, least_age: float) -> None:
        """Interrupt that many slices. The oldest are the likeliest to have much left."""
        now, nodes = self.pool.now(), None
        for worker, turn in self._turns.items():
            if wanted <= 0 or now - turn.started < least_age:
                return
            if turn.is_homed:  # only a neighbour could take a share
                nodes = nodes or self.pool.nodes()
                if nodes.get(worker) not in map(nodes.get, idle):
                    continue
            if turn.may_share:
                self._signal(worker, SHARE)
                wanted -= now - turn.asked < ANSWER_WITHIN

    def _collect(self) -> None:
        self._heard = self.pool.now()
        for worker, reply in self.pool.collect(TICK):
            number, self._is_settled = self._turns.pop(worker).number, False
            if isinstance(reply, Outcome):
                self.scheduler.accept(number, reply)
                self._file_errors = 0
            elif isinstance(reply, WorkerLost):
                self.scheduler.lose(number)
            else:
                self.scheduler.take_back(number)
                # A node that was cut off for a moment could not write, and now can.
                self._file_errors += 1
                patience = MAX_FILE_ERRORS * max(1, len(self.pool.available()))
                if not isinstance(reply, OSError) or self._file_errors > patience:
                    raise reply

    def _settle(self) -> None:
        began = self.pool.now()
        if self._is_settled or (began < self._next_settling and self._turns):
            return
        self.scheduler.settle()
        self.scheduler.note_time(self._earlier_seconds + began - self._began)
        for worker, turn in self._turns.items():
            if turn.urgency < WRAP_UP and self.scheduler.is_stale(turn.number):
                self._signal(worker, WRAP_UP)
        self._is_settled = True
        share = SETTLING_SHARE if self.scheduler.goals.can_rule_out else COUNTING_SHARE
        self._next_settling = began + (self.pool.now() - began) / share

    def _drain(self) -> None:
        for worker in self._turns:
            self._signal(worker, ABORT)
        deadline = self.pool.now() + GRACE
        while self._turns and not self.scheduler.finished and self.pool.now() < deadline:
            self._collect()

    def _signal(self, worker: int, urgency: int) -> None:
        turn = self._turns[worker]
        if urgency > turn.urgency:
            turn.urgency, turn.asked = urgency, self.pool.now()
            self.pool.signal(worker, turn.number, urgency)

    def _report(self) -> None:
        if (now := self.pool.now()) >= self._next_report:
            self._next_report = now + TICK
            whole, workers = self.scheduler.goals.whole, self.pool.cores
            found = self.scheduler.results, self.scheduler.nodes
            self._on_progress(Progress(now - self._began, *found, whole.cost, whole.bound, workers))

    @contextlib.contextmanager
    def _catching_interrupts(self) -> Iterator[None]:
        """The first Ctrl-C or SIGTERM stops the search in good order; a second does not wait."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

        def restore() -> None:
            for number, handler in previous.items():
                signal.signal(number, handler or signal.SIG_DFL)

        def stop(*_: object) -> None:
            self.stop_reason = "interrupt"
            restore()

        for number in previous:
            signal.signal(number, stop)
        try:
            yield
        finally:
            restore()
