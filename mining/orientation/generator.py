"""Seeded graphs cut into trails. All are 2-edge-connected."""

import numpy as np

from graphlode.mining.orientation.solver import orient
from graphlode.mining.orientation.streets import Streets


def street_grid(rows: int, columns: int, length: float, rng: np.random.Generator) -> Streets:
    """Straight streets of about `length` blocks. It takes two rows and two columns at least."""
    at = np.arange(rows * columns).reshape(rows, columns)
    src = np.concatenate([at[:, :-1].ravel(), at.T[:, :-1].ravel()])
    dst = np.concatenate([at[:, 1:].ravel(), at.T[:, 1:].ravel()])
    return _cut_up(rows * columns, src, dst, length, rng)


def ladder(rungs: int, length: float, rng: np.random.Generator) -> Streets:
    """Cuts of two edges, one inside the other."""
    return street_grid(2, rungs, length, rng)


def random_ears(n: int, m: int, length: float, rng: np.random.Generator) -> Streets:
    """Each of m - n + 1 paths starts and ends on the earlier ones. Any such graph can come out."""
    ears = m - n + 1
    known = np.concatenate([[1], np.sort(rng.integers(1, n + 1, ears - 1)), [n]])
    first, last = rng.integers(0, known[:-1], (2, ears))
    src = np.insert(np.arange(1, n), known[:-1] - 1, first)
    dst = np.insert(np.arange(1, n), known[1:] - 1, last)
    return random_trails(n, src, dst, length, rng)


def random_cubic(n: int, length: float, rng: np.random.Generator) -> Streets:
    """A cycle of an even length and a random matching: few small cuts, and no locality."""
    ring, (left, right) = rng.permutation(n), rng.permutation(n).reshape(2, -1)
    return random_trails(n, np.append(ring, left), np.append(np.roll(ring, 1), right), length, rng)


def hubs(count: int, others: int, length: float, rng: np.random.Generator) -> Streets:
    """Every other vertex is joined to each of two hubs or more."""
    hub, other = np.divmod(np.arange(count * others), others)
    return random_trails(count + others, hub, count + other, length, rng)


def random_trails(
    n: int, src: np.ndarray, dst: np.ndarray, length: float, rng: np.random.Generator
) -> Streets:
    """Cover any graph with random walks, and cut them into trails of about `length` edges."""
    ends = np.column_stack([src, dst]).ravel()
    vertex_of, unused = ends.tolist(), [True] * len(src)
    darts: list[list[int]] = [[] for _ in range(n)]
    for dart in rng.permutation(len(ends)).tolist():
        darts[vertex_of[dart]].append(dart)
    walked = []
    for start in rng.permutation(n).tolist():
        while darts[start]:
            vertex = start
            while darts[vertex]:
                if unused[(dart := darts[vertex].pop()) // 2]:
                    unused[dart // 2], vertex = False, vertex_of[dart ^ 1]
                    walked.append(dart)
    order = np.array(walked, np.int64)
    return _cut_up(n, ends[order], ends[order ^ 1], length, rng)


def with_one_ways(
    streets: Streets, share: float, rng: np.random.Generator, solvable: bool = True
) -> Streets:
    """Make a share of the trails one-way: as in some solution, or else at random."""
    trails = int(streets.trail[-1]) + 1
    is_reversed = orient(streets).reversed if solvable else rng.random(trails) < 0.5
    fixed = (rng.random(trails) < share)[streets.trail]
    flipped = fixed & is_reversed[streets.trail]
    src = np.where(flipped, streets.dst, streets.src)
    dst = np.where(flipped, streets.src, streets.dst)
    starts = fixed | (np.diff(streets.trail, prepend=-1) > 0)
    return Streets(streets.n, src, dst, np.cumsum(starts, dtype=np.int32) - 1, fixed)


def _cut_up(
    n: int, src: np.ndarray, dst: np.ndarray, length: float, rng: np.random.Generator
) -> Streets:
    starts = (src != np.roll(dst, 1)) | (rng.random(len(src)) < 1 / length)
    starts[:1] = True
    trail, fixed = np.cumsum(starts, dtype=np.int32) - 1, np.zeros(len(src), np.bool_)
    return Streets(n, src.astype(np.int32), dst.astype(np.int32), trail, fixed)
