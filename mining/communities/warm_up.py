"""Calls every kernel of a model once, so that all are compiled before a search is timed."""

import numpy as np

from graphlode.mining.communities.contacts import Costs, contacts
from graphlode.mining.communities.gatherings import gatherings
from graphlode.mining.communities.journal import Journal
from graphlode.mining.communities.network_search import NetworkSearch
from graphlode.mining.communities.pieces import GroupsPiece
from graphlode.mining.slices import finished

_TWO = np.arange(2)


def groups() -> None:
    piece = GroupsPiece(gatherings(0 * _TWO, _TWO, _TWO, _TWO, _TWO, _TWO, True))
    finished(piece.bound(Journal()))
    finished(piece.restart(0, Journal(), np.zeros(1, np.int64)))


def network() -> None:
    pair = contacts(_TWO, _TWO, 1 - _TWO, (2, 2))
    finished(NetworkSearch(pair, Costs(1, 1, 1), Journal()).by_blocks(1))


PARTS = (
    groups,
    network,
)
