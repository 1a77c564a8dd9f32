"""Loads the kernels that a job needs. Those that are not compiled yet are shared among the cores.

A *part* is a function that calls some kernels on next to nothing. Numba compiles one function at
a time in a process, so the other cores get processes that run this module.
"""

import contextlib
import os
import pkgutil
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence

import filelock

from graphlode.kernels import cache
from graphlode.kernels.cache import Part


def load(parts: Sequence[Part], on_compile: Callable[[], None], cores: int = 1) -> None:
    """List the slowest to compile first."""
    missing = [part for part in parts if not cache.has(part)]
    if missing:
        on_compile()
    is_shared = all(cache.outlives_this_process(part) for part in missing)
    with _helpers(missing, min(cores, len(missing)) - 1 if is_shared else 0):
        _compile_unclaimed(missing)
        for part in parts:
            cache.warm_up(part, on_compile)


def _compile_unclaimed(parts: Sequence[Part]) -> None:
    for part in parts:
        if not cache.has(part):
            with contextlib.suppress(filelock.Timeout):
                cache.warm_up(part, lambda: None, wait=False)


@contextlib.contextmanager
def _helpers(parts: Sequence[Part], count: int) -> Iterator[None]:
    """One that fails costs only time: what it leaves undone is compiled here, errors and all."""
    command = [sys.executable, "-P", "-m", __name__]
    command += [f"{part.__module__}:{part.__name__}" for part in parts]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    nowhere, started = subprocess.DEVNULL, []
    with contextlib.suppress(OSError):
        for _ in range(count):
            started.append(
                subprocess.Popen(
                    command, env=environment, stdin=nowhere, stdout=nowhere, stderr=nowhere
                )
            )
    try:
        yield
    finally:
        for process in started:
            process.kill()
            process.wait()


if __name__ == "__main__":
    _compile_unclaimed([pkgutil.resolve_name(name) for name in sys.argv[1:]])
