"""An input as pieces of a change log: in memory if it is small, and else as files.

The files have each change once, in the narrowest integers. They are made in one pass, and a machine
fetches from a bucket only the pieces of the ranges that it searches.
"""

import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl

from graphlode.jobs.rules.arrays import change_log
from graphlode.jobs.rules.batches import numbers_of
from graphlode.jobs.rules.change_stream import spilt_log
from graphlode.jobs.rules.edge_stream import EdgeStream
from graphlode.jobs.rules.shelving import put_table, table_in
from graphlode.kernels import parts
from graphlode.mining.change_log import ADD, DELETE, ChangeLog
from graphlode.mining.rules import pieces, warm_up
from graphlode.mining.rules.pieces import Piece, cut_log, piece_end, whole
from graphlode.mining.rules.timed_pieces import TimedLog
from graphlode.storage.budget import Budget
from graphlode.storage.errors import InputError
from graphlode.storage.indexes import Indexes, Writer, indexes_of, key_of
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.spill import Spill
from graphlode.storage.steps import EACH, History, check_steps, history

Value = TypeVar("Value")

SMALL_ROWS = 100_000
LAYOUT = 2  # raise it when the same settings come to give other files
BYTES_IN_SIGHT = 300  # that indexing takes, for each element of a step and each row of a piece
_AT_ONCE = 1 << 16  # rows
_COLUMNS = ChangeLog._fields[:-1]
_TABLES = "steps", "vertex_ids", "labels"


class Steps(NamedTuple):
    step: str | None
    keep_edges: bool
    window: int


class Outline(NamedTuple):
    past: History  # but for its changes
    piece_start: np.ndarray  # each one's first step, not counting steps 0; and then their number
    vertices_change: bool
    in_sight: np.ndarray  # by step or period: the most elements that its union graph can have


def open_log(snapshot: Snapshot, steps: Steps, budget: Budget) -> "SmallLog | StoredLog":
    table = {"timed-edges": "edges", "changes": "changes"}.get(snapshot.kind)
    if table and snapshot.rows(table) > SMALL_ROWS and (indexes := indexes_of(snapshot)):
        return StoredLog(snapshot, steps, budget, indexes)
    return SmallLog(snapshot, steps, budget)


class SmallLog:
    def __init__(self, snapshot: Snapshot, steps: Steps, budget: Budget) -> None:
        self.edges_last = steps.keep_edges or snapshot.kind == "changes"
        past = history(snapshot, steps.step, steps.keep_edges)
        self._piece = whole(log := change_log(past))
        self.outline = _outline(past, log, np.array([0, self._piece.steps]), steps.window)
        _require(budget, self.outline.in_sight, 0)

    def piece(self, number: int) -> Piece:
        return self._piece


