"""The project's Numba settings, in one place.

Compiled code runs without Numba's runtime. So it cannot allocate, and passing tuples of arrays
between functions costs no reference counting. Callers hand in all scratch space.
"""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock

from graphlode.kernels.cache import folder_of
from graphlode.kernels.pipeline import Kernel, Routine, SearchKernel, pipeline

Function = TypeVar("Function", bound=Callable[..., Any])

_SETTINGS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function, library: type[Kernel] = Kernel) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    folder = folder_of(function)
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled = numba.njit(cache=True, pipeline_class=pipeline(library), **_SETTINGS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    # Two processes that wrote one kernel's files at once could mix them up.
    compile_for, lock = compiled.compile, folder / f"{function.__module__}.{function.__name__}.lock"

    def compile_alone(signature: Any) -> Any:
        with FileLock(lock, is_singleton=True):
            return compile_for(signature)

    compiled.compile = compile_alone
    # Before it looks in its cache, Numba imports all that it could compile, and SciPy. That takes
    # a third of a second, and code that runs without its runtime needs none of it.
    with contextlib.suppress(AttributeError):
        compiled._cache.load_overload = compiled._cache._load_overload
    return cast(Function, compiled)


def search_kernel(function: Function) -> Function:
    """A large `kernel` whose loops are all short, so unrolling them would only cost time."""
    return kernel(function, SearchKernel)


def routine(function: Function, **settings: Any) -> Function:
    """Compile a function that only compiled code may call. Its integers are all 64 bits wide.

    Left alone, Numba compiles a callee again for each width and each constant that it is given.
    """
    settings = {"forceinline": False} | settings  # or it would take this from its first caller
    compiled = numba.njit(
        no_cpython_wrapper=True, pipeline_class=pipeline(Routine), **_SETTINGS, **settings
    )(function)
    template_for = compiled.get_call_template
    compiled.get_call_template = lambda given, named: template_for(list(map(_widen, given)), named)
    return cast(Function, compiled)


def _widen(kind: Any) -> Any:
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)


def inline(function: Function) -> Function:
    """A `routine` of an inner loop, where a call would cost more than the work."""
    return routine(function, forceinline=True)


def spliced(function: Function) -> Function:
    """A `routine` that becomes part of its caller's source.

    Only these can return an array.
    """
    return routine(function, inline="always")
