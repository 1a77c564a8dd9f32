"""What runs on a Ray node. It is sent as code, so that it can report a node without graphlode."""

import os
import socket
from typing import Any

import ray

# A worker has one core, and these would each start a thread for every core of the node.
_ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS"), "1")


def attempt(factory: str, arguments: dict[str, Any]) -> tuple[Any, tuple[str, str, str]]:
    """A recipe's result; and the node's id, its name, and what went wrong there if anything."""
    os.environ.update(_ONE_THREAD)
    built, problem = None, ""
    try:
        from graphlode.cluster.workers import Recipe

        built = Recipe(factory, arguments).build()
    except ImportError as error:
        problem = f"{error}. Install graphlode on every node, or use `graphlode submit`"
    except Exception as error:
        problem = str(error) or type(error).__name__
    name = f"{socket.gethostname()} ({ray.util.get_node_ip_address()})"
    return built, (ray.get_runtime_context().get_node_id(), name, problem)


def inspect_node(factory: str, arguments: dict[str, Any]) -> tuple[str, str, str]:
    return attempt(factory, arguments)[1]


class SearchActor:
    def greet(self) -> None:
        pass

    def load(self, factory: str, arguments: dict[str, Any], environment: dict[str, str]) -> Any:
        os.environ.update(environment)
        self._runner = None  # the last run's memory is free for this one
        searcher, report = attempt(factory, arguments)
        if searcher:
            from graphlode.cluster.lean import do_without_pandas, release_memory
            from graphlode.cluster.workers import Runner

            do_without_pandas()
            release_memory()
            self._runner = Runner(searcher)
        return report

    def run(self, work: Any, seconds: float) -> Any:
        assert self._runner
        return self._runner.run(work, seconds)

    def search(self, work: Any, seconds: float) -> Any:
        assert self._runner
        return self._runner.search(work, seconds)

    def finish(self, number: int) -> Any:
        assert self._runner
        return self._runner.finish(number)

    def signal(self, number: int, urgency: int) -> None:
        if self._runner:
            self._runner.signal(number, urgency)
