"""The test: has a rule more of its simpler self's hits than its share of the cases would give?

In each scene the simpler rule has H hits, and the rule a share q of its cases. If the extra edge
tells nothing, the rule's hits are hypergeometric, and so no more spread than Binomial(H, q)
(Hoeffding 1963, theorem 4). Let t multiply the odds of q in all scenes alike. Then the gain in
log-likelihood at the best t is also the exponent of Chernoff's bound: P(so many hits) ≤ e^-gain.

That takes hits to be independent, and real ones come in bursts. So the gain is divided by how much
more the scenes scatter around the fit than they should, as in quasi-likelihood.
"""

import math

import numpy as np

from graphlode.kernels.jit import inline, kernel

ALPHA = 0.05
_ROUNDS = 40


@kernel
def gain_and_scatter(
    hits: np.ndarray, simpler_hits: np.ndarray, share: np.ndarray
) -> tuple[float, float]:
    """The arrays are by scene."""
    total, odds = 0.0, 1.0
    for each in hits:
        total += each
    for _ in range(_ROUNDS):  # Newton's method. The mean is concave in t, so it never overshoots.
        mean = variance = 0.0
        for scene in range(len(hits)):
            chance = _tilted(share[scene], odds)
            mean += simpler_hits[scene] * chance
            variance += simpler_hits[scene] * chance * (1 - chance)
        if total - mean < 1e-4 * total or variance <= 0:
            break
        odds *= 1 + (total - mean) / variance
    gain, scatter, variance = total * math.log(odds), 0.0, 0.0
    for scene in range(len(hits)):
        chance = _tilted(share[scene], odds)
        gain -= simpler_hits[scene] * math.log(1 + share[scene] * (odds - 1))
        scatter += (hits[scene] - simpler_hits[scene] * chance) ** 2
        variance += simpler_hits[scene] * chance * (1 - chance)
    return max(gain, 0.0), (scatter + 1) / (variance + 1)


@inline
def _tilted(share: float, odds: float) -> float:
    return share * odds / (1 + share * (odds - 1))


def log_of_tries(kept_edges: int, changes: int, kinds_at_a_vertex: int, steps: int) -> float:
    """Bonferroni's factor for rules of one size, of which size k gets 1 / k(k + 1) of ALPHA.

    It bounds the rules that could be written. An edge more starts at one of the n vertices so far,
    and ends at a later one or at a new one.
    """
    tries = float(max(1, changes) * steps * kept_edges * (kept_edges + 1))
    for n in range(2, 2 + kept_edges):
        tries *= n * (n + 1) // 2 * max(1, kinds_at_a_vertex)
    return math.log(tries)
