"""One balanced partition of all the requests, by METIS: the baseline that knows the future."""

import numpy as np
import scipy.optimize
import scipy.sparse

from graphlode.mining.repartition.crep import Requests


def partition(
    requests: Requests, servers: int, capacity: int, now: np.ndarray, seed: int
) -> np.ndarray:
    """A server for each vertex, within the plain capacity, and with few moves from `now`."""
    import pymetis

    n, ends = requests.n, requests.ends.reshape(-1, 2)
    counts = np.bincount(requests.pair, minlength=len(ends))
    one_way = scipy.sparse.csr_array((counts, (ends[:, 0], ends[:, 1])), (n, n))
    talk = one_way + one_way.T  # which also drops the pairs with no request
    parts = -(-n // capacity)
    options = pymetis.Options(seed=seed % 2**31)
    adjacency = pymetis.CSRAdjacency(talk.indptr, talk.indices)
    found = pymetis.part_graph(
        parts, adjacency, eweights=talk.data, recursive=True, options=options
    )
    part = _within_capacity(np.array(found.vertex_part), parts, capacity, talk)
    staying = np.zeros((parts, servers))
    np.add.at(staying, (part, now), 1)
    return scipy.optimize.linear_sum_assignment(staying, maximize=True)[1][part].astype(np.int32)


def _within_capacity(
    part: np.ndarray, parts: int, capacity: int, talk: scipy.sparse.csr_array
) -> np.ndarray:
    """METIS only aims at balance. Make the cheapest moves out of the parts that are too full."""
    while (load := np.bincount(part, minlength=parts)).max() > capacity:
        crowded, roomy = np.flatnonzero(part == load.argmax()), np.flatnonzero(load < capacity)
        membership = scipy.sparse.csr_array((np.ones(len(part)), (np.arange(len(part)), part)))
        membership.resize(len(part), parts)
        to_part = (talk[crowded] @ membership).toarray()
        gain = to_part[:, roomy] - to_part[:, [load.argmax()]]
        who, where = np.unravel_index(gain.argmax(), gain.shape)
        part[crowded[who]] = roomy[where]
    return part
