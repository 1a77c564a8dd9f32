"""Calls every kernel of an algorithm once, so that all are compiled before a replay is timed."""

from fractions import Fraction

import numpy as np

from graphlode.mining.online.replay import Online

_PAIR = np.arange(2, dtype=np.int32)


def repartition() -> None:
    from graphlode.mining.online.crep import Crep, Requests, Setting

    setting = Setting(2, 1, Fraction(2), 1, 1, True)
    _exercise(Crep(Requests(2, _PAIR, 0 * _PAIR), setting, _PAIR, _PAIR.copy))


def dominate(algorithm: str) -> None:
    from graphlode.mining.online.domination import Domination, Updates

    updates = Updates(2, _PAIR, np.zeros(1, np.int8), 0 * _PAIR, np.ones(2, bool))
    _exercise(Domination(updates, algorithm))


def facilities() -> None:
    from graphlode.mining.online.facilities import Facilities, Objective, Stream

    _exercise(Facilities(Stream(np.zeros((2, 2)), _PAIR, 2), Objective(1.0), "lazy", 0))


def _exercise(online: Online) -> None:
    online.rebuild(0)
    online.advance(0, 1, np.zeros(1, np.int64))
    online.figures()
