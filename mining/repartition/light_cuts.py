"""Cuts a piece of the graph wherever a cut is lighter than the threshold.

Components that no such cut separates are gathered in *groups*, by Nagamochi and Ibaraki's maximum
adjacency orders. A group with too little weight to the rest is cut off, so one pass finds many
cuts. What has gathered a group may then be gone, so each must be looked at again, on its own.
"""

import numpy as np

from graphlode.kernels import heap
from graphlode.kernels.buffer import append
from graphlode.kernels.disjoint_sets import find
from graphlode.kernels.jit import inline, routine
from graphlode.mining.repartition.region import KEPT, NONE, QUEUED, Region

ORDERED = -1


@routine
def cut_apart(region: Region, low: int, high: int) -> bool:
    """Return whether `members[low:high]` has a light cut. If so, its parts become `pieces`."""
    members, groups = region.members[low:high], high - low
    for at, member in enumerate(members):
        region.roots[at] = region.group[member] = region.of[member].next_in_group = member
        region.of[member].outer = region.of[member].begin
    while groups:
        _order(region, region.roots[:groups])
        _cut_off_the_weak(region, region.roots[:groups])
        groups = _contract(region, members, groups)
    for member in members:
        if region.group[member] == member:
            region.roots[groups], groups = member, groups + 1
    for group in region.roots[: groups if groups > 1 else 0]:
        low = _set_aside(region, group, low)
    return groups > 1


@inline
def _order(region: Region, groups: np.ndarray) -> None:
    """Set their `support` and `joins`. If none is weak, the last one's pull makes it join."""
    for group in groups:
        region.of[group].pull, region.of[group].joins = 0, NONE
    region.clock.queued = 0
    for group in groups:
        while group != NONE:
            this = region.of[group]
            if this.pull != ORDERED:
                this.support, this.pull = this.pull, ORDERED
                this.support += _pull_neighbours(region, group)
            group = _most_pulled(region)


@inline
def _pull_neighbours(region: Region, group: int) -> int:
    """Return the group's weight to those that are not ordered yet."""
    member, weight = group, 0
    while True:
        this = region.of[member]
        region.clock.edges_read += 1 + this.end - this.outer
        for edge in region.edges.rows[this.outer : this.end]:
            if region.of[edge.other].status == KEPT and region.group[edge.other] != group:
                weight += _pull(region, region.group[edge.other], group, edge.weight)
            else:
                first, this.outer = region.edges.rows[this.outer], this.outer + 1
                first.other, edge.other = edge.other, first.other
                first.weight, edge.weight = edge.weight, first.weight
        member = this.next_in_group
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
        pulled.joins = by if pulled.pull >= region.threshold else NONE
        level, entry = min(pulled.pull, region.threshold), region.queue[region.clock.queued]
        if region.last_queued[level] == NONE:
            heap.push(region.levels, level)
        entry.group, entry.next = group, region.last_queued[level]
        region.last_queued[level] = region.clock.queued
        region.clock.queued += 1
    return weight


@inline
def _most_pulled(region: Region) -> int:
    if not region.levels.tally.keys:
        return NONE
    level = region.levels.keys[0]
    entry = region.queue[region.last_queued[level]]
    region.last_queued[level] = entry.next
    if entry.next == NONE:
        heap.pop(region.levels)
    return entry.group


@inline
def _cut_off_the_weak(region: Region, groups: np.ndarray) -> None:
    """Their members wait. That may weaken more."""
    waiting = 0
    for group in groups:
        if region.of[group].support < region.threshold:
            region.stack[waiting], waiting = group, waiting + 1
    while waiting:
        member = group = region.stack[waiting - 1]
        waiting -= 1
        while region.of[member].status == KEPT:
            region.of[member].status = QUEUED
            for edge in region.edges.rows[region.of[member].outer : region.of[member].end]:
                other = region.group[edge.other]
                if region.of[edge.other].status == KEPT and other != group:
                    was_strong = region.of[other].support >= region.threshold
                    region.of[other].support -= edge.weight
                    if was_strong and region.of[other].support < region.threshold:
                        region.stack[waiting], waiting = other, waiting + 1
            member = region.of[member].next_in_group


@inline
def _contract(region: Region, members: np.ndarray, groups: int) -> int:
    """Return how many groups are left, whose roots come first."""
    left = 0
    for group in region.roots[:groups]:
        this = region.of[group]
        if this.status != KEPT:
            continue
        if this.joins == NONE or region.of[this.joins].status != KEPT:
            region.roots[left], left = group, left + 1
        else:  # swapping two successors makes one ring of two
            other, region.group[group] = region.of[this.joins], this.joins
            this.next_in_group, other.next_in_group = other.next_in_group, this.next_in_group
    for member in members:
        region.group[member] = find(region.group, member)
    return left


@inline
def _set_aside(region: Region, group: int, low: int) -> int:
    """Write its members from `low` on, and return where they end."""
    member, high = group, low
    while member != group or high == low:
        region.members[high], high = member, high + 1
        member = region.of[member].next_in_group
    if high - low > 1:
        append(region.pieces, low)
        append(region.pieces, high)
    return high
