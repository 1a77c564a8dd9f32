"""What forbidding or merging each pair must cost, and the choices that a budget therefore forces.

If u and v part, a vertex that attracts both loses one of them. If they join, a vertex that
attracts one and repels the other costs the lesser weight (Chavanne et al., 2.1.1). On a node's own
weights this is the classic kernelization. On what a packing leaves of them it is far stronger,
since the packing's bound is spent from the budget first.
"""

import numpy as np

from graphlode.kernels.jit import kernel
from graphlode.mining.editing.contraction import BANNED, FORBID, MERGE


def induced_costs(weight: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """For the top left n rows: the costs of forbidding, and of merging. Both are symmetric."""
    apart, together = np.zeros((2, n, n), np.int64)
    _induce(weight, apart, together)
    return apart, together


def forced_choices(
    costs: tuple[np.ndarray, np.ndarray], weight: np.ndarray, names: np.ndarray, budget: int
) -> np.ndarray:
    """Decisions for the pairs where the other choice costs more than the budget."""
    n = len(costs[0])
    decisions = np.empty((n * n, 3), np.int64)
    return decisions[: _list_forced(*costs, weight, names, min(budget, -BANNED - 1), decisions)]


@kernel
def _induce(weight: np.ndarray, apart: np.ndarray, together: np.ndarray) -> None:
    n = len(apart)
    for u in range(n):
        parting, joining = apart[u], together[u]
        for x in range(n):
            pull, row = weight[u, x], weight[x]
            if pull > 0:
                for v in range(n):
                    parting[v] += min(pull, max(row[v], 0))
                    joining[v] += min(pull, max(-row[v], 0))
    for u in range(n):
        for v in range(u):
            own = weight[u, v]
            apart[u, v] = apart[v, u] = apart[u, v] + max(own, 0)
            together[u, v] = together[v, u] = together[u, v] + together[v, u] + max(-own, 0)


@kernel
def _list_forced(
    apart: np.ndarray,
    together: np.ndarray,
    weight: np.ndarray,
    names: np.ndarray,
    budget: int,
    out: np.ndarray,
) -> int:
    found = 0
    for kind, other_choice in ((FORBID, together), (MERGE, apart)):
        for u in range(len(apart)):
            for v in range(u):
                if other_choice[u, v] > budget and (kind == MERGE or weight[u, v] != BANNED):
                    out[found, 0], out[found, 1], out[found, 2] = kind, names[u], names[v]
                    found += 1
    return found
