"""Where compiled kernels live: one folder for each version of an algorithm's source.

Numba's own cache misses a change to a callee in another file, so the folder's name carries a hash
of every file that the algorithm's kernels can call.
"""

import atexit
import contextlib
import functools
import hashlib
import json
import os
import pickle
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path

import numba
from filelock import FileLock
from numba.core import event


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
    scratch = tempfile.mkdtemp(prefix="graphlode-kernels-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return Path(scratch)


def _cache_home() -> Path:
    if chosen := os.environ.get("GRAPHLODE_CACHE"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "graphlode"


def warm_up(algorithm: str, exercise: Callable[[], object], on_compile: Callable[[], None]) -> None:
    """Load or compile the kernels that `exercise` calls; one process a machine compiles them."""
    folder = cache_folder(algorithm)
    seal = folder / "checksums.json"
    with FileLock(folder / "lock"), event.install_listener("numba:compile", _Once(on_compile)):
        sealed = _read_seal(seal)
        # Damaged machine code would crash the process rather than raise, so check it first.
        if any(sealed.get(name, value) != value for name, value in _checksums(folder).items()):
            _empty(folder)
        try:
            exercise()
        except Exception:
            # A damaged index raises whatever unpickling makes of it, so look for one.
            if all(map(_unpickles, folder.rglob("*.nb[ci]"))):
                raise
            _empty(folder)
            exercise()
        if (now := _checksums(folder)) != sealed:
            seal.write_text(json.dumps(now))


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
    for path in folder.rglob("*.nb[ci]"):
        path.unlink()


class _Once(event.Listener):
    """Calls back when Numba first starts on a function of ours."""

    def __init__(self, callback: Callable[[], None]) -> None:
        self.callback: Callable[[], None] | None = callback

    def on_start(self, started: event.Event) -> None:
        if self.callback and started.data["dispatcher"].py_func.__module__.startswith("graphlode"):
            self.callback()
            self.callback = None

    def on_end(self, ended: event.Event) -> None:
        pass
