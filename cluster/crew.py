"""The Ray actors of a pool. Their number follows the cluster, and the work.

An actor that finds no free CPU waits, at no cost. Ray's autoscaler takes it as a request for a
node, and Ray starts it on whichever node comes. So growing is only hiring ahead.
"""

import math
import queue
import time
from collections.abc import Callable
from itertools import count

from graphlode.cluster.connection import Connection
from graphlode.cluster.ray_workers import RayWorker, cluster_cpus, free_cpus
from graphlode.cluster.refusals import RayUnavailable
from graphlode.cluster.relays import Relays
from graphlode.cluster.workers import Recipe

PATIENCE = 5.0  # a search waits this long for the next of its first actors
IDLE_SECONDS = 60.0  # after which actors are let go, so that their nodes can be
MAX_DEATHS_IN_LOADING = 3
MAX_UNFIT_NODES = 3  # after which the next would likely be unfit too, and none is asked for
_HIRED_AT_ONCE = 32


class Crew:
    def __init__(
        self, size: int | None, say: Callable[[str], None], wake: Callable[[], None]
    ) -> None:
        self.working: dict[int, RayWorker] = {}
        self.relays = Relays(wake)
        self._size, self._say, self._wake = size, say, wake
        self._most: float = size or (cluster_cpus() if Connection.is_embedded() else math.inf)
        self._recipe = Recipe("", {})
        self._loading: dict[RayWorker, int] = {}  # with how many died before it in its place
        self._arrivals: queue.SimpleQueue[RayWorker] = queue.SimpleQueue()
        self._unfit: set[str] = set()
        self._numbers = count(1)
        self._last_news = self._all_busy_at = time.monotonic()
        self._said_at: dict[str, float] = {}

    @property
    def is_ready(self) -> bool:
        # On a busy cluster some actors may never get a CPU.
        waited = time.monotonic() - self._last_news > PATIENCE
        return bool(self.working) and (waited or not self._loading)

    def begin(self, recipe: Recipe) -> None:
        self._recipe, self._last_news = recipe, time.monotonic()
        kept, self.working = self.working, {}
        for actor in kept.values():
            self._load(actor, 0)
        for _ in range(int(min(self._most, max(1, cluster_cpus()))) - len(kept)):
            self._hire()

    def end(self, busy: list[int]) -> None:
        """`busy` are slots."""
        self._dismiss([*busy, *self.relays.close()])
        self._stop_hiring()

    def close(self) -> None:
        self.end(list(self.working))

    def replace(self, number: int) -> None:
        if number not in self.working:  # two slices were lost with it
            return
        self._dismiss([number])
        self._say_now_and_then("A Ray worker was lost. Others take over its work.", PATIENCE)
        self._hire()

    def tend(self, idle: list[int], waiting: int) -> None:
        """`waiting` is how many items more workers could take."""
        now = time.monotonic()
        while not self._arrivals.empty():
            self._receive(self._arrivals.get())
        if not self.working and now - self._last_news > PATIENCE:
            self._last_news = now
            if not free_cpus() and not any(actor.is_placed for actor in self._loading):
                message = "Waiting for a free CPU, or for the autoscaler to add a node."
                self._say_now_and_then(message, IDLE_SECONDS)
        if not idle:
            self._all_busy_at = now
        elif now - self._all_busy_at > IDLE_SECONDS:
            self._all_busy_at = now
            self._dismiss([n for n in idle[1:] if not self.relays.may_be_using(n)])
            self._stop_hiring()
        if len(self._unfit) < MAX_UNFIT_NODES:
            # With no number given, it doubles: the cluster's own limit is what stops it.
            ahead = min(waiting, self._size or len(self.working), self._most - len(self.working))
            for _ in range(min(int(ahead) - len(self._loading), _HIRED_AT_ONCE)):
                self._hire()

    def _hire(self, deaths: int = 0) -> None:
        self._load(RayWorker(self._unfit), deaths)

    def _load(self, actor: RayWorker, deaths: int) -> None:
        def arrive(_: object) -> None:
            self._arrivals.put(actor)
            self._wake()

        self._loading[actor] = deaths
        actor.load(self._recipe, Connection.actor_environment).add_done_callback(arrive)

    def _receive(self, actor: RayWorker) -> None:
        if actor not in self._loading:
            return
        deaths, self._last_news = self._loading.pop(actor), time.monotonic()
        error = actor.loaded.exception()
        report = None if error else actor.loaded.result()
        if report and not report.problem:
            self.working[next(self._numbers)] = actor
            return
        actor.close()
        if report:
            self._avoid(report.node, report.describe())
        elif deaths < MAX_DEATHS_IN_LOADING:
            self._hire(deaths + 1)
        elif not self.working:
            cause = str(error).strip().rpartition("\n")[2]
            raise RayUnavailable(
                f"Ray workers die as they load the job, of memory perhaps: {cause}"
            )

    def _avoid(self, node: str, problem: str) -> None:
        if not self.working and not self._loading:
            raise RayUnavailable(problem)
        if node not in self._unfit:
            self._unfit.add(node)
            self._say(f"The run goes on without one node: {problem}")

    def _dismiss(self, numbers: list[int]) -> None:
        for number in self.working.keys() & numbers:
            self.working.pop(number).close()
        self.relays.keep_only({actor.node for actor in self.working.values()})

    def _stop_hiring(self) -> None:
        while self._loading:
            self._loading.popitem()[0].close()

    def _say_now_and_then(self, message: str, seconds: float) -> None:
        if time.monotonic() - self._said_at.get(message, -math.inf) > seconds:
            self._said_at[message] = time.monotonic()
            self._say(message)
