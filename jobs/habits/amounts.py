"""Any of the three kinds of input as one scaled matrix."""

from typing import NamedTuple

import numpy as np
import polars as pl

from graphlode.jobs.habits.counting import Counted, count_actions, count_roles
from graphlode.jobs.habits.options import HabitOptions
from graphlode.mining.habits.trials import MOST_HABITS, related
from graphlode.storage.errors import InputError, counted, fault, quoted
from graphlode.storage.snapshot import Snapshot

_LISTED, _TOP = 6, 5


class Amounts(NamedTuple):
    rows: pl.DataFrame  # `id`, and `step` if there are times
    times: pl.Series  # by step
    features: list[str]
    cells: np.ndarray  # a row for each feature, with NaN for a blank
    scales: np.ndarray  # by feature: what 1 is in its own units
    bounds: np.ndarray  # on blanks, scaled like the cells
    is_used: np.ndarray  # by feature. The others are in no habit.
    most_habits: int  # that are tried unasked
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
    usual = np.array([_usual_bound(each) for each in cells])
    bounds, scales = _bounds(options.bound, features, usual), np.ones(len(features))
    for at in np.flatnonzero(largest):
        scales[at] = largest[at] * np.sqrt(np.nanmean((cells[at] / largest[at]) ** 2))
    cells /= scales[:, None]
    is_used, noun = related(cells), "role" if snapshot.kind == "timed-edges" else "habit"
    if options.k and (options.k > is_used.sum() or not snapshot.facts.get("blanks")):
        is_used[:] = True
    if not is_used.all():
        apart = listed([name for name, used in zip(features, is_used, strict=True) if not used])
        notes.append(f"In no {noun}, as they do not clearly vary with another feature: {apart}.")
    # A vertex's features follow in part from each other, so a role for each would fit best.
    room = int(is_used.sum()) // 2 if noun == "role" else int(is_used.sum()) - 1
    most = max(1, min(MOST_HABITS, room, len(rows) // 2))
    return Amounts(rows, times, features, cells, scales, bounds / scales, is_used, most, noun)


def listed(names: list[str]) -> str:
    more = f", and {len(names) - _LISTED:,} more" * (len(names) > _LISTED)
    return ", ".join(map(quoted, names[:_LISTED])) + more


def _usual_bound(cells: np.ndarray) -> float:
    """A blank may well hold the largest value, unless the known ones crowd against a ceiling."""
    top = np.sort(cells[~np.isnan(cells)])[-_TOP:]
    ceilings = (ceiling for ceiling in (1, 100) if ceiling / 2 < top[-1] <= ceiling)
    return min([2 * top[-1] - top[0], *ceilings])


def _counted(snapshot: Snapshot, options: HabitOptions, notes: list[str]) -> Counted:
    if snapshot.kind == "actions":
        if options.vertices is not None:
            raise InputError("--vertices goes with timed edges, and this is a log of actions")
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


def _bounds(given: str | None, features: list[str], usual: np.ndarray) -> np.ndarray:
    bounds = usual.copy()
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
