"""Stands in for Ray and the workers, under the real engine and scheduler, on a simulated clock.

The driver's time is not simulated: the clock takes in what the engine really spends.
"""

import contextlib
import heapq
import pickle
import random
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

from benchmarks.search_trees import Enlarged
from graphlode.cluster import pace
from graphlode.cluster.desk import Desk, owner, spare_slots
from graphlode.cluster.post import Post
from graphlode.cluster.workers import WorkerLost
from graphlode.mining.slices import SHARE, Item, Outcome, Slice

_Replies = list[tuple[int, bytes]]


class Conditions(NamedTuple):
    latency: float = 0.001  # each way
    call: float = 0.0004  # of the driver's time in Ray, to send a call and again for its reply
    slice_cost: float = 0.003  # of a worker's, to take up its items and build its tables
    upload: float = 0.05  # for the result files of a slice that ran for at least `large`
    large: float = 0.02
    cores_a_node: int = 16
    node_hours: float = 1.0  # how long a node lasts, in the mean
    detection: float = 20.0  # until Ray gives a lost node up
    replacement: float = 90.0


@dataclass
class _Running:
    stack: list[int]
    seconds: float
    worker: int = 0
    began: float = 0.0
    ends: float = 0.0
    left: list[int] | None = None
    worked: float = 0.0
    has_replied: bool = False


@dataclass
class _Relay:
    desk: Desk
    has_uploaded: bool = False
    busy_until: float = 0.0
    is_awaited: bool = False
    replies: _Replies = field(default_factory=list)
    sent: _Replies = field(default_factory=list)


