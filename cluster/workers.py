"""What runs a slice. The same `Runner` sits in a thread of this process or in a Ray actor."""

import importlib
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol

import numpy as np

from graphlode.mining.slices import CARRY_ON, WRAP_UP, Outcome, Searcher, Slice


class Recipe(NamedTuple):
    """A call that any machine can make: `module:function`, and plain arguments."""

    factory: str
    arguments: dict[str, Any]

    def build(self) -> Any:
        module, name = self.factory.split(":")
        return getattr(importlib.import_module(module), name)(**self.arguments)


class WorkerLost(Exception):
    """A worker died. Its slice can run elsewhere."""


class Worker(Protocol):
    def start(self, work: Slice, seconds: float) -> "Future[Outcome]": ...

    def signal(self, number: int, urgency: int) -> None: ...

    def close(self) -> None: ...


class Runner:
    """Runs slices one at a time, and passes signals from other threads to the running one."""

    def __init__(self, searcher: Searcher) -> None:
        self._searcher = searcher
        self._alarms: dict[int, np.ndarray] = {}
        self._lock = threading.Lock()

    def run(self, work: Slice, seconds: float) -> Outcome:
        """With no time at all, a search takes one step."""
        self.signal(work.number, CARRY_ON if seconds else WRAP_UP)
        timer = threading.Timer(seconds, self.signal, (work.number, WRAP_UP))
        timer.daemon = True
        timer.start()
        try:
            return self._searcher.run(work, self._alarms[work.number])
        finally:
            timer.cancel()
            with self._lock:
                self._alarms = {n: alarm for n, alarm in self._alarms.items() if n > work.number}

    def signal(self, number: int, urgency: int) -> None:
        # A signal can overtake its slice, so each slice has an alarm of its own.
        with self._lock:
            alarm = self._alarms.setdefault(number, np.zeros(1, np.int64))
            alarm[0] = max(alarm[0], urgency)


class LocalWorker:
    """Runs slices in a thread. Kernels release the GIL, so Ctrl-C and progress stay alive."""

    def __init__(self, searcher: Searcher) -> None:
        self._runner = Runner(searcher)
        self._thread = ThreadPoolExecutor(1, "graphlode-slice")

    def start(self, work: Slice, seconds: float) -> "Future[Outcome]":
        return self._thread.submit(self._runner.run, work, seconds)

    def signal(self, number: int, urgency: int) -> None:
        self._runner.signal(number, urgency)

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
