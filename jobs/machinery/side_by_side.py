"""Runs several settings of a job at once, where one run can use only one worker."""

import queue
import threading
from collections.abc import Callable, Generator
from concurrent.futures import Future, wait

from graphlode.cluster.pool import Pool
from graphlode.jobs.machinery.job import Display
from graphlode.jobs.machinery.job_options import JobOptions
from graphlode.storage.store import Manifest

Runner = Callable[[JobOptions, Pool, Display], Manifest]


class _Remarks:
    """The lines of runs that go on together. Their progress would only flicker."""

    def __init__(self, display: Display) -> None:
        self._display, self._said = display, {""}

    def say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._display.say(message)

    def phase(self, name: str) -> None:
        pass

    def progress(self, message: str) -> None:
        pass


def side_by_side(
    run: Runner, settings: list[JobOptions], pool: Pool, display: Display
) -> Generator[Manifest, None, None]:
    """The runs in the order of their settings. An interrupt or an error stops those under way."""
    results: list[Future[Manifest]] = [Future() for _ in settings]
    waiting, remarks = queue.SimpleQueue[int | None](), _Remarks(display)
    width = min(pool.width, len(settings))
    for number in [*range(len(settings)), *[None] * width]:
        waiting.put(number)

    def drive(lane: Pool) -> None:
        with lane:
            for number in iter(waiting.get, None):
                if results[number].set_running_or_notify_cancel():
                    try:
                        results[number].set_result(run(settings[number], lane, remarks))
                    except BaseException as error:
                        results[number].set_exception(error)

    def stop() -> None:
        for result in results:
            result.cancel()
        pool.interrupted.set()

    threads = [threading.Thread(target=drive, args=[pool.lane()]) for _ in range(width)]
    for thread in threads:
        thread.start()
    try:
        for result in results:
            while not result.done():
                done = sum(each.done() for each in results)
                try:
                    display.progress(f"Running {width} at a time: {done} of {len(settings)} done")
                    wait([result], timeout=0.1)
                except KeyboardInterrupt:
                    if pool.interrupted.is_set():
                        raise
                    stop()
            if not result.cancelled():
                yield result.result()
    finally:
        stop()
        for thread in threads:
            thread.join()
