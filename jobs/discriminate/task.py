"""Turns a snapshot with events into the arrays that the pattern search reads."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from graphlode.jobs.discriminate.options import PatternOptions
from graphlode.mining.discriminative.edge_similarity import Scales
from graphlode.mining.discriminative.timed_graph import Events, TimedGraph, arcs_before, timed_graph
from graphlode.storage.errors import InputError, quoted
from graphlode.storage.readers.table import ATTRIBUTE
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.steps import duration_seconds

RECENT_EDGES = 64  # at each end of an event; their median age is the default time scale
_UNITS = {"day": 86400, "hour": 3600, "minute": 60}


class Attribute(NamedTuple):
    name: str
    of_vertex: bool
    texts: list[str] | None  # by code, the commonest first; None for a number
    low: float = 0.0
    span: float = 1.0


class Task(NamedTuple):
    graph: TimedGraph
    attributes: list[Attribute]
    labels: np.ndarray  # by edge, for the baseline
    events: Events
    classes: tuple[str, str]  # negative, positive
    positive: np.ndarray
    train: np.ndarray  # the training events
    scales: Scales
    has_dates: bool


def read_task(snapshot: Snapshot, options: PatternOptions, notes: list[str]) -> Task:
    vertices, edges, rows = (snapshot.tables[name] for name in ("vertices", "edges", "events"))
    edges = edges.with_columns(pl.col("label").cast(pl.String))
    attributes, columns = _attributes(edges, vertices, options.attributes, notes)
    of_vertex = np.array([attribute.of_vertex for attribute in attributes], bool)
    values = [
        np.array([c for c, a in zip(columns, of_vertex, strict=True) if a == wanted])
        .reshape(-1, table.height)
        .T
        for wanted, table in ((False, edges), (True, vertices))
    ]
    origin = edges.select(pl.col("time").min()).item()
    is_nominal = np.array([attribute.texts is not None for attribute in attributes])
    ends, time = edges.select("src", "dst").to_numpy(order="c"), _since(origin, edges["time"])
    graph = timed_graph(
        vertices.height, ends, time, snapshot.facts["directed"], *values, is_nominal
    )  # type: ignore[call-arg]

    roots, time = ["src", "dst"] if rows["edge"][0] >= 0 else ["src"], _since(origin, rows["time"])
    until = np.nextafter(time, np.inf) if options.same_time else time.copy()
    as_array = np.array(rows.select(roots).to_numpy(), np.int64, order="C")
    events = Events(as_array, time, until, np.array(rows["edge"], np.int64))
    classes = _classes(rows["class"], options.positive)
    positive = (rows["class"] == classes[1]).to_numpy()
    train = _training_events(rows["split"], positive, options.test_share, options.seed)

    recency = _length(options.time_scale, "--time-scale") or _typical_age(graph, events, train)
    scales = Scales(recency, _length(options.time_tolerance, "--time-tolerance") or recency / 2)
    seen = "no later than" if options.same_time else "strictly earlier than"
    has_dates = edges["time"].dtype.is_temporal()
    compared = ", ".join(attribute.name for attribute in attributes)
    notes += [
        f"{len(train):,} events to train on and {rows.height - len(train):,} to test on; "
        f"each sees only edges {seen} itself.",
        f"Time scale {spell_length(recency, has_dates)}. Attributes: {compared or 'none'}.",
    ]
    labels = edges["label"].rank("dense").to_numpy().astype(np.int64) - 1
    return Task(graph, attributes, labels, events, classes, positive, train, scales, has_dates)


def _attributes(
    edges: pl.DataFrame, vertices: pl.DataFrame, chosen: str | None, notes: list[str]
) -> tuple[list[Attribute], list[np.ndarray]]:
    """The edges' attributes, then the vertices'; and their values, as codes or from 0 to 1."""
    offered = {
        "vertex " * (table is vertices) + column.name.removeprefix(ATTRIBUTE): (
            column,
            table is vertices,
        )
        for table in (edges, vertices)
        for column in table
        if column.name == "label" or column.name.startswith(ATTRIBUTE)
    }
    names = [name.strip() for name in chosen.split(",")] if chosen else list(offered)
    for name in set(names) - offered.keys():
        raise InputError(
            f"there is no attribute {quoted(name)}, only {', '.join(map(quoted, offered))}"
        )
    attributes, columns = [], []
    for name, (column, of_vertex) in offered.items():
        known = column if column.dtype == pl.String else column.drop_nulls()
        if name not in names or known.n_unique() < 2:
            continue
        if column.dtype != pl.String:
            numbers = column.fill_null(strategy="mean").to_numpy()
            attributes.append(Attribute(name, of_vertex, None, numbers.min(), np.ptp(numbers)))
            columns.append((numbers - numbers.min()) / np.ptp(numbers))
        elif not chosen and column.n_unique() > max(50, len(column) // 2):
            notes.append(
                f"The attribute {quoted(name)} is left out, since its values hardly repeat."
            )
        else:
            column = column.fill_null("").alias("text")
            texts = column.value_counts().sort("count", "text", descending=[True, False])["text"]
            attributes.append(Attribute(name, of_vertex, texts.to_list()))
            columns.append(column.replace_strict(texts, np.arange(len(texts))).to_numpy())
    return attributes, columns


def _since(origin: Any, times: pl.Series) -> np.ndarray:
    """In the input's own unit, or for dates in seconds."""
    if times.dtype.is_temporal():
        return (times - origin).dt.total_microseconds().to_numpy() / 1e6
    return np.array(times - origin, np.float64)


