"""Calls every kernel once, so that all are compiled before a replay is timed."""

from fractions import Fraction

import numpy as np

from graphlode.mining.repartition.crep import Crep, Requests, Setting
from graphlode.mining.replay import rehearse


def exercise() -> None:
    pair, setting = np.arange(2, dtype=np.int32), Setting(2, 1, Fraction(2), 1, 1, True)
    rehearse(Crep(Requests(2, pair, 0 * pair), setting, pair, pair.copy))


PARTS = (exercise,)
