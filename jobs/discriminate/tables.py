"""The tables of a `discriminate` run: its patterns, what their edges are like, and all scores."""

from collections import Counter
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from graphlode.jobs.discriminate.task import Attribute, Task, spell_length
from graphlode.jobs.discriminate.texts import told_apart
from graphlode.mining.discriminative.finder import Finder, Found
from graphlode.mining.discriminative.probes import MAX_VALUES
from graphlode.mining.discriminative.timed_graph import EITHER, IN, NONE
from graphlode.storage.snapshot import Snapshot

_ID, _EDGE = {"pattern_id": pl.Int32}, {"pattern_id": pl.Int32, "edge": pl.Int32}
_SCORES = ("positive_score", "negative_score", "test_positive_score", "test_negative_score")
_SCHEMAS: dict[str, dict[str, Any]] = {
    "patterns": _ID
    | {"text": pl.String, "favours": pl.String, "measure": pl.String, "time_scale": pl.Float64}
    | dict.fromkeys(("n_vertices", "n_edges", "n_instances"), pl.Int32)
    | dict.fromkeys(_SCORES, pl.Float64),
    "pattern_vertices": _ID | {"vertex": pl.Int32, "name": pl.String, "in_event": pl.Boolean},
    "pattern_edges": _EDGE
    | {"src": pl.Int32, "dst": pl.Int32, "directed": pl.Boolean, "text": pl.String},
    "pattern_edge_values": _EDGE
    | {"attribute": pl.String, "value": pl.String, "instances": pl.Int32},
    "pattern_edge_ages": _EDGE | {"age": pl.Float64, "instances": pl.Int32},
}


def pattern_tables(task: Task, finder: Finder, patterns: list[Found]) -> dict[str, pa.Table]:
    rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in _SCHEMAS}
    is_train = np.isin(np.arange(len(task.positive)), task.train)
    groups = [
        part & (task.positive == side) for part in (is_train, ~is_train) for side in (True, False)
    ]
    for number, found in enumerate(patterns):
        names, clauses = _vertex_names(task, found), []
        roots = task.events.roots.shape[1]
        rows["pattern_vertices"] += [(number, v, name, v < roots) for v, name in enumerate(names)]
        for edge, (ends, side) in enumerate(
            zip(found.pattern.ends.tolist(), found.pattern.side.tolist(), strict=True)
        ):
            (src, dst), present = (
                ends[:: -1 if side == IN else 1],
                found.pattern.arcs[:, edge] != NONE,
            )
            counts = _count_values(task, found.pattern.arcs[present, edge])
            text = _wanted(task, finder, found, edge) if found.probe else _commonest(task, counts)
            clauses.append(f"{names[src]} -{text}{'-' if side == EITHER else '→'} {names[dst]}")
            rows["pattern_edges"].append((number, edge, src, dst, side != EITHER, text))
            for attribute, values in zip(task.attributes, counts, strict=True):
                rows["pattern_edge_values"] += [
                    (number, edge, attribute.name, *each) for each in values.most_common()
                ]
            ages = Counter(found.pattern.ages[present, edge].tolist())
            rows["pattern_edge_ages"] += [(number, edge, *each) for each in sorted(ages.items())]
        means = [float(found.scores[group].mean()) if group.any() else None for group in groups]
        favours = task.classes[(means[0] or 0) >= (means[1] or 0)]
        scale = _time_scale(task, finder, found)
        sizes = len(names), len(clauses), len(found.pattern.arcs)
        rows["patterns"].append(
            (number, ", ".join(clauses), favours, found.measure, scale, *sizes, *means)
        )
    tables = {name: pl.DataFrame(rows[name], _SCHEMAS[name], orient="row") for name in rows}
    details = [_details(task, finder, found) for found in patterns]
    texts = pl.Series(told_apart(tables["patterns"]["text"].to_list(), details), dtype=pl.String)
    tables["patterns"] = tables["patterns"].with_columns(text=texts)
    return {name: table.to_arrow() for name, table in tables.items()}