class SimulatedPool:
    is_ready = True
    interrupted = threading.Event()

    def __init__(self, tree: Enlarged, workers: int, conditions: Conditions, seed: int) -> None:
        self.driver_seconds = 0.0
        self.slices = self.uploads = self.lost_nodes = self.cores = 0
        self._tree, self._how, self._size = tree, conditions, workers
        self._random = random.Random(seed)
        self._slots: dict[int, int] = {}  # each with its node, which is named by its first worker
        self._upload_ends: dict[int, float] = {}
        self._dead: set[int] = set()
        self._running: dict[int, _Running] = {}
        self._events: list[tuple[float, int, str, tuple]] = []
        self._order = count()
        self._post = Post(self._call_relay) if workers >= pace.RELAYED else None
        firsts = range(0, workers, conditions.cores_a_node)
        self._relays = {first: _Relay(Desk(self._begin_from_desk)) for first in firsts}
        self._clock, self._real = 0.0, time.thread_time()
        for first in firsts:
            self._join(first)

    def now(self) -> float:
        real = time.thread_time()
        self._charge(real - self._real)
        self._real = real
        return self._clock

    def available(self):
        return self._slots.keys()

    def nodes(self) -> dict[int, int]:
        return self._slots

    def tend(self, *_: object) -> None:
        pass

    def end(self, busy: list[int]) -> None:
        pass

    def start(self, worker: int, work: Slice, seconds: float) -> None:
        with self._off_the_clock():
            stack = [int.from_bytes(item.code[:4]) for item in work.items]
            self._running[worker] = _Running(stack, seconds)
        self._send(worker, 0)
        pickle.dumps(work)

    def signal(self, worker: int, number: int, urgency: int) -> None:
        self._send(worker, urgency)

    def collect(self, timeout: float) -> list[tuple[int, object]]:
        replies = []
        if self._post:
            self._post.flush()
        with self._off_the_clock():
            deadline, now = self._clock + timeout, self._clock
            while self._events and self._events[0][0] <= (now if replies else deadline):
                at, _, kind, about = heapq.heappop(self._events)
                self._clock, now = max(self._clock, at), max(now, at)
                replies += getattr(self, kind)(at, *about)
            self._clock = self._clock if replies else max(self._clock, deadline)
        return [(worker, pickle.loads(reply)) for worker, reply in replies]

    def _send(self, slot: int, urgency: int) -> None:
        """With no urgency, its slice."""
        if self._post:
            self._post.send(self._first_of(slot), (slot, self._running[slot], urgency))
            return
        with self._off_the_clock():
            self._charge(self._how.call)
            arrival = self._clock + self._how.latency
            self._signal(slot, arrival, urgency) if urgency else self._begin(slot, arrival)

    def _call_relay(self, first: int, letters: list[Any], waits: bool) -> None:
        """A relay pays as much for each call as the driver does, and has its own latency."""
        with self._off_the_clock():
            self._charge(self._how.call)
            relay = self._relays[first]
            self._at(self._clock + self._how.latency, "_take_mail", first, relay, letters, waits)

    def _take_mail(
        self, at: float, first: int, relay: _Relay, letters: list[Any], waits: bool
    ) -> _Replies:
        if relay is not self._relays[first] or first in self._dead:
            return []
        self._relay_spends(first, at)
        for slot, running, urgency in letters:
            if not urgency:
                relay.desk.submit(slot)
            elif relay.desk.withdraw(slot):
                relay.replies.append(self._outcome(slot, running.stack, 0.0))
            elif slot in relay.desk.searching:
                self._signal(slot, self._relay_spends(first, at) + self._how.latency, urgency)
        relay.is_awaited |= waits
        self._pass_on(at, first)
        return []

    def _begin_from_desk(self, slot: int, worker: int) -> None:
        self._running[slot].worker = worker
        self._begin(slot, self._relay_spends(self._first_of(slot), 0.0) + self._how.latency)

    def _relay_spends(self, first: int, at: float) -> float:
        relay = self._relays[first]
        relay.busy_until = max(relay.busy_until, at) + self._how.call
        return relay.busy_until

    def _pass_on(self, at: float, first: int) -> None:
        relay = self._relays[first]
        if relay.is_awaited and relay.replies and first not in self._dead:
            relay.is_awaited, relay.sent, relay.replies = False, relay.replies, []
            self._at(self._relay_spends(first, at) + self._how.latency, "_hear", first)

    def _hear(self, at: float, first: int) -> _Replies:
        assert self._post
        self._charge(self._how.call)
        replies = self._relays[first].sent
        for worker, _ in replies:
            del self._running[worker]
        if self._relays[first].has_uploaded:
            self._slots |= dict.fromkeys(spare_slots(self._node(first)), first)
        self._post.heard_from(first, any(each in self._running for each in self._slots_of(first)))
        return replies

    def _begin(self, slot: int, at: float) -> None:
        self._running[slot].began = at
        self._plan(slot, self._running[slot].seconds, to_share=False)

    def _signal(self, worker: int, at: float, urgency: int) -> None:
        running = self._running[worker]
        so_far = at - running.began - self._how.slice_cost
        if so_far < running.worked and at < running.ends:
            self._plan(worker, max(0.0, so_far), urgency == SHARE)

    def _plan(self, worker: int, seconds: float, to_share: bool) -> None:
        running, how = self._running[worker], self._how
        left = running.stack[:]
        worked = self._tree.search(left, seconds, to_share)
        if running.left is None or worked < running.worked:
            running.left, running.worked = left, worked
            running.ends = running.began + worked + how.slice_cost + how.latency
            if self._post:  # a worker has one upload at a time
                running.ends = max(running.ends, self._upload_ends.get(running.worker, 0.0))
            else:
                running.ends += how.upload * (worked >= how.large)
            self._at(running.ends, "_reply", worker)

    def _reply(self, at: float, slot: int) -> _Replies:
        running, first = self._running.get(slot), self._first_of(slot)
        if not running or running.ends != at or running.has_replied or first in self._dead:
            return []
        running.has_replied = True
        self.slices += 1
        self.uploads += (has_files := bool(self._how.upload) and running.worked >= self._how.large)
        reply = self._outcome(slot, running.left or [], running.worked)
        if not self._post:
            del self._running[slot]
            self._charge(self._how.call)
            return [reply]
        self._relay_spends(first, at)
        self._relays[first].desk.searched(slot)
        if has_files:
            self._relay_spends(first, at)  # to ask for the outcome
            self._upload_ends[running.worker] = at + self._how.upload
            self._at(at + self._how.upload, "_uploaded", first, reply)
        else:
            self._relays[first].replies.append(reply)
            self._pass_on(at, first)
        return []

    def _uploaded(self, at: float, first: int, reply: tuple[int, bytes]) -> _Replies:
        self._relays[first].replies.append(reply)
        self._relays[first].has_uploaded = True
        self._pass_on(self._relay_spends(first, at), first)
        return []

    def _outcome(self, slot: int, left: list[int], worked: float) -> tuple[int, bytes]:
        codes = (node.to_bytes(4).ljust(self._tree.code_bytes(node)) for node in left)
        return slot, pickle.dumps(Outcome(list(map(Item, codes)), nodes=worked))

    def _lose(self, at: float, first: int) -> _Replies:
        self._dead.add(first)
        self.lost_nodes += 1
        self._at(at + self._how.detection, "_detect", first)
        self._at(at + self._how.replacement, "_replace", first)
        return []

    def _detect(self, at: float, first: int) -> _Replies:
        for slot in self._slots_of(first):
            self._slots.pop(slot, None)
        self.cores -= len(self._node(first))
        self._relays[first] = _Relay(Desk(self._begin_from_desk))
        if self._post:
            self._post.heard_from(first, False)
        busy = [slot for slot in self._slots_of(first) if self._running.pop(slot, None)]
        return [(slot, pickle.dumps(WorkerLost())) for slot in busy]

    def _replace(self, at: float, first: int) -> _Replies:
        self._join(first)
        self._dead.remove(first)
        return []

    def _join(self, first: int) -> None:
        self._slots |= dict.fromkeys(self._node(first), first)
        self.cores += len(self._node(first))
        self._plan_loss(first)

    def _first_of(self, slot: int) -> int:
        return owner(slot) - owner(slot) % self._how.cores_a_node

    def _node(self, first: int) -> range:
        return range(first, min(first + self._how.cores_a_node, self._size))

    def _slots_of(self, first: int) -> list[int]:
        return [*self._node(first), *spare_slots(self._node(first))]

    def _plan_loss(self, first: int) -> None:
        if self._how.node_hours:
            life = self._random.expovariate(1 / (3600 * self._how.node_hours))
            self._at(self._clock + life, "_lose", first)

    def _at(self, when: float, kind: str, *about: Any) -> None:
        heapq.heappush(self._events, (when, next(self._order), kind, about))

    def _charge(self, seconds: float) -> None:
        self._clock += seconds
        self.driver_seconds += seconds

    @contextlib.contextmanager
    def _off_the_clock(self) -> Iterator[None]:
        self.now()
        yield
        self._real = time.thread_time()
