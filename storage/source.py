"""Where an input comes from: a file, a folder, standard input, or an object in memory."""

import codecs
import functools
import gzip
import hashlib
import io
import os
import sys
import zlib
from typing import Any

import polars as pl
import pyarrow as pa

from graphlode.storage.errors import InputError, fault
from graphlode.storage.limits import MAX_PACKING_RATIO, MAX_UNPACKED_BYTES
from graphlode.storage.location import Location, locate

_PICTURE_MARKS = (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*")


class Source:
    """Exactly one of `data`, `files`, `frame` and `graph` holds the input."""

    def __init__(self, given: Any) -> None:
        self.data: bytes | None = None
        self.files: dict[str, bytes] | None = None  # a folder's, by relative path
        self.frame: pl.DataFrame | None = None
        self.graph: Any = None  # a NetworkX graph, or a list of them
        self.notes: list[str] = []
        if isinstance(given, str | os.PathLike):
            self.name = "standard input" if given == "-" else os.fspath(given)
            self._open(os.fspath(given))
        elif _is_graph(given) or (isinstance(given, list) and given and all(map(_is_graph, given))):
            self.name, self.graph = "NetworkX graph", given
        else:
            self.name, self.frame = "table in memory", _as_frame(given)

    @property
    def is_picture(self) -> bool:
        return self.data is not None and self.data.startswith(_PICTURE_MARKS)

    @functools.cached_property
    def utf8(self) -> bytes:
        """The file as UTF-8, with no byte-order mark and with plain line ends."""
        if self.data is None:
            raise fault(self.name, None, "this format must be a text file")
        data, encoding = to_utf8(self.data, self.name)
        if encoding:
            self.notes.append(f"The file is not UTF-8, and was read as {encoding}.")
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data

    def lines(self) -> list[str]:
        return self.utf8.decode().split("\n")

    def fingerprint(self) -> bytes | None:
        """A hash of the content, where that is cheaper than reading it."""
        if self.data is not None:
            return hashlib.sha256(self.data).digest()
        return None

    def _open(self, path: str) -> None:
        try:
            if path == "-":
                self.data = self._unpack(sys.stdin.buffer.read())
            elif (place := locate(path, "an input")).files(deep=True):
                self._open_folder(place)
            else:
                self.data = self._unpack(place.read())
        except FileNotFoundError:
            raise fault(self.name, None, "No such file or directory") from None
        except OSError as error:
            raise fault(self.name, None, error.strerror or str(error)) from None
        if self.data is not None and self.data.startswith(b"PAR1"):
            self.frame = self._read_parquet([self.data])

    def _open_folder(self, folder: Location) -> None:
        shown = [name for name in sorted(folder.files(deep=True)) if "/." not in f"/{name}"]
        files = {name: self._unpack((folder / name).read()) for name in shown}
        if parquet := [data for data in files.values() if data.startswith(b"PAR1")]:
            self.frame = self._read_parquet(parquet)
        else:
            self.files = files

    def _read_parquet(self, files: list[bytes]) -> pl.DataFrame:
        import pyarrow.parquet as pq

        try:
            tables = [pq.ParquetFile(pa.BufferReader(data)).read() for data in files]
            return pl.DataFrame(pa.concat_tables(tables, promote_options="permissive"))
        except (pa.ArrowException, OSError, pl.exceptions.PolarsError) as error:
            raise fault(self.name, None, f"this Parquet cannot be read: {error}") from None

    def _unpack(self, data: bytes) -> bytes:
        if not data.startswith(b"\x1f\x8b"):
            return data
        room = min(MAX_UNPACKED_BYTES, max(64 << 20, MAX_PACKING_RATIO * len(data)))
        try:
            unpacked = gzip.GzipFile(fileobj=io.BytesIO(data)).read(room + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise fault(self.name, None, f"the gzip data is damaged: {error}") from None
        if len(unpacked) > room:
            raise fault(self.name, None, f"it unpacks to over {room >> 20:,} MiB; unpack it first")
        return unpacked


def to_utf8(data: bytes, name: str) -> tuple[bytes, str | None]:
    """Text as UTF-8, and the code page that had to be assumed, if any."""
    wide = None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        wide = "utf-32" if data.startswith(codecs.BOM_UTF32_LE) else "utf-16"
    elif b"\0" in data[:2] and len(data) > 3 and b"\0" in data[2:4]:
        wide = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        data = data.decode(wide).encode() if wide else data.removeprefix(codecs.BOM_UTF8)
    except UnicodeError:
        raise fault(name, None, "it is neither a text file nor Parquet") from None
    if (at := data.find(b"\0")) >= 0:
        raise fault(name, data.count(b"\n", 0, at) + 1, "a NUL byte: neither text nor Parquet")
    if data.isascii():
        return data, None
    try:
        data.decode()
        return data, None
    except UnicodeDecodeError as error:
        lenient = data.decode(errors="replace")
        bad = lenient.count("\N{REPLACEMENT CHARACTER}")
        if len(lenient) - len(lenient.encode("ascii", "ignore")) > 2 * bad:
            line = data.count(b"\n", 0, error.start) + 1
            raise fault(
                name, line, "a byte that is not UTF-8, in a file that otherwise is"
            ) from None
    try:
        return data.decode("cp1252").encode(), "Windows-1252"
    except UnicodeError:
        return data.decode("latin-1").encode(), "Latin-1"


def _is_graph(given: Any) -> bool:
    return "networkx" in sys.modules and isinstance(given, sys.modules["networkx"].Graph)


def _as_frame(given: Any) -> pl.DataFrame:
    if isinstance(given, pl.DataFrame | pl.LazyFrame):
        return given.lazy().collect()
    if not hasattr(given, "__arrow_c_stream__"):
        wanted = "a path, a Polars, pandas or Arrow table, or one or more NetworkX graphs"
        raise InputError(f"the input must be {wanted}, not {type(given).__name__}")
    try:
        return pl.DataFrame(pa.table(given))
    except (pa.ArrowException, pl.exceptions.PolarsError) as error:
        raise InputError(f"the table cannot be read: {error}") from None
