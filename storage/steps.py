"""Turns a snapshot into a history: numbered steps, and the changes in each."""

import re
from typing import NamedTuple

import numpy as np
import polars as pl

from graphlode.storage.errors import InputError
from graphlode.storage.limits import MAX_LABELS, MAX_STEPS
from graphlode.storage.snapshot import Snapshot

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800, "mo": 2629800, "y": 31557600}
_DURATION = re.compile(r"([1-9]\d{0,3})(s|m|min|h|d|w|mo|y)")
_TIME_FORMAT = "%Y-%m-%d %H:%M:%S%.f"
EACH = "each"  # as a step: every distinct time is one
SPREADSHEET_DAYS = 20_000, 73_050  # from 1954 to 2100
FEW_STEPS, MANY_STEPS, ROWS_A_STEP = 50, 2000, 4


class History(NamedTuple):
    steps: pl.DataFrame  # graph, step and time; each graph's step 0 comes first
    changes: pl.DataFrame  # step_row, change, element, src, dst, directed and label, in order
    vertex_ids: pl.Series  # elements are numbered from 0, vertices first
    labels: list[str]  # sorted


def history(snapshot: Snapshot, step: str | None, keep_edges: bool) -> History:
    if snapshot.kind == "timed-edges":
        steps, changes, vertex_ids = _from_timed_edges(snapshot, step, keep_edges)
    elif snapshot.kind == "memberships":
        raise InputError("this is a table of groups, and has no edges; try `graphlode communities`")
    elif step not in (None, EACH) or keep_edges:
        raise InputError("--step and --keep-edges are for timed edge lists; this input has steps")
    else:
        steps, changes, vertex_ids = _from_changes(snapshot)
    labels = changes["label"].unique().sort()
    check_labels(len(labels))
    changes = changes.with_columns(pl.col("label").rank("dense") - 1)
    return History(steps, changes, vertex_ids, labels.to_list())


def check_labels(number: int) -> None:
    if number > MAX_LABELS:
        raise InputError(f"the input has {number:,} labels; at most {MAX_LABELS:,} are allowed")


def check_steps(number: int, snapshot: Snapshot, or_more: bool = False) -> None:
    if number > MAX_STEPS:
        steps, advice = f"{number:,}{' or more' * or_more}", f"try --step {suggest_step(snapshot)}"
        raise InputError(f"{steps} steps are more than the {MAX_STEPS:,} allowed; {advice}")


def time_range(snapshot: Snapshot) -> pl.Series:
    """The first and the last time of timed edges."""
    ends = pl.concat_list(pl.min("time"), pl.max("time")).explode()
    return pl.concat(part.select(ends) for part in snapshot.batches("edges", ["time"])).select(
        ends
    )["time"]


def numbered_steps(times: pl.Series, step: str | None) -> tuple[pl.Series, pl.Series]:
    """Each time's step, from 0 and with no empty one; and when each step starts, as text."""
    start, _, shown = cut(times, step)
    distinct = start.unique().sort().alias("at")
    return distinct.search_sorted(start), distinct.to_frame().select(shown).to_series()


def periods_skipped(past: History, step: str | None) -> np.ndarray:
    """By step, for a length like 1d: how often, up to it, periods with no change were left out."""
    return _follows_a_gap(past.steps["time"], step).cum_sum().cast(pl.Int64).to_numpy()


def periods_are_skipped(starts: pl.Series, step: str | None) -> bool:
    return _follows_a_gap(starts, step).any()


def next_start(starts: pl.Series, step: str | None) -> str | None:
    """When the period after the last begins, for a length like 1d."""
    if not (length := duration(step or "")):
        return None
    return _periods(starts.tail(1), *length)[1].dt.to_string(_TIME_FORMAT).item()


def _follows_a_gap(starts: pl.Series, step: str | None) -> pl.Series:
    if not (length := duration(step or "")):
        return pl.repeat(False, len(starts), eager=True)
    start, end = _periods(starts, *length)
    return (start != end.shift()).fill_null(False)


def _periods(starts: pl.Series, number: int, unit: str) -> tuple[pl.Series, pl.Series]:
    start = starts.str.to_datetime(_TIME_FORMAT, time_unit="us", strict=False)
    return start, start.dt.offset_by(f"{number}{unit}")


