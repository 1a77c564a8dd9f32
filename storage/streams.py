"""Turns a snapshot into a stream of updates, in order of time."""

from typing import NamedTuple

import polars as pl

from graphlode.storage.errors import InputError, fault
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.steps import duration_seconds, history, with_window

_time, _pair = pl.col("time"), ["src", "dst"]
_SORTED_ENDS = {"src": pl.min_horizontal(_pair), "dst": pl.max_horizontal(_pair)}


class GraphStream(NamedTuple):
    ids: pl.Series
    updates: pl.DataFrame  # time, src, dst and adds; a vertex is a row with src = dst
    starts_full: bool  # whether all vertices are there from the start


def graph_stream(snapshot: Snapshot, window: str | None) -> GraphStream:
    """Direction and labels are dropped. An edge is there while any edge of its pair is."""
    if snapshot.kind == "timed-edges":
        rows = snapshot.tables["edges"].select("time", **_SORTED_ENDS)
        return GraphStream(snapshot.tables["vertices"]["id"], _windowed(rows, window), True)
    if snapshot.kind != "changes":
        raise fault(snapshot.input, None, "the job needs a change log, or timed edges")
    if window:
        raise InputError("--window is for timed edge lists; this input has its own deletions")
    if snapshot.facts["graphs"] > 1:
        raise fault(snapshot.input, None, "the input has several graphs, and the job replays one")
    steps, changes, ids, _ = history(snapshot, None, False)
    times = steps["time"].gather(changes["step_row"])
    return GraphStream(ids, _net_changes(changes.with_columns(times), len(ids)), False)


def _windowed(rows: pl.DataFrame, window: str | None) -> pl.DataFrame:
    rows = rows.sort("time", maintain_order=True).with_row_index("row")
    if window is None:
        first = rows.unique(_pair, keep="first", maintain_order=True)
        return first.select("time", *_pair, adds=True)
    rows = rows.with_columns(*with_window(rows["time"], window)).sort(*_pair, "row")
    is_renewed = pl.all_horizontal(
        pl.col(_pair) == pl.col(_pair).shift(-1), _time.shift(-1) < pl.col("end")
    ).fill_null(False)
    starts = rows.filter(~is_renewed.shift(fill_value=False)).with_columns(adds=True)
    ends = rows.filter(~is_renewed, pl.col("end") <= _time.max())
    both = pl.concat([starts, ends.with_columns(time="end", adds=False)])
    return both.sort("time", "adds", "row").select("time", *_pair, "adds")


def _net_changes(changes: pl.DataFrame, vertices: int) -> pl.DataFrame:
    element, adds = pl.col("element"), pl.col("change") == "add"
    ends = (pl.when(element < vertices).then(element).otherwise(end).alias(end) for end in _pair)
    rows = changes.filter(pl.col("change") != "relabel").with_row_index("row").with_columns(ends)
    rows = rows.with_columns(**_SORTED_ENDS).select("row", "time", *_pair, "element", adds=adds)
    # Any later row of an element ends its life so far. One that adds it again does so afterwards.
    ended = rows.with_columns(pl.col(*_pair, "adds").shift().over("element")).filter("adds")
    both = pl.concat([rows.filter("adds"), ended.with_columns(adds=False)])
    both = both.sort("row", ~pl.col("adds"))
    copies = (2 * pl.col("adds").cast(pl.Int32) - 1).cum_sum().over(_pair)
    return both.filter(copies == pl.col("adds").cast(pl.Int32)).select("time", *_pair, "adds")


def point_stream(snapshot: Snapshot, window: str | None) -> tuple[pl.Series, pl.DataFrame]:
    """The ids, by row of `features`; and the updates: time, point and adds.

    A point leaves when it is deleted, when its id is added again, or when its window ends.
    """
    if snapshot.kind != "points":
        raise fault(snapshot.input, None, "the job needs points; leave out --input-format")
    rows = snapshot.tables["rows"].with_columns(point=(~pl.col("leaves")).cum_sum() - 1)
    ids = rows.filter(~pl.col("leaves"))["id"]
    rows = rows.sort("time", maintain_order=True).with_columns(row=pl.int_range(pl.len()))
    if window and duration_seconds(window) and "time" not in snapshot.facts["columns"]:
        cause = f"--window {window} needs a time column (name it with --columns time=NAME)"
        raise fault(snapshot.input, None, f"{cause}; without one, give a number of rows")
    if window:
        rows = rows.with_columns(*with_window(rows["time"], window))
        rows = rows.with_columns(end=pl.when(pl.col("end") <= _time.max()).then("end"))
    following = pl.col("time", "row").shift(-1).over("id").name.prefix("next_")
    stays = rows.with_columns(following).filter(~pl.col("leaves"))
    left = [stays.select("point", time="next_time", row="next_row")]
    left += [stays.select("point", time="end", row=pl.lit(-1, pl.Int64))] if window else []
    ends = pl.concat(left).drop_nulls().sort("time", "row", maintain_order=True)
    ends = ends.unique("point", keep="first", maintain_order=True).with_columns(adds=False)
    both = pl.concat([stays.select("point", "time", "row", adds=True), ends])
    return ids, both.sort("time", "row", "adds", maintain_order=True).drop("row")
