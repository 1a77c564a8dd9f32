"""Directs each trail so that every vertex reaches every other, or says why that cannot be done."""

from collections.abc import Callable

import numpy as np

from graphlode.mining.orientation import obstacles
from graphlode.mining.orientation.cubic import as_cubic
from graphlode.mining.orientation.mixed import orient_mixed
from graphlode.mining.orientation.streets import BRIDGE, UNREACHABLE, Orientation, Streets, answer
from graphlode.mining.orientation.two_cuts import covered
from graphlode.mining.orientation.undirected import orient_undirected

__all__ = ["Orientation", "Streets", "orient"]


def orient(streets: Streets, should_stop: Callable[[], bool] = lambda: False) -> Orientation:
    """Of several reasons, an unreachable part comes first, and then a bridge.

    Near-linear without fixed edges; with them, exact and at worst about quadratic.
    """
    streets = _as_compiled(streets)
    if len(part := obstacles.unreachable_part(streets)):
        return answer(streets, UNREACHABLE, vertices=part)
    tree = covered(as_cubic(streets))
    if len(bridges := obstacles.bridges(tree)):
        side = obstacles.smaller_side(streets, bridges[0])
        return answer(streets, BRIDGE, edges=bridges, vertices=side)
    if streets.fixed.any():
        return orient_mixed(streets, should_stop)
    return orient_undirected(streets, tree, should_stop)


def _as_compiled(streets: Streets) -> Streets:
    """Numba would compile again for another width, or for a read-only or strided array."""
    src, dst, trail = (np.require(column, np.int32, ("C", "W")) for column in streets[1:4])
    return Streets(streets.n, src, dst, trail, streets.fixed)