def event_tables(
    task: Task, snapshot: Snapshot, scores: np.ndarray, votes: np.ndarray
) -> dict[str, pa.Table]:
    given, n = snapshot.tables["events"], len(votes)
    edge_ids = snapshot.tables["edges"]["id"].cast(pl.String)
    is_edge = pl.col("edge") >= 0
    events = given.select(
        event=pl.int_range(n, dtype=pl.Int32),
        edge_id=pl.when(is_edge).then(edge_ids.gather(given["edge"])),
        vertex=pl.when(~is_edge).then(snapshot.tables["vertices"]["id"].gather(given["src"])),
        time=pl.col("time").cast(pl.String),
        **{"class": "class"},
        split=pl.Series(np.where(np.isin(np.arange(n), task.train), "train", "test")),
        predicted=pl.Series(task.classes).gather((votes > 0.5).astype(int)),
        positive_chance=pl.Series(votes),
    )
    event, pattern = np.indices(scores.shape, np.int32).reshape(2, -1)
    features = pa.table({"event": event, "pattern_id": pattern, "score": scores.ravel()})
    return {"events": events.to_arrow(), "event_scores": features}


def _time_scale(task: Task, finder: Finder, found: Found) -> float:
    return float(finder.tokens.scales[found.probe.scale]) if found.probe else task.scales.recency


def _details(task: Task, finder: Finder, found: Found) -> list[str]:
    """What a pattern asks for beyond its edges' values."""
    if found.probe:
        scale = spell_length(_time_scale(task, finder, found), task.has_dates)
        return [found.measure, f"time scale {scale}"]
    by_edge = zip(found.pattern.ages.T, found.pattern.arcs.T, strict=True)
    usual = [float(np.median(ages[arcs != NONE])) for ages, arcs in by_edge]
    spelt = ", ".join(spell_length(age, task.has_dates) for age in usual)
    return [f"median age{'s' * (len(usual) > 1)} {spelt}"]


def _vertex_names(task: Task, found: Found) -> list[str]:
    names = ["subject"]
    if task.events.roots.shape[1] == 2:
        either_end = task.graph.side[0] == EITHER or (found.probe and found.probe.either_end)
        names = ["one end", "other end"] if either_end else ["src", "dst"]
    return names + [f"x{i + 1}" for i in range(found.pattern.ends.max() + 1 - len(names))]


def _count_values(task: Task, arcs: np.ndarray) -> list[Counter[str]]:
    columns = zip(task.attributes, task.graph.values[arcs].T.tolist(), strict=True)
    return [Counter(_spell(attribute, value) for value in values) for attribute, values in columns]


def _spell(attribute: Attribute, value: float) -> str:
    if attribute.texts is None:
        return f"{attribute.low + value * attribute.span:.6g}"
    return attribute.texts[int(value)]


def _clause(attribute: Attribute, values: list[str]) -> str:
    listed = "|".join(values[:3]) + "|…" * (len(values) > 3)
    return listed if attribute.name == "label" else f"[{attribute.name} {listed}]"


def _commonest(task: Task, counts: list[Counter[str]]) -> str:
    """The usual values of the first nominal attribute among a pattern's instances."""
    for attribute, values in zip(task.attributes, counts, strict=True):
        if attribute.texts:
            return _clause(attribute, [value for value, _ in values.most_common()])
    return ""


def _wanted(task: Task, finder: Finder, found: Found, edge: int) -> str:
    """The values that an edge of `auto` asks for, the most wanted first."""
    assert found.probe
    column, affinity = int(found.probe.attribute[edge]), found.probe.affinity[edge]
    if column == 0:
        return ""
    attribute, texts = task.attributes[column - 1], []
    for token in np.argsort(-affinity, kind="stable")[: min(4, np.count_nonzero(affinity))]:
        values = task.graph.values[finder.tokens.of_arc[:, column] == token, column - 1]
        low, high = (_spell(attribute, float(each)) for each in (values.min(), values.max()))
        is_rest = attribute.texts and values.min() >= MAX_VALUES
        texts.append(low if low == high else "(rare)" if is_rest else f"{low} to {high}")
    return _clause(attribute, texts)
