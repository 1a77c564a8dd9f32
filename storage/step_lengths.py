"""The lengths of a step that suit a list of timed edges, judged by its times alone."""

from typing import NamedTuple

import numpy as np
import polars as pl

from graphlode.storage.steps import EACH, as_timestamps, cut, duration_seconds

_CALENDAR = ("1s", "10s", "1m", "5m", "15m", "1h", "6h", "1d", "1w", "1mo", "1y")
_FIRST_DATE = 1e7  # as a number. Smaller ones count something else.
_SAMPLE = 200_000


class Length(NamedTuple):
    step: str
    steps: int  # that have an edge
    unbroken: float  # the share of those that directly follow another


def lengths(times: pl.Series) -> list[Length]:
    """Round ones, the shortest first. Where several part all the times, only the longest is in."""
    distinct = times.unique().sort()
    names: tuple[str, ...] = _CALENDAR
    if times.dtype.is_numeric() and distinct.abs().cast(pl.Float64).max() < _FIRST_DATE:  # type: ignore[operator]
        names = _round_numbers(distinct.to_numpy())
    elif len(distinct) > 1:
        names = (*_grids(distinct), *_CALENDAR)
    found = sorted(
        (_length(distinct, name) for name in dict.fromkeys(names)),
        key=lambda each: (-each.steps, each.unbroken),
    )
    finest = [each for each in found if each.steps == len(distinct)][-1:]
    return finest + [each for each in found if each.steps < len(distinct)]


def persistence(edges: pl.DataFrame, step: str, directed: bool) -> float:
    """The share of a step's edges that the next has too, from a sample of the pairs."""
    start, following, _ = cut(edges["time"], step)
    ends = [pl.col("src"), pl.col("dst")]
    if not directed:
        ends = [pl.min_horizontal(ends).alias("src"), pl.max_horizontal(ends).alias("dst")]
    present = edges.select(*ends, "label", at=start, next=following)
    one_in = -(-edges.height // _SAMPLE)
    present = present.filter(
        (pl.col("src").cast(pl.Int64) * 31 + pl.col("dst")) % one_in == 0
    ).unique()
    earlier = present.filter(pl.col("next") <= start.max()).select("src", "dst", "label", at="next")
    return earlier.join(present, on=earlier.columns, how="semi").height / max(1, earlier.height)


def _length(distinct: pl.Series, step: str) -> Length:
    start, following, _ = cut(distinct, step)
    firsts = start.is_first_distinct()
    start, following = start.filter(firsts), following.filter(firsts)
    return Length(
        step, len(start), int((start[1:] == following[:-1]).sum()) / max(1, len(start) - 1)
    )


def _grids(distinct: pl.Series) -> list[str]:
    """The units that the times may come in, such as 20s, 2w or 3mo."""
    times = as_timestamps(distinct)
    months = np.diff((12 * times.dt.year().cast(pl.Int64) + times.dt.month()).to_numpy())
    seconds, rest = divmod(int(np.gcd.reduce(np.diff(times.dt.epoch("us").to_numpy()))), 10**6)
    grids = [_named(int(np.gcd.reduce(months)), {"y": 12, "mo": 1})] if months.all() else []
    if seconds and not rest:
        grids.append(_named(seconds, {"w": 604_800, "d": 86_400, "h": 3600, "m": 60, "s": 1}))
    return [grid for grid in grids if duration_seconds(grid)]


def _named(length: int, units: dict[str, int]) -> str:
    return next(f"{length // size}{unit}" for unit, size in units.items() if not length % size)


def _round_numbers(distinct: np.ndarray) -> tuple[str, ...]:
    """Powers of ten and their thirds, from the unit of the times up to their span."""
    if len(distinct) < 2:
        return (EACH,)
    gaps, span = np.diff(distinct), float(distinct[-1] - distinct[0])
    is_whole = bool(np.all(distinct % 1 == 0))
    unit = float(np.gcd.reduce(gaps.astype(np.int64)) if is_whole else f"{np.median(gaps):.2g}")
    ladder = (factor * 10.0**power for power in range(-6, 8) for factor in (1, 3))
    least = max(unit, 2.0**-40 * float(np.abs(distinct).max()))
    return tuple(
        f"{each:.15g}" for each in (least, *(each for each in ladder if 2 * least <= each <= span))
    )
