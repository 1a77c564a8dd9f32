"""Where compiled kernels live: one folder for each version of an algorithm's source.

Numba's own cache misses a change to a callee in another file, so the folder's name carries a hash
of every file that the algorithm's kernels can call.
"""

import atexit
import contextlib
import functools
import gc
import hashlib
import json
import os
import pickle
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

import numba
from filelock import FileLock
from numba.core import event

Part = Callable[[], object]
_SCRATCH, _SEAL = "graphlode-kernels-", "checksums.json"


@functools.cache
def cache_folder(algorithm: str) -> Path:
    package = Path(__file__).parents[1]
    settings = (sys.version, numba.__version__, numba.config.BOUNDSCHECK, str(package))
    digest = hashlib.sha256(repr(settings).encode())
    shared, own = (
        ("kernels/*.py", "mining/*.py"),
        (f"mining/{algorithm}/*.py", f"storage/{algorithm}/*.py"),
    )
    for source in sorted(path for pattern in shared + own for path in package.glob(pattern)):
        digest.update(source.read_bytes())
    name = f"{algorithm}-{digest.hexdigest()[:16]}"
    with contextlib.suppress(OSError, RuntimeError):
        folder = _cache_home() / name
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return folder
    # A private folder, since a cache that others can write is code that others can run.
    scratch = tempfile.mkdtemp(prefix=_SCRATCH)
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return Path(scratch)


def _cache_home() -> Path:
    if chosen := os.environ.get("GRAPHLODE_CACHE"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "graphlode"


def folder_of(function: Callable[..., object]) -> Path:
    """For a function in `graphlode.LAYER.ALGORITHM`."""
    return cache_folder(function.__module__.split(".")[2])


def outlives_this_process(part: Part) -> bool:
    return not folder_of(part).name.startswith(_SCRATCH)


def has(part: Part) -> bool:
    return _mark(part, "ready").exists()


def _mark(part: Part, ending: str) -> Path:
    return folder_of(part) / f"{part.__name__}.{ending}"


def warm_up(part: Part, on_compile: Callable[[], None], wait: bool = True) -> None:
    """Load or compile the kernels that `part` calls; one process a machine compiles them.

    If another is at it, wait for that one, or else raise `filelock.Timeout`.
    """
    folder = folder_of(part)
    claim, compiles = FileLock(_mark(part, "lock"), blocking=wait), _Once(on_compile)
    with claim, event.install_listener("numba:compile", compiles), _without_collecting():
        _check_and_seal(folder)  # damaged machine code would crash the process rather than raise
        try:
            part()
        except Exception:
            # A damaged index raises whatever unpickling makes of it, so look for one.
            if all(map(_unpickles, folder.rglob("*.nb[ci]"))):
                raise
            _empty(folder)
            part()
        if compiles.has_fired or not has(part):
            _check_and_seal(folder)
            _mark(part, "ready").touch()


def _check_and_seal(folder: Path) -> None:
    """A file's checksum is noted when it is first seen. If one has changed since, start anew."""
    with FileLock(folder / "lock"):
        sealed, now = _read_seal(folder / _SEAL), _checksums(folder)
        if any(sealed.get(name, value) != value for name, value in now.items()):
            _empty(folder)
        elif now != sealed:
            (folder / _SEAL).write_text(json.dumps(now))


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """Numba makes millions of objects that all stay in use, and Python would keep checking them."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _read_seal(seal: Path) -> dict[str, int]:
    try:
        return dict(json.loads(seal.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _checksums(folder: Path) -> dict[str, int]:
    return {path.name: zlib.crc32(path.read_bytes()) for path in folder.rglob("*.nbc")}


def _unpickles(path: Path) -> bool:
    """An index is Numba's version and then its entries; machine code is one pickle."""
    try:
        with path.open("rb") as file:
            for _ in range(1 + (path.suffix == ".nbi")):
                pickle.load(file)
    except Exception:
        return False
    return True


def _empty(folder: Path) -> None:
    for path in [*folder.glob("*.ready"), *folder.rglob("*.nb[ci]"), folder / _SEAL]:
        path.unlink(missing_ok=True)


class _Once(event.Listener):
    """Calls back when Numba first starts on a function of ours."""

    def __init__(self, callback: Callable[[], None]) -> None:
        self._callback, self.has_fired = callback, False

    def on_start(self, started: event.Event) -> None:
        is_ours = started.data["dispatcher"].py_func.__module__.startswith("graphlode")
        if is_ours and not self.has_fired:
            self.has_fired = True
            self._callback()

    def on_end(self, ended: event.Event) -> None:
        pass
