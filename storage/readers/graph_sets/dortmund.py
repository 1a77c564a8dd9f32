"""The TU Dortmund collection's folder: `NAME_A.txt`, `NAME_graph_indicator.txt`, and labels.

Vertices and graphs are numbered from 1, and a line of a file of labels is for the vertex, edge or
graph of that number.
"""

import re

import polars as pl

from graphlode.storage.errors import fault
from graphlode.storage.readers.graph_sets.parts import Parts
from graphlode.storage.readers.table import LINE, Rows
from graphlode.storage.source import Source

_EDGES, _INDICATOR = "_A.txt", "_graph_indicator.txt"
_README = "_label_readme.txt"
_HEADINGS = {"_node_labels.txt": "Node", "_edge_labels.txt": "Edge", "_graph_labels.txt": "Class"}


def names_in(source: Source) -> list[str]:
    return [name.removesuffix(_INDICATOR) for name in source.files if name.endswith(_INDICATOR)]


def read_dortmund(source: Source) -> Parts:
    name, *others = names_in(source)
    if others:
        raise fault(
            source.name, None, f"this has the sets {name} and {others[0]}; name one's folder"
        )
    files = {
        member.name.removeprefix(f"{source.folder}/{name}"): member for member in source.members()
    }
    if _EDGES not in files:
        raise fault(source.name, None, f"{name}{_EDGES}, which has the edges, is missing")

    def labels(ending: str, count: int, default: str | None) -> pl.Series:
        if ending not in files:
            return pl.repeat(default, count, dtype=pl.String, eager=True)
        if (found := _lines(files[ending]).frame).height != count:
            cause = f"it has {found.height:,} lines, where {count:,} are needed"
            raise fault(files[ending].name, None, cause)
        return _named(found["text"], ending, files.get(_README))

    for ending in (each for each in (_INDICATOR, _EDGES) if not files[each].utf8.strip()):
        raise fault(files[ending].name, 1, "the file is empty")
    (graph,) = _numbers(_lines(files[_INDICATOR]), ["graph"], 10_000_000)
    listed = _lines(files[_EDGES])
    src, dst = _numbers(listed, ["src", "dst"], len(graph))
    own, other = graph.gather(src - 1), graph.gather(dst - 1)
    listed.refuse(listed.frame.filter(own != other), "the edge {text} joins two graphs")
    classes = files.get("_graph_labels.txt")
    count = max(int(graph.max() or 0), _lines(classes).frame.height if classes else 0)  # type: ignore[arg-type]
    graphs = {
        "id": pl.int_range(1, count + 1, eager=True),
        "class": labels("_graph_labels.txt", count, None),
    }
    vertices = {"graph": graph, "id": pl.int_range(1, len(graph) + 1, eager=True)}
    vertices["label"] = labels("_node_labels.txt", len(graph), "")
    edges = {
        "graph": own,
        "src": src,
        "dst": dst,
        "label": labels("_edge_labels.txt", len(src), ""),
    }
    if unused := [name + ending for ending in files if ending.endswith("_attributes.txt")]:
        source.notes.append(f"Files of numbers, left out: {', '.join(unused)}.")
    frames = [pl.DataFrame(columns).cast(pl.String) for columns in (graphs, vertices, edges)]
    return Parts(frames[0], frames[1], frames[2].with_columns(directed=True), "tu-dortmund")


def _named(labels: pl.Series, ending: str, readme: Source | None) -> pl.Series:
    """By the readme's map, if that gives each number a name of its own."""
    heading = rf"(?m)^{_HEADINGS[ending]} labels were converted.*\s+(?:Component 0:\s+)?"
    text = readme.utf8.decode() if readme else ""
    found = re.search(rf"{heading}((?:[ \t]*-?\d+[ \t]+\S.*\s*)+)", text)
    names = dict(re.findall(r"(-?\d+)[ \t]+(\S(?:.*\S)?)", found[1])) if found else {}
    is_whole = labels.is_in(list(names)).all() and len({*names.values()}) == len(names)
    return labels.replace(names) if names and is_whole else labels


def _lines(file: Source) -> Rows:
    text = pl.Series("text", file.utf8.decode().rstrip().splitlines(), pl.String).str.strip_chars()
    rows = Rows(file.name, text.to_frame().with_row_index(LINE, 1))
    rows.refuse(rows.frame.filter(text == ""), "the line is empty")
    return rows


def _numbers(rows: Rows, names: list[str], most: int) -> list[pl.Series]:
    pattern = r"\s*[,\s]\s*".join(rf"(?P<{name}>\d+)" for name in names)
    found = rows.frame["text"].str.extract_groups(f"^{pattern}$").struct.unnest()
    found = found.cast(pl.Int64, strict=False).fill_null(0)
    is_bad = found.select(pl.any_horizontal(~pl.all().is_between(1, most))).to_series()
    wanted = "a number" if len(names) == 1 else "two numbers"
    rows.refuse(rows.frame.filter(is_bad), f"expected {wanted} from 1 to {most:,}, found {{text}}")
    return found.get_columns()
