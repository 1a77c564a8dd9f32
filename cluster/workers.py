"""What runs a slice. The same `Runner` sits in a thread of this process or in a Ray actor."""

import importlib
import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple, Protocol

import numpy as np

from graphlode.cluster import packing as packing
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

    worker: int | None = None  # if that is not the one that the slice was dealt to


class Worker(Protocol):
    def start(self, work: Slice, seconds: float) -> "Future[Outcome]": ...

    def signal(self, number: int, urgency: int) -> None: ...

    def close(self) -> None: ...


class Runner:
    """Runs slices one at a time, and passes signals from other threads to the running one."""

    def __init__(self, searcher: Searcher) -> None:
        self._searcher = searcher
        self._alarms: dict[int, np.ndarray] = {}
        self._lock, self._searching = threading.Lock(), threading.Lock()
        self._unfinished: dict[int, Outcome] = {}
        self._uploads: list[Future[Any]] = []  # of the last slice

    def run(self, work: Slice, seconds: float) -> Outcome:
        return self.search(work, seconds) or self.finish(work.number)

    def search(self, work: Slice, seconds: float) -> Outcome | None:
        """None if its output has futures, which are uploads. The next slice may start meanwhile."""
        with self._searching:
            outcome = self._timed(work, seconds)
            wait(self._uploads)  # so a slow store holds the search back, and fills no memory
            self._uploads = [each for each in outcome.output if isinstance(each, Future)]
            if not self._uploads:
                return outcome
            self._unfinished[work.number] = outcome
            return None

    def finish(self, number: int) -> Outcome:
        """Once its files are written."""
        outcome = self._unfinished.pop(number)
        outcome.output = [e.result() if isinstance(e, Future) else e for e in outcome.output]
        return outcome

    def _timed(self, work: Slice, seconds: float) -> Outcome:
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
