"""Groups seen over time, with what it costs to explain them (chapters 4 and 5).

Groups and individuals both get colours. An individual pays for changing colour, for being absent
from a group of its colour, and for visiting one of another. The two chapters differ only in their
costs, and in whether two groups of one step may share a colour.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

ALONE = 0  # the colour that no group has


class Gatherings(NamedTuple):
    step: np.ndarray  # by group, rising
    step_start: np.ndarray  # by step, its first group
    member_start: np.ndarray  # by group, into `members`
    members: np.ndarray
    seen_start: np.ndarray  # by individual, into `seen`
    seen: np.ndarray  # its groups, in order
    switch: np.ndarray  # by step, for coming to it in a new colour
    absence: np.ndarray  # by group
    visit: np.ndarray
    distinct: bool

    @property
    def n(self) -> int:
        return len(self.seen_start) - 1

    def rows(self) -> tuple[np.ndarray, np.ndarray]:
        """Individuals and their groups, by individual and then in order."""
        return np.repeat(np.arange(self.n), np.diff(self.seen_start)), self.seen

    def parts(self) -> Iterator[tuple[np.ndarray, np.ndarray, "Gatherings"]]:
        """The individuals and the groups of each set that never meets another, and it alone."""
        who, group = self.rows()
        nodes = self.n + len(self.step)
        links = sparse.coo_array((np.ones(len(who)), (who, self.n + group)), (nodes, nodes))
        part = csgraph.connected_components(links, directed=False)[1]
        for rows in split_by(part[who]):
            people, own_who = np.unique(who[rows], return_inverse=True)
            groups, own_group = np.unique(group[rows], return_inverse=True)
            costs = self.switch, self.absence[groups], self.visit[groups]
            yield (
                people,
                groups,
                gatherings(own_who, own_group, self.step[groups], *costs, self.distinct),
            )


def gatherings(
    who: np.ndarray,
    group: np.ndarray,
    step: np.ndarray,
    switch: np.ndarray,
    absence: np.ndarray,
    visit: np.ndarray,
    distinct: bool,
) -> Gatherings:
    """From a row for each member of each group. Groups are numbered in order of `step`."""
    who, group, step = (np.array(each, np.int64) for each in (who, group, step))
    switch, absence, visit = (np.array(each, np.int64) for each in (switch, absence, visit))
    return Gatherings(
        step,
        np.searchsorted(step, np.arange(len(switch) + 1)),
        np.cumsum([0, *np.bincount(group)]),
        who[np.argsort(group, kind="stable")],
        np.cumsum([0, *np.bincount(who)]),
        group[np.lexsort((group, who))],
        switch,
        absence,
        visit,
        distinct,
    )


def split_by(key: np.ndarray) -> list[np.ndarray]:
    """The places of each value, in order."""
    order = np.argsort(key, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(key[order])) + 1)
