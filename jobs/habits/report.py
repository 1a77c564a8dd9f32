"""The view of a `habits` run, and its habits as a graph."""

from typing import Any

import networkx as nx

from graphlode.jobs.machinery.export.graphml import attributes, result_table, xml_safe
from graphlode.jobs.machinery.report.asking import Asker
from graphlode.storage.store import Manifest, Store


def view(ask: Asker, run: Manifest, top: int) -> dict[str, Any]:
    habits = ask.listing("FROM habits ORDER BY habit", top, "largest")
    return {"template": "habits.html", "habits": habits}


def graph(store: Store, run: Manifest) -> nx.Graph:
    """Each habit, joined to its features."""
    result = nx.Graph()
    for row in result_table(store, run, "habits").iter_rows(named=True):
        result.add_node(f"habit {row['habit']}", **attributes({"label": row.pop("text")} | row))
    for habit, feature, value, share in result_table(store, run, "habit_features").iter_rows():
        result.add_node(node := xml_safe(f"feature {feature}"), label=xml_safe(feature))
        if value:
            result.add_edge(f"habit {habit}", node, value=value, weight=share)
    return result
