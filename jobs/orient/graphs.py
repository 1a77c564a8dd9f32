"""The one-way streets as a graph."""

import networkx as nx

from graphlode.jobs.machinery.export.graphml import attributes, result_table, xml_safe
from graphlode.storage.store import Manifest, Store


def graph(store: Store, run: Manifest) -> nx.Graph:
    found = nx.MultiDiGraph()
    for row in result_table(store, run, "oriented_edges").iter_rows(named=True):
        found.add_edge(
            xml_safe(row.pop("src")), xml_safe(row.pop("dst")), row["edge"], **attributes(row)
        )
    return found
