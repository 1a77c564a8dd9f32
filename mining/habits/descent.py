"""Coordinate descent on many small non-negative least-squares problems at once.

A problem is a column of each array, so the inner loops run along memory. A symmetric matrix is
*packed*: its entries (h, g) with g ≤ h, row by row.
"""

import numpy as np

from graphlode.kernels.jit import inline, kernel

LANES = 256  # problems in hand, so that all their sweeps stay in the nearest caches


@inline
def _packed(h: int, g: int) -> int:
    return max(h, g) * (max(h, g) + 1) // 2 + min(h, g)


@kernel
def descend(
    grams: np.ndarray,
    shared: np.ndarray,
    targets: np.ndarray,
    solutions: np.ndarray,
    sweeps: int,
    rest: np.ndarray,
) -> None:
    """Lower u'(G + S)u − 2t'u over u ≥ 0. `grams` has each G packed, or no rows if all are 0."""
    k, problems = solutions.shape
    for first in range(0, problems, LANES):
        end = min(problems, first + LANES)
        for _ in range(sweeps):
            for h in range(k):
                target, own = targets[h, first:end], solutions[h, first:end]
                for i in range(end - first):
                    rest[i] = target[i]
                for g in range(k):
                    other, common = solutions[g, first:end], shared[h, g]
                    if g != h and len(grams):
                        gram = grams[_packed(h, g), first:end]
                        for i in range(end - first):
                            rest[i] -= (gram[i] + common) * other[i]
                    elif g != h:
                        for i in range(end - first):
                            rest[i] -= common * other[i]
                common = shared[h, h] + 1e-300
                if len(grams):
                    gram = grams[_packed(h, h), first:end]
                    for i in range(end - first):
                        own[i] = (rest[i] if rest[i] > 0 else 0.0) / (gram[i] + common)
                else:
                    for i in range(end - first):
                        own[i] = (rest[i] if rest[i] > 0 else 0.0) / common


@kernel
def pack_products(factors: np.ndarray, packed: np.ndarray) -> None:
    """Each column's outer product with itself."""
    for h in range(len(factors)):
        for g in range(h + 1):
            one, other, product = factors[h], factors[g], packed[_packed(h, g)]
            for i in range(len(one)):
                product[i] = one[i] * other[i]


@kernel
def observe(cells: np.ndarray, bounds: np.ndarray, values: np.ndarray, counts: np.ndarray) -> None:
    """`values` comes with estimates, and leaves with W ⊙ X; `counts` gets W.

    A blank (NaN) counts, as its bound, only while its estimate is above that.
    """
    for j in range(len(cells)):
        given, value, count, bound = cells[j], values[j], counts[j], bounds[j]
        for i in range(len(given)):
            is_known, is_over = given[i] == given[i], value[i] > bound
            count[i] = 1.0 if is_known | is_over else 0.0
            value[i] = given[i] if is_known else (bound if is_over else 0.0)
