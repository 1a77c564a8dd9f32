"""A file or folder, on a disk or in a bucket. The rest of the store's code cannot tell which."""

import contextlib
import functools
import os
import re
import secrets
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from urllib.parse import parse_qsl, unquote, urlsplit

from graphlode.storage.errors import InputError, StoreError, fault

Result = TypeVar("Result")

RETRY_PAUSES = (0.2, 1.0, 3.0)  # seconds; within each try, the S3 client goes on for 6 s
GCS_RETRY_SECONDS, GCS_ANSWER_SECONDS = 5, 45  # for each of those tries; and for the first request
_IN_A_BUCKET = re.compile(r"((?:s3|gs|gcs)://[^/]*)(.*)", re.DOTALL)
_FOR_GOOD = re.compile(r"ACCESS_DENIED|NO_SUCH_BUCKET|INVALID_ACCESS|SIGNATURE|PERMISSION_DENIED")
_PASSWORD = re.compile(r"://[^/@]*:[^@]*@|\?.*(@|%40)|^(https?|ray)://.*@")
_PLAIN_SETTINGS = ("region", "scheme", "endpoint_override", "location", "project_id")


class Entry(NamedTuple):
    size: int
    modified: float  # by the clock of whatever holds the file


class Location(ABC):
    """Reading a file that is not there raises `FileNotFoundError`."""

    name: str
    address: str  # what `locate` takes, on any machine

    @abstractmethod
    def __truediv__(self, name: str) -> "Location": ...

    @abstractmethod
    def read(self) -> bytes: ...

    @abstractmethod
    def write(self, data: Any, durably: bool = False) -> None:
        """A reader sees the old file or the new one, never half of either."""

    @abstractmethod
    def delete(self) -> None: ...

    @abstractmethod
    def is_file(self) -> bool: ...

    @abstractmethod
    def files(self, deep: bool = False) -> dict[str, Entry]:
        """A folder's files by relative path; none if there is no such folder."""

    @abstractmethod
    def folders(self) -> list[str]: ...

    def sync(self) -> None:  # noqa: B027
        """Make a file outlast a power cut."""


class OnDisk(Location):
    def __init__(self, path: Path) -> None:
        self.path, self.name, self.address = path, path.name, str(path)

    def __str__(self) -> str:
        return self.address

    def __truediv__(self, name: str) -> "OnDisk":
        return OnDisk(self.path / name)

    def read(self) -> bytes:
        return self.path.read_bytes()

    def write(self, data: Any, durably: bool = False) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        draft = self.path.with_name(f".{self.name}.{secrets.token_hex(4)}")
        try:
            draft.write_bytes(data)
            if durably:
                OnDisk(draft).sync()
            draft.replace(self.path)
        finally:
            draft.unlink(missing_ok=True)

    def delete(self) -> None:
        self.path.unlink(missing_ok=True)

    def is_file(self) -> bool:
        return self.path.is_file()

    def files(self, deep: bool = False) -> dict[str, Entry]:
        found = {}
        for path in self.path.glob("**/*" if deep else "*"):
            with contextlib.suppress(FileNotFoundError):
                if path.is_file():
                    about = path.stat()
                    name = path.relative_to(self.path).as_posix()
                    found[name] = Entry(about.st_size, about.st_mtime)
        return found

    def folders(self) -> list[str]:
        return [path.name for path in self.path.glob("*/")]

    def sync(self) -> None:
        with self.path.open("rb") as file:
            os.fsync(file.fileno())


