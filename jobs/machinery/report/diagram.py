"""A small graph as a picture. Each change has a sign and a kind of line, as well as a colour."""

import cmath
import functools
import math
from collections import Counter, defaultdict
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from markupsafe import Markup

from graphlode.jobs.machinery.report import svg
from graphlode.jobs.machinery.report.svg import path, short, tag, text

_MARGIN = 48 + 20j
_LONGEST_LABEL = 22
_CHARACTER = 6.4  # wide, about


class Look(NamedTuple):
    sign: str
    colour: str
    width: float
    dashes: str | None


LOOKS = {
    "keep": Look("", svg.FAINT, 1.3, None),
    "add": Look("+", svg.GREEN, 3.2, None),
    "delete": Look("✕", svg.RED, 1.6, "6 4"),
    "relabel": Look("✎", svg.BLUE, 2.2, "9 2 2 2"),
    "missing": Look("?", svg.PURPLE, 1.8, "1.5 3.5"),
    "event": Look("★", svg.INK, 2.2, None),
}


class Vertex(NamedTuple):
    name: str
    look: str | None = "keep"  # None: not drawn, but its place is kept


class Edge(NamedTuple):
    src: int
    dst: int
    directed: bool
    label: str
    look: str | None = "keep"
    strands: float = 1  # lines side by side, as of a bond. Half of one is dashed.


def draw(
    vertices: list[Vertex], edges: list[Edge], description: str, is_to_scale: bool = False
) -> Markup:
    """To scale, all edges are about as long, which suits many vertices with short names."""
    ends = tuple(sorted({(min(e.src, e.dst), max(e.src, e.dst)) for e in edges}))
    longest = max((min(len(edge.label), _LONGEST_LABEL) for edge in edges), default=0)
    most_parallel = max(Counter(frozenset(edge[:2]) for edge in edges).values(), default=1)
    width = (
        190
        + 2 * _CHARACTER * max(len(v.name[:12]) for v in vertices) / 3
        + _CHARACTER * max(6, longest) * min(2, len(vertices) / 2)
    )
    height = (
        (160 if len(vertices) > 2 else 70) + 30 * (most_parallel - 1) + 20 * (len(vertices) > 3)
    )
    size = complex(*(round(side * max(1, len(vertices) / 4) ** 0.5) for side in (width, height)))
    room = size - 2 * _MARGIN
    places = [
        _MARGIN + complex(x * room.real, y * room.imag) for x, y in _layout(len(vertices), ends)
    ]
    if is_to_scale and len(vertices) > 2:
        names = max(len(v.name[:12]) for v in vertices)
        size, places = _to_scale(len(vertices), ends, 46 + _CHARACTER * (names + longest))
    boxes = [complex(max(26, _CHARACTER * len(_caption(v)) + 14) / 2, 11) for v in vertices]
    between = defaultdict(list)
    for edge in edges:
        between[min(edge.src, edge.dst), max(edge.src, edge.dst)].append(edge)
    lines, labels = [], []
    for (low, high), parallel in between.items():
        along = places[high] - places[low]
        for number, edge in enumerate(parallel):
            offset = number - (len(parallel) - 1) / 2
            bend = (places[low] + places[high]) / 2 + 1j * along / abs(along) * 52 * offset
            if edge.look:
                tips = [_leave(places[v], boxes[v], bend) for v in (edge.src, edge.dst)]
                lines.append(_line(edge, tips[0], bend, tips[1]))
                # Side by side, upright edges' labels would overlap; nor may crossing ones' meet.
                at = (
                    0.5 + 0.5 * offset / len(parallel) * abs(along.imag / abs(along))
                    if offset
                    else 0.45
                )
                is_level = edge.label and abs(along.imag) < 0.4 * abs(along.real)
                place = _on_curve(places[low], bend, places[high], at) - 10j * bool(is_level)
                labels.append(_label(edge, place))
    shapes = [_box(*each) for each in zip(vertices, places, boxes, strict=True) if each[0].look]
    if not shapes:
        shapes = [
            text(size.real / 2, size.imag / 2, "anything", fill=svg.FAINT, font_style="italic")
        ]
    return svg.canvas(size.real, size.imag, description, *lines, *shapes, *labels)


def key(look: str) -> Markup:
    """A sample, for a legend."""
    edge = Edge(0, 1, False, "", look)
    return svg.canvas(48, 16, look, _line(edge, 2 + 8j, 24 + 8j, 46 + 8j), _label(edge, 24 + 8j))