def _classes(classes: pl.Series, positive: str | None) -> tuple[str, str]:
    names = classes.unique(maintain_order=True).to_list()
    wanted = positive or next((name for name in names if name.casefold() == "positive"), None)
    if wanted is None or wanted not in names:
        raise InputError(
            f"say which class to explain: --positive {' or '.join(map(quoted, names))}"
        )
    return names[1 - names.index(wanted)], wanted


def _training_events(
    split: pl.Series, positive: np.ndarray, test_share: float, seed: int
) -> np.ndarray:
    is_train = (split != "test").to_numpy().copy()
    for members in (np.flatnonzero(positive), np.flatnonzero(~positive)):
        if split[0] == "":
            held_out = round(test_share * len(members))
            is_train[np.random.default_rng(seed).permutation(members)[:held_out]] = False
        if is_train[members].sum() < 2:
            raise InputError("each class needs at least two events to train on")
    return np.flatnonzero(is_train)


def _length(text: str | None, flag: str) -> float | None:
    if text is None:
        return None
    try:
        length = float(duration_seconds(text) or text)
    except ValueError:
        length = 0.0
    if not 0 < length < np.inf:
        raise InputError(f"{flag} is {text!r}; give a positive number, or one like 15m, 1h, 20d")
    return length


def spell_length(length: float, has_dates: bool) -> str:
    return _spell_seconds(length) if has_dates else _spell(length)


def _spell(length: float) -> str:
    """To three digits, or whole if it is larger."""
    return f"{length:,.0f}" if length >= 100 else f"{length:.3g}"


def _spell_seconds(length: float) -> str:
    unit = next((unit for unit, seconds in _UNITS.items() if length >= seconds), "second")
    number = _spell(length / _UNITS.get(unit, 1))
    return f"{number} {unit}{'s' * (number != '1')}"


def _typical_age(graph: TimedGraph, events: Events, train: np.ndarray) -> float:
    ages = np.concatenate([
        events.time[event] - graph.time[arcs_before(graph, events, event, vertex)[-RECENT_EDGES:]]
        for event in train[:: len(train) // 2000 + 1]
        for vertex in events.roots[event]
    ])  # fmt: skip
    if not len(ages):
        raise InputError(
            "no training event has an earlier edge at its vertices; are the times right?"
        )
    return float(np.median(ages[ages > 0])) if ages.any() else 1.0
