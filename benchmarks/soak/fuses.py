"""Makes a process die at a chosen moment. It first leaves a note of where it was."""

import contextlib
import json
import os
import signal
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from graphlode.cluster.workers import Runner
from graphlode.jobs.cluster_edit import certificate
from graphlode.storage import database, indexes
from graphlode.storage.location import InBucket

# In the order in which a run comes to them.
MOMENTS = "snapshot", "index", "any", "slice", "table", "checkpoint", "database", "certificate"
BALLAST, FAULTS = "disk/ballast", "../faults"  # from a run's folder


class Fuse(NamedTuple):
    victim: str  # driver, actor or node; or disk or bucket, which fail and leave the process alive
    moment: str
    nth: int  # time that the process comes to it
    share: float  # of the way through it
    seconds: float  # that it takes, for a moment that is a span


class Moments:
    """Counts those of this process, and blows the first of these fuses that it comes to."""

    def __init__(self, notes: Path, *fuses: Fuse) -> None:
        self.counts, self.seconds = Counter[str](), dict[str, float]()
        self._notes, self._fuses, self._blowing = notes, fuses, threading.Lock()
        self._watch_files()
        self._watch_indexes()
        self._watch_certificates()
        database.merge = self.span("database")(database.merge)
        Runner._timed = self.span("slice")(Runner._timed)

    @contextlib.contextmanager
    def span(self, moment: str) -> Iterator[None]:
        """A fuse that outlasts a span is lit again in the next, and is then as long as this one."""
        began, timer = time.perf_counter(), None
        if fuse := self._due(moment):
            delay = fuse.share * self.seconds.get(moment, fuse.seconds)
            timer = threading.Timer(delay, self._blow, [fuse])
            timer.start()
        try:
            yield
        finally:
            if timer:
                timer.cancel()
                timer.join()
            self.seconds[moment] = time.perf_counter() - began

    def _due(self, moment: str) -> Fuse | None:
        self.counts[moment] += 1
        due = (f for f in self._fuses if f.moment == moment and self.counts[moment] >= f.nth)
        return next(due, None)

    def _blow(self, fuse: Fuse) -> None:
        """A node is killed from outside, once its note is seen."""
        with self._blowing:
            self._fuses = ()
            about = {"victim": fuse.victim, "moment": fuse.moment, "node": os.getenv("TOY_NODE")}
            (draft := self._notes / f".{os.getpid()}").write_text(json.dumps(about))
            draft.rename(self._notes / f"{os.getpid()}.json")
            if fuse.victim == "disk":
                with contextlib.suppress(OSError), Path(BALLAST).open("wb", 0) as ballast:
                    while True:
                        ballast.write(bytes(1 << 20))
            elif fuse.victim == "bucket":
                Path(FAULTS).write_text("-1")
            else:
                os.kill(os.getpid(), signal.SIGSTOP if fuse.victim == "node" else signal.SIGKILL)

    def _watch_files(self) -> None:
        write_bytes, upload = Path.write_bytes, InBucket.write

        def write(path: Path, data: Any) -> int:
            if fuse := self._due(_moment_of(path)):
                write_bytes(path, data[: int(fuse.share * len(data))])
                self._blow(fuse)
            return write_bytes(path, data)

        def send(file: InBucket, data: Any, durably: bool = False) -> None:
            if fuse := self._due(_moment_of(Path(str(file)))):
                if fuse.share < 0.5:  # an object is there whole, or not at all
                    upload(file, data)
                self._blow(fuse)
            upload(file, data)

        Path.write_bytes, InBucket.write = write, send

    def _watch_certificates(self) -> None:
        assemble = certificate._assemble

        def watched(store: Any, run: Any, out: Any) -> None:
            def write(data: Any) -> None:
                out.write(data)
                if fuse := self._due("certificate"):
                    out.flush()
                    self._blow(fuse)

            assemble(store, run, SimpleNamespace(write=write, seek=out.seek, tell=out.tell))

        certificate._assemble = watched

    def _watch_indexes(self) -> None:
        def followed(method: Callable[..., Any]) -> Callable[..., Any]:
            def call(*arguments: Any) -> Any:
                result = method(*arguments)
                if fuse := self._due("index"):
                    self._blow(fuse)
                return result

            return call

        for name in ("append", "zeros", "seal"):
            setattr(indexes.Writer, name, followed(getattr(indexes.Writer, name)))


def _moment_of(file: Path) -> str:
    if "indexes" in file.parts:
        return "index"
    if "runs" not in file.parts:
        return "snapshot"
    return "table" if ".parquet" in file.name else "checkpoint"  # or its manifest, or the lease
