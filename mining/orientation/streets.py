"""The question and the answer."""

from typing import NamedTuple

import numpy as np

NONE = -1

UNREACHABLE = "unreachable"
BRIDGE = "bridge"
FORCED_BOTH_WAYS = "forced-both-ways"
STOPPED = "stopped"


class Streets(NamedTuple):
    """A multigraph cut into trails. Isolated vertices, parallel edges and loops may occur.

    A trail's edges are consecutive, and `dst[i] == src[i + 1]` within it. It may be closed, and
    may revisit vertices.
    """

    n: int
    src: np.ndarray  # int32, by edge
    dst: np.ndarray
    trail: np.ndarray  # int32, by edge: 0, 0, 1, 2, 2, ...
    fixed: np.ndarray  # by edge: already one-way from src to dst, and a trail of its own


class Orientation(NamedTuple):
    """A direction for each trail, or a reason why there is none, with its witness.

    - `UNREACHABLE`: no edge enters `vertices`, or none leaves. They are at most half of all.
    - `BRIDGE`: `edges` are all the bridges, and `vertices` the smaller side of the first.
    - `FORCED_BOTH_WAYS`: with the trails `forced[:i]` directed, `edges[i]` is the only way across
      some cut, which directs its trail `forced[i]` as `reversed` says. There is one edge more than
      there are trails: it is on the last trail too, and forces that the other way.
    """

    reason: str | None
    reversed: np.ndarray  # by trail; if there is a reason, set only for trails in `forced`
    edges: np.ndarray
    vertices: np.ndarray
    forced: np.ndarray


def trail_count(streets: Streets) -> int:
    return int(streets.trail[-1]) + 1 if len(streets.trail) else 0


def answer(streets: Streets, reason: str | None, **parts: np.ndarray) -> Orientation:
    """An orientation whose other parts are empty."""
    nothing, forwards = np.zeros(0, np.int32), np.zeros(trail_count(streets), np.bool_)
    return Orientation(reason, forwards, nothing, nothing, nothing)._replace(**parts)  # type: ignore[arg-type]
