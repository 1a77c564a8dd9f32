"""A picture of what follows what: actions in rows from start to end, and arrows by their counts."""

import cmath
from collections import Counter

from markupsafe import Markup

from graphlode.jobs.machinery.report import svg
from graphlode.jobs.machinery.report.asking import Row

MOST_ARROWS, SHOWN_SHARE = 20, 0.93
_WIDTH, _ROW, _HALF_HEIGHT, _LETTER = 480, 52, 10, 5.9
_HALF_LABEL = 12 + 5j
_START, _END = (0, "start"), (2, "end")
_Node = tuple[int, str]  # An action has 1, so one that is called "start" is not the start.
_Arrows = dict[tuple[_Node, _Node], Row]


def draw(transitions: list[Row], colour: str) -> Markup:
    """`transitions` are rows of `sequence_transitions`, the commonest first."""
    arrows = _heaviest(transitions)
    rows = _rows(arrows)
    boxes: dict[_Node, tuple[complex, complex, str]] = {}
    for y, nodes in enumerate(rows):
        room = (_WIDTH - 60) / len(nodes)
        for x, node in enumerate(nodes):
            name = svg.short(node[1], max(4, int((room - 50) / _LETTER)))
            centre = complex(30 + room * (x + 0.5), 14 + _ROW * y)
            boxes[node] = centre, complex(_LETTER * len(name) / 2 + 9, _HALF_HEIGHT), name
    most, lines, labels = max(row["count"] for row in arrows.values()), [], []
    taken = [box[:2] for box in boxes.values()]
    reach = [centre.real + way * half.real for centre, half in taken for way in (-1, 1)]
    for (src, dst), row in sorted(arrows.items(), key=lambda each: each[0][0] != each[0][1]):
        top, bottom = sorted(boxes[end][0].imag for end in (src, dst))
        passed = [box[:2] for box in boxes.values() if top < box[0].imag < bottom]
        curve = _curve(*boxes[src][:2], *boxes[dst][:2], passed)
        about = f"{src[1]} → {dst[1]}: {row['count']:,} times"
        lines.append(_arrow(curve, 0.8 + 3.5 * row["count"] / most, colour, about))
        middle = _free_place(curve, taken)
        taken.append((middle, _HALF_LABEL))
        reach += [_along(curve, at / 8).real + way for at in range(9) for way in (-15, 15)]
        share = f"{row['probability']:.0%}"
        labels.append(svg.text(middle.real, middle.imag, share, font_size=10, **svg.HALO))
    shapes = [_box(node, *box) for node, box in boxes.items()]
    height = _ROW * (len(rows) - 1) + 28
    whole = svg.tag("g", *lines, *shapes, *labels, transform=f"translate({1 - min(reach):.1f})")
    return svg.canvas(round(max(reach) - min(reach)) + 2, height, "what follows what", whole)


def _along(curve: list[complex], at: float) -> complex:
    rest = 1 - at
    weights = rest**3, 3 * rest**2 * at, 3 * rest * at**2, at**3
    return sum(weight * point for weight, point in zip(weights, curve, strict=True))


def _free_place(curve: list[complex], taken: list[tuple[complex, complex]]) -> complex:
    """For a label: near the middle, where it covers fewest boxes and other labels."""

    def covered(place: complex) -> int:
        gaps = ((place - centre, half + _HALF_LABEL) for centre, half in taken)
        return sum(abs(gap.real) < room.real and abs(gap.imag) < room.imag for gap, room in gaps)

    return min((_along(curve, at) for at in (0.5, 0.4, 0.6, 0.3, 0.7)), key=covered)


def _heaviest(transitions: list[Row]) -> _Arrows:
    """And each action's commonest way in and out, so that none hangs loose."""
    every = {
        (
            _START if row["src"] is None else (1, row["src"]),
            _END if row["dst"] is None else (1, row["dst"]),
        ): row
        for row in transitions
    }
    shown: _Arrows = {}
    left = SHOWN_SHARE * sum(row["count"] for row in transitions)
    for pair, row in every.items():
        if left > 0 and len(shown) < MOST_ARROWS:
            shown[pair], left = row, left - row["count"]
    nodes = {_START, _END, *(node for pair in shown for node in pair)}
    for node in sorted(nodes):
        for side in (0, 1):
            own = [pair for pair in every if pair[side] == node != pair[1 - side]]
            if not any(pair in shown for pair in own):
                shown |= {pair: every[pair] for pair in [p for p in own if {*p} <= nodes][:1]}
    return shown