class StoredLog:
    def __init__(self, snapshot: Snapshot, steps: Steps, budget: Budget, indexes: Indexes) -> None:
        self._snapshot, self._steps, self._budget, self._indexes = snapshot, steps, budget, indexes
        self._key = key_of("log", LAYOUT, steps, pieces.PIECE_ROWS, pieces.PIECE_STEPS)
        self.edges_last = steps.keep_edges or snapshot.kind == "changes"
        self._made: Outline | None = None
        self._making, self._next = iter(self._make()), 0
        indexes.claim(self._key)
        if not indexes.has(self._key):
            part = warm_up.timed_pieces if snapshot.kind == "timed-edges" else warm_up.pieces
            parts.load([part], lambda: None)
        stored = indexes.get(self._key, self._write_outline, share=True)
        table, ids, labels = (table_in(stored, name) for name in _TABLES)
        past = History(table, pl.DataFrame(), ids.to_series(), labels.to_series().to_list())
        changing = bool(stored["vertices_change"][0])
        self.outline = Outline(past, stored["piece_start"], changing, stored["in_sight"])
        _require(budget, self.outline.in_sight, pieces.PIECE_ROWS)

    def piece(self, number: int) -> Piece:
        stored = self._stored(number, lambda: self._made_again(number))
        step_start, *columns = (stored[name] for name in _COLUMNS)
        rest = (stored[name].astype(np.int32) for name in Piece._fields[1:])
        wide = (column.astype(np.int32) for column in columns)
        log = ChangeLog(step_start.astype(np.int64), *wide, len(stored["vertices"]))  # type: ignore[arg-type, call-arg]
        return Piece(log, *rest)

    def _stored(self, number: int, make: Callable[[], Piece]) -> dict[str, np.ndarray]:
        def write(writer: Writer) -> None:
            piece = make()
            for name, values in zip(
                _COLUMNS + Piece._fields[1:], piece.log[:-1] + piece[1:], strict=True
            ):
                ends = (
                    np.min_scalar_type(end)
                    for end in (values.min(initial=0), values.max(initial=0))
                )
                writer.append(name, values.astype(np.result_type(*ends)))

        return self._indexes.get(f"{self._key}-{number}", write, share=True)

    def _made_again(self, number: int) -> Piece:
        """One that is lost or damaged. If several are, they mostly are asked for in order."""
        if number < self._next:
            self._making, self._next = self._make(), 0
        piece = next(itertools.islice(self._making, number - self._next, None))
        self._next = number + 1
        return piece

    def _write_outline(self, writer: Writer) -> None:
        for number, piece in enumerate(ahead(self._make())):
            self._stored(number, lambda: piece)  # noqa: B023
        made = self._made
        assert made
        labels = pl.Series(made.past.labels, dtype=pl.String)
        tables = made.past.steps, made.past.vertex_ids.to_frame(), labels.to_frame()
        for name, table in zip(_TABLES, tables, strict=True):
            put_table(writer, name, table)
        writer.append("piece_start", made.piece_start)
        writer.append("vertices_change", np.array([made.vertices_change]))
        writer.append("in_sight", made.in_sight)

    def _make(self) -> Iterator[Piece]:
        """After the last, the outline is made too."""
        yield from self._of_edges() if self._snapshot.kind == "timed-edges" else self._of_changes()

    def _of_edges(self) -> Iterator[Piece]:
        (step, keeps, window), snapshot = self._steps, self._snapshot
        stream, vertices = EdgeStream(snapshot, step, keeps), snapshot.tables["vertices"]
        edges = _window_sums(stream.sizes, window if keeps else 2)
        _require(self._budget, in_sight := edges + len(vertices), pieces.PIECE_ROWS)
        labels = numbers_of(vertices["label"], stream.labels)
        log = TimedLog(labels, snapshot.facts["directed"], keeps, window)
        batches = stream.edges(self._indexes.folder, self._budget.total)
        row_start, first = np.append(0, np.cumsum(stream.sizes)), 0
        waiting, periods, piece_start = [np.zeros((0, 3), np.int32)], [], [0]
        while first < len(stream.sizes):
            end = piece_end(row_start, first, log.carried)
            rows = row_start[end] - row_start[first]
            while sum(map(len, waiting)) < rows:
                waiting.append(next(batches))
            given = np.concatenate(waiting) if len(waiting) > 1 else waiting[0]
            piece, own = log.next_piece(given[:rows], stream.sizes[first:end])
            check_steps(log.steps, snapshot, or_more=True)
            periods.append(first + own)
            piece_start.append(log.steps)
            waiting, first = [given[rows:]], end
            yield piece
        batches.close()
        times = pl.Series([None], dtype=pl.String).append(
            stream.periods.as_text(np.concatenate(periods))
        )
        steps = pl.select(graph=pl.lit("1"), step=pl.int_range(len(times)), time=times)
        past = History(steps, pl.DataFrame(), vertices["id"], stream.labels.to_list())
        self._made = Outline(past, np.array(piece_start), False, in_sight)

    def _of_changes(self) -> Iterator[Piece]:
        (step, keeps, window), snapshot = self._steps, self._snapshot
        if step not in (None, EACH) or keeps:
            raise InputError(
                "--step and --keep-edges are for timed edge lists; this input has steps"
            )
        past, log = spilt_log(snapshot, self._indexes.folder, self._budget.total)
        outline = _outline(past, log, np.zeros(0), window)
        _require(self._budget, outline.in_sight, pieces.PIECE_ROWS)
        piece_start = [0]
        room = Spill(self._indexes.folder)
        for _ in range(0, log.element.max() + 1, _AT_ONCE):
            room.append(np.zeros((_AT_ONCE, 4), np.int64))
        for piece in cut_log(log, window, room.array(np.int64)):
            piece_start.append(piece_start[-1] + piece.steps)
            yield piece
        self._made = outline._replace(piece_start=np.array(piece_start))


def ahead(values: Iterator[Value]) -> Iterator[Value]:
    """Another core makes the next while the caller has one."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, values, None)
        while (value := coming.result()) is not None:
            coming = thread.submit(next, values, None)
            yield value


def _outline(past: History, log: ChangeLog, piece_start: np.ndarray, window: int) -> Outline:
    recent = _window_sums(rows := np.diff(log.step_start), window + 1)
    gained, changing = np.zeros(len(rows), np.int64), False
    for low in range(0, len(log.element), _AT_ONCE):
        change, element = log.change[low : low + _AT_ONCE], log.element[low : low + _AT_ONCE]
        step = np.searchsorted(log.step_start, np.arange(low, low + len(change)), "right") - 1
        is_edge = element >= log.n_vertices
        np.add.at(gained, step, is_edge * ((change == ADD).astype(np.int64) - (change == DELETE)))
        changing |= not np.all(log.is_initial[step[~is_edge]])
    edges = np.minimum(recent, np.cumsum(gained) - gained + rows)
    in_sight = edges + np.minimum(2 * recent, log.n_vertices)
    return Outline(past._replace(changes=pl.DataFrame()), piece_start, changing, in_sight)


def _window_sums(values: np.ndarray, window: int) -> np.ndarray:
    sums = np.append(0, np.cumsum(values))
    return sums[1:] - sums[np.maximum(np.arange(1, len(sums)) - min(window, len(sums)), 0)]


def _require(budget: Budget, in_sight: np.ndarray, piece_rows: int) -> None:
    """Each process indexes, and one makes the pieces. What has small steps runs on any machine."""
    piece = BYTES_IN_SIGHT * piece_rows * budget.is_given
    piece //= 3 if budget.workers > 1 else 1  # reading one takes a third of what making it does
    each = max(BYTES_IN_SIGHT * int(in_sight.max(initial=0)), piece)
    budget.require_each(each, "the window of one step")
