"""Keeps a process of our own small. A node has many workers."""

import contextlib
import ctypes
import sys
from importlib.machinery import ModuleSpec


def do_without_pandas() -> None:
    """PyArrow and DuckDB import it wherever it is installed, which takes a third of a second."""
    if not any(isinstance(finder, _WithoutPandas) for finder in sys.meta_path):
        sys.meta_path.insert(0, _WithoutPandas())


class _WithoutPandas:
    """Only loading it fails. PyTorch asks where it is, and expects no error for asking."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name == "pandas" else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        raise ModuleNotFoundError("this process does not use pandas", name=spec.name)

    exec_module = create_module


def release_memory() -> None:
    """What has been freed, which allocators keep."""
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    with contextlib.suppress(AttributeError, OSError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)
