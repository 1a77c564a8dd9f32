"""The statistics of findings, each against its definition."""

import math
from itertools import combinations

from graphlode.mining.findings.evidence import log_of_tries


def test_the_rules_of_each_size_share_no_more_than_their_part_of_the_error():
    changes, kinds, steps, written = 3, 2, 5, {((), 2)}
    for size in (1, 2, 3):
        written = {
            ((*edges, (u, v, kind)), max(n, v + 1))
            for edges, n in written
            for u, v in combinations(range(n + 1), 2)
            for kind in range(kinds)
        }
        spent = changes * steps * len(written) / math.exp(log_of_tries(size, changes, kinds, steps))
        assert 0.5 < spent * size * (size + 1) < 1 + 1e-9