class InBucket(Location):
    def __init__(self, system: Any, path: str, uri: str, settings: str) -> None:
        self._system, self._path, self._uri, self._settings = system, path, uri, settings
        self.name, self.address = path.rpartition("/")[2], uri + settings

    def __str__(self) -> str:
        return self._uri

    def __truediv__(self, name: str) -> "InBucket":
        return InBucket(self._system, f"{self._path}/{name}", f"{self._uri}/{name}", self._settings)

    def read(self) -> bytes:
        def read() -> bytes:
            with self._system.open_input_file(self._path) as file:
                return file.read()

        return _with_retries(read)

    def size(self) -> int:
        def size() -> int:
            with self._system.open_input_file(self._path) as file:
                return file.size()

        return _with_retries(size)

    def stream(self, size: int, at_once: int) -> Iterator[bytes]:
        """The first `size` bytes. Each request is tried again by itself."""

        def read(start: int) -> bytes:
            with self._system.open_input_file(self._path) as file:
                return file.read_at(min(at_once, size - start), start)

        for start in range(0, size, at_once):
            yield _with_retries(functools.partial(read, start))

    def write(self, data: Any, durably: bool = False) -> None:
        def write() -> None:
            with self._system.open_output_stream(self._path, compression=None) as stream:
                stream.write(data)

        _with_retries(write)

    def delete(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            _with_retries(lambda: self._system.delete_file(self._path))

    def is_file(self) -> bool:
        return _with_retries(lambda: self._system.get_file_info(self._path)).is_file

    def exists(self) -> bool:
        """As a file or as a folder."""
        return _with_retries(lambda: self._system.get_file_info(self._path)).type.name != "NotFound"

    def files(self, deep: bool = False) -> dict[str, Entry]:
        return {
            info.path[len(self._path) + 1 :]: Entry(info.size, info.mtime_ns / 1e9)
            for info in self._list(deep)
            if info.is_file
        }

    def folders(self) -> list[str]:
        if self._system.type_name == "gcs":  # PyArrow lists only folders that have a marker object
            return sorted({name.split("/")[0] for name in self.files(deep=True) if "/" in name})
        return [info.base_name for info in self._list(False) if not info.is_file]

    def _list(self, deep: bool) -> list[Any]:
        from pyarrow.fs import FileSelector

        selector = FileSelector(self._path, allow_not_found=True, recursive=deep)
        return _with_retries(lambda: self._system.get_file_info(selector))


def is_uri(address: object) -> bool:
    return isinstance(address, str) and bool(re.match(r"[A-Za-z][\w+.-]+://", address))


def refuse_secrets(address: str, what: str) -> None:
    """An address is stored and printed, so it must hold no key. Nor may this message."""
    query = _apart_from_settings(address)[1][1:]
    settings = [name for name, _ in parse_qsl(query, keep_blank_values=True)]
    if _PASSWORD.search(address) or any(name not in _PLAIN_SETTINGS for name in settings):
        raise InputError(
            f"the address of {what} seems to hold a secret, which would be stored and printed. "
            "Put keys in the environment (AWS_ACCESS_KEY_ID, GOOGLE_APPLICATION_CREDENTIALS, "
            f"RAY_AUTH_TOKEN). After a '?' it may have only: {', '.join(_PLAIN_SETTINGS)}"
        )


def locate(address: str, what: str) -> Location:
    if not is_uri(address):
        return OnDisk(Path(address).expanduser().absolute())
    refuse_secrets(address, what)
    if address.startswith("file://"):
        return OnDisk(Path(unquote(urlsplit(address).path)))
    from pyarrow import ArrowException, fs

    uri, settings = _apart_from_settings(address)
    # A key is not part of a URI: it may hold spaces, # and %. So PyArrow is given only the bucket.
    bucket, key = found.groups() if (found := _IN_A_BUCKET.fullmatch(uri)) else (uri, "")
    is_gcs = uri.startswith(("gs:", "gcs:"))
    extra = [f"retry_limit_seconds={GCS_RETRY_SECONDS}"] * is_gcs
    # Without this, each small file takes the three requests of a multipart upload.
    extra += ["allow_delayed_open=true"] * uri.startswith("s3:")
    try:
        query = "&".join(filter(None, [settings[1:], *extra]))
        system, top = fs.FileSystem.from_uri(f"{bucket}?{query}".rstrip("?"))
    except (ArrowException, OSError, ValueError, ImportError) as error:
        raise fault(uri, None, f"this address cannot be opened: {error}") from None
    literal, decoded = (
        InBucket(system, top.rstrip("/") + each, uri, settings) for each in (key, unquote(key))
    )
    try:
        if is_gcs:
            _within(GCS_ANSWER_SECONDS, literal.exists)
        # Escapes such as %20 were once the only way to name some keys.
        return decoded if "%" in key and not literal.exists() and decoded.exists() else literal
    except OSError as error:
        raise StoreError(f"{uri} cannot be reached: {error}") from None


def _apart_from_settings(address: str) -> tuple[str, str]:
    """They start at a '?'. In a bucket's key, one with no '=' after it is part of the key."""
    uri, mark, settings = address.partition("?")
    if "=" not in settings and settings and _IN_A_BUCKET.fullmatch(uri):
        return address.rstrip("/"), ""
    return uri.rstrip("/"), mark + settings


def _within(seconds: float, request: Callable[[], object]) -> None:
    """The client has no setting for how long to wait on a host that never answers."""
    answer: Future[object] = Future()

    def ask() -> None:
        try:
            answer.set_result(request())
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=ask, name="graphlode-knock", daemon=True).start()
    if not wait([answer], seconds).done:
        raise TimeoutError(f"no answer in {seconds:g} s")
    answer.result()


def _with_retries(request: Callable[[], Result]) -> Result:
    for pause in RETRY_PAUSES:
        try:
            return request()
        except OSError as error:
            if isinstance(error, FileNotFoundError) or _FOR_GOOD.search(str(error)):
                raise
        time.sleep(pause)
    return request()
