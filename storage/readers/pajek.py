"""Pajek's networks. NetworkX's reader leaves out *Edgeslist and *Arcslist, and names no line."""

import re
from collections.abc import Iterator
from typing import Any

from graphlode.storage.errors import fault, quoted
from graphlode.storage.limits import MAX_VERTICES
from graphlode.storage.readers.ends import Collected
from graphlode.storage.readers.graphs import edge_frame, named_vertices
from graphlode.storage.readers.table import Table
from graphlode.storage.reading import Reading
from graphlode.storage.source import Source
from graphlode.storage.telling.cells import NUMBER
from graphlode.storage.telling.evidence import Guess
from graphlode.storage.telling.sample import Sample

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def recognise(sample: Sample) -> Iterator[Guess]:
    if sample.starts_with(r"(?i)(%.*\n\s*)*\*(vertices|network)\b"):
        yield Guess("pajek", False)


class _Network:
    def __init__(self, file: str) -> None:
        self.file, self.line, self.size = file, 0, 0
        self.names: dict[int, str] = {}
        self.edges: list[tuple[Any, Any, dict[str, Any]]] = []
        self.lines: list[int] = []
        self.has_arcs, self.skipped = False, 0
        self._section, self._relation, self._matrix_row = "", dict[str, str](), 0

    def take(self, words: list[str], is_heading: bool) -> None:
        if is_heading:
            self._start(words)
        elif self._section == "*vertices":
            self.names[self._vertex(words[0])] = words[min(1, len(words) - 1)]
        elif self._section == "*matrix":
            self._matrix_row += 1
            if len(words) != self.size:
                raise fault(
                    self.file, self.line, f"a row of the matrix needs {self.size:,} numbers"
                )
            for column, weight in enumerate(words, 1):
                if not re.fullmatch(r"0+(\.0*)?", weight):
                    self._add(str(self._matrix_row), str(column), {"weight": weight})
        elif self._section.endswith("list"):
            for other in words[1:]:
                self._add(words[0], other, {})
        elif self._section in _SECTIONS:
            if len(words) < 2:
                raise fault(self.file, self.line, "an edge needs two vertex numbers")
            is_weighted = len(words) > 2 and NUMBER.fullmatch(words[2])
            self._add(words[0], words[1], {"weight": words[2]} if is_weighted else {})
        else:
            self.skipped += 1

    def _start(self, words: list[str]) -> None:
        section = words[0].lower()
        if section == "*vertices" and not self.size:
            if (
                len(words) < 2
                or not re.fullmatch(r"[1-9][0-9]{0,9}", words[1])
                or int(words[1]) > MAX_VERTICES
            ):
                raise fault(
                    self.file, self.line, f"*Vertices needs a count from 1 to {MAX_VERTICES:,}"
                )
            self.size = int(words[1])
        elif section == "*vertices":  # of a partition or a vector
            if self._section not in ("*partition", "*vector", "*permutation", "*cluster"):
                raise fault(
                    self.file, self.line, "a second network starts here; keep one in a file"
                )
            section = ""
        elif section not in (
            *_SECTIONS,
            "*network",
            "*partition",
            "*vector",
            "*permutation",
            "*cluster",
        ):
            raise fault(
                self.file, self.line, f"{quoted(words[0])} is no section of a Pajek network"
            )
        self._section, self._matrix_row = section, 0
        self._relation = {"label": words[2]} if len(words) > 2 and words[1].startswith(":") else {}

    def _add(self, src: str, dst: str, more: dict[str, str]) -> None:
        self.edges.append((self._vertex(src), self._vertex(dst), more | self._relation))
        self.lines.append(self.line)
        self.has_arcs |= not self._section.startswith("*edges")

    def _vertex(self, word: str) -> int:
        if not re.fullmatch(r"[0-9]{1,10}", word) or not 1 <= int(word) <= self.size:
            raise fault(
                self.file, self.line, f"{quoted(word)} is not a vertex from 1 to {self.size:,}"
            )
        return int(word)


def open_pajek(source: Source, how: Reading, head_only: bool = False) -> Collected:
    network = _Network(source.name)
    for network.line, text in enumerate(map(str.strip, source.lines()), 1):
        if text and not text.startswith("%"):
            network.take([inside or bare for inside, bare in _WORD.findall(text)], text[0] == "*")
    if network.skipped:
        source.notes.append(f"Lines of partitions and vectors, skipped: {network.skipped:,}.")
    numbers = range(1, network.size + 1)
    vertices = named_vertices(
        [str(v) for v in numbers], [network.names.get(v, str(v)) for v in numbers]
    )
    ids = vertices["id"].to_list()
    edges = [(ids[u - 1], ids[v - 1], more) for u, v, more in network.edges]
    table = Table(source, {}, frame=edge_frame(edges, source.notes, network.lines))
    return Collected(table, vertices, not network.has_arcs)