@functools.cache
def _layout(n: int, ends: tuple[tuple[int, int], ...]) -> list[list[float]]:
    """Places from 0 to 1, with the graph's longer side across."""
    if n < 3:
        return [[0.5, 0.5]] if n == 1 else [[0.0, 0.5], [1.0, 0.5]]
    graph = nx.empty_graph(n)
    graph.add_edges_from(ends)
    # A path is bent, so that its edges are long enough for their labels.
    far = {u: {v: d**0.5 for v, d in to.items()} for u, to in nx.shortest_path_length(graph)}
    far = {u: dict.fromkeys(graph, 2.0) | to for u, to in far.items()}
    start = nx.circular_layout(
        list(nx.dfs_preorder_nodes(graph))
    )  # in which no tree crosses itself
    points = np.array(list(nx.kamada_kawai_layout(graph, far, start).values()))
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    points *= np.where(points[0] > 0, -1, 1)
    span = np.ptp(points, axis=0)
    return np.where(span > 0.05, (points - points.min(axis=0)) / span.clip(0.05), 0.5).tolist()


def _to_scale(
    n: int, ends: tuple[tuple[int, int], ...], length: float
) -> tuple[complex, list[complex]]:
    """The picture's size, and the places. Of a few starts, it takes the least crowded result."""
    graph = nx.empty_graph(n)
    graph.add_edges_from(ends)
    far = {u: {v: d**0.9 for v, d in to.items()} for u, to in nx.shortest_path_length(graph)}
    circle = nx.circular_layout(list(nx.dfs_preorder_nodes(graph)))
    tries: list[tuple[float, int, np.ndarray]] = []
    for start in (circle, *(nx.random_layout(graph, seed=seed) for seed in range(2 * (n > 6)))):
        points = np.array(list(nx.kamada_kawai_layout(graph, far, start).values()))
        apart = np.linalg.norm(points[:, None] - points, axis=2)
        unit = np.median([apart[end] for end in ends])
        tries.append((np.sum(1 / (apart / unit + 0.01) ** 2), len(tries), points * length / unit))
    points = min(tries)[2] - min(tries)[2].mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    places = (points - points.min(axis=0)) @ [1, 1j] + _MARGIN
    return complex(*np.ptp(points, axis=0).round()) + 2 * _MARGIN, places.tolist()


def _caption(vertex: Vertex) -> str:
    return f"{LOOKS[vertex.look or 'keep'].sign} {short(vertex.name, 12)}".strip()


def _leave(centre: complex, half: complex, towards: complex) -> complex:
    way = towards - centre or 1
    return centre + way / max(abs(way.real) / (half.real + 2), abs(way.imag) / (half.imag + 2))


def _on_curve(start: complex, bend: complex, end: complex, at: float) -> complex:
    return (1 - at) ** 2 * start + 2 * at * (1 - at) * bend + at**2 * end


def _stroke(look: Look) -> dict[str, Any]:
    return {"stroke": look.colour, "stroke_width": look.width, "stroke_dasharray": look.dashes}


def _line(edge: Edge, start: complex, bend: complex, end: complex) -> Markup:
    look, head = LOOKS[edge.look or "keep"], Markup()
    if edge.directed:
        back = cmath.rect(7 + look.width, cmath.phase(bend - end))
        corners = end, end + back * (1 + 0.45j), end + back * (1 - 0.45j)
        head = path("M", *(x for c in corners for x in (c.real, c.imag)), "Z", fill=look.colour)
        end += 0.8 * back
    lines, count = [], math.ceil(edge.strands)
    for strand in range(count):
        aside = cmath.rect(4 * strand - 2 * (count - 1), cmath.phase(end - start)) * 1j
        first, *rest = (((at + aside).real, (at + aside).imag) for at in (start, bend, end))
        own = look._replace(dashes="3 3") if strand + 1 > edge.strands else look
        lines.append(path("M", *first, "Q", *rest[0], *rest[1], **_stroke(own), class_=edge.look))
    return Markup().join(lines) + head


def _label(edge: Edge, place: complex) -> Markup:
    look = LOOKS[edge.look or "keep"]
    if not (words := f"{look.sign} {short(edge.label, _LONGEST_LABEL)}".strip()):
        return Markup()
    weight = "bold" if look.sign else None
    label = text(place.real, place.imag, words, fill=look.colour, font_weight=weight, **svg.HALO)
    return tag("g", label, tag("title", edge.label)) if len(edge.label) > _LONGEST_LABEL else label


def _box(vertex: Vertex, centre: complex, half: complex) -> Markup:
    corner, look = centre - half, LOOKS[vertex.look or "keep"]
    size = {"width": 2 * half.real, "height": 2 * half.imag, "rx": 11}
    box = tag("rect", x=corner.real, y=corner.imag, **size, fill="#f3f5f7", **_stroke(look))
    name = text(centre.real, centre.imag, _caption(vertex))
    return tag("g", box, name, tag("title", vertex.name))
