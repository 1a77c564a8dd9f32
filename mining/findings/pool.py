"""The best rules so far, and the threshold that they set.

The list takes few rules of a family, so the threshold is the evidence of the last of the best
families. It only rises, and what it rules out is in no final pool. So the pool does not depend on
the order of the search, nor on who heard of which threshold when.
"""

import hashlib
from collections.abc import Hashable

import numpy as np

from graphlode.mining.slices import Solution

FAMILIES_A_FINDING, SPARE_FAMILIES = 3, 20  # since near-copies will be dropped
_CEILING = 1 << 50  # the engine minimises, so a cost is this less the evidence


def families_wanted(findings: int) -> int:
    return FAMILIES_A_FINDING * findings + SPARE_FAMILIES


def as_bound(most_evidence: float) -> int:
    return _CEILING - int(most_evidence) - 1


class Threshold:
    def __init__(self, families: int | None) -> None:
        """With no number of families, it never rises."""
        self.evidence, self._families = 0, families
        self._best: dict[int, int] = {}  # by a hash of the family, rounded down

    def note(self, family: Hashable, evidence: float) -> None:
        digest = hashlib.blake2b(repr(family).encode(), digest_size=7).digest()
        self._take([(int.from_bytes(digest), int(evidence))])

    def hear(self, solution: Solution) -> None:
        self._take(np.frombuffer(solution.code, "<i8").reshape(-1, 2).tolist())

    def as_solution(self) -> Solution:
        """Until the pool is full, each family more is an improvement."""
        cost = _CEILING - self.evidence + max(0, (self._families or 0) - len(self._best))
        return Solution(cost, np.array(list(self._best.items()), "<i8").tobytes())

    def _take(self, entries: list[tuple[int, int]]) -> None:
        if self._families is None:
            return
        for family, evidence in entries:
            self._best[family] = max(evidence, self._best.get(family, 0))
        if len(self._best) >= self._families:
            ranked = sorted(self._best.items(), key=lambda entry: -entry[1])[: self._families]
            self._best, self.evidence = dict(ranked), ranked[-1][1]
