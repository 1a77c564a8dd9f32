"""Arrays worked out from a snapshot, as files that all workers of a machine map and share.

An index is a folder with a file for each array, and a seal that lists them with their checksums.
It is built under a lock, in a draft that is then renamed. Indexes are a cache: one that is missing
or damaged is built again, and they can all be deleted while no run uses them.
"""

import contextlib
import errno
import fcntl
import hashlib
import json
import mmap
import os
import shutil
import socket
import weakref
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import pyarrow as pa
from filelock import FileLock
from numpy.lib.format import descr_to_dtype, dtype_to_descr
from numpy.typing import DTypeLike

from graphlode.storage.errors import NoRoom, StoreError
from graphlode.storage.location import Location, OnDisk
from graphlode.storage.snapshot import Snapshot

Arrays = dict[str, np.ndarray]
Seal = dict[str, dict[str, Any]]  # by array: its dtype, shape, size and checksum

SEAL = "seal.json"
PART_BYTES = 16 << 20  # of a file, as it is read or sent
ALWAYS_CHECKED = 16 << 20  # a larger index is read through once after each boot or change
SPARE_BYTES = 32 << 20  # of the disk, for the run's own files


class Writer:
    """What a builder is given. `scratch` is a folder for its own use, which is then removed."""

    def __init__(self, folder: Path) -> None:
        self.scratch, self._folder = folder / "scratch", folder
        self._arrays: dict[str, tuple[np.dtype, tuple[int, ...]]] = {}
        self.scratch.mkdir(parents=True)

    @property
    def names(self) -> list[str]:
        return list(self._arrays)

    def append(self, name: str, rows: np.ndarray) -> None:
        """Write an array, or more rows of it. The first call settles its type."""
        kind, (length, *rest) = self._arrays.get(name, (rows.dtype, (0, *rows.shape[1:])))
        if (rows.dtype, list(rows.shape[1:])) != (kind, rest):
            raise TypeError(f"{name} has rows of {kind} {rest}, not {rows.dtype} {rows.shape[1:]}")
        need_room(self._folder, rows.nbytes)
        with _file(self._folder, name).open("ab") as file:
            file.write(np.ascontiguousarray(rows).reshape(-1).view(np.uint8).data)
        self._arrays[name] = kind, (length + len(rows), *rest)

    def zeros(self, name: str, shape: int | tuple[int, ...], kind: DTypeLike) -> np.ndarray:
        """An array to fill in any order. Its file backs it, so it takes no memory of its own."""
        self._arrays[name] = np.dtype(kind), (shape,) if isinstance(shape, int) else shape
        kind, shape = self._arrays[name]
        left = size = kind.itemsize * int(np.prod(shape))
        need_room(self._folder, size)
        with _file(self._folder, name).open("w+b") as file:
            while left:  # a hole that met a full disk later would kill the process
                left -= file.write(bytes(min(left, PART_BYTES)))
            file.flush()
            return np.ndarray(shape, kind, mmap.mmap(file.fileno(), 0) if size else None)

    def read(self, name: str) -> np.ndarray:
        """What has been written so far, mapped like a finished array."""
        return _map(_file(self._folder, name), *self._arrays[name])

    def drop(self, name: str) -> None:
        """Leave out an array that was needed only for building."""
        del self._arrays[name]
        _file(self._folder, name).unlink()

    def seal(self) -> Seal:
        shutil.rmtree(self.scratch)
        return {
            name: {"dtype": dtype_to_descr(kind), "shape": [int(length) for length in shape]}
            | {"aligned": kind.isalignedstruct}
            | _measure(_file(self._folder, name))
            for name, (kind, shape) in self._arrays.items()
        }