def duration(text: str) -> tuple[int, str] | None:
    """The number and the unit of 15m, 1h, 1d and the like."""
    match = _DURATION.fullmatch(text)
    return (int(match[1]), match[2].replace("min", "m")) if match else None


def duration_seconds(text: str) -> int | None:
    length = duration(text)
    return length[0] * _SECONDS[length[1]] if length else None


def suggest_step(snapshot: Snapshot) -> str | None:
    """A step that holds several rows of a timed edge list, where its own times are too fine."""
    if snapshot.kind != "timed-edges":
        return None
    most = min(MANY_STEPS, max(FEW_STEPS, snapshot.rows("edges") // ROWS_A_STEP))
    times = pl.DataFrame()
    for part in snapshot.batches("edges", ["time"]):
        if len(times := pl.concat([times, part]).unique()) > most:
            break
    else:
        return None
    ends = time_range(snapshot)
    if ends.dtype.is_numeric() and ends[0] < 1e7:
        return f"{float(f'{(ends[1] - ends[0]) / min(300, most):.1g}'):.15g}"
    span = as_timestamps(ends).dt.epoch("s").diff()[1]
    return next((f"1{unit}" for unit, length in _SECONDS.items() if span / length <= most), "1y")


def _from_changes(snapshot: Snapshot) -> tuple[pl.DataFrame, pl.DataFrame, pl.Series]:
    steps, changes = snapshot.tables["steps"], snapshot.tables["changes"]
    changes = changes.with_columns(graph=steps["graph"].rle_id().gather(changes["step_row"]))
    key = ["is_edge", "graph", "id"]
    elements = changes.select(key).unique().sort(key).with_row_index("element")
    vertices = elements.filter(~pl.col("is_edge"))
    changes = changes.join(elements, on=key, maintain_order="left")
    for end in ("src", "dst"):
        numbers = vertices.select("graph", pl.col("id").alias(end), number="element")
        changes = changes.join(numbers, on=["graph", end], how="left", maintain_order="left")
        changes = changes.with_columns(pl.col("number").fill_null(0).alias(end)).drop("number")
    return steps, changes, vertices["id"]


def _from_timed_edges(
    snapshot: Snapshot, step: str | None, keep_edges: bool
) -> tuple[pl.DataFrame, pl.DataFrame, pl.Series]:
    vertices, edges = snapshot.tables["vertices"], snapshot.tables["edges"]
    edges = edges.with_columns(pl.col("label").cast(pl.String))
    directed, key = snapshot.facts["directed"], ["src", "dst", "label"]
    if not directed:
        edges = edges.with_columns(src=pl.min_horizontal(key[:2]), dst=pl.max_horizontal(key[:2]))
    start, following, shown = cut(edges["time"], step)
    present = edges.select(*key, at=start, next=following).unique().sort(*key, "at")
    present = present.with_columns(element=pl.struct(key).rle_id().cast(pl.Int64) + len(vertices))
    changes = present.with_columns(change=pl.lit("add"))
    if not keep_edges:
        element = pl.col("element")
        stays = (
            (element == element.shift(-1)) & (pl.col("next") == pl.col("at").shift(-1))
        ).fill_null(False)
        ends = present.filter(~stays, pl.col("next") <= pl.col("at").max())
        deleted = ends.with_columns(at="next", change=pl.lit("delete"))
        changes = pl.concat([changes.filter(~stays.shift(fill_value=False)), deleted])
    changes = changes.sort("at", "element").with_columns(step_row=pl.col("at").rle_id() + 1)
    times = changes.select(pl.col("at").unique(maintain_order=True)).select(shown).to_series()
    check_steps(len(times), snapshot)
    steps = pl.DataFrame({"time": pl.concat([pl.Series([None], dtype=pl.String), times])})
    steps = steps.select(graph=pl.lit("1"), step=pl.int_range(pl.len()), time="time")
    first = vertices.select("label", element=pl.int_range(pl.len())).with_columns(
        step_row=0, change=pl.lit("add"), src=0, dst=0
    )
    changes = pl.concat([first, changes.select(first.columns)], how="vertical_relaxed")
    return steps, changes.with_columns(directed=pl.lit(directed)), vertices["id"]


def cut(times: pl.Series, step: str | None) -> tuple[pl.Series, pl.Series, pl.Expr]:
    """For each time its step and the one after; and how to print a step, given as `at`."""
    at = pl.col("at")
    if step is None or step == EACH:
        distinct = times.unique().sort()
        rank = times.rank("dense").cast(pl.Int64) - 1
        return rank, rank + 1, pl.lit(as_text(distinct)).gather(at)
    if match := _DURATION.fullmatch(step):
        every = match[1] + match[2].replace("min", "m")
        start = as_timestamps(times, match[2] in ("d", "w", "mo", "y")).dt.truncate(every)
        return start, start.dt.offset_by(every), at.dt.to_string(_TIME_FORMAT)
    length = _as_number("--step", step, times)
    if times.dtype.is_integer() and length.is_integer():
        return times // int(length), times // int(length) + 1, (at * int(length)).cast(pl.String)
    if times.to_frame().select(pl.first().abs().max()).item() / length > 2**50:
        raise InputError(f"--step {step} is too short to tell apart times of this size")
    # Rounding first keeps 0.3 in the step that starts at 3 × 0.1.
    number = (times / length).round(9).floor()
    return number, number + 1, (at * length).round_sig_figs(15).cast(pl.String)


def _as_number(flag: str, text: str, times: pl.Series) -> float:
    try:
        length = float(text)
    except ValueError:
        length = 0.0
    if not 0 < length < 2**62:
        raise InputError(
            f"{flag} is {text!r}; give a positive number, or one like 15m, 1h, 1d, 1mo"
        )
    if times.dtype.is_temporal():
        raise InputError(f"the times are dates, so {flag} needs a unit, as in {text}d or {text}s")
    return length


def with_window(times: pl.Series, window: str) -> tuple[pl.Series, pl.Series]:
    """The times, and the `end` of a window from each, as one type."""
    if match := _DURATION.fullmatch(window):
        times = as_timestamps(times, match[2] in ("d", "w", "mo", "y"))
        return times, times.dt.offset_by(match[1] + match[2].replace("min", "m")).alias("end")
    length = _as_number("--window", window, times)
    if times.dtype.is_integer() and length.is_integer():
        return times, (times + int(length)).alias("end")
    # Rounding makes 0.1 + 0.2 end at 0.3.
    times, ends = times.cast(pl.Float64), (times + length).round_sig_figs(15).alias("end")
    if (ends <= times).any():
        raise InputError(f"--window {window} is too short to tell apart times of this size")
    return times, ends


def as_text(times: pl.Series) -> pl.Series:
    return times.dt.to_string(_TIME_FORMAT) if times.dtype.is_temporal() else times.cast(pl.String)


def from_spreadsheet(days: pl.Series) -> pl.Series:
    return (((days - 25_569) * 86_400).round().cast(pl.Int64) * 1_000_000).cast(pl.Datetime("us"))


def as_timestamps(times: pl.Series, span_days: bool = False) -> pl.Series:
    """Numbers are dates like 2024 or 20240131, or Unix times in the unit that fits their size.

    Where the times are known to `span_days`, those of a spreadsheet cannot be seconds of one day.
    """
    if times.dtype.is_temporal():
        return times
    if span_days and times.is_between(*SPREADSHEET_DAYS).all():
        return from_spreadsheet(times)
    for digits in (4, 6, 8, 12, 14) if times.dtype.is_integer() else ():
        if times.is_between(1800 * 10 ** (digits - 4), 2200 * 10 ** (digits - 4)).all():
            whole = times.cast(pl.String) + "00000101000000"[digits:]
            dates = whole.str.to_datetime("%Y%m%d%H%M%S", time_unit="us", strict=False)
            if not dates.has_nulls():
                return dates
    largest = float(times.abs().max())  # type: ignore[arg-type]
    if largest >= 1e17:
        return (times // 1000).cast(pl.Int64).cast(pl.Datetime("us"))
    factor = 1 if largest >= 1e14 else 1000 if largest >= 1e11 else 1_000_000
    return (times * factor).cast(pl.Int64).cast(pl.Datetime("us"))
