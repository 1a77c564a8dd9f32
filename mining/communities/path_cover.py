"""Colouring groups by a cover of their flows with paths (4.3), and the bound that it proves."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from graphlode.mining.communities.gatherings import ALONE, Gatherings, split_by
from graphlode.mining.communities.paths import NONE, Colouring

_PAIRS_AT_ONCE = 600


class Cover(NamedTuple):
    successor: np.ndarray  # by group, or NONE
    uncovered: int  # how many individuals' flows


def heaviest_chains(src: np.ndarray, dst: np.ndarray, weight: np.ndarray, n: int) -> np.ndarray:
    """Each node's successor, in a matching of the greatest weight. Each pair is listed once."""
    src, dst, weight = (each[weight > 0] for each in (src, dst, weight))
    links = sparse.coo_array((np.ones(len(src)), (src, n + dst)), (2 * n, 2 * n))
    part = csgraph.connected_components(links, directed=False)[1][src]
    # The solver's time grows with the square of its nodes, so it gets a few components at a time.
    batch, successor = (np.cumsum(np.bincount(part)) // _PAIRS_AT_ONCE)[part], np.full(n, NONE)
    for rows in split_by(batch) if len(src) else ():
        (tails, row), (heads, column) = (
            np.unique(e[rows], return_inverse=True) for e in (src, dst)
        )
        each, top = np.arange(len(tails)), weight[rows].max() + 1.0
        ends = np.append(row, each), np.append(column, len(heads) + each)  # or it has no successor
        costs = sparse.csr_array((np.append(top - weight[rows], np.full(len(tails), top)), ends))
        matched = csgraph.min_weight_full_bipartite_matching(costs)[1]
        successor[tails] = np.append(heads, np.full(len(tails), NONE))[matched]
    return successor


def chain_numbers(successor: np.ndarray) -> np.ndarray:
    linked = np.flatnonzero(successor != NONE)
    links = sparse.coo_array(
        (np.ones(len(linked)), (linked, successor[linked])), (len(successor),) * 2
    )
    return csgraph.connected_components(links, directed=False)[1]


def count_pairs(src: np.ndarray, dst: np.ndarray, n: int) -> tuple[np.ndarray, ...]:
    pairs, counts = np.unique(src.astype(np.int64) * n + dst, return_counts=True)
    return pairs // n, pairs % n, counts


def flows(seen: Gatherings) -> tuple[np.ndarray, np.ndarray]:
    """Each individual's moves from one group to its next."""
    who, group = seen.rows()
    goes_on = who[1:] == who[:-1]
    return group[:-1][goes_on], group[1:][goes_on]


def _first_and_last(seen: Gatherings) -> list[np.ndarray]:
    """By group, how many are seen in it for the first time, and how many for the last."""
    ends = seen.seen_start[:-1], seen.seen_start[1:] - 1
    return [np.bincount(seen.seen[at], minlength=len(seen.step)) for at in ends]


def path_cover(seen: Gatherings) -> Cover:
    """Those seen first or last in a group count as flows from and to a dummy group of their own.

    Where each individual is in a group at every step, this is the matching of 4.3.2.
    """
    n, era = len(seen.step), np.cumsum(seen.switch == 0)  # a free switch cuts every flow
    era_of, (src, dst) = era[seen.step], flows(seen)
    is_whole = era_of[src] == era_of[dst]
    src, dst, weight = count_pairs(src[is_whole], dst[is_whole], n)
    first, last = _first_and_last(seen)
    gain = weight - first[dst] - last[src]
    successor = heaviest_chains(src, dst, gain, n)
    if era[0] != era[-1]:  # a newcomer may have switched for nothing, so costs nothing for sure
        successor, gain = heaviest_chains(src, dst, weight, n), weight
    return Cover(successor, int(weight.sum() - gain[successor[src] == dst].sum()))


def cover_bound(seen: Gatherings, cover: Cover) -> int:
    """Link each group to the next of its colour. That is a cover; and whoever flows off it pays a
    switch, an absence or a visit, of which only a visit can be shared by two flows (Lemma 5).
    """
    switches = seen.switch[seen.switch > 0]
    least = min(2 * switches.min(initial=2**40), 2 * seen.absence.min(), seen.visit.min())
    return -(-int(least) * cover.uncovered // 2)


def only_switches(seen: Gatherings, cover: Cover) -> Colouring:
    """Algorithm PCC: no one visits or is absent. Off a path, an individual is alone."""
    group = chain_numbers(cover.successor).astype(np.int32) + 1
    path = np.full((len(seen.switch), seen.n), ALONE, np.int32)
    has_earlier = np.isin(np.arange(len(group)), cover.successor)
    for who in range(seen.n):
        own = seen.seen[seen.seen_start[who] : seen.seen_start[who + 1]].tolist()
        for here, following in zip(own, [*own[1:], NONE], strict=True):
            end = seen.step[following] if following != NONE else None
            start = 0 if here == own[0] and not has_earlier[here] else seen.step[here]
            path[
                start : end if cover.successor[here] == following else seen.step[here] + 1, who
            ] = group[here]
    return Colouring(group, path)


def iterated_cover(seen: Gatherings, cover: Cover) -> np.ndarray:
    """Join paths that do not overlap in time by a cover of their own flows, and again (4.4.2).

    A path reaches as far as its dummy groups do, so joining costs nothing.
    """
    first, last = _first_and_last(seen)
    first[cover.successor[cover.successor != NONE]] = last[cover.successor != NONE] = 0
    earliest, latest = np.where(first, 0, seen.step), np.where(last, len(seen.switch), seen.step)
    colour, (src, dst) = chain_numbers(cover.successor), flows(seen)
    while True:
        n = colour.max() + 1
        begins, ends = np.full(n, len(seen.switch)), np.zeros(n, np.int64)
        np.minimum.at(begins, colour, earliest)
        np.maximum.at(ends, colour, latest)
        in_turn = ends[colour[src]] < begins[colour[dst]]
        if not in_turn.any():
            return colour
        pairs = count_pairs(colour[src[in_turn]], colour[dst[in_turn]], n)
        colour = chain_numbers(heaviest_chains(pairs[0], pairs[1], pairs[2], n))[colour]
