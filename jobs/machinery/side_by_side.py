"""Runs several settings of a job at once, where one run can use only one worker."""

import queue
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, wait

from graphlode.cluster.pool import Pool
from graphlode.jobs.machinery.job import Display
from graphlode.storage.store import Manifest

Runner = Callable[[int, Pool, Display], Manifest | None]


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
    run: Runner, numbers: Sequence[int], pool: Pool, display: Display
) -> Generator[Manifest | None, None, None]:
    """The runs with these numbers, in order. An interrupt or an error stops those under way."""
    results: list[Future[Manifest | None]] = [Future() for _ in numbers]
    waiting, remarks = queue.SimpleQueue[int | None](), _Remarks(display)
    width = min(pool.width, len(numbers))
    for place in [*range(len(numbers)), *[None] * width]:
        waiting.put(place)

    def drive(lane: Pool) -> None:
        with lane:
            for place in iter(waiting.get, None):
                if results[place].set_running_or_notify_cancel():
                    try:
                        results[place].set_result(run(numbers[place], lane, remarks))
                    except BaseException as error:
                        results[place].set_exception(error)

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
                    display.progress(f"Running {width} at a time: {done} of {len(numbers)} done")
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
