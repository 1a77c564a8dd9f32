"""Workers as Ray actors. Import this only once connected: Ray reads its settings on import."""

import functools
from collections.abc import Callable, Collection
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

import ray

from graphlode.cluster import actor
from graphlode.cluster.refusals import RayUnavailable
from graphlode.cluster.workers import Recipe, WorkerLost
from graphlode.mining.slices import Outcome, Slice

NODE = "ray.io/node-id"
_CHECK_SECONDS = 60  # a node that is slower is checked when an actor loads there

ray.cloudpickle.register_pickle_by_value(actor)
# One thread runs a slice, one awaits the uploads of the slice before, and one takes signals.
_RemoteActor = ray.remote(num_cpus=1, max_concurrency=3)(actor.SearchActor)
_inspect_node = ray.remote(num_cpus=0, max_retries=0)(actor.inspect_node)


class NodeReport(NamedTuple):
    node: str
    name: str
    problem: str

    def describe(self) -> str:
        return f"on node {self.name}: {self.problem}"


class RayWorker:
    def __init__(self, avoid: Collection[str]) -> None:
        where = {NODE: f"!in({','.join(avoid)})"} if avoid else None
        self.actor = _RemoteActor.options(label_selector=where).remote()
        self._greeting = as_future(self.actor.greet.remote())
        self.loaded: Future[NodeReport] = Future()

    @property
    def is_placed(self) -> bool:
        return self._greeting.done()

    @functools.cached_property
    def node(self) -> str:
        """Once it has loaded."""
        return self.loaded.result().node

    def load(self, recipe: Recipe, environment: dict[str, str]) -> "Future[NodeReport]":
        self.loaded = as_future(self.actor.load.remote(*recipe, environment), NodeReport._make)
        return self.loaded

    def start(self, work: Slice, seconds: float) -> "Future[Outcome]":
        return as_future(self.actor.run.remote(work, seconds))

    def signal(self, number: int, urgency: int) -> None:
        self.actor.signal.remote(number, urgency)

    def close(self) -> None:
        ray.kill(self.actor)


def cluster_cpus() -> int:
    return int(ray.cluster_resources().get("CPU", 0))


def free_cpus() -> int:
    return int(ray.available_resources().get("CPU", 0))


def check_nodes(check: Recipe) -> None:
    nodes = [node["NodeID"] for node in ray.nodes() if node["Alive"] and "CPU" in node["Resources"]]
    calls = [_inspect_node.options(label_selector={NODE: node}).remote(*check) for node in nodes]
    answered = wait([as_future(call, NodeReport._make) for call in calls], _CHECK_SECONDS).done
    unfit = sorted(f.result() for f in answered if not f.exception() and f.result().problem)
    if unfit:
        others = f" {len(unfit) - 1} of the other nodes failed too." * (len(unfit) > 1)
        raise RayUnavailable(f"{unfit[0].describe()}.{others} No work was started.")


def as_future(reference: Any, convert: Callable[[Any], Any] = lambda got: got) -> "Future[Any]":
    """The call's result, with Ray's errors turned into the engine's."""
    future: Future[Any] = Future()

    def settle(call: "Future[Any]") -> None:
        error = call.exception()
        if error is None:
            future.set_result(convert(call.result()))
        elif isinstance(error, ray.exceptions.RayTaskError):
            # A user can act on these. For any other, the worker's traceback is what helps.
            is_ours = type(error.cause).__module__.startswith("graphlode.storage")
            is_plain = is_ours or isinstance(error.cause, OSError | MemoryError)
            future.set_exception(error.cause if is_plain else error)
        else:
            future.set_exception(WorkerLost(str(error)))

    reference.future().add_done_callback(settle)
    return future