class Indexes:
    """Those of one snapshot. `bucket` is where machines that share no disk can pass them on."""

    def __init__(self, folder: Path, bucket: Location | None = None) -> None:
        self.folder, self._bucket = folder, bucket

    def get(
        self, key: str, build: Callable[[Writer], None], size: int = 0, share: bool = False
    ) -> Arrays:
        """The arrays that `build` writes. It is called only if no process here has done so.

        `size` is about how many bytes of disk building takes. With `share`, one machine's index is
        fetched by the others. NumPy takes the arrays for writable, since Numba would otherwise
        compile each kernel again for them. They are not: a write ends the process.
        """
        home, bucket = self.folder / key, self._bucket / key if share and self._bucket else None
        if (arrays := _open(home)) is not None:
            return arrays
        with _explained(home), self._locked(key) as draft:
            if (arrays := _open(home)) is not None:
                return arrays
            shutil.rmtree(home, ignore_errors=True)
            if not (bucket and _fetch(bucket, draft)):
                shutil.rmtree(draft, ignore_errors=True)
                need_room(self.folder, size)
                build(writer := Writer(draft))
                (draft / SEAL).write_bytes(_signed(seal := writer.seal()))
                if bucket:
                    _send(draft, seal, bucket)
            _proof(draft, _unsigned((draft / SEAL).read_bytes())).touch()
            draft.rename(home)
            if (arrays := _open(home)) is None:
                raise OSError(errno.EIO, "it does not read back as it was written")
            return arrays

    def passing(self, build: Callable[[Writer], None], folder: Path) -> Arrays:
        """Arrays for this process alone. They stay mapped once `folder` is removed."""
        with _explained(folder):
            build(writer := Writer(folder))
            return {name: writer.read(name) for name in writer.names}

    def has(self, key: str) -> bool:
        """Whether it has been built on this machine. It may yet prove damaged."""
        return (self.folder / key / SEAL).is_file()

    def claim(self, key: str) -> None:
        """Keep the indexes whose keys begin so for as long as this object lives.

        Those of the same name with other settings, which nobody claims, are removed. So trying
        many settings does not fill the disk.
        """
        with _explained(self.folder / key):
            self.folder.mkdir(parents=True, exist_ok=True)
            claim = os.open(self.folder / f".{key}.claim", os.O_RDWR | os.O_CREAT, 0o666)
            weakref.finalize(self, os.close, claim)
            fcntl.flock(claim, fcntl.LOCK_SH)
        for other in self.folder.glob(f".{key.rpartition('-')[0]}-*.claim"):
            with contextlib.suppress(OSError), other.open("r+") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                for home in self.folder.glob(f"{other.stem[1:]}*"):
                    shutil.rmtree(home)
                    (self.folder / f".{home.name}.lock").unlink(missing_ok=True)
                for draft in self.folder.glob(f"{other.stem}*.draft"):  # of a builder that died
                    shutil.rmtree(draft)

    @contextlib.contextmanager
    def _locked(self, key: str) -> Iterator[Path]:
        """A draft that is found under the lock is that of a builder that died."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / f".{key}.lock"):
            shutil.rmtree(draft := self.folder / f".{key}.draft", ignore_errors=True)
            try:
                yield draft
            finally:
                shutil.rmtree(draft, ignore_errors=True)


def indexes_of(snapshot: Snapshot) -> Indexes | None:
    """None for one that is not in a store."""
    if (place := snapshot.place) is None:
        return None
    bucket = None if isinstance(place.folder, OnDisk) else place.folder / "indexes"
    return Indexes(place.nearby / "indexes", bucket)


def key_of(name: str, *settings: object) -> str:
    """A key for all that an index depends on, the version of its layout included."""
    return f"{name}-{hashlib.sha256(repr(settings).encode()).hexdigest()[:16]}"


def need_room(folder: Path, size: int) -> None:
    """Refuse a disk that cannot take that many more bytes."""
    existing = next(each for each in (folder, *folder.parents) if each.exists())
    if (free := shutil.disk_usage(existing).free) < size + SPARE_BYTES:
        raise NoRoom(
            f"the disk of {folder} has {free // 2**20:,} MB free, and the index needs "
            f"{-(-(size + SPARE_BYTES) // 2**20):,} MB. Free some, or use another --store"
        )


def _open(folder: Path) -> Arrays | None:
    """None unless it is whole and sound."""
    try:
        seal = _unsigned((folder / SEAL).read_bytes())
        proof = _proof(folder, seal)
        if sum(about["size"] for about in seal.values()) <= ALWAYS_CHECKED or not proof.exists():
            if not _is_sound(folder, seal):
                return None
            with contextlib.suppress(OSError):
                proof.touch()
        return {
            name: _map(_file(folder, name), _dtype(about), tuple(about["shape"]))
            for name, about in seal.items()
        }
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None


def _proof(folder: Path, seal: Seal) -> Path:
    """It exists if the files, as they are now, were found sound since this machine started."""
    stats = [_file(folder, name).stat() for name in seal]
    stamps = [(each.st_size, each.st_mtime_ns, each.st_ctime_ns) for each in stats]
    return folder / key_of("checked", socket.gethostname(), round(psutil.boot_time()), stamps)


def _is_sound(folder: Path, seal: Seal) -> bool:
    return all(about == about | _measure(_file(folder, name)) for name, about in seal.items())


def _measure(path: Path) -> dict[str, int]:
    size = checksum = 0
    for part in _parts(path, 1 << 20):
        size, checksum = size + len(part), zlib.crc32(part, checksum)
    return {"size": size, "checksum": checksum}


def _parts(path: Path, size: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        while part := file.read(size):
            yield part


def _signed(seal: Seal) -> bytes:
    return json.dumps([zlib.crc32(json.dumps(seal).encode()), seal]).encode()


def _unsigned(data: bytes) -> Seal:
    content = json.loads(data)
    if not isinstance(content, list) or not content or _signed(content[-1]) != data:
        raise ValueError("the seal is damaged")
    return dict(content[-1])


def _dtype(about: dict[str, Any]) -> np.dtype:
    given = about["dtype"]
    if isinstance(given, str):
        return np.dtype(given)
    kind = descr_to_dtype([tuple(each) for each in given])
    # To Numba, a record that is not known to be aligned is another type.
    fields = [(name, kind[name]) for name in kind.names or ()]
    return np.dtype(fields, align=True) if about["aligned"] else kind


def _file(folder: Path, name: str) -> Path:
    return folder / f"{name}.array"


class _Pages:
    """A file's pages, which stay mapped for as long as an array has them."""

    def __init__(self, path: Path) -> None:
        with pa.memory_map(str(path)) as file:  # Python's own would keep the file open
            self._bytes = np.frombuffer(file.read_buffer(), np.uint8)
        address = {"data": (self._bytes.ctypes.data, False)}
        self.__array_interface__ = self._bytes.__array_interface__ | address


