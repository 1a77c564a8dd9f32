"""Pajek's networks. NetworkX's reader leaves out *Edgeslist and *Arcslist, and names no line."""

import re
from collections.abc import Iterator
from typing import Any

from graphlode.storage.errors import InputError, fault, quoted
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
_LISTS = ("*partition", "*vector", "*permutation", "*cluster")  # with a line for each vertex


def recognise(sample: Sample) -> Iterator[Guess]:
    if sample.starts_with(r"(?i)(%.*\n\s*)*\*(vertices|network)\b"):
        yield Guess("pajek", False)


class _Network:
    def __init__(self, file: str) -> None:
        self.file, self.line, self.size = file, 0, 0
        self._first_mode = 0  # in a network of two modes, how many vertices are of the first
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
            self._take_matrix_row(words)
        elif self._section.endswith("list"):
            for other in words[1:]:
                self._add(words[0], other, {})
        elif self._section in _SECTIONS:
            if len(words) < 2:
                raise self._fault("an edge needs two vertex numbers")
            is_weighted = len(words) > 2 and NUMBER.fullmatch(words[2])
            self._add(words[0], words[1], {"weight": words[2]} if is_weighted else {})
        else:
            self.skipped += 1

    def _take_matrix_row(self, weights: list[str]) -> None:
        """With two modes, the rows are the first and the columns the second."""
        self._matrix_row += 1
        before = 0 if len(weights) == self.size else self._first_mode
        if before + len(weights) != self.size:
            raise self._fault(f"a row of the matrix needs {self.size - before:,} numbers")
        for column, weight in enumerate(weights, before + 1):
            if not re.fullmatch(r"0+(\.0*)?", weight):
                self._add(str(self._matrix_row), str(column), {"weight": weight})

    def _start(self, words: list[str]) -> None:
        section = words[0].lower()
        if section == "*vertices" and not self.size:
            counts = [int(word) for word in words[1:3] if re.fullmatch(r"[0-9]{1,10}", word)]
            self.size, self._first_mode = [*counts, 0, 0][:2]
            if not 1 <= self.size <= MAX_VERTICES:
                raise self._fault(f"*Vertices needs a count from 1 to {MAX_VERTICES:,}")
        elif section == "*vertices":
            if self._section not in _LISTS:
                raise self._fault("a second network starts here; keep one in a file")
            section = ""
        elif section not in (*_SECTIONS, *_LISTS, "*network"):
            raise self._fault(f"{quoted(words[0])} is no section of a Pajek network")
        self._section, self._matrix_row = section, 0
        self._relation = {"label": words[2]} if len(words) > 2 and words[1].startswith(":") else {}

    def _add(self, src: str, dst: str, more: dict[str, str]) -> None:
        self.edges.append((self._vertex(src), self._vertex(dst), more | self._relation))
        self.lines.append(self.line)
        self.has_arcs |= not self._section.startswith("*edges")

    def _vertex(self, word: str) -> int:
        if not re.fullmatch(r"[0-9]{1,10}", word) or not 1 <= int(word) <= self.size:
            raise self._fault(f"{quoted(word)} is not a vertex from 1 to {self.size:,}")
        return int(word)

    def _fault(self, cause: str) -> InputError:
        return fault(self.file, self.line, cause)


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
