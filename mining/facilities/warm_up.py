"""Calls every kernel once, so that all are compiled before a replay is timed."""

import numpy as np

from graphlode.mining.facilities.keeper import Facilities, Objective, Stream
from graphlode.mining.replay import rehearse


def exercise() -> None:
    stream = Stream(np.zeros((2, 2)), np.arange(2, dtype=np.int32), 2)
    rehearse(Facilities(stream, Objective(1.0), "lazy", 0))


PARTS = (exercise,)
