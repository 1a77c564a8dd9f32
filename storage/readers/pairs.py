"""Weighted pairs: an edge list, a list of similarities, or what a matrix format was read into."""

import math
import shlex
from collections.abc import Iterator

import polars as pl

from graphlode.storage.errors import fault, quoted
from graphlode.storage.limits import MAX_WEIGHT
from graphlode.storage.readers.ends import read_ends
from graphlode.storage.readers.table import ATTRIBUTE, LINE, Rows, Table
from graphlode.storage.readers.vertices import without_loops
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.telling import names
from graphlode.storage.telling.columns import Column
from graphlode.storage.telling.evidence import Clue, Guess, total
from graphlode.storage.telling.roles import (
    PLAINLY_A_TIME,
    Ends,
    possible_ends,
    possible_times,
    time_clues,
)
from graphlode.storage.telling.sample import Sample

_weight = pl.col("weight")


def guess(sample: Sample) -> Iterator[Guess]:
    if sample.how.timed or sample.part is not sample.source:
        return
    for ends in possible_ends(sample):
        weight, clues = _weight_column(sample, ends)
        times = [total(clues) for _, clues in possible_times(sample, ends)]
        if len(sample.columns) == 3 and sample.is_bare and not sample.named:
            clues += _as_a_third_bare_column(sample, sample.columns[2])
        elif sample.how.timed is None:  # then the same ends with a time are the better reading
            clues.append(Clue(-3 * any(time >= 1 for time in times)))
        elif sample.is_bare:
            clues.append(Clue(max([0, *times]) if len(sample.columns) > 2 else 0))
        clues.append(
            Clue(3 * (sample.is_bare and len(sample.columns) == 2) + 30 * _is_only_pairs(sample))
        )
        columns = ends.columns | ({"weight": weight.name} if weight else {})
        if sample.is_bare and len(sample.columns) <= 3 and not sample.named:
            columns = {}
        shape = "weighted edges" if weight else "edges"
        yield Guess(
            "edges", False, ends.clues + clues, columns, shape, ends.is_inferred and bool(columns)
        )


def _is_only_pairs(sample: Sample) -> bool:
    """Then ids such as 1.2 are more likely than two measures."""
    return (
        sample.is_bare
        and bool({"edges", "edgelist"} & sample.source.hints)
        and len(sample.columns) == 2
    )


def _weight_column(sample: Sample, ends: Ends) -> tuple[Column | None, list[Clue]]:
    """Where the ends have their usual names, a weight needs its own."""
    others = [each for each in sample.columns if each not in (ends.src, ends.dst, ends.label)]
    if sample.has("weight") or not (ends.is_inferred or sample.is_bare):
        return None, [Clue(sample.has("weight"))]
    if sample.is_bare:
        third = [each for each in others[:1] if each.place == 2 and each.numbers]
        is_a_time = (
            len(sample.columns) > 3 and third and total(time_clues(third[0])) >= PLAINLY_A_TIME
        )
        return (third[0] if third and not is_a_time else None), []
    numeric = [each for each in others if each.numbers and each.name != sample.table.find("time")]
    for test in (names.is_like_a_score, names.is_like_a_weight):
        if len(found := [each for each in numeric if test(each.name)]) == 1:
            return found[0], [Clue(1, f"{quoted(found[0].name)} is named like a weight")]
    is_alone = len(others) == len(numeric) == 1 and not possible_times(sample, ends)
    return (
        (numeric[0], [Clue(0.5, f"{quoted(numeric[0].name)} is the only number")])
        if is_alone and numeric[0].place
        else (None, [])
    )


def _as_a_third_bare_column(sample: Sample, third: Column) -> list[Clue]:
    as_a_time = total(time_clues(third))
    return [
        Clue(3 if sample.how.timed is False else 1),
        Clue(2 * (third.has_fractions or third.has_negatives)),
        Clue(-as_a_time * (as_a_time >= PLAINLY_A_TIME)),
        Clue(-3 * (not third.numbers and not third.has_dates)),
    ]


def read_pairs(
    table: Table, listed: pl.DataFrame | None, two_sided: bool | None, told: Guess
) -> Snapshot:
    notes: list[str] = []
    vertices, src, dst = read_ends(
        [table], None, False if listed is not None and not two_sided else two_sided, notes
    )
    if src.is_empty() and listed is None:
        raise fault(table.file, table.header_line, "the table has no pairs")
    weighted = table.find("weight") is not None
    weight = table.numbers(table.column("weight"), "weight") if weighted else pl.lit(1.0)
    frame = pl.DataFrame([table.frame[LINE], src, dst]).with_columns(weight=weight)
    snapshot = pairs_snapshot(Rows(table.file, frame, table.unit), vertices, listed, weighted)
    snapshot.notes[:0] = notes
    snapshot.notes += _about_unused(table, weighted)
    name = table.used.get("weight", "")
    is_a_score = "weight" in told.columns and names.is_like_a_score(name)
    is_a_share = is_a_score and frame["weight"].is_between(0, 1).all()
    snapshot.facts["similarities"] = name.casefold() == "similarity" or is_a_share
    return snapshot


def _about_unused(table: Table, weighted: bool) -> list[str]:
    numeric = [
        each.name.removeprefix(ATTRIBUTE) for each in table.attributes() if each.dtype.is_float()
    ]
    time = table.find("time")
    if not table.has_header and time in numeric and not weighted:
        advice = "for weights, add --input-format edges"
        return [f"Each pair counts alike, since {quoted(time)} is taken for a time; {advice}."]
    unused = [name for name in numeric if name not in (time, table.find("id"))]
    if unused and not weighted:
        advice = f"for weights, add --columns {shlex.quote(f'weight={unused[0]}')}"
        return [f"Each pair counts alike, and {quoted(unused[0])} is unused; {advice}."]
    return [] if table.has_header else table.left_out()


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
