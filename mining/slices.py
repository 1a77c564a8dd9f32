"""What a search and the engine say to each other.

Everything here is plain data, so it can be sent, stored and replayed. Costs are integers, which
keeps every comparison with a bound exact.
"""

from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

UNBOUNDED = 1 << 62
Result = TypeVar("Result")

# What the engine asks of a running slice, in rising urgency, through its one-cell `alarm` array.
CARRY_ON = 0
SHARE = 1  # another worker is idle: return as soon as there are two items to deal
WRAP_UP = 2  # the slice's time is up: return without losing work
ABORT = 3  # the run is stopping: return at once, with the item in hand left open


class Item(NamedTuple):
    """An unexplored subtree."""

    code: bytes = b""  # little-endian 32-bit integers; the empty code is the whole search
    goal: int = 0  # the subproblem that it belongs to; 0 is the whole problem
    bound: int = 0  # no solution in the subtree costs less
    hint: Any = None  # saves time for a worker that takes the item over; it may be dropped


class Solution(NamedTuple):
    """A solution to one goal. Those of independent parts are joined by joining their codes."""

    cost: int
    code: bytes


class Part(NamedTuple):
    """One independent piece of a `Split`, which becomes a goal of its own."""

    code: bytes
    bound: int
    start: Solution | None = None


class Split(NamedTuple):
    """A subtree that fell apart: its best cost is `settled.cost` plus each part's best cost."""

    goal: int
    settled: Solution
    parts: list[Part]


@dataclass
class Slice:
    """A turn of work. The last item is the most urgent."""

    number: int  # unique in the run, so that it can name the slice's result files
    items: list[Item]
    cutoffs: dict[int, int] = field(default_factory=dict)  # by goal: seek only cheaper solutions
    best: dict[int, Solution] = field(default_factory=dict)  # by goal, where one is known
    quota: int = UNBOUNDED  # how many more results the run may keep
    room: int = 4000  # how many open items a search that can choose should leave, at most


@dataclass
class Outcome:
    """What a slice found, and what is left of its items."""

    items: list[Item] = field(default_factory=list)
    splits: list[Split] = field(default_factory=list)
    solutions: list[tuple[int, Solution]] = field(default_factory=list)  # each with its goal
    abandoned: list[Item] = field(default_factory=list)  # never to be searched; their bounds stay
    output: list[Any] = field(default_factory=list)  # result files or rows, for the job to list
    records: list[dict[str, np.ndarray]] = field(default_factory=list)  # small, for the driver
    results: int = 0
    over_quota: bool = False  # it met a result that the quota had no room for
    nodes: int = 0


class Searcher(Protocol):
    """A search as a worker holds it. What it remembers between slices may only save time."""

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome: ...


def encode(integers: np.ndarray) -> bytes:
    return integers.astype("<i4", copy=False).tobytes()


def decode(code: bytes) -> np.ndarray:
    return np.frombuffer(code, "<i4").astype(np.int32)


def finished(steps: Generator[None, None, Result]) -> Result:
    """What work that yields between slices returns, if it is never put down."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value
