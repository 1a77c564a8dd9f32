"""Where slices run: in this process at first, on Ray actors once they are ready.

One pool can serve several runs in turn, which then share its connection and its actors.
"""

import queue
import threading
import time
from collections.abc import Callable, Set
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, Self

from graphlode.cluster import pace
from graphlode.cluster.allowance import usable_cpus
from graphlode.cluster.connection import Connection
from graphlode.cluster.desk import owner
from graphlode.cluster.refusals import RayUnavailable
from graphlode.cluster.workers import LocalWorker, Recipe, Worker, WorkerLost
from graphlode.mining.slices import ABORT, Outcome, Searcher, Slice

if TYPE_CHECKING:
    from graphlode.cluster.crew import Crew

LOCAL = 0
MOST_LANES = (
    32  # on a cluster, unless more workers are asked for; the driver holds each one's input
)
PROVED_LONG_SECONDS = 4.0  # about half of what starting Ray costs


class Pool:
    """`ray` is "off", "local", an address, or None to move to Ray once a search proves long."""

    now = staticmethod(time.perf_counter)

    def __init__(self, ray: str | None, size: int | None, say: Callable[[str], None]) -> None:
        self.most_actors = 0  # in the present run
        self._ray = "off" if ray is None and (size or usable_cpus()) == 1 else ray
        self._size, self._say = size, say
        self.interrupted = threading.Event()  # for runs off the main thread, which get no signal
        self._is_lane = False
        self._connection = Connection(ray or "local", size)
        self._connecting: Future[None] | None = None
        self._crew: Crew | None = None
        self._local: LocalWorker | None = None
        self._last_local_slice, self._patience = 0, 0.0
        self._recipe: Callable[[], Recipe]
        self._replies: queue.SimpleQueue[tuple[int, Future[Outcome]] | None] = queue.SimpleQueue()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._crew:
            self._crew.close()
        if not self._is_lane:
            self._connection.close()

    @property
    def width(self) -> int:
        """How many lanes it has room for."""
        return self._size or (usable_cpus() if self._ray in (None, "off", "local") else MOST_LANES)

    def lane(self) -> "Pool":
        """A pool of one worker on the same cluster. Without Ray it is a thread of this process."""
        lane = Pool(self._ray, 1, self._say)
        lane.interrupted, lane._is_lane = self.interrupted, True
        lane._connecting = self._connect() if self.starts_on_ray else None
        return lane

    @property
    def starts_on_ray(self) -> bool:
        return self._ray not in (None, "off")

    @property
    def must_be_checked(self) -> bool:
        """Whether the next run starts on machines that have not been looked at yet."""
        return self._ray not in (None, "off", "local") and not self._connecting

    def check_nodes(self, check: Recipe) -> None:
        """Connect, and make a call on every node. Raise if it fails on any."""
        self._connect().result()
        from graphlode.cluster.ray_workers import check_nodes

        check_nodes(check)

    def begin(
        self, recipe: Callable[[], Recipe], searcher: Searcher, patience: float = 0.0
    ) -> None:
        """Only actors need the recipe. Unasked, Ray does not start before `patience` seconds."""
        self._patience = patience
        self._recipe, self._replies, self.most_actors = recipe, queue.SimpleQueue(), 0
        if self.starts_on_ray:
            self._connect()
        else:
            self._local = LocalWorker(searcher)
        if self._crew:
            self._crew.begin(recipe())

    def end(self, busy: list[int]) -> None:
        """End a run, without waiting for the workers that are still busy with it."""
        if self._local:
            self._local.signal(self._last_local_slice, ABORT)
            self._local.close()
            self._local = None
        if self._crew:
            self._crew.end(busy)

    @property
    def is_ready(self) -> bool:
        return bool(self._local or (self._crew and self._crew.is_ready))

    def available(self) -> Set[int]:
        """The slots that may take a slice. This process stands down while there are actors."""
        if self._crew and self._crew.working:
            spare = self._crew.relays.spare_slots(self._crew.working)
            return self._crew.working.keys() | spare if spare else self._crew.working.keys()
        return {LOCAL} if self._local else set()

    @property
    def cores(self) -> int:
        return (
            len(self._crew.working) if self._crew and self._crew.working else int(bool(self._local))
        )

    def nodes(self) -> dict[int, str]:
        """Where each available slot is."""
        if self._crew and self._crew.working:
            return {slot: self._crew.working[owner(slot)].node for slot in self.available()}
        return {LOCAL: ""}

    def start(self, worker: int, work: Slice, seconds: float) -> None:
        if worker == LOCAL:
            self._last_local_slice = work.number
        replies = self._replies
        if crew := self._relayed(worker):
            running = crew.relays.start(worker, crew.working[owner(worker)], work, seconds)
        else:
            running = self._worker(worker).start(work, seconds)
        running.add_done_callback(lambda done: replies.put((worker, done)))

    def signal(self, worker: int, number: int, urgency: int) -> None:
        if self._crew and self._crew.relays.is_running(worker):
            self._crew.relays.signal(worker, number, urgency)
        elif worker == LOCAL or (self._crew and worker in self._crew.working):
            self._worker(worker).signal(number, urgency)

    def collect(self, timeout: float) -> list[tuple[int, Outcome | BaseException]]:
        """The slices that have ended, by worker; it waits for one only that long."""
        if self._crew:
            self._crew.relays.flush()
        try:
            ended = [self._replies.get(timeout=timeout)]
        except queue.Empty:
            ended = []
        if self._crew:
            self._crew.relays.receive()
        ended += [self._replies.get() for _ in range(self._replies.qsize())]
        replies = [(worker, f.exception() or f.result()) for worker, f in filter(None, ended)]
        for worker, reply in replies:
            if isinstance(reply, WorkerLost) and self._crew:
                self._crew.replace(reply.worker or owner(worker))
        return replies

    def tend(self, seconds: float, time_limit: float | None, idle: list[int], waiting: int) -> None:
        """Take the next step towards as many actors as there is work for, without blocking."""
        in_time = time_limit is None or time_limit > seconds + 2 * PROVED_LONG_SECONDS
        is_long = seconds > PROVED_LONG_SECONDS and in_time
        if self._ray is None and not self._connecting and is_long and seconds > self._patience:
            self._say("This is a long search. Starting Ray to use more cores, and working on.")
            self._connect()
        try:
            if self._ray != "off" and not self._crew and self._connecting:
                self._hire_once_connected(self._connecting)
            if self._crew and self._ray != "off":
                self._crew.tend(idle, waiting if is_long else 0)
                self.most_actors = max(self.most_actors, len(self._crew.working))
        except RayUnavailable as error:
            if not self._local:
                raise
            self._say(f"Staying in this process: {error}")
            self._ray = "off"

    def _relayed(self, worker: int) -> "Crew | None":
        """Once relays deal to their workers, they go on doing so."""
        crew = self._crew if worker != LOCAL else None
        return (
            crew if crew and (crew.relays.are_used or len(crew.working) >= pace.RELAYED) else None
        )

    def _worker(self, number: int) -> Worker:
        worker = self._local if number == LOCAL else self._crew and self._crew.working[number]
        assert worker
        return worker

    def _hire_once_connected(self, connecting: "Future[None]") -> None:
        if connecting.done():
            connecting.result()
            from graphlode.cluster.crew import Crew

            self._crew = Crew(self._size, self._say, self._wake)
            self._crew.begin(self._recipe())

    def _wake(self, *_: Any) -> None:
        self._replies.put(None)

    def _connect(self) -> "Future[None]":
        if self._connecting:
            return self._connecting
        connecting = self._connecting = Future()
        connecting.add_done_callback(self._wake)

        def connect() -> None:
            try:
                self._connection.open()
                connecting.set_result(None)
            except Exception as error:
                connecting.set_exception(error)

        threading.Thread(target=connect, name="graphlode-connect", daemon=True).start()
        return connecting
