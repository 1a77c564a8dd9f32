"""Directs the trails of a bridgeless graph in near-linear time (section 5).

Make the graph cubic. Then, until nothing is left, split it at its cuts of two edges, and delete
edges at the ends of trails from the 3-edge-connected pieces. All pieces of a level are one graph.

The paper recurses, and on the way back flips pieces until the two edges of each cut point opposite
ways. Here each cut only records that as a tie between two literals. The paper's answer keeps all
ties, so they agree. And any values that keep them are strong, by induction from the last level: two
strong sides of a cut with an edge each way are strong, and a deleted edge does no harm.

A cubic graph of n vertices has over n / 2 edges outside a spanning forest. A third of those go, and
each takes two vertices with it. So a level is at most 2/3 of the one before, and all levels have at
most 6m vertices for m edges. A level is linear but for its union-finds: O(n + m α(m)) in all.
"""

from collections.abc import Callable, Iterator

from graphlode.kernels.disjoint_sets import Sets, singletons
from graphlode.mining.orientation.cubic import Cubic, literal_count
from graphlode.mining.orientation.streets import STOPPED, Orientation, Streets, answer
from graphlode.mining.orientation.thinning import thinned
from graphlode.mining.orientation.two_cuts import Covered, covered, read_ties, split


def orient_undirected(
    streets: Streets, tree: Covered, should_stop: Callable[[], bool]
) -> Orientation:
    """`tree` is the streets' cubic graph, and is used up."""
    ties = singletons(literal_count(streets))
    if any(should_stop() for _ in levels(tree, ties)):
        return answer(streets, STOPPED)
    found = answer(streets, None)
    read_ties(ties, found.reversed)
    return found


def levels(tree: Covered, ties: Sets) -> Iterator[Cubic]:
    """The 3-edge-connected pieces of each level. The ties are complete after the last."""
    while (pieces := split(tree, ties)).mate.size:
        yield pieces
        tree = covered(thinned(pieces))
