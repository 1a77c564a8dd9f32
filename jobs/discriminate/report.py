"""The view of a `discriminate` run: each pattern, with its scores in both classes."""

from typing import Any

from markupsafe import Markup

from graphlode.jobs.machinery.report import charts, diagram
from graphlode.jobs.machinery.report.asking import Asker, Row
from graphlode.jobs.machinery.report.diagram import Edge, Vertex
from graphlode.storage.quoting import literal
from graphlode.storage.store import Manifest

BINS = 20


def view(ask: Asker, run: Manifest, top: int) -> dict[str, Any]:
    patterns = ask.rows(f"FROM patterns ORDER BY pattern_id LIMIT {top}")
    vertices = ask.grouped("pattern_id", "FROM pattern_vertices ORDER BY vertex")
    edges = ask.grouped("pattern_id", "FROM pattern_edges ORDER BY edge")
    verdicts = ask.rows("""
        SELECT class, split, count(*) AS events, avg((predicted = class)::INTEGER) AS correct
        FROM events GROUP BY ALL ORDER BY split, class""")
    split = verdicts[0]["split"]
    scores = ask.grouped(
        "pattern_id",
        f"""
        SELECT pattern_id, class, low, high, count(*) AS events, sum(score) AS total,
            least({BINS - 1}, floor({BINS} * (score - low) / greatest(high - low, 1e-300))) AS bin
        FROM scored GROUP BY ALL""",
        f"""
        WITH scored AS (
            SELECT *, min(score) OVER each AS low, max(score) OVER each AS high
            FROM event_scores JOIN events USING (event) WHERE split = {literal(split)}
            WINDOW each AS (PARTITION BY pattern_id))""",
    )
    sizes = {row["class"]: row["events"] for row in verdicts if row["split"] == split}
    for pattern in patterns:
        number = pattern["pattern_id"]
        pattern["picture"] = draw(vertices[number], edges[number])
        by_class = {name: [r for r in scores[number] if r["class"] == name] for name in sizes}
        shares = [
            {int(r["bin"]): r["events"] / sizes[n] for r in rows} for n, rows in by_class.items()
        ]
        pattern["chart"] = charts.histograms(shares, BINS, list(sizes), scores[number][0])
        pattern["means"] = {
            n: sum(r["total"] for r in rows) / sizes[n] for n, rows in by_class.items()
        }
        pattern["gap"] = max(pattern["means"].values()) - min(pattern["means"].values())
    found = {
        "patterns": patterns,
        "all": run.rows("patterns"),
        "verdicts": verdicts,
        "split": split,
    }
    return found | {"sql": ask.asked(), "template": "patterns.html"}


def draw(vertices: list[Row], edges: list[Row]) -> Markup:
    boxes = [Vertex(row["name"], "event" if row["in_event"] else "keep") for row in vertices]
    lines = [Edge(row["src"], row["dst"], row["directed"], row["text"]) for row in edges]
    if len(ends := [v for v, row in enumerate(vertices) if row["in_event"]]) == 2:
        lines.append(Edge(ends[0], ends[1], vertices[0]["name"] == "src", "", "event"))
    return diagram.draw(boxes, lines, "the pattern")
