"""An actor on each node that runs the driver's slices there. See `post.py` and `desk.py`."""

import queue
from collections.abc import Callable, Container, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import ray

from graphlode.cluster.desk import Desk, owner, spare_slots
from graphlode.cluster.post import Post
from graphlode.cluster.ray_workers import NODE, RayWorker, as_future
from graphlode.cluster.workers import WorkerLost
from graphlode.mining.slices import Outcome, Slice

Reply = tuple[int, Outcome | BaseException, bool]  # with its slot, and whether it had uploads


class _Relay:
    def __init__(self) -> None:
        self._actors: dict[int, Any] = {}
        self._desk = Desk(self._begin)
        self._in_turn = ThreadPoolExecutor(1).submit  # all that touches the desk
        self._slices: dict[int, tuple[Slice, float]] = {}  # by slot
        self._asked: dict[int, tuple[int, int]] = {}  # by slot: a slice's number, and the urgency
        self._replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()

    def exchange(self, letters: list[Any], waits: bool) -> list[Reply]:
        """A letter has a slice and its seconds, or a slice's number and an urgency."""
        self._in_turn(self._take, letters).result()
        first = [self._replies.get()] if waits else []
        return first and first + [self._replies.get() for _ in range(self._replies.qsize())]

    def _take(self, letters: list[Any]) -> None:
        for slot, actor, about, how in letters:
            self._actors.setdefault(owner(slot), actor)
            if isinstance(about, Slice):
                self._slices[slot] = about, how
                self._desk.submit(slot)
            else:
                self._asked[slot] = max((about, how), self._asked.get(slot, (0, 0)))
                self._pass_on_request(slot)

    def _pass_on_request(self, slot: int) -> None:
        """A request can overtake its slice. One that has not begun comes back as it is."""
        number, urgency = self._asked.get(slot, (-1, 0))
        if slot not in self._slices or self._slices[slot][0].number != number:
            return
        if self._desk.withdraw(slot):
            self._replies.put((slot, Outcome(self._slices.pop(slot)[0].items), False))
        else:
            self._actors[self._desk.searching[slot]].signal.remote(number, urgency)

    def _begin(self, slot: int, worker: int) -> None:
        searching = as_future(self._actors[worker].search.remote(*self._slices[slot]))
        self._pass_on_request(slot)
        searching.add_done_callback(lambda done: self._in_turn(self._searched, slot, worker, done))

    def _searched(self, slot: int, worker: int, done: "Future[Outcome | None]") -> None:
        work, _ = self._slices.pop(slot)
        is_lost = isinstance(done.exception(), WorkerLost)
        self._desk.lose(slot) if is_lost else self._desk.searched(slot)
        if done.exception() or done.result():
            self._reply(slot, worker, done, False)
        else:
            uploading = as_future(self._actors[worker].finish.remote(work.number))
            uploading.add_done_callback(lambda ended: self._reply(slot, worker, ended, True))

    def _reply(self, slot: int, worker: int, done: "Future[Any]", had_uploads: bool) -> None:
        if isinstance(reply := done.exception() or done.result(), WorkerLost):
            reply.worker = worker
        self._replies.put((slot, reply, had_uploads))


# One thread waits for replies, while the other takes more mail.
_RemoteRelay = ray.remote(num_cpus=0, max_concurrency=2)(_Relay)


class _Node:
    def __init__(self, node: str) -> None:
        self.relay = _RemoteRelay.options(label_selector={NODE: node}).remote()
        self.greeting = as_future(self.relay.exchange.remote([], False))
        self.running: dict[int, Future[Outcome]] = {}  # by slot
        self.workers: set[int] = set()  # that it has been told of
        self.known: set[int] = set()  # those of them whose handles it surely has
        self.is_lost = self.has_uploaded = False

    @property
    def is_up(self) -> bool:
        return self.greeting.done() and not (self.is_lost or self.greeting.exception())


class Relays:
    """Until a node's relay has started, and once it is lost, its workers are called directly."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake, self._post = wake, Post(self._call)
        self._nodes: dict[str, _Node] = {}
        self._dealt: dict[int, tuple[_Node, RayWorker]] = {}  # by slot, while it runs
        self._answers: queue.SimpleQueue[tuple[_Node, Future[Any]]] = queue.SimpleQueue()

    @property
    def are_used(self) -> bool:
        return bool(self._nodes)

    def spare_slots(self, working: Mapping[int, RayWorker]) -> list[int]:
        nodes = (node for node in self._nodes.values() if node.has_uploaded and not node.is_lost)
        return spare_slots(worker for node in nodes for worker in node.known if worker in working)

    def is_running(self, slot: int) -> bool:
        return slot in self._dealt

    def may_be_using(self, worker: int) -> bool:
        return any(node.running and worker in node.workers for node in self._nodes.values())

    def start(self, slot: int, worker: RayWorker, work: Slice, seconds: float) -> "Future[Any]":
        """`worker` is the slot's owner."""
        if worker.node not in self._nodes:
            self._nodes[worker.node] = _Node(worker.node)
        if not (node := self._nodes[worker.node]).is_up:
            return worker.start(work, seconds)
        node.running[slot], self._dealt[slot] = Future(), (node, worker)
        node.workers.add(owner(slot))
        self._send(slot, work, seconds)
        return node.running[slot]

    def signal(self, slot: int, number: int, urgency: int) -> None:
        self._send(slot, number, urgency)

    def flush(self) -> None:
        self._post.flush()

    def receive(self) -> None:
        while not self._answers.empty():
            node, answer = self._answers.get()
            if answer.exception() or node.is_lost:
                self._give_up(node)
                continue
            for slot, reply, had_uploads in answer.result():
                node.known.add(owner(slot))
                node.has_uploaded |= had_uploads
                self._settle(node, slot, reply)
            self._post.heard_from(node, bool(node.running))

    def keep_only(self, nodes: Container[str]) -> None:
        """A relay would keep the autoscaler from taking its node away."""
        for name in [name for name in self._nodes if name not in nodes]:
            self._give_up(self._nodes.pop(name))

    def close(self) -> list[int]:
        """At the end of a run. Return the workers that may still be busy with it."""
        busy = [worker for node in self._nodes.values() if node.running for worker in node.workers]
        self.keep_only(())
        self._post = Post(self._call)
        return busy

    def _send(self, slot: int, *letter: Any) -> None:
        node, worker = self._dealt[slot]
        self._post.send(node, (slot, None if owner(slot) in node.known else worker.actor, *letter))

    def _call(self, node: _Node, letters: list[Any], waits: bool) -> None:
        def answered(answer: "Future[Any]") -> None:
            self._answers.put((node, answer))
            self._wake()

        call = node.relay.exchange.remote(letters, waits)
        if waits:  # it fails too if the relay dies with other mail
            as_future(call).add_done_callback(answered)

    def _settle(self, node: _Node, slot: int, reply: Outcome | BaseException) -> None:
        del self._dealt[slot]
        if isinstance(reply, BaseException):
            node.running.pop(slot).set_exception(reply)
        else:
            node.running.pop(slot).set_result(reply)

    def _give_up(self, node: _Node) -> None:
        node.is_lost = True
        ray.kill(node.relay)
        for slot in list(node.running):
            self._settle(node, slot, WorkerLost("its node's relay was lost"))
