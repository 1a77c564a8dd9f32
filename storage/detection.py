"""Tells an input's format from its content, its name, and whether the job needs times."""

import re

import polars as pl

from graphlode.storage.errors import fault
from graphlode.storage.readers.collections import KONECT_HEADER
from graphlode.storage.readers.delimited import DATE, NUMBER
from graphlode.storage.readers.points import feature_names
from graphlode.storage.readers.table import USUAL_NAMES, Table
from graphlode.storage.source import Source

_BY_NAME = {r"\.dgr$": "dgrminer", r"\.gr$": "pace", r"\.cm$": "cost-matrix", r"\btij(\b|_)": "tij"}
_TABLE_NAME = r"\.(csv|tsv|parquet|xlsx|jsonl|ndjson|graphml|edges|edgelist)(\.gz)?$"
_PLAINLY_A_TIME = rf"^(\d{{9,19}}(\.\d+)?|{DATE.pattern})$"


def by_name(source: Source) -> str | None:
    name = source.name.lower().removesuffix(".gz").rpartition("/")[2]
    return next((form for pattern, form in _BY_NAME.items() if re.search(pattern, name)), None)


def detect(source: Source, named: dict[str, str], timed: bool | None) -> str:
    if source.container == "picture":
        return "coins"
    if source.graph is not None:
        return _of_graph(source.graph, named, timed)
    if source.container == "folder" and (form := _of_folder(source, named, timed)):
        return form
    if source.container == "text" and (form := _of_text(source)):
        return form
    table = Table(source, named, head_only=True)
    has = {role for role in USUAL_NAMES if table.find(role)}
    if timed is None and {"trail", "src", "dst"} <= has and "time" not in has:
        return "trails"
    if timed is None and {"id", "change"} <= has and not has & {"element", "src", "dst"}:
        return "points"
    if "change" in has and has & {"step", "element"}:
        return "change-log"
    if (
        timed is not False
        and has & {"vertex", "group"}
        and not has & {"src", "dst"}
        and ("time" in has or {"vertex", "group"} <= has)
    ):
        return "memberships"
    if not table.has_header and not named and (form := _of_bare_rows(source, table, timed)):
        return form
    if timed or (timed is None and "time" in has and has & {"src", "dst"}):
        return "timed-edges"
    if timed is None and "time" in has and "text" not in has and len(feature_names(table)) > 1:
        return "points"
    if has & {"src", "dst"} or (not table.has_header and len(table.columns) <= 3):
        return "edges"
    if len(table.columns) == 2 and "text" not in has and not feature_names(table):
        cause = "is this line a pair, or a header? Put the header src,dst in its place or above it"
        raise fault(source.name, table.header_line, cause)
    if "text" in has:
        return "documents"
    return "edges" if "weight" in has and len(table.columns) == 3 else "features"


def _of_graph(graph: object, named: dict[str, str], timed: bool | None) -> str:
    if isinstance(graph, list):
        return "graph-list"
    if timed is None:
        names = {str(name).lower() for *_, data in graph.edges(data=True) for name in data}  # type: ignore[attr-defined]
        timed = "time" in named or bool(names & set(USUAL_NAMES["time"]))
    return "timed-edges" if timed else "edges"


def _of_folder(source: Source, named: dict[str, str], timed: bool | None) -> str | None:
    """None for the parts of one Parquet table."""
    files = source.members()
    are_tables = files and all(re.search(_TABLE_NAME, file.name.lower()) for file in files)
    is_parquet = source.is_parquet_folder
    if not files or not (timed or is_parquet or (timed is None and are_tables)):
        return "documents"
    first = next((file for file in files if len(file.data) > 2), files[0])
    if first.container == "graphml":
        return "snapshots"
    table = Table(first, named, head_only=True)
    if is_parquet and (not timed or table.find("time") or table.find("change")):
        return None
    return "timed-edges" if table.find("time") else "snapshots"


def _of_text(source: Source) -> str | None:
    head, form = source.head[:100_000].lstrip(), by_name(source)
    if not head:
        raise fault(source.name, 1, "the file is empty")
    if re.match(rb"init\s*$", head, re.MULTILINE):
        return "dgrminer"
    if re.search(rb"^[ \t]*p\s+cep\s", head, re.MULTILINE):
        return "pace"
    if KONECT_HEADER.match(head):
        return "konect"
    if form and form != "tij":
        return form
    return "matrix" if re.match(rb"\d+[ \t]*$", head, re.MULTILINE) else None


def _of_bare_rows(source: Source, table: Table, timed: bool | None) -> str | None:
    if len(table.columns) not in (3, 5):
        return None

    def all_match(pattern: str) -> list[bool]:
        cells = pl.col(table.columns).str.contains(pattern).all()
        return list(table.frame.select(cells).row(0))

    is_time, is_number = all_match(_PLAINLY_A_TIME), all_match(f"(?i)^({NUMBER.pattern})$")
    if by_name(source) == "tij" or (
        is_time[0] and not is_time[1] and not all(is_number[3:] or [0])
    ):
        return "sociopatterns"
    if len(table.columns) == 5:
        has_classes = is_number[0] and not is_number[3] and not is_number[4]
        return "sociopatterns" if timed is not False and (has_classes or is_time[0]) else None
    if is_time[2] and not is_time[1]:
        return "snap"
    if timed is False:
        return None
    if timed and is_number[0] != is_number[2]:
        return "sociopatterns" if is_number[0] else "snap"
    readings = ["SRC DST TIME (--input-format snap)", "TIME I J (--input-format sociopatterns)"]
    readings = ["weighted edges (--input-format edges)"] * (not timed) + readings[
        : 1 + is_number[0]
    ]
    raise fault(
        source.name, table.header_line, f"three bare columns could be {' or '.join(readings)}"
    )
