"""Data with planted communities, for tests and benchmarks. Each gives the true colours too."""

import numpy as np


def wandering(random: np.random.Generator, n: int, k: int, chances: np.ndarray) -> np.ndarray:
    """By step and individual. At each step it switches with that chance, to any other colour."""
    jumps = (random.random((len(chances), n)) < chances[:, None]) * random.integers(
        1, k, (len(chances), n)
    )
    jumps[0] = random.integers(k, size=n)
    return np.cumsum(jumps, axis=0) % k


def network(
    seed: int, n: int, steps: int, k: int, switch: float, missing: float, extra: float
) -> tuple[np.ndarray, np.ndarray]:
    """The generator of 6.4.1. Rows of step, u and v."""
    random = np.random.default_rng(seed)
    colour, (u, v), rows = (
        wandering(random, n, k, np.full(steps, switch)),
        np.triu_indices(n, 1),
        [],
    )
    for step, now in enumerate(colour):
        linked = random.random(len(u)) < np.where(now[u] == now[v], 1 - missing, extra)
        rows.append(np.stack([np.full(linked.sum(), step), u[linked], v[linked]], axis=1))
    return np.concatenate(rows), colour


def sightings(
    seed: int,
    n: int,
    k: int,
    times: np.ndarray,
    groups: int,
    switch_rate: float,
    absence: float,
    seen: float = 1.0,
) -> tuple[np.ndarray, np.ndarray]:
    """The model of 5.3. Rows of step, group and individual.

    A member is absent with that chance, and then may be with another group that is sighted. With
    `seen` below 1, a group is only a sample of its community, as in a large herd.
    """
    random, steps = np.random.default_rng(seed), len(times)
    colour = wandering(random, n, k, -np.expm1(-switch_rate * np.diff(times, prepend=times[0])))
    counts, rows = 1 + random.multinomial(groups - steps, np.full(steps, 1 / steps)), []
    for step, now in enumerate(colour):
        sighted = random.choice(k, min(k, counts[step]), replace=False)
        where = np.where(random.random(n) < absence, (now + random.integers(1, k, n)) % k, now)
        who = np.flatnonzero(np.isin(where, sighted) & (random.random(n) < seen))
        rows.append(np.stack([np.full(len(who), step), where[who], who], axis=1))
    return np.concatenate(rows), colour
