"""Where an input comes from: a file, a folder or glob, standard input, or an object in memory.

Nothing is parsed until it is asked for, so an input that is in the store already never is.
"""

import fnmatch
import functools
import hashlib
import mmap
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import polars as pl

from graphlode.storage import archives, containers
from graphlode.storage.errors import fault, quoted
from graphlode.storage.location import Location, OnDisk, is_uri, locate
from graphlode.storage.text import refuse_long_lines, to_utf8

_HEAD_BYTES = 1_000_000
_EXCERPT_BYTES, _SHORT_LINES = 16_000, 1100
_MAPPED_BYTES = 16 << 20
_HASHED_AT_ONCE = 32 << 20
_MARKS = {
    "parquet": rb"PAR1",
    "xlsx": rb"PK\x03\x04",
    "picture": rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*",
    "xls": rb"\xd0\xcf\x11\xe0",
}


class Source:
    """`container` is frame, graph, folder, parquet, xlsx, picture, graphml, gexf, gml,
    json or text.
    """

    def __init__(self, given: Any, encoding: str | None = None, sheet: str | None = None) -> None:
        self.data: Any = b""  # bytes, or a large file mapped into memory
        self.files: dict[str, bytes] = {}  # a folder's, by relative path, in natural order
        self.notes: list[str] = []
        self.encoding, self._sheet, self._given = encoding, sheet, given
        self.folder = self._inner_name = ""
        self.is_array = isinstance(given, np.ndarray)
        if isinstance(given, _Member):
            self.name, self.data = given.name, given.data
        elif isinstance(given, str | os.PathLike):
            self.name = "standard input" if given == "-" else os.fspath(given)
            self._open(os.fspath(given))
        elif _is_graph(given) or (isinstance(given, list) and given and all(map(_is_graph, given))):
            self.name, self.container = "NetworkX graph", "graph"
        else:
            self.name, self.container = "table in memory", "frame"
            self._given = containers.as_frame(given)

    @functools.cached_property
    def container(self) -> str:
        if self.files:
            return "folder"
        kind = next((kind for kind, mark in _MARKS.items() if re.match(mark, self.data[:8])), None)
        if kind == "xls":
            raise fault(self.name, None, "an old or encrypted workbook; save it as xlsx or CSV")
        if self.data[257:262] == b"ustar" and b"\0" in self.data[:257]:
            raise fault(self.name, None, "this is a tar archive; unpack it first")
        if kind:
            return kind
        start = self.data[:4000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
        if start.startswith(b"<") and (root := re.search(rb"<(graphml|gexf)\b", start)):
            return root[1].decode()
        if re.match(rb'(#.*\s+|\w+[ \t]+("[^"]*"|[\d.]+)\s+){0,20}graph\s*\[', start):
            return "gml"
        return "json" if re.match(rb'(\[\s*)?\{\s*["}]', start) else "text"

    @property
    def plain_name(self) -> str:
        """Of the file itself, in lower case, without the ending of its packing."""
        return re.sub(
            archives.ENDINGS, "", (self._inner_name or self.name).lower().rpartition("/")[2]
        )

    @property
    def hints(self) -> set[str]:
        """What the name says about the format."""
        ending = re.findall(r"\.(dgr|gr|cm|sif|edges|edgelist)$", self.plain_name)
        return {*ending, *re.findall(r"\b(tij)(?:\b|_)", self.plain_name)}

    def is_positional(self, has_header: bool) -> bool:
        """Whether only their order can give the columns of this table their roles."""
        return self.is_array or not has_header

    @functools.cached_property
    def frame(self) -> pl.DataFrame | None:
        """The rows, unless they are text that is still to be split."""
        if self.container == "folder" and self.is_parquet_folder:
            parts = {part.name.removeprefix(self.folder): part.data for part in self.members()}
            return containers.read_parquet(parts, self.name)
        if self.container == "parquet":
            return containers.read_parquet({"": self.data}, self.name)
        if self.container == "json":
            return containers.read_json(self.utf8, self.name)
        return self._given if self.container == "frame" else None

    @functools.cached_property
    def graph(self) -> Any:
        """A NetworkX graph, a list of them, or None."""
        if self.container == "graphml":
            return containers.read_graphml(self.data[:], self.name)
        if self.container == "gml":
            return containers.read_gml(self.utf8.decode(), self.name)
        return self._given if self.container == "graph" else None

    @functools.cached_property
    def utf8(self) -> bytes:
        if self.container == "xlsx":
            sheet = containers.sheet_as_csv(self.data[:], self.name, self._sheet, self.notes)
            return to_utf8(sheet, self.name, "utf-8")[0]
        if self.container not in ("text", "json", "gml"):
            raise fault(self.name, None, f"this format must be a text file, not a {self.container}")
        data, assumed = to_utf8(self.data[:], self.name, self.encoding)
        if assumed:
            self.notes.append(f"Not UTF-8, so read as {assumed}; --encoding names another.")
        return data

    @functools.cached_property
    def head(self) -> bytes:
        """The first lines of `utf8`, without a look at the rest where that can be done."""
        whole = self.data if self.is_plain_text else self.utf8
        end = whole.rfind(b"\n", 0, _HEAD_BYTES) + 1 if len(whole) > _HEAD_BYTES else 0
        start = whole[: end or _HEAD_BYTES].decode(errors="ignore").encode()
        return to_utf8(start, self.name, "utf-8")[0]

    def excerpts(self) -> list[bytes]:
        """Stretches from all over the text, unless it is short or may have cells of many lines."""
        whole = self.data if self.is_plain_text else self.utf8
        if self.head.count(b"\n") < _SHORT_LINES or any(
            line.count(b'"') % 2 for line in self.head[:_EXCERPT_BYTES].split(b"\n")[:-1]
        ):
            return []
        starts = (len(whole) * part // 11 for part in range(1, 11))
        head_ends = len(b"\n".join(self.head.split(b"\n", _SHORT_LINES)[:_SHORT_LINES]))
        return [
            whole[at : at + min(_EXCERPT_BYTES, len(whole) // 11)]
            for at in starts
            if at > head_ends
        ]

    @functools.cached_property
    def is_plain_text(self) -> bool:
        """Whether it starts as UTF-8."""
        start = self.data[:_HEAD_BYTES]
        is_utf8 = len(start.decode(errors="ignore").encode()) >= len(start) - 3 * (
            len(start) == _HEAD_BYTES
        )
        return self.container == "text" and not self.encoding and is_utf8 and b"\0" not in start

    def lines(self) -> list[str]:
        return self.utf8.decode().split("\n")

    @property
    def is_parquet_folder(self) -> bool:
        return {member.container for member in self.members()} == {"parquet"}

    def members(self) -> "list[Source]":
        """A folder's files, less those like `_SUCCESS` that only say something about the rest."""
        shown = {name: data for name, data in self.files.items() if "/_" not in f"/{name}"}
        members = (_Member(f"{self.folder}/{name}", data) for name, data in shown.items())
        sources = [Source(member, self.encoding, self._sheet) for member in members]
        for source in sources:
            source.notes = self.notes
        return sources

    def fingerprint(self) -> bytes | None:
        """A hash of the content of a file or folder."""
        if not isinstance(self._given, str | os.PathLike):
            return None
        pieces: list[Any] = [
            piece for name, data in self.files.items() for piece in (os.fsencode(name), data)
        ]
        whole = memoryview(self.data)
        pieces += [whole[at : at + _HASHED_AT_ONCE] for at in range(0, len(whole), _HASHED_AT_ONCE)]
        with ThreadPoolExecutor(pl.thread_pool_size()) as threads:
            digests = threads.map(lambda piece: hashlib.sha256(piece).digest(), pieces)
            return hashlib.sha256(b"folder" * bool(self.files) + b"".join(digests)).digest()

    def _open(self, path: str) -> None:
        try:
            if path == "-":
                self.data = archives.unpacked(sys.stdin.buffer.read(), self.name)
            elif not self._open_folder(path):
                self.data = archives.unpacked(read_or_map(locate(path, "an input")), self.name)
            self._open_archive()
        except FileNotFoundError:
            raise fault(self.name, None, "No such file or directory") from None
        except IsADirectoryError:
            raise fault(self.name, None, "the folder is empty") from None
        except OSError as error:
            raise fault(self.name, None, error.strerror or str(error)) from None
        if self.container == "text":
            refuse_long_lines(self.data, self.name)

    def _open_archive(self) -> None:
        """A zip archive is its one file, or else a folder."""
        if (files := archives.zipped_files(self.data, self.name)) is None:
            return
        asides = [name for name in files if re.search(r"(?i)(^|/)(readme|licen[sc]e)[^/]*$", name)]
        names = sorted(files.keys() - set(asides), key=_natural)
        self.notes += [f"Left out of the archive: {', '.join(map(quoted, asides))}."] * bool(asides)
        if not names:
            raise fault(self.name, None, "the archive has no data")
        if len(names) == 1:
            self.data, self._inner_name = files[names[0]], names[0]
            return
        top = os.path.commonpath([name.lstrip("/") for name in names])
        self.data, self.folder = b"", f"{self.name}/{top}".rstrip("/")
        self.files = {name.lstrip("/").removeprefix(top).lstrip("/"): files[name] for name in names}

    def _open_folder(self, path: str) -> bool:
        place, pattern = locate(path, "an input"), "*"
        if place.is_file():
            return False
        self.folder, names = str(place) if is_uri(path) else path.rstrip("/"), place.files(True)
        if not names and (wild := re.search(r"[^/]*[*?[].*", self.folder)):
            self.folder, pattern = self.folder[: wild.start()] or ".", wild[0]
            settings = place.address.removeprefix(str(place))
            place = locate(self.folder + settings, "an input")
            names, self.folder = place.files("/" in pattern), self.folder.rstrip("/")
        shown = (name for name in fnmatch.filter(names, pattern) if "/." not in f"/{name}")
        for name in sorted(shown, key=_natural):
            path = f"{self.folder}/{name}"
            data = archives.unpacked((place / name).read(), path)
            inside = (
                list((archives.zipped_files(data, path) or {}).values())
                if name.endswith(".zip")
                else []
            )
            self.files[name] = inside[0] if len(inside) == 1 else data
        return bool(self.files)


class _Member:
    def __init__(self, name: str, data: bytes) -> None:
        self.name, self.data = name, data


def read_or_map(file: Location) -> Any:
    if isinstance(file, OnDisk) and file.is_file() and file.path.stat().st_size > _MAPPED_BYTES:
        with file.path.open("rb") as opened:
            return mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ)
    return file.read()


def _natural(name: str) -> list[Any]:
    """So that day-2 comes before day-10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", name))]


def _is_graph(given: Any) -> bool:
    return "networkx" in sys.modules and isinstance(given, sys.modules["networkx"].Graph)
