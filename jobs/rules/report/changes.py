"""A rule or an anomaly as pictures of before and after, from the rows of its tables."""

from collections import Counter

from markupsafe import Markup

from graphlode.jobs.machinery.report.asking import Row
from graphlode.jobs.machinery.report.diagram import Edge, Vertex, draw

_NEW = ("add", "missing")


def vertex_names(vertices: list[Row]) -> list[str]:
    """As in the rule's text: a label, with a number where several vertices have it."""
    total, seen, names = Counter(row["label"] for row in vertices), Counter[str](), []
    for label in (row["label"] for row in vertices):
        seen[label] += 1
        names.append((label or "vertex") + (f"#{seen[label]}" if total[label] > 1 else ""))
    return names


def before(
    vertices: list[Row], edges: list[Row], with_ages: bool = True, names: list[str] | None = None
) -> Markup:
    def look(row: Row) -> str | None:
        return None if row["change"] in _NEW else "keep"

    def aged(row: Row) -> str:
        has_age = with_ages and row["age"] is not None
        return f"{row['label']} ({row['age']} ago)".strip() if has_age else row["label"]

    named = zip(names or vertex_names(vertices), vertices, strict=True)
    lines = [Edge(e["src"], e["dst"], e["directed"], aged(e), look(e)) for e in edges]
    return draw([Vertex(name, look(row)) for name, row in named], lines, "before")


def after(vertices: list[Row], edges: list[Row], names: list[str] | None = None) -> Markup:
    def label(row: Row, old: str) -> str:
        return (row["new_label"] or "no label") if row["change"] == "relabel" else old

    named = zip(names or vertex_names(vertices), vertices, strict=True)
    boxes = [Vertex(label(row, name), row["change"]) for name, row in named]
    lines = [
        Edge(e["src"], e["dst"], e["directed"], label(e, e["label"]), e["change"]) for e in edges
    ]
    return draw(boxes, lines, "after")
