"""A changing graph as arrays: what both the rule search and the search for findings read."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.state import by_reference

ADD, DELETE, RELABEL, KEEP = range(4)
ANY_AGE = (1 << 20) - 1  # only a finding has it; no input has that many steps


@by_reference
class ChangeLog(NamedTuple):
    """Valid changes in order, a row each. No two graphs share an element."""

    step_start: np.ndarray  # each step's first row, and then the number of rows
    is_initial: np.ndarray  # by step: whether it is the step 0 of a graph
    change: np.ndarray
    element: np.ndarray  # vertices are numbered first, then edges
    src: np.ndarray  # these three are read where an edge is added
    dst: np.ndarray
    directed: np.ndarray
    label: np.ndarray
    n_vertices: int
