"""The report's plots: a timeline, a pair of histograms, and cost and bound over time."""

import math
from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from graphlode.report import svg
from graphlode.report.asking import Row
from graphlode.report.svg import figure, path, short, tag, text


def timeline(counts: Mapping[int, float], bins: int, ends: tuple[str, str], colour: str) -> Markup:
    width, top = 300, max(counts.values(), default=1) or 1
    bar = width / bins
    bars = [_bar(at * bar, 30, max(1.0, bar - 1), -26 * n / top) for at, n in counts.items()]
    labels = (
        text(x, 41, short(words, 22), anchor, fill=svg.FAINT, font_size=10)
        for x, words, anchor in zip((0, width), ends, ("start", "end"), strict=True)
    )
    axis = path("M 0 30.5 H", width, stroke=svg.PALE)
    return svg.canvas(width, 48, "when it occurs", axis, path(*bars, fill=colour), *labels)


def histograms(shares: list[dict[int, float]], bins: int, names: list[str], ends: Row) -> Markup:
    """One class above the axis, and the other below."""
    width, middle = 300, 62
    top, bar = max((max(each.values(), default=0) for each in shares), default=1) or 1, width / bins
    parts = []
    for side, each, name, colour in zip(
        (-1, 1), shares, names, (svg.BLUE, svg.ORANGE), strict=False
    ):
        bars = [
            _bar(at * bar, middle + side, bar - 1, side * 44 * s / top) for at, s in each.items()
        ]
        parts += [path(*bars, fill=colour), text(width, middle + side * 54, short(name, 40), "end")]
    for x, words, anchor in (
        (0, figure(ends["low"]), "start"),
        (width, figure(ends["high"]), "end"),
    ):
        parts.append(text(x, 133, f"score {words}", anchor, fill=svg.FAINT, font_size=10))
    return svg.canvas(width, 140, "scores in each class", *parts)


def progress(rows: list[Row]) -> Markup:
    width, height, left, right, top, bottom = 640, 240, 70, 540, 12, 204
    seconds = _ticks(0, rows[-1]["seconds"] or 1)
    costs = _ticks(min(row["lower_bound"] for row in rows), max(row["cost"] for row in rows))

    def x(value: float) -> float:
        return left + (right - left) * value / seconds[-1]

    def y(value: float) -> float:
        return bottom - (bottom - top) * (value - costs[0]) / (costs[-1] - costs[0])

    parts = [text((left + right) / 2, height - 7, "seconds of search", fill=svg.FAINT)]
    parts += [text(x(tick), bottom + 12, figure(tick), fill=svg.FAINT) for tick in seconds]
    for tick in costs:
        parts.append(path("M", left, y(tick), "H", right, stroke=svg.PALE))
        parts.append(text(left - 6, y(tick), f"{tick:,.10g}", "end", fill=svg.FAINT))
    end = x(rows[-1]["seconds"])
    for name, colour, dashes, nudge in (
        ("cost", svg.INK, None, -8),
        ("lower_bound", svg.BLUE, "6 3", 8),
    ):
        steps: list[Any] = ["M", x(rows[0]["seconds"]), y(rows[0][name])]
        steps += [word for row in rows for word in ("H", x(row["seconds"]), "V", y(row[name]))]
        parts.append(path(*steps, stroke=colour, stroke_width=2, stroke_dasharray=dashes))
        parts.append(tag("circle", cx=end, cy=y(rows[-1][name]), r=3.5, fill=colour))
        place = max(6, y(rows[-1][name]) + nudge)
        parts.append(text(end + 8, place, name.replace("_", " "), "start", fill=colour))
    return svg.canvas(width, height, "cost and lower bound over time", *parts)


def _bar(x: float, y: float, width: float, height: float) -> str:
    return (
        f"M{x:.1f} {y:g}h{width:.1f}v{math.copysign(max(1, abs(height)), height):.1f}h{-width:.1f}z"
    )


def _ticks(low: float, high: float) -> list[float]:
    """Round numbers that span the range."""
    span = high - low or max(1.0, abs(high) / 10)
    power = 10.0 ** math.floor(math.log10(span / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= span / 5)
    first = math.floor(low / step)
    return [step * tick for tick in range(first, max(first + 1, math.ceil(high / step)) + 1)]
