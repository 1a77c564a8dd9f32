"""What a colouring costs, counted plainly from each model's definition: who pays what, and when."""

from typing import NamedTuple

import numpy as np

from graphlode.mining.communities.contacts import Contacts, Costs
from graphlode.mining.communities.gatherings import Gatherings

KINDS = ("switch", "absence", "visit", "false_negative", "false_positive")
NOBODY = -1


class Paid(NamedTuple):
    kind: str
    step: np.ndarray
    vertex: np.ndarray
    other: np.ndarray  # the colour that was left or visited
    times: np.ndarray
    halves: np.ndarray  # twice the cost, since the two of a pair share theirs


def of_gatherings(seen: Gatherings, group: np.ndarray, path: np.ndarray) -> list[Paid]:
    """For groups, and for sightings."""
    if seen.distinct and np.unique([seen.step, group], axis=1).shape[1] < len(group):
        raise AssertionError("two groups of one step have one colour")
    who, where = seen.rows()
    away = path[seen.step[where], who] != group[where]
    who, where = who[away], where[away]
    visits = _paid("visit", seen.step[where], who, group[where], 1, 2 * seen.visit[where])
    absent = [
        np.setdiff1d(np.flatnonzero(path[step] == colour), seen.members[start:end], True)
        for step, colour, start, end in zip(
            seen.step, group, seen.member_start, seen.member_start[1:], strict=False
        )
    ]
    missed = np.repeat(np.arange(len(group)), list(map(len, absent)))
    absences = _paid(
        "absence", seen.step[missed], np.concatenate(absent), NOBODY, 1, 2 * seen.absence[missed]
    )
    return [_switches(path, seen.switch), absences, visits]


def of_network(network: Contacts, costs: Costs, path: np.ndarray) -> list[Paid]:
    (src, dst), colour = network.edges(), path.ravel()
    is_within = colour[src] == colour[dst]
    within, between = (
        np.bincount(np.append(src[which], dst[which]), minlength=path.size).reshape(path.shape)
        for which in (is_within, ~is_within)
    )
    missing = np.zeros_like(within)
    for step, present in enumerate(network.present):
        _, own, size = np.unique(path[step, present], return_inverse=True, return_counts=True)
        missing[step, present] = size[own] - 1 - within[step, present]
    paid = [_switches(path, np.full(len(path), costs.switch))]
    for kind, times in (("false_negative", missing), ("false_positive", between)):
        at = np.nonzero(times)
        paid.append(_paid(kind, at[0], at[1], NOBODY, times[at], times[at] * getattr(costs, kind)))
    return paid


def total(paid: list[Paid]) -> int:
    return sum(int(each.halves.sum()) for each in paid) // 2


def _switches(path: np.ndarray, cost: np.ndarray) -> Paid:
    before, who = np.nonzero(path[1:] != path[:-1])
    return _paid("switch", before + 1, who, path[before, who], 1, 2 * cost[before + 1])


def _paid(kind: str, *columns: np.ndarray | int) -> Paid:
    return Paid(kind, *np.broadcast_arrays(*columns))
