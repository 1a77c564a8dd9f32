"""Calls every kernel once, on one row."""

import numpy as np

from graphlode.storage.scanning import edges


def exercise() -> None:
    roles = np.array([edges.SRC, edges.DST, edges.TIME])
    shape = edges.Shape(ord(","), roles, False, np.zeros(1, np.bool_))
    edges.scan(np.frombuffer(b"a,b,1", np.uint8), 0, 5, shape)
    zero = np.zeros(1, np.int32)
    edges.renumber(zero, zero, zero, 0)
