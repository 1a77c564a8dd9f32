"""Any of the three kinds of input as one scaled matrix."""

from typing import NamedTuple

import numpy as np
import polars as pl

from graphlode.jobs.habits.counting import Counted, count_actions, count_roles
from graphlode.jobs.habits.options import HabitOptions
from graphlode.storage.errors import InputError, counted, fault, quoted
from graphlode.storage.snapshot import Snapshot


class Amounts(NamedTuple):
    rows: pl.DataFrame  # `id`, and `step` if there are times
    times: pl.Series  # by step
    features: list[str]
    cells: np.ndarray  # a row for each feature, with NaN for a blank
    scales: np.ndarray  # by feature: what 1 is in its own units
    bounds: np.ndarray  # on blanks, scaled like the cells
    noun: str  # habit or role


def read_amounts(snapshot: Snapshot, options: HabitOptions, notes: list[str]) -> Amounts:
    rows, times, features, cells = _counted(snapshot, options, notes)
    most = min(cells.shape)
    if most < 2:
        has = f"{counted(len(rows), 'row')} of {counted(len(features), 'feature')}"
        raise fault(snapshot.input, None, f"habits need two rows and two features, not {has}")
    if options.k and options.k > most:
        has = f"{len(rows):,} rows of {len(features):,} features"
        raise InputError(f"--k is {options.k}, but {has} have room for {most} habits at most")
    largest = np.array([np.nanmax(each) for each in cells])
    if not largest.any():
        raise fault(snapshot.input, None, "every amount is 0")
    bounds, scales = _bounds(options.bound, features, largest), np.ones(len(features))
    for at in np.flatnonzero(largest):
        scales[at] = largest[at] * np.sqrt(np.nanmean((cells[at] / largest[at]) ** 2))
    cells /= scales[:, None]
    noun = "role" if snapshot.kind == "timed-edges" else "habit"
    return Amounts(rows, times, features, cells, scales, bounds / scales, noun)


def _counted(snapshot: Snapshot, options: HabitOptions, notes: list[str]) -> Counted:
    if snapshot.kind == "actions":
        return count_actions(snapshot, options.step, notes)
    if snapshot.kind == "timed-edges":
        return count_roles(snapshot, options.step, notes)
    if snapshot.kind != "amounts":
        needs = "a table of amounts, a log of actions or a list of timed edges"
        cause = f"this is {snapshot.facts['format']} input, and habits needs {needs}"
        raise fault(snapshot.input, None, cause)
    if options.step:
        raise InputError("--step is for a log or timed edges; a table's rows are taken as they are")
    features = snapshot.facts["features"]
    cells, at = np.empty((len(features), snapshot.rows("rows"))), 0
    for part in snapshot.batches("features"):
        for column, into in zip(part, cells, strict=True):
            into[at : at + len(part)] = column.to_numpy()
        at += len(part)
    return Counted(snapshot.tables["rows"], snapshot.tables["steps"]["time"], features, cells)


def _bounds(given: str | None, features: list[str], largest: np.ndarray) -> np.ndarray:
    bounds = largest.copy()
    entries = [entry.rpartition("=") for entry in given.split(",")] if given else []
    for name, _, number in sorted(entries, key=lambda entry: bool(entry[0])):
        which = [each.casefold() == name.strip().casefold() or not name for each in features]
        if not any(which):
            raise InputError(f"--bound names {quoted(name)}, which is none of the features")
        try:
            bounds[which] = float(number)
        except ValueError:
            bounds[which] = np.nan
        if not (bounds >= 0).all():
            raise InputError(f"--bound takes numbers from 0, as in score=100; not {quoted(number)}")
    return bounds
