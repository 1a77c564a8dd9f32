"""A pattern as a NetworkX graph that draws itself in a notebook."""

import networkx as nx
from markupsafe import Markup

from graphlode.report import changes, patterns


class PatternGraph(nx.MultiDiGraph):
    def _repr_html_(self) -> str | None:
        """None once it has been changed into something that is no pattern."""
        if not self or list(self) != list(range(len(self))) or nx.number_of_selfloops(self):
            return None
        vertices = [row for _, row in self.nodes(data=True)]
        edges = [row | {"src": src, "dst": dst} for src, dst, row in self.edges(data=True)]
        try:
            if "pattern_id" in self.graph:
                pictures = [patterns.draw(vertices, edges)]
            else:
                pictures = [changes.before(vertices, edges), changes.after(vertices, edges)]
        except KeyError:
            return None
        row = "display: inline-flex; align-items: center; background: white; color: black"
        page = Markup('<div><div style="{}">{}</div><p>{}</p></div>')
        return str(page.format(row, Markup("⇒").join(pictures), self.graph.get("text", "")))
