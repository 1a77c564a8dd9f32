"""Lines an anomaly up with its rule. Each numbers its vertices by its own canonical form."""

from collections import Counter
from itertools import islice
from typing import Any

import networkx as nx

from graphlode.jobs.machinery.report.asking import Row
from graphlode.jobs.rules.report.changes import vertex_names

_MOST_TRIED = 50
_WORDS = {"keep": "stays", "add": "is added", "delete": "is deleted", "missing": "does not come"}


def contrast(anomaly: Row, rule: Row) -> Row:
    """The anomaly's elements under the rule's numbers, and in words how they differ."""
    same = {"node_match": dict.__eq__, "edge_match": dict.__eq__}
    ways = nx.isomorphism.DiGraphMatcher(_shape(rule), _shape(anomaly), **same).isomorphisms_iter()
    orders = [[way[v] for v in sorted(way)] for way in islice(ways, _MOST_TRIED)]
    if not orders:
        return {"rule": rule, "instead": anomaly["text"]}
    expected = _fates(rule)
    best = min(
        (_renumbered(anomaly, o) for o in orders), key=lambda a: (_fates(a) - expected).total()
    )
    names, clauses = vertex_names(rule["vertices"]), []
    for ends, directed, label, change, new_label in (_fates(best) - expected).elements():
        what = f" -{label}{'→' if directed else '-'} ".join(names[v] for v in ends)
        clauses.append(f"{what} {_WORDS.get(change) or 'becomes ' + (new_label or 'unlabelled')}")
    return best | {"rule": rule, "instead": ", ".join(clauses) or anomaly["text"]}


def _shape(pattern: Row) -> nx.DiGraph:
    graph = nx.DiGraph()
    graph.add_nodes_from((v, {"label": row["label"]}) for v, row in enumerate(pattern["vertices"]))
    for edge in pattern["edges"]:
        ends = edge["src"], edge["dst"]
        for u, v in [ends] if edge["directed"] else [ends, ends[::-1]]:
            graph.add_edge(u, v)
            kinds = graph[u][v].setdefault("kinds", Counter())
            kinds[edge["directed"], edge["label"], edge["change"] in ("add", "missing")] += 1
    return graph


def _renumbered(pattern: Row, order: list[int]) -> Row:
    new = {old: number for number, old in enumerate(order)}
    edges = [e | {"src": new[e["src"]], "dst": new[e["dst"]]} for e in pattern["edges"]]
    return {"vertices": [pattern["vertices"][v] for v in order], "edges": edges, "order": order}


def _fates(pattern: Row) -> Counter[tuple[Any, ...]]:
    def ends(edge: Row) -> tuple[int, ...]:
        both = edge["src"], edge["dst"]
        return both if edge["directed"] else tuple(sorted(both))

    placed: list[Any] = [((v,), row) for v, row in enumerate(pattern["vertices"])]
    placed += [(ends(row), row) for row in pattern["edges"]]
    return Counter(
        (at, row.get("directed"), row["label"], row["change"], row["new_label"])
        for at, row in placed
    )
