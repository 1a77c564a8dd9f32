"""A subgraph as a picture."""

from markupsafe import Markup

from graphlode.jobs.machinery.report import diagram
from graphlode.jobs.machinery.report.asking import Row

_BONDS = {"single": 1, "aromatic": 1.5, "double": 2, "triple": 3}  # drawn as chemists do


def draw(vertices: list[Row], edges: list[Row]) -> Markup:
    boxes = [diagram.Vertex(row["label"]) for row in vertices]
    lines = [diagram.Edge(row["src"], row["dst"], row["directed"], row["label"]) for row in edges]
    if all(line.label in _BONDS and not line.directed for line in lines):
        lines = [line._replace(label="", strands=_BONDS[line.label]) for line in lines]
    return diagram.draw(boxes, lines, "the subgraph", is_to_scale=True)
