"""Makes a row for each person's active week of a log, or each vertex's of a timed edge list."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl
import scipy  # which loads `sparse` on its first use

from graphlode.storage.errors import InputError, counted
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.step_lengths import lengths
from graphlode.storage.steps import as_timestamps, numbered_steps

MOST_ACTIONS, MOST_LABELS, MOST_CELLS = 300, 20, 200_000_000
_FIRST_DATE = 1e7  # as a number. Smaller ones count something else.
_UNITS, _WEEK = {"1w": 604_800, "1d": 86_400, "1h": 3600, "1m": 60}, "604800"
_FEWEST_SPANNED, _MOST_STEPS, _ENOUGH_A_ROW, _WEDGES_AT_ONCE = 3, 100, 5, 1 << 22


class Counted(NamedTuple):
    rows: pl.DataFrame
    times: pl.Series
    features: list[str]
    cells: np.ndarray


def count_actions(snapshot: Snapshot, step: str | None, notes: list[str]) -> Counted:
    owners, events = snapshot.tables["owners"], snapshot.tables["events"]
    whose = "person" if "people" in snapshot.facts or "person" in owners else "case"
    ids = owners["person"].fill_null(owners["id"]) if "person" in owners else owners["id"]
    ids, owner = _numbered(ids)
    who = np.repeat(owner, owners["size"].to_numpy())
    if step and "time" not in events:
        raise InputError(f"--step needs times, and {snapshot.input} has none")
    times = events["time"] if "time" in events and (step or whose == "person") else None
    rows, starts, row, span = _rows(ids, who, times, step)
    actions = events["action"].to_numpy()
    names, kind = _commonest(snapshot.tables["actions"]["name"], actions, MOST_ACTIONS)
    notes.append(f"A row counts the actions of one {whose}{span}: {counted(len(rows), 'row')}.")
    if len(names) > MOST_ACTIONS:
        notes.append(f"All but the {MOST_ACTIONS} commonest actions are counted as one.")
    return Counted(rows, starts, names, _counts(kind, len(names), row, len(rows)))


def count_roles(snapshot: Snapshot, step: str | None, notes: list[str]) -> Counted:
    vertices, is_directed = snapshot.tables["vertices"], snapshot.facts["directed"]
    edges = snapshot.scan("edges").select("src", "dst", "label", "time").collect()
    who = np.concatenate([edges["src"].to_numpy(), edges["dst"].to_numpy()])
    rows, starts, row, span = _rows(vertices["id"], who, pl.concat([edges["time"]] * 2), step)
    (src, dst), size = np.split(row, 2), len(rows)
    found: dict[str, np.ndarray] = {}
    labels, label = _commonest(*_numbered(edges["label"].cast(pl.String)), MOST_LABELS)
    sides = [("out", src), ("in", dst)] if is_directed else [("", row)]
    for side, ends in sides:
        counts = _counts(np.resize(label, len(ends)), len(labels), ends, size)
        names = (f"{name or 'edges'} {side}".strip() for name in labels)
        found |= dict(zip(names, counts, strict=True))
    classes, kind = _numbered(vertices["label"].fill_null(""))
    kinds, kind = _commonest(classes, kind[np.roll(who, len(src))], MOST_LABELS)
    if len(kinds) > 1:
        names = (f"with {name or 'unlabelled'}" for name in kinds)
        found |= dict(zip(names, _counts(kind, len(kinds), row, size), strict=True))
        if labels == [""] and not is_directed:
            del found["edges"]  # which is their sum
    vertex = np.empty(size, np.int64)
    vertex[row] = who
    for name, values in _of_partners(src, dst, vertex, is_directed).items():
        found[name + " (all)" * (name in found)] = values
    found = {name: values for name, values in found.items() if values.any()}
    notes.append(f"A row describes one vertex{span}: {counted(size, 'row')}.")
    return Counted(rows, starts, list(found), np.array(list(found.values()), float))


def _of_partners(
    src: np.ndarray, dst: np.ndarray, vertex: np.ndarray, is_directed: bool
) -> dict[str, np.ndarray]:
    """The ends are rows, so the steps are the parts of one graph. `vertex` is by row."""
    size = len(vertex)
    arcs = scipy.sparse.csr_array((np.ones(len(src), bool), (src, dst)), (size, size))
    ties = (arcs + arcs.T).astype(np.int32)
    one, other = ties.nonzero()
    degrees = np.diff(ties.indptr)
    # A vertex's rows are in order of time, so the first of a pair is its earliest.
    _, firsts = np.unique(vertex[one] * (vertex.max() + 1) + vertex[other], return_index=True)
    new = np.bincount(one[firsts], minlength=size)
    found = {"new partners": new}
    if is_directed:
        both = arcs.multiply(arcs.T).sum(1)
        found["partners out only"] = arcs.sum(1) - both
        found["partners in only"] = arcs.sum(0) - both
        found["partners both ways"] = both
    else:
        found["earlier partners"] = degrees - new
    found["busier partners"] = np.bincount(one, degrees[other] > degrees[one], size)
    found["partners with no other"] = ties @ (degrees == 1).astype(np.int32)
    found["partners in triangles"] = _in_triangles(ties, degrees)
    return found


def _in_triangles(ties: "scipy.sparse.csr_array", degrees: np.ndarray) -> np.ndarray:
    """By row, its ties in a triangle. Ties point to the busier end, so hubs cost little."""
    one, other = ties.nonzero()
    rises = (degrees[one] < degrees[other]) | ((degrees[one] == degrees[other]) & (one < other))
    up = scipy.sparse.csr_array(
        (np.ones(rises.sum(), bool), (one[rises], other[rises])), ties.shape
    )
    outs, closed = np.diff(up.indptr), scipy.sparse.csr_array(ties.shape, dtype=bool)
    work = np.cumsum(up @ outs + outs.astype(np.int64) ** 2)
    cuts = np.unique(np.searchsorted(work, np.arange(0, work[-1], _WEDGES_AT_ONCE)))
    for first, end in pairwise([*cuts, len(outs)]):
        low, some = (
            up[first:end],
            scipy.sparse.eye_array(len(outs), end - first, k=-first, dtype=bool),
        )
        # Of a triangle a → b → c with a → c: its sides ac and ab, and then bc.
        closed += some @ (low @ up).multiply(low)
        middle, top = low.nonzero()[1], np.repeat(np.arange(end - first), outs[first:end])
        shared = low[top].multiply(up[middle]).tocoo()
        ends = (
            np.r_[top[shared.row] + first, middle[shared.row]],
            np.r_[middle[shared.row], shared.col],
        )
        closed += scipy.sparse.csr_array((np.ones(len(ends[0]), bool), ends), ties.shape)
    return (closed + closed.T).sum(1)


def _rows(
    ids: pl.Series, who: np.ndarray, times: pl.Series | None, step: str | None
) -> tuple[pl.DataFrame, pl.Series, np.ndarray, str]:
    """The rows, when each step starts, each event's row, and words for a row's span."""
    if times is None or not (step := step or _usual_step(who, times)):
        present, row = np.unique(who, return_inverse=True)
        return ids.gather(present).to_frame("id"), pl.Series(dtype=pl.String), row, ""
    numbers, starts = numbered_steps(times, step)
    keys, row = np.unique(
        who.astype(np.int64) * len(starts) + numbers.to_numpy(), return_inverse=True
    )
    rows = pl.DataFrame({"id": ids.gather(keys // len(starts)), "step": keys % len(starts)})
    span = " in one week" if step in ("1w", _WEEK) else f" in one step of {step} (see --step)"
    return rows, starts.str.strip_suffix(" 00:00:00"), row, span


def _usual_step(who: np.ndarray, times: pl.Series) -> str | None:
    """A week, unless that makes too few steps. None if no step gives rows with enough in them."""
    ends = pl.Series([times.min(), times.max()])
    dates = as_timestamps(ends)
    span, are_seconds = (
        dates.dt.epoch("s").diff()[1],
        ends.dtype.is_numeric() and dates[1].year < 1973,
    )
    if are_seconds and span >= _FEWEST_SPANNED * _UNITS["1w"]:
        return _WEEK  # from some start of their own, so no dates are made up
    if ends.dtype.is_temporal() or ends.abs().max() >= _FIRST_DATE:  # type: ignore[operator]
        return next((u for u, size in _UNITS.items() if span >= _FEWEST_SPANNED * size), None)
    for length in lengths(times):
        if 1 < length.steps <= _MOST_STEPS:
            rows = pl.DataFrame({"who": who, "step": numbered_steps(times, length.step)[0]})
            if len(who) >= _ENOUGH_A_ROW * rows.n_unique():
                return length.step
    return None


def _numbered(texts: pl.Series) -> tuple[pl.Series, np.ndarray]:
    distinct = texts.unique(maintain_order=True)
    return distinct, texts.replace_strict(
        distinct, pl.int_range(len(distinct), eager=True)
    ).to_numpy()


def _commonest(names: pl.Series, kinds: np.ndarray, most: int) -> tuple[list[str], np.ndarray]:
    """Those that occur, the commonest first, and the kinds by that order. The rest are one."""
    counts = np.bincount(kinds, minlength=len(names))
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    places = np.full(len(names), most, np.int32)
    places[order[:most]] = np.arange(min(most, len(order)))
    return [*names.gather(order[:most]), *["(others)"] * (len(order) > most)], places[kinds]


def _counts(kind: np.ndarray, kinds: int, row: np.ndarray, rows: int) -> np.ndarray:
    if kinds * rows > MOST_CELLS:
        raise InputError(f"{rows:,} rows of {kinds:,} counts are too many; try a longer --step")
    counts = np.zeros(kinds * rows)
    np.add.at(counts, kind.astype(np.int64) * rows + row, 1.0)
    return counts.reshape(kinds, rows)
