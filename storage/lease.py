"""Who is running a run. One process may, and others can tell when it has died.

A bucket has no locks. So a process writes a claim and then lists the claims: of two that do so at
once, at least one sees the other. The holder writes its claim again every few seconds.
"""

import contextlib
import json
import os
import random
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from graphlode.storage.errors import StoreError
from graphlode.storage.files import write
from graphlode.storage.location import Location

RENEW_SECONDS = 5.0
EXPIRY_SECONDS = 30.0
_TRIES = 4


class Claim(NamedTuple):
    name: str
    host: str
    process: int
    is_here: bool
    age: float


class Lease:
    """Take a run, or raise `StoreError` with who has it."""

    def __init__(self, run: Location) -> None:
        self._run, self._claims = run, run / "claims"
        self._own = self._claims / secrets.token_hex(6)
        self._content = json.dumps(_identity(os.getpid())).encode()
        self._released = threading.Event()
        self._renewing = threading.Lock()
        with _naming(self._claims):
            self._take()
        threading.Thread(target=self._keep, name="graphlode-lease", daemon=True).start()

    def check(self) -> None:
        """A process that was cut off for long may have been taken for dead, and replaced."""
        with _naming(self._claims):
            is_there = self._own.is_file()
        if not is_there:
            raise StoreError(f"run {self._run.name} was taken over by another process, or deleted")

    def release(self) -> None:
        self._released.set()
        with self._renewing, contextlib.suppress(OSError):
            self._own.delete()

    def _take(self) -> None:
        for _ in range(_TRIES):
            write(self._own, self._content)
            listed = self._claims.files()
            # Ages are by the store's clock, which is the one that all machines share.
            now = listed.pop(self._own.name).modified
            ages = {name: now - entry.modified for name, entry in listed.items()}
            if not (rivals := _alive(self._claims, ages)):
                for name in filter(lambda name: not name.startswith("."), listed):
                    (self._claims / name).delete()
                return
            self._own.delete()
            time.sleep(random.uniform(0, 0.3))  # the rival may be stepping back too
        rival = rivals[0]
        wait = f" If that machine is gone, try again in {EXPIRY_SECONDS - rival.age:.0f} s."
        raise StoreError(
            f"run {self._run.name} is already running, in process {rival.process} on "
            f"{rival.host}.{'' if rival.is_here else wait}"
        )

    def _keep(self) -> None:
        while not self._released.wait(RENEW_SECONDS):
            # What stops a renewal also stops the next checkpoint, which reports it.
            with self._renewing, contextlib.suppress(OSError):
                self.check()
                self._own.write(self._content)


def is_held(run: Location) -> bool:
    claims, now = run / "claims", time.time()
    with _naming(claims):
        return bool(_alive(claims, {name: now - e.modified for name, e in claims.files().items()}))


@contextlib.contextmanager
def _naming(claims: Location) -> Iterator[None]:
    try:
        yield
    except StoreError:
        raise
    except OSError as error:
        raise StoreError(f"{claims} cannot be read: {error.strerror or error}") from None


def _alive(claims: Location, ages: dict[str, float]) -> list[Claim]:
    alive, here = [], _identity(os.getpid())["machine"]
    for name, age in ages.items():
        with contextlib.suppress(FileNotFoundError, ValueError, KeyError):
            owner = json.loads((claims / name).read())
            claim = Claim(name, owner["host"], owner["process"], owner["machine"] == here, age)
            if _identity(claim.process) == owner if claim.is_here else age < EXPIRY_SECONDS:
                alive.append(claim)
    return alive


def _identity(process: int) -> dict[str, Any]:
    """What tells a living process from any other, also from a later one with its number."""
    import psutil

    host, began = socket.gethostname(), None
    machine = [host]
    with contextlib.suppress(OSError):
        machine.append(Path("/proc/sys/kernel/random/boot_id").read_text().strip())
        machine.append(str(Path("/proc/self/ns/pid").readlink()))
    with contextlib.suppress(psutil.Error):
        about = psutil.Process(process)
        if about.status() != psutil.STATUS_ZOMBIE:
            # From boot, since the time of day can be set while a run goes on.
            began = round(about.create_time() - psutil.boot_time(), 2)
    return {"host": host, "machine": machine, "process": process, "began": began}
