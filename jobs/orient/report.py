"""The view of an `orient` run: the one-way streets, or what stands in their way."""

import cmath
from collections import Counter
from typing import Any

import networkx as nx
from markupsafe import Markup

from graphlode.jobs.machinery.report import svg
from graphlode.jobs.machinery.report.asking import Asker, Row
from graphlode.jobs.machinery.report.svg import path, short, tag, text
from graphlode.storage.store import Manifest

MOST_DRAWN = 300
_SIZE, _MARGIN = 900 + 620j, 40 + 20j


def view(ask: Asker, run: Manifest, top: int) -> dict[str, Any]:
    found: dict[str, Any] = {"template": "streets.html", "picture": None}
    if not run.figures["orientable"]:
        query = "SELECT * EXCLUDE (run_id) FROM obstacles"
        return found | {"lists": {"What stands in the way": ask.listing(query, top, "first")}}
    if run.rows("oriented_edges") <= MOST_DRAWN:
        found["picture"] = _draw(ask.rows("FROM oriented_edges ORDER BY edge"))
        found["picture_sql"] = ask.asked()
    query = "SELECT * EXCLUDE (run_id) FROM oriented_edges ORDER BY edge"
    return found | {"lists": {"Edges": ask.listing(query, top, "first")}}


def _draw(edges: list[Row]) -> Markup:
    layout = nx.kamada_kawai_layout(nx.Graph([(edge["src"], edge["dst"]) for edge in edges]))
    half = _SIZE / 2 - _MARGIN
    places = {v: _SIZE / 2 + complex(x * half.real, y * half.imag) for v, (x, y) in layout.items()}
    trails = list(dict.fromkeys(edge["trail"] for edge in edges))
    parts, parallel = [], Counter[frozenset[str]]()
    for edge in edges:
        ends = frozenset((edge["src"], edge["dst"]))
        colour = svg.PALETTE[trails.index(edge["trail"]) % len(svg.PALETTE)]
        title = tag("title", f"{edge['trail'] or ''} {edge['src']} → {edge['dst']}".strip())
        arrow = _arrow(places[edge["src"]], places[edge["dst"]], parallel[ends])
        parts.append(tag("g", title, arrow, stroke=colour if edge["trail"] else svg.FAINT))
        parallel[ends] += 1
    for vertex, at in places.items():
        parts.append(tag("circle", cx=at.real, cy=at.imag, r=3.5))
        parts.append(text(at.real, at.imag - 12, short(vertex, 13), font_size=10, **svg.HALO))
    return svg.canvas(_SIZE.real, _SIZE.imag, "the edges with their directions", *parts)


def _arrow(start: complex, end: complex, bend: int) -> Markup:
    way = cmath.rect(1, cmath.phase(end - start))
    middle = (start + end) / 2 + 12j * bend * way
    barbs = [middle + way * (-7 + 5j), middle + way, middle + way * (-7 - 5j)]
    steps = [(word, point.real, point.imag) for word, point in zip("MLL", barbs, strict=True)]
    line = "M", start.real, start.imag, middle.real, middle.imag, end.real, end.imag
    return path(*line, *sum(steps, ()), stroke_width=2, class_="street")
