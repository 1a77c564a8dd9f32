"""Rules and anomalies as NetworkX graphs."""

import networkx as nx
from markupsafe import Markup

from graphlode.jobs.machinery.patterns import Kind, PatternGraph, all_patterns, one_pattern
from graphlode.jobs.machinery.report.asking import Row
from graphlode.jobs.machinery.run import Run
from graphlode.jobs.rules.report import changes
from graphlode.storage.store import Manifest, Store

_RULE, _ANOMALY = Kind("rule", "rules"), Kind("anomaly", "anomalies")


class RuleGraph(PatternGraph):
    def pictures(self, vertices: list[Row], edges: list[Row]) -> list[Markup]:
        return [changes.before(vertices, edges), changes.after(vertices, edges)]


def pattern(run: Run, name: str | int) -> PatternGraph:
    return one_pattern(run, _ANOMALY if str(name).startswith("a") else _RULE, name, RuleGraph)


def graph(store: Store, run: Manifest) -> nx.Graph:
    return all_patterns(store, run, _RULE, _ANOMALY)
