"""NetworkX's own edge lists, in which a dictionary follows each pair: `1 2 {'weight': 3.0}`.

NetworkX's reader is not used, since it cuts a line at # and skips a short one in silence.
"""

import ast
import re
import warnings
from collections.abc import Iterator
from typing import Any

from graphlode.storage.errors import fault, quoted
from graphlode.storage.readers.ends import Collected
from graphlode.storage.readers.graphs import edge_frame, has_times
from graphlode.storage.readers.table import Table
from graphlode.storage.reading import Reading
from graphlode.storage.source import Source
from graphlode.storage.telling.evidence import Guess
from graphlode.storage.telling.sample import Sample

_LINE = re.compile(r"([^{]+)([ \t,;|])(\{('.*)?\})")
_WRAPPED = re.compile(r"np\.\w+\(([^()]*)\)|Decimal\('([^']*)'\)")
_LONGEST = 100_000  # Python's parser is not safe on more


def recognise(sample: Sample) -> Iterator[Guess]:
    lines = [line.strip() for line in sample.text.split("\n")[:50]]
    lines = [line for line in lines if not re.match(r"# |#[^{]*$", line)]
    found = _LINE.fullmatch(lines[0]) if lines else None
    if found and len(found[1].split(found[2])) == 2:
        keys = re.findall(r"'(\w+)':", " ".join(lines))
        yield Guess("networkx", has_times(keys, sample.named))


def open_edge_dicts(source: Source, how: Reading, head_only: bool = False) -> Collected:
    edges, lines, comments = [], [], 0
    known: dict[str, dict[Any, Any]] = {}
    for number, line in enumerate(map(str.strip, source.lines()), 1):
        found = _LINE.fullmatch(line)
        if not found and (not line or line.startswith("#")):
            comments += bool(line)
            continue
        if not found or len(ends := [*map(str.strip, found[1].split(found[2]))]) != 2:
            raise fault(source.name, number, f"expected U V {{…}}, found {quoted(line)}")
        if found[3] not in known:
            known[found[3]] = _attributes(found[3], source.name, number)
        edges.append((ends[0], ends[1], known[found[3]]))
        lines.append(number)
    source.notes += [f"Comments, skipped: {comments:,}."] * bool(comments)
    return Collected(Table(source, how.named(), frame=edge_frame(edges, source.notes, lines)))


def _attributes(text: str, file: str, line: int) -> dict[Any, Any]:
    try:
        plain = _WRAPPED.sub(lambda found: found[1] or found[2] or "", text[:_LONGEST])
        with warnings.catch_warnings(action="ignore"):  # of Python's, on text that is no code
            attributes = ast.literal_eval(re.sub(r"(?<=[ -])inf\b", "1e999", plain))
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        attributes = None
    if not isinstance(attributes, dict):
        raise fault(file, line, f"{quoted(text)} is not a dictionary of numbers and text")
    return attributes