def _map(path: Path, kind: np.dtype, shape: tuple[int, ...]) -> np.ndarray:
    if not np.prod(shape):
        return np.empty(shape, kind)
    return np.asarray(_Pages(path)).view(kind).reshape(shape)


def _send(folder: Path, seal: Seal, bucket: Location) -> None:
    """The seal comes last. If this fails, other machines build their own."""
    with contextlib.suppress(OSError):
        for name in seal:
            for number, part in enumerate(_parts(_file(folder, name), PART_BYTES)):
                (bucket / f"{name}.{number}").write(part)
        (bucket / SEAL).write(_signed(seal))


def _fetch(bucket: Location, draft: Path) -> bool:
    try:
        seal = _unsigned((bucket / SEAL).read())
        if any(Path(name).name != name for name in seal):
            return False
        need_room(draft, sum(about["size"] for about in seal.values()))
        draft.mkdir()
        for name, about in seal.items():
            with _file(draft, name).open("wb") as file:
                for number in range(-(-about["size"] // PART_BYTES)):
                    file.write((bucket / f"{name}.{number}").read())
    except NoRoom:
        raise
    except (OSError, ValueError):
        return False
    (draft / SEAL).write_bytes(_signed(seal))
    return _is_sound(draft, seal)


@contextlib.contextmanager
def _explained(home: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno is None:  # it has a message of ours
            raise
        raise StoreError(f"the index {home} cannot be written: {error.strerror}") from None
