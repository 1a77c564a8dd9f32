"""The two ends of a table's edges, as rows of a table of vertices."""

from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

import polars as pl

from graphlode.storage import sense
from graphlode.storage.errors import Doubt, InputError, fault, quoted
from graphlode.storage.readers.table import Table
from graphlode.storage.readers.vertices import number_vertices
from graphlode.storage.telling.names import are_of_two_kinds, words

_IN_WORDS = {"undirected": False, "mutual": False, "directed": True}
_YES_NO = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
# By the name of a column: whether each of its values says that an edge is directed.
_DIRECTIONS = {
    **dict.fromkeys(("type", "edge type", "direction"), _IN_WORDS),
    **dict.fromkeys(("directed", "is directed"), _IN_WORDS | _YES_NO),
    "undirected": {word: not is_so for word, is_so in _YES_NO.items()},
}


class Collected(NamedTuple):
    """An input as a table of edges, whatever its format."""

    table: Table
    vertices: pl.DataFrame | None = None  # where the format lists them
    undirected: bool = False


class Ends(NamedTuple):
    vertices: pl.DataFrame
    src: pl.Series
    dst: pl.Series


def read_ends(
    tables: list[Table], listed: pl.DataFrame | None, two_sided: bool | None, notes: list[str]
) -> Ends:
    """Several tables are parts of one list. A row with several recipients becomes several rows."""
    notes += about_several(sum(table.spread("dst") for table in tables))
    src, dst = (pl.concat([end_ids(table, end) for table in tables]) for end in ("src", "dst"))
    first, place = tables[0], place_among(tables)
    vertices, src, dst, two_sided = number_ends(first, src, dst, listed, two_sided, place, notes)
    notes += doubts(first, vertices["id"], src, dst, two_sided, place)
    return Ends(vertices, src, dst)


def about_several(rows: int) -> list[str]:
    return [f"Rows with several recipients, which give an edge each: {rows:,}."] * bool(rows)


def number_ends(
    first: Table,
    src: pl.Series,
    dst: pl.Series,
    listed: pl.DataFrame | None,
    two_sided: bool | None,
    place: sense.Place,
    notes: list[str],
) -> tuple[pl.DataFrame, pl.Series, pl.Series, bool | None]:
    """The vertices, the ends as their rows, and `two_sided` as it has turned out."""
    if sources := origins(first):
        notes.append(
            f"Ids are told apart by {' and '.join(map(quoted, sources))}, as in {quoted(src[0])}."
        )
    elif two_sided or (two_sided is None and listed is None and _overlap(first, src, dst)):
        sides = (
            [first.used[end] for end in ("src", "dst")]
            if is_named_well(first)
            else ["left", "right"]
        )
        src, dst, own = as_two_sides(src, dst, sides[0], sides[1], notes)
        listed, two_sided = own if listed is None else listed, True
    return *number_vertices(src, dst, listed, place, notes), two_sided


def doubts(
    table: Table,
    ids: pl.Series,
    src: pl.Series,
    dst: pl.Series,
    two_sided: bool | None,
    place: sense.Place,
) -> list[str]:
    columns = {role: table.used[role] for role in ("src", "dst")}
    found = sense.about_vertices(ids, src, dst, columns, place)
    return found + (sense.about_sides(ids, src, dst, columns, place) if two_sided is None else [])


def place_among(tables: list[Table]) -> sense.Place:
    starts = [0, *accumulate(table.height for table in tables)]

    def place(row: int) -> str:
        at = bisect_right(starts, row) - 1
        return f"{tables[at].file}, " * (len(tables) > 1) + tables[at].place(row - starts[at])

    return place


def as_two_sides(
    src: pl.Series, dst: pl.Series, left: str, right: str, notes: list[str]
) -> tuple[pl.Series, pl.Series, pl.DataFrame]:
    """The ends with their side before each id, and the vertices with their side as a label."""
    src, dst = (f"{left}:" + src).alias(src.name), (f"{right}:" + dst).alias(dst.name)
    vertices = pl.concat(
        pl.DataFrame({"id": end.drop_nulls().unique(maintain_order=True)}).with_columns(
            label=pl.lit(side)
        )
        for side, end in ((left, src), (right, dst))
    )
    notes.append(f"The graph has two sides, so its ids are {left}:N and {right}:N.")
    return src, dst, vertices


def no_two_sides(file: str, what: str) -> InputError:
    return fault(file, None, f"--two-sided is for tables of edges, and this is {what}")


def is_named_well(table: Table) -> bool:
    return table.has_header and table.used["src"] != "src"


def may_have_two_sides(table: Table) -> bool:
    return are_of_two_kinds(table.find("src") or "", table.find("dst") or "")


def origins(table: Table) -> list[str]:
    """Splink's columns for the set of records that each end is from, if there are several sets."""
    sides = [words(table.find(end) or "")[-1:] for end in ("src", "dst")]
    names = [f"source_dataset_{side[0]}" for side in sides if side]
    if len(set(names) & set(table.columns)) < 2:
        return []
    return names if pl.concat([table.frame[name] for name in names]).n_unique() > 1 else []


def direction_columns(columns: list[pl.Series]) -> list[pl.Series]:
    return [column for column in columns if _meanings(column)]


def _meanings(column: pl.Series) -> dict[str, bool] | None:
    return _DIRECTIONS.get(" ".join(words(column.name.rpartition(":")[2])))


def says_undirected(columns: list[pl.Series], notes: list[str]) -> bool:
    """By a column like Gephi's `Type`."""
    for column in columns:
        name, meanings = column.name.rpartition(":")[2], _meanings(column)
        if not meanings or column.has_nulls():
            continue
        values = column.unique().cast(pl.String).str.to_lowercase().str.strip_suffix(".0")
        are_directed = set(map(meanings.get, values))
        if are_directed == {False}:
            notes.append(f"The edges are undirected, as the column {quoted(name)} says.")
            return True
        if are_directed == {False, True}:
            cause = f"The column {quoted(name)} calls some edges undirected, but none is read so"
            notes.append(Doubt(f"{cause}; --undirected makes them all so."))
    return False


def end_ids(table: Table, end: str) -> pl.Series:
    ids = table.text(end)
    if sources := origins(table):
        table.used[f"{end} set"] = sources[end == "dst"]
        ids = table.frame[sources[end == "dst"]].cast(pl.String).fill_null("") + ":" + ids
    return ids.alias(end)


def _overlap(table: Table, src: pl.Series, dst: pl.Series) -> bool:
    return may_have_two_sides(table) and src.is_in(dst.unique().implode()).any()
