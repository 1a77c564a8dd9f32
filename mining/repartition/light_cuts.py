"""Finds cuts lighter than the threshold, by Nagamochi and Ibaraki's maximum adjacency orders.

A highly connected set lies wholly on one side of such a cut.
"""

import numpy as np

from graphlode.kernels import heap
from graphlode.kernels.disjoint_sets import find
from graphlode.kernels.jit import inline, routine, spliced
from graphlode.mining.repartition.region import KEPT, Region, both_kept, drop

NONE = ORDERED = -1
_GROUP_BITS = 32


@routine
def drop_beyond_light_cuts(region: Region, members: np.ndarray, a: int, b: int) -> bool:
    """Return whether there was one. Groups may then have rested on what is gone: start again."""
    groups, has_cut = len(members), False
    for member in members:
        region.group[member] = region.of[member].next_in_group = member
        region.of[member].pull, region.of[member].joins = 0, NONE
    while groups > 1 and both_kept(region, a, b):
        if _order_until_light_cut(region, find(region.group, a), groups):
            has_cut = True
            for member in members:
                if region.of[member].status == KEPT and _group_of(region, member).pull != ORDERED:
                    drop(region, member)
        groups = _contract(region, members)
    return has_cut


@routine
def _order_until_light_cut(region: Region, start: int, groups: int) -> bool:
    """Without a light cut the last group's pull reaches the threshold, so something contracts."""
    region.by_pull.tally.keys = cut = 0
    heap.push(region.by_pull, start)
    while groups > 1:
        group = heap.pop(region.by_pull) & (1 << _GROUP_BITS) - 1
        if region.of[group].pull != ORDERED:
            cut, region.of[group].pull = cut - region.of[group].pull, ORDERED
            cut, groups = cut + _pull_neighbours(region, group), groups - 1
            if cut < region.threshold:
                return True
    return False


@inline
def _pull_neighbours(region: Region, group: int) -> int:
    """Return the group's weight to those that are not ordered yet."""
    member, weight = group, 0
    while True:
        for at in range(region.of[member].begin, region.of[member].end):
            edge = region.edges.rows[at]
            if both_kept(region, member, edge.other):
                weight += _pull(region, find(region.group, edge.other), group, edge.weight)
        member = region.of[member].next_in_group
        if member == group:
            return weight


@inline
def _pull(region: Region, group: int, by: int, weight: int) -> int:
    """A group whose pull reaches the threshold is that well connected to the one that raised it."""
    pulled = region.of[group]
    if pulled.pull == ORDERED:
        return 0
    pulled.pull += weight
    if pulled.joins == NONE:
        heap.push(region.by_pull, min(pulled.pull, region.threshold) << _GROUP_BITS | group)
        pulled.joins = by if pulled.pull >= region.threshold else NONE
    return weight


@routine
def _contract(region: Region, members: np.ndarray) -> int:
    """Make ready for the next order. Return how many groups have a member that is kept."""
    for member in members:
        this = region.of[member]
        if this.joins != NONE:
            _merge(region, find(region.group, member), find(region.group, this.joins))
        this.pull, this.joins = ORDERED, NONE
    groups = 0
    for member in members:
        if region.of[member].status == KEPT and _group_of(region, member).pull == ORDERED:
            _group_of(region, member).pull, groups = 0, groups + 1
    return groups


@inline
def _merge(region: Region, group: int, into: int) -> None:
    """Swapping two successors makes one ring of two."""
    x, y, region.group[group] = region.of[group], region.of[into], into
    x.next_in_group, y.next_in_group = y.next_in_group, x.next_in_group


@spliced
def _group_of(region: Region, member: int) -> np.record:
    return region.of[find(region.group, member)]