def _rows(arrows: _Arrows) -> list[list[_Node]]:
    """The heaviest arrows point down. One that would close a cycle is left to point up."""
    below: dict[_Node, set[_Node]] = {node: {node} for pair in arrows for node in pair}
    for src, dst in sorted(arrows, key=lambda pair: -arrows[pair]["count"]):
        if src not in below[dst]:
            for reached in below.values():
                reached |= below[dst] if src in reached else set()
    depth: dict[_Node, int] = {}
    for node in sorted(below, key=lambda node: (-len(below[node]), node)):
        above = (depth[other] for other in depth if node in below[other])
        depth[node] = 1 + max(above, default=-(node == _START))
    led_to = {other for node in below for other in below[node] - {node}}
    for node in sorted(depth.keys() - led_to - {_START}):  # it goes just above what it leads to
        depth[node] = max(1, min((depth[o] - 1 for o in below[node] - {node}), default=1))
    if _END in depth:
        depth[_END] = 1 + max(at for node, at in depth.items() if node != _END)
    weight = Counter[_Node]()
    for (_, dst), row in arrows.items():
        weight[dst] += row["count"]
    ordered = sorted(depth, key=lambda node: (-weight[node], node))
    return [[node for node in ordered if depth[node] == at] for at in sorted({*depth.values()})]


def _curve(
    src: complex,
    src_half: complex,
    dst: complex,
    dst_half: complex,
    passed: list[tuple[complex, complex]],
) -> list[complex]:
    """A Bézier curve. An arrow that skips rows goes down the right, or back up the left."""
    if src == dst:
        side = src + src_half.real
        return [side - 5j, side + 34 - 18j, side + 34 + 18j, side + 2 + 5j]
    rows = round((dst - src).imag / _ROW)
    if rows == 1:
        lean = max(-12.0, min(12.0, (dst - src).real / 6))
        start, end = src + lean + 1j * _HALF_HEIGHT, dst - lean - 1j * (_HALF_HEIGHT + 1)
        return [start, (2 * start + end) / 3, (start + 2 * end) / 3, end]
    way = 1 if rows > 0 else -1
    start = src + way * (src_half.real - 6 + 1j * _HALF_HEIGHT)
    end = dst + way * (dst_half.real - 6 - 1j * (_HALF_HEIGHT + 1))
    middle = (start + end).real / 2
    in_the_way = (
        way * (centre.real - middle) + half.real
        for centre, half in passed
        if way * (centre.real - middle) < half.real + 20
    )
    out = way * min(190, 1.4 * max([0, *in_the_way]) + 16 * abs(rows) + 14)
    return [start, (3 * start + end) / 4 + out, (start + 3 * end) / 4 + out, end]


def _arrow(curve: list[complex], width: float, colour: str, about: str) -> Markup:
    tip = curve[3]
    back = cmath.rect(6 + width, cmath.phase(curve[2] - tip))
    points = [*curve[:3], tip + 0.8 * back]
    start, *rest = ((point.real, point.imag) for point in points)
    line = svg.path(
        "M", *start, "C", *rest[0], *rest[1], *rest[2], stroke=colour, stroke_width=width
    )
    left, right = tip + back * (1 + 0.45j), tip + back * (1 - 0.45j)
    corners = (each for point in (tip, left, right) for each in (point.real, point.imag))
    head = svg.path("M", *corners, "z", fill=colour)
    return svg.tag("g", svg.tag("title", about), line, head, opacity="0.75")


def _box(node: _Node, centre: complex, half: complex, name: str) -> Markup:
    corner, is_action = centre - half, node[0] == 1
    size = {"width": 2 * half.real, "height": 2 * half.imag, "rx": 5 if is_action else 10}
    looks = {"fill": "#f3f5f7" if is_action else svg.INK, "stroke": svg.FAINT}
    box = svg.tag("rect", x=corner.real, y=corner.imag, **size, **looks)
    words = svg.text(centre.real, centre.imag, name, fill=svg.INK if is_action else svg.PAPER)
    return svg.tag("g", svg.tag("title", node[1]), box, words)
