"""Turns a snapshot and the options into one of the three models, with whole numbers for costs."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import polars as pl

from graphlode.jobs.communities.options import CommunityOptions
from graphlode.mining.communities import estimation
from graphlode.mining.communities.contacts import Contacts, Costs, contacts
from graphlode.mining.communities.gatherings import Gatherings, gatherings
from graphlode.storage.errors import InputError, counted, fault, quoted
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.steps import as_timestamps, duration_seconds, numbered_steps, suggest_step

MOST_CELLS = 200_000_000
DECIMALS = 6
# Where no rate is given: the chance of a switch between two sightings of one individual, and of
# an absence from one sighting, at their usual lengths.
USUAL_SWITCH, USUAL_ABSENCE = 0.02, 0.05
_DAY = 86_400


class Task(NamedTuple):
    model: str
    ids: pl.Series
    times: pl.Series  # by step, as text
    unit: Fraction  # what the solver's 1 costs
    seen: Gatherings | None = None
    group_names: pl.Series | None = None
    network: Contacts | None = None
    costs: Costs | None = None  # of a network, unless they are to be estimated


def read_task(snapshot: Snapshot, options: CommunityOptions, notes: list[str]) -> Task:
    has_groups = snapshot.kind == "memberships"
    if not has_groups and snapshot.kind != "timed-edges":
        raise InputError("communities needs a table of vertex, group and time, or timed edges")
    rows = snapshot.tables["memberships" if has_groups else "edges"]
    model = options.model or (
        "network" if not has_groups else "sightings" if "duration" in rows else "groups"
    )
    if has_groups == (model == "network"):
        wanted = "src, dst and time" if has_groups else "vertex, group and time"
        raise fault(snapshot.input, None, f"--model {model} needs a table of {wanted}")
    options.refuse_other_models(model)
    step, times = numbered_steps(rows["time"], options.step)
    ids = snapshot.tables["vertices"]["id"]
    notes.append(f"Model: {model}; {counted(len(times), 'step')}.")
    advice = "" if options.step or has_groups else suggest_step(snapshot)
    if len(ids) * len(times) > MOST_CELLS:
        cells = f"{len(ids):,} vertices in {len(times):,} steps are over {MOST_CELLS:,} memberships"
        raise InputError(f"{cells}; give a longer --step{(advice and f', such as {advice}') or ''}")
    if advice:
        notes.append(f"Each distinct time is a step, and they are many. Try --step {advice}.")
    task, rows = Task(model, ids, times, Fraction(1)), rows.with_columns(step=step)
    if model == "network":
        return _with_network(task, rows, options)
    return _with_groups(task, rows, snapshot, options, notes)


def _with_network(task: Task, rows: pl.DataFrame, options: CommunityOptions) -> Task:
    step, src, dst = (rows[name].to_numpy().astype(np.int64) for name in ("step", "src", "dst"))
    network = contacts(step, src, dst, (len(task.times), len(task.ids)))
    network.present[:] |= options.always_present
    given = [options.switch_cost, options.false_negative_cost, options.false_positive_cost]
    if given == [None] * 3:
        return task._replace(network=network, unit=Fraction(1, estimation.UNITS))
    costs, unit = _as_integers(given)
    return task._replace(network=network, costs=Costs(*costs), unit=unit)


def _with_groups(
    task: Task, rows: pl.DataFrame, snapshot: Snapshot, options: CommunityOptions, notes: list[str]
) -> Task:
    rows = rows.unique(["step", "group", "vertex"], keep="first", maintain_order=True)
    rows = rows.sort("step", "group", maintain_order=True).with_columns(
        number=pl.struct("step", "group").rle_id()
    )
    _refuse_two_places(rows.with_columns(start="step", end=pl.col("step") + 1), snapshot)
    groups = rows.group_by("number", maintain_order=True).agg(
        pl.col("step", "group", "time").first(), pl.col("^duration$").max()
    )
    if task.model == "groups":
        given = [options.switch_cost, options.absence_cost, options.visit_cost]
        (switch, absence, visit), unit = _as_integers(given)
        costs = np.full(len(task.times), switch), *np.full((2, len(groups)), [[absence], [visit]])
    else:
        costs, unit = _log_odds(rows, groups, snapshot, options, notes), Fraction(1, 10**DECIMALS)
    costs[0][0] = 0
    members = rows["vertex"].to_numpy(), rows["number"].to_numpy(), groups["step"].to_numpy()
    seen = gatherings(*members, costs[0], costs[1], costs[2], task.model == "groups")
    return task._replace(seen=seen, group_names=groups["group"], unit=unit)


def _log_odds(
    rows: pl.DataFrame,
    groups: pl.DataFrame,
    snapshot: Snapshot,
    options: CommunityOptions,
    notes: list[str],
) -> tuple[np.ndarray, ...]:
    """The weights of 5.3.1."""
    given, are_dates = options.duration, rows["time"].dtype.is_temporal()
    seconds = duration_seconds(given) if given else None
    are_dates |= bool(seconds)
    times = (
        as_timestamps(groups["time"]).dt.epoch("us") / (1e6 * _DAY) if are_dates else groups["time"]
    )
    start = times.cast(pl.Float64).to_numpy()
    gaps = np.diff(np.unique(start), prepend=np.nan)
    if len(gaps) != groups["step"].n_unique():
        raise fault(snapshot.input, None, "its times are too close to tell apart at their size")
    if "duration" in groups:
        if given:
            raise InputError("--duration is for a table that has no such column")
        length = groups["duration"].to_numpy() / (_DAY if are_dates else 1)
        number = rows["number"].to_numpy()
        _refuse_two_places(
            rows.with_columns(start=start[number], end=(start + 0.999999 * length)[number]),
            snapshot,
        )
    else:
        length = np.full(len(start), _usual_duration(given, seconds, are_dates, gaps))
    by_vertex = rows.sort("vertex", "number").select(pl.col("vertex", "number")).to_numpy().T
    waits = np.diff(start[by_vertex[1]])[np.diff(by_vertex[0]) == 0]
    switch_rate = options.switch_rate or -math.log1p(-USUAL_SWITCH) / (
        np.median(waits) if len(waits) else 1
    )
    absence_rate = options.absence_rate or -math.log1p(-USUAL_ABSENCE) / np.median(length)
    per = "a day" if are_dates else "a unit of time"
    notes.append(f"Rates {per}: {switch_rate:.3g} switches and {absence_rate:.3g} absences.")
    with np.errstate(over="ignore"):
        switch, absence = (
            -np.log(np.expm1(each).clip(1e-30))
            for each in (switch_rate * gaps, absence_rate * length)
        )
    if absence.min() <= 0:
        most = math.log(2) / length.max()
        raise InputError(
            f"members would be absent from most sightings; give an --absence-rate below {most:.3g}"
        )
    if breaks := np.count_nonzero(switch <= 0):
        notes.append(
            f"Gaps so long that most would switch, after which communities start anew: {breaks:,}."
        )
    whole = [
        np.round(np.nan_to_num(each).clip(0) * 10**DECIMALS).astype(np.int64)
        for each in (switch, absence)
    ]
    return whole[0], whole[1], whole[1]


def _usual_duration(
    given: str | None, seconds: int | None, are_dates: bool, gaps: np.ndarray
) -> float:
    if seconds:
        return seconds / _DAY
    if given is None:
        return float(gaps[1:].min(initial=1 / 24 if are_dates else 1))
    try:
        if are_dates or not 0 < float(given) < math.inf:
            raise ValueError
    except ValueError:
        wanted = "one like 30m, 1h or 1d" if are_dates else "a positive number"
        raise InputError(f"--duration is {quoted(given)}; give {wanted}") from None
    return float(given)


def _refuse_two_places(rows: pl.DataFrame, snapshot: Snapshot) -> None:
    rows = rows.sort("vertex", "start", "line")
    before = pl.col("vertex", "end", "line", "group").shift().name.prefix("other_")
    both = rows.with_columns(before).filter(
        pl.col("vertex") == pl.col("other_vertex"), pl.col("start") < pl.col("other_end")
    )
    for row in both.sort("line").head(1).iter_rows(named=True):
        who, unit = quoted(snapshot.tables["vertices"]["id"][row["vertex"]]), snapshot.facts["unit"]
        other = f"{quoted(row['other_group'])} on {unit} {row['other_line']}"
        cause = f"{who} is in the group {quoted(row['group'])}, and at the same time in {other}"
        raise fault(snapshot.input, row["line"], cause, unit)


def _as_integers(given: list[float | None]) -> tuple[list[int], Fraction]:
    """The coarser the unit, the sooner a bound rounds up to the best cost."""
    whole = [round((1 if cost is None else cost) * 10**DECIMALS) for cost in given]
    common = math.gcd(*whole) or 1
    if max(whole) // common > 10**7:
        raise InputError("the costs span more than seven digits; round them")
    return [cost // common for cost in whole], Fraction(common, 10**DECIMALS)
