"""Calls every kernel of the search once, so that they can be compiled ahead of it."""

import numpy as np

from graphlode.mining.change_log import ADD, ANY_AGE, ChangeLog
from graphlode.mining.findings.census import Settings
from graphlode.mining.findings.growth import Grower
from graphlode.mining.findings.rule import FIRST, SECOND, Rule
from graphlode.mining.findings.scales import Scales, Terms
from graphlode.mining.findings.timeline import View


def exercise() -> None:
    """On two vertices, and an edge that is added in steps 1 and 2."""
    columns = np.array([[ADD] * 4, [0, 1, 2, 2], [0] * 4, [1] * 4, [0] * 4, [0] * 4], np.int32)
    log = ChangeLog(np.array([0, 2, 3, 4]), np.array([1, 0, 0], np.int32), *columns, 2)  # type: ignore[call-arg]
    scales = Scales(log, Settings(View(2, 1, ANY_AGE), 3, 1))
    scales.weigh(Rule(0, ((FIRST, SECOND, 0),)), Terms(0))
    Grower(scales).leads(Rule(0), 1, 1)


PARTS = (exercise,)
