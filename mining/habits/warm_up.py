"""Calls the kernels on next to nothing."""

import numpy as np

from graphlode.mining.habits.factors import Table, fit


def descent() -> None:
    table = Table(np.array([[1.0, np.nan], [1.0, 2.0]]), np.ones(2))
    fit(table, np.ones((1, 2)), 1.0)


PARTS = (descent,)
