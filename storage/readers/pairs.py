"""Weighted pairs: an edge list, a list of similarities, or what a matrix format was read into."""

import math

import polars as pl

from graphlode.storage.errors import fault, quoted
from graphlode.storage.limits import MAX_WEIGHT
from graphlode.storage.readers.table import ATTRIBUTE, LINE, Rows, Table
from graphlode.storage.readers.vertices import number_vertices, without_loops
from graphlode.storage.snapshot import Snapshot

_weight = pl.col("weight")


def read_pairs(table: Table, listed: pl.DataFrame | None) -> Snapshot:
    vertices, src, dst = number_vertices(table.text("src"), table.text("dst"), None, [])
    if src.is_empty() and listed is None:
        raise fault(table.file, table.header_line, "the table has no pairs")
    weighted = table.find("weight") is not None
    weight = table.numbers(table.column("weight"), "weight") if weighted else pl.lit(1.0)
    frame = pl.DataFrame([table.frame[LINE], src, dst]).with_columns(weight=weight)
    snapshot = pairs_snapshot(Rows(table.file, frame, table.unit), vertices, listed, weighted)
    others = (
        column.name.removeprefix(ATTRIBUTE)
        for column in table.attributes()
        if column.dtype.is_float()
    )
    if not weighted and (
        unused := [n for n in others if n not in (table.find("time"), table.find("id"))]
    ):
        advice = f"for weights, add --columns weight={unused[0]}"
        snapshot.notes.append(
            f"Each pair counts alike, and {quoted(unused[0])} is unused; {advice}."
        )
    snapshot.facts["similarities"] = table.used.get("weight", "").casefold() == "similarity"
    return snapshot


def numbered_vertices(n: int) -> pl.DataFrame:
    return pl.select(id=pl.int_range(1, n + 1).cast(pl.String)).with_columns(label=pl.lit(""))


def pairs_snapshot(
    rows: Rows, vertices: pl.DataFrame, listed: pl.DataFrame | None, weighted: bool
) -> Snapshot:
    """Each pair once, with `src < dst`. Permanent and forbidden pairs have infinite weights."""
    notes: list[str] = []
    if listed is not None:
        known = vertices.select("id").join(listed, on="id", how="left", maintain_order="left")
        vertices = pl.concat([known, listed.join(vertices, on="id", how="anti")], how="diagonal")
    ends = "src", "dst"
    pairs = without_loops(rows.frame, notes).with_columns(
        src=pl.min_horizontal(ends),
        dst=pl.max_horizontal(ends),
        weight=pl.when(_weight.abs() >= MAX_WEIGHT).then(_weight * math.inf).otherwise(_weight),
    )
    _check_constraints(rows, pairs, vertices["id"])
    smallest = pl.when((_weight == math.inf).any()).then(math.inf).otherwise(_weight.min())
    once = pairs.group_by(ends, maintain_order=True).agg(weight=smallest)
    if repeats := pairs.height - once.height:
        counting = "; the smaller weight counts" if weighted else ""
        notes.append(f"Pairs given again, in either direction: {repeats:,}{counting}.")
    facts = {"vertices": vertices.height, "pairs" if weighted else "edges": once.height}
    return Snapshot("pairs", {"vertices": vertices, "pairs": once}, facts, notes)


def _check_constraints(rows: Rows, pairs: pl.DataFrame, ids: pl.Series) -> None:
    permanent = pairs.filter(_weight == math.inf).select("src", "dst", LINE)
    forbidden = pairs.filter(_weight == -math.inf).select("src", "dst", LINE)
    if permanent.is_empty() or forbidden.is_empty():
        return
    import networkx as nx

    joined = nx.Graph((a, b, {"line": line}) for a, b, line in permanent.rows())
    group = {v: i for i, members in enumerate(nx.connected_components(joined)) for v in members}
    for a, b, line in forbidden.rows():
        if a in group and group[a] == group.get(b):
            path = nx.shortest_path(joined, a, b)
            chain = ", ".join(
                f"{quoted(ids[u])}–{quoted(ids[v])} ({rows.unit} {joined[u][v]['line']})"
                for u, v in nx.utils.pairwise(path)
            )
            pair = f"{quoted(ids[a])}–{quoted(ids[b])}"
            cause = f"the pair {pair} is forbidden, but permanent pairs join it: {chain}"
            raise fault(rows.file, line, cause, rows.unit)
