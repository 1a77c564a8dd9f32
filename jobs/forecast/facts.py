"""A snapshot as numbered facts, and the names by which to tell them back."""

from typing import NamedTuple

import numpy as np
import polars as pl

from graphlode.mining.forecast.past import Facts, Queries, open_queries
from graphlode.storage.errors import InputError
from graphlode.storage.limits import MAX_STEPS
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.steps import numbered_steps, suggest_step

# Rules tell so many apart, in the order that they first appear. The last group holds all others.
LABEL_GROUPS, VERTEX_GROUPS = 257, 17


class Names(NamedTuple):
    vertices: pl.Series
    labels: pl.Series
    steps: pl.Series  # when each starts, as text
    vertex_labels: pl.Series  # by vertex


class Groups(NamedTuple):
    """The labels that have a group of their own, in its order."""

    labels: list[str]
    vertex_labels: list[str]


class Input(NamedTuple):
    facts: Facts
    names: Names
    groups: Groups


def read_facts(snapshot: Snapshot, step: str | None, groups: Groups | None = None) -> Input:
    """`groups` are an earlier run's."""
    edges, vertices = snapshot.tables["edges"], snapshot.tables["vertices"]
    numbers, starts = numbered_steps(edges["time"], step)
    if len(starts) > MAX_STEPS:
        advice = f"try --step {suggest_step(snapshot)}"
        raise InputError(f"{len(starts):,} steps are more than the {MAX_STEPS:,} allowed; {advice}")
    rows = edges.select(
        "src", pl.col("label").cast(pl.String), "dst", "time", step=numbers.cast(pl.Int32)
    )
    order = _as_they_appear(rows, vertices["id"])
    labels = rows.group_by("label").agg(pl.col("step").min()).sort("step", "label")["label"]
    places = pl.Series(np.argsort(order.to_numpy()).astype(np.int32))
    rows = rows.with_columns(
        *(places.gather(rows[end]).alias(end) for end in ("src", "dst")),
        pl.col("label").replace_strict(labels, range(len(labels)), return_dtype=pl.Int32),
    )
    if not (is_directed := snapshot.facts["directed"]):
        rows = rows.with_columns(
            src=pl.min_horizontal("src", "dst"), dst=pl.max_horizontal("src", "dst")
        )
    names = Names(
        vertices["id"].gather(order), labels, starts, vertices["label"].fill_null("").gather(order)
    )
    groups = groups or Groups(
        labels.head(LABEL_GROUPS - 1).to_list(),
        names.vertex_labels.unique(maintain_order=True).head(VERTEX_GROUPS - 1).to_list(),
    )
    later = 1 - pl.col("time").rank("max").over("step") / pl.len().over("step")
    key = "src", "label", "dst", "step"
    facts = rows.with_columns(time=later).group_by(key).agg(pl.len(), pl.col("time").min())
    columns = (column.to_numpy() for column in facts.sort("step", *key[:3]))
    grouped = _group_of(labels, groups.labels), _group_of(names.vertex_labels, groups.vertex_labels)
    return Input(Facts(*columns, is_directed, *grouped), names, groups)  # type: ignore[call-arg, arg-type]


def asked_for(snapshot: Snapshot, given: Input) -> Queries | None:
    """The user's own queries, about the step after the last."""
    if (rows := snapshot.tables.get("queries")) is None:
        return None
    vertex, label = (
        rows[name].replace_strict(known, range(len(known)), return_dtype=pl.Int64).to_numpy()
        for name, known in (("vertex", given.names.vertices), ("label", given.names.labels))
    )
    role = label * (1 + given.facts.is_directed) + rows["asks_src"].to_numpy()
    return open_queries(vertex, role, given.facts.steps)


def _as_they_appear(rows: pl.DataFrame, ids: pl.Series) -> pl.Series:
    """The snapshot's vertices, by their first step and then their id."""
    ends = pl.concat(
        rows.select("step", vertex=pl.col(end).cast(pl.Int32)) for end in ("src", "dst")
    )
    firsts = ends.group_by("vertex").agg(pl.col("step").min())
    all_of_them = ids.to_frame().with_columns(vertex=pl.int_range(pl.len(), dtype=pl.Int32))
    return all_of_them.join(firsts, on="vertex", how="left").sort("step", "id", nulls_last=True)[
        "vertex"
    ]


def _group_of(labels: pl.Series, grouped: list[str]) -> np.ndarray:
    return labels.replace_strict(
        grouped, range(len(grouped)), default=len(grouped), return_dtype=pl.Int64
    ).to_numpy()
