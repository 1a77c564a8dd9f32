"""Seeded streams for tests and benchmarks."""

import numpy as np

Rows = tuple[np.ndarray, np.ndarray]


def stencil(shape: tuple[int, ...], requests: int, seed: int) -> Rows:
    """Processes on a torus, which in each round send once to every neighbour, in any order."""
    random, grid = np.random.default_rng(seed), np.arange(np.prod(shape)).reshape(shape)
    shifts = [np.roll(grid, by, axis).ravel() for axis in range(len(shape)) for by in (1, -1)]
    src, dst = np.tile(grid.ravel(), len(shifts)), np.concatenate(shifts)
    rounds = [random.permutation(len(src)) for _ in range(-(-requests // len(src)))]
    order = np.concatenate(rounds)[:requests]
    return src[order], dst[order]


def shifting_groups(n: int, size: int, requests: int, phases: int, noise: float, seed: int) -> Rows:
    """Processes talk within groups, which are drawn anew in each phase; `noise` to anyone."""
    random = np.random.default_rng(seed)
    seats = np.stack([random.permutation(n) for _ in range(phases)])
    phase, seat = np.arange(requests) * phases // requests, random.integers(n, size=requests)
    beside = seat - seat % size + (seat + random.integers(1, size, requests)) % size
    anywhere = (seat + random.integers(1, n, requests)) % n
    other = np.where(random.random(requests) < noise, anywhere, beside)
    return seats[phase, seat], seats[phase, other]
