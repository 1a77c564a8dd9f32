"""A `communities` run as a graph."""

import networkx as nx

from graphlode.jobs.machinery.export.graphml import attributes, result_table
from graphlode.storage.store import Manifest, Store


def graph(store: Store, run: Manifest) -> nx.Graph:
    """The communities, with an edge for each way that members switched."""
    found = nx.DiGraph()
    for row in result_table(store, run, "communities").iter_rows(named=True):
        found.add_node(row["community"], **attributes(row))
    switches = result_table(store, run, "community_costs").filter(kind="switch")
    counted = switches.group_by("other_community", "community", maintain_order=True).len()
    found.add_weighted_edges_from(counted.rows())
    return found
