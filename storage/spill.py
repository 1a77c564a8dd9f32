"""Data that is too large to hold, in files that have no name and so vanish with the process."""

import mmap
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import DTypeLike

from graphlode.storage.budget import as_size
from graphlode.storage.errors import InputError, StoreError

HELD_BYTES = 16 << 20  # more than this is mapped from a file
BLOCK_BYTES = 4 << 20
_SPARE_BYTES = 32 << 20


class Extent(NamedTuple):
    start: int
    size: int


class Spill:
    """A file that grows at its end. Without a `folder` it lies with the temporary files."""

    def __init__(self, folder: Path | None) -> None:
        self.size = 0
        self._folder = folder or Path(tempfile.gettempdir())
        self._file: IO[bytes] | None = None

    def append(self, data: Any) -> Extent:
        view = memoryview(data).cast("B")
        require_disk(self._folder, len(view), "reading the input", at_least=True)
        try:
            if not self._file:
                self._folder.mkdir(parents=True, exist_ok=True)
                # With a buffer, what a full disk had refused would fail again as the file closes.
                self._file = tempfile.TemporaryFile(buffering=0, dir=self._folder)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            written = 0
            while written < len(view):
                written += os.pwrite(self._file.fileno(), view[written:], self.size + written)
        except OSError as error:
            cause = f"a temporary file in {self._folder} cannot be written: {error.strerror}"
            raise StoreError(cause) from None
        self.size += len(view)
        return Extent(self.size - len(view), len(view))

    def append_all(self, pieces: Iterable[Any]) -> Extent:
        """Starting on a page, so that it can be mapped alone."""
        start = self.size = self.size + -self.size % mmap.ALLOCATIONGRANULARITY
        for piece in pieces:
            self.append(piece)
        return Extent(start, self.size - start)

    def map(self, extent: Extent) -> Any:
        if not (self._file and extent.size):
            return b""
        return mmap.mmap(self._file.fileno(), extent.size, offset=extent.start)

    def array(self, kind: DTypeLike) -> np.ndarray:
        """All of it. Changes go to the file."""
        return np.frombuffer(self.map(Extent(0, self.size)), kind)

    def append_frame(self, frame: pl.DataFrame) -> Extent:
        return self.append(frame.write_ipc_stream(None, compression="lz4").getbuffer())

    def frame(self, extent: Extent) -> pl.DataFrame:
        assert self._file
        self._file.seek(extent.start)
        return pl.read_ipc_stream(self._file.read(extent.size))


def held(pieces: Iterable[bytes], folder: Path | None) -> Any:
    """The pieces as one: bytes if they are few, and else a mapped file."""
    first, size, pieces = [], 0, iter(pieces)
    for piece in pieces:
        first.append(piece)
        if (size := size + len(piece)) > HELD_BYTES:
            spill = Spill(folder)
            return spill.map(spill.append_all(chain(first, pieces)))
    return b"".join(first)


def blocks(data: Any, end: int | None = None) -> Iterator[bytes]:
    end = len(data) if end is None else end
    return (data[at : min(end, at + BLOCK_BYTES)] for at in range(0, end, BLOCK_BYTES))


def whole_lines(data: Any, start: int, size: int) -> Iterator[tuple[int, int]]:
    """Where blocks of about that size start and end. Each but the last ends with a line feed."""
    while start < len(data):
        end = data.find(b"\n", min(len(data), start + size - 1)) + 1 or len(data)
        yield start, end
        start = end


def require_disk(folder: Path, size: float, what: str, at_least: bool = False) -> None:
    existing = next(each for each in (folder, *folder.parents) if each.exists())
    if (free := shutil.disk_usage(existing).free) < size + _SPARE_BYTES:
        enough = "" if at_least else f", and {as_size(size + _SPARE_BYTES)} would do"
        raise InputError(
            f"{what} needs more disk: that of {folder} has {as_size(free)} free{enough}. "
            "Free some, or use another --store"
        )
