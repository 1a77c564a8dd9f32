"""The report's plots: a timeline, hit rates, a pair of histograms, and costs over time."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from markupsafe import Markup

from graphlode.jobs.machinery.report import svg
from graphlode.jobs.machinery.report.asking import Row
from graphlode.jobs.machinery.report.svg import figure, path, short, tag, text

_LINES = (svg.INK, None), (svg.BLUE, "6 3"), (svg.ORANGE, "2 2")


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


def hit_rates(
    rows: list[Row], bins: int, ends: tuple[str, str], percent: Callable[[float], str]
) -> Markup:
    """For each range of steps with a case: a bar for its hit rate, and a mark for its base rate."""
    left, right, bottom, height = 52, 400, 92, 70
    top = max(max(row["hits"], row["expected"]) / row["cases"] for row in rows)
    width, parts = (right - left) / bins, []
    for row in rows:
        x, rise = left + row["bin"] * width, height / top / row["cases"]
        about = f"{row['hits']:,} of {row['cases']:,} cases; {figure(row['expected'])} expected"
        bar = _bar(x + 1, bottom, width - 2, -rise * row["hits"] - 0.01)
        parts.append(tag("path", tag("title", about), d=bar, fill=svg.BLUE))
        parts.append(
            path(
                "M",
                x,
                bottom - rise * row["expected"],
                "h",
                width,
                stroke=svg.PALETTE[1],
                stroke_width=3,
            )
        )
    faint: dict[str, Any] = {"fill": svg.FAINT, "font_size": 10}
    for share in (0, top):
        y = bottom - height * share / top
        parts.insert(0, path("M", left, y, "H", right, stroke=svg.PALE))
        parts.append(text(left - 5, y, percent(share), "end", **faint))
    for x, words, anchor in zip((left, right), ends, ("start", "end"), strict=True):
        parts.append(text(x, bottom + 12, short(words, 22), anchor, **faint))
    parts.append(text(left, 9, "■ hit rate", "start", fill=svg.BLUE))
    parts.append(text(left + 70, 9, "▬ base rate", "start", fill=svg.ORANGE))
    return svg.canvas(right, bottom + 20, "hit rate and base rate over time", *parts)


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
        parts += [
            path(*bars, fill=colour),
            text(width, middle + side * 54, short(name, 40), "end", fill=colour),
        ]
    for x, words, anchor in (
        (0, figure(ends["low"]), "start"),
        (width, figure(ends["high"]), "end"),
    ):
        parts.append(text(x, 133, f"score {words}", anchor, fill=svg.FAINT, font_size=10))
    axis = path("M", 0, middle, "H", width, stroke=svg.PALE)
    return svg.canvas(width, 140, "scores in each class", axis, *parts)


def progress(rows: list[Row]) -> Markup:
    low = min(row["lower_bound"] for row in rows)
    return lines(rows, "seconds", "seconds of search", ["cost", "lower_bound"], low)


def replay(rows: list[Row], names: list[str]) -> Markup:
    span = f"updates, from {svg.brief(rows[0]['time'])} to {svg.brief(rows[-1]['time'])}"
    return lines(rows, "update", span, names, 0)


def scatter(rows: list[Row]) -> Markup:
    """Points in their facility's colour. The facilities come first, and are ringed."""
    (left, right), (low, high) = ((min(r[a] for r in rows), max(r[a] for r in rows)) for a in "xy")
    scale, colours = min(700 / (right - left or 1), 400 / (high - low or 1)), dict[str, str]()
    dots = []
    for row in rows:
        colour = colours.setdefault(row["facility"], svg.PALETTE[len(colours) % len(svg.PALETTE)])
        at = {"cx": 12 + (row["x"] - left) * scale, "cy": 12 + (high - row["y"]) * scale}
        looks = {"r": 7, "stroke": svg.INK, "stroke_width": 2}
        title = tag("title", f"{row['point']}: {figure(row['x'])}, {figure(row['y'])}")
        looks = looks if row["point"] == row["facility"] else {"r": 3}
        dots.append(tag("circle", title, **at, **looks, fill=colour))
    size = 24 + (right - left) * scale, 24 + (high - low) * scale
    return svg.canvas(*size, "the points and their facilities", *reversed(dots))


def lines(rows: list[Row], along: str, caption: str, names: list[str], low: float) -> Markup:
    """A line for each name, which holds its value until the next row."""
    width, height, left, right, top, bottom = 760, 248, 70, 615, 12, 204
    across = _ticks(0, rows[-1][along] or 1)
    up = _ticks(low, max(row[name] for row in rows for name in names))

    def x(value: float) -> float:
        return left + (right - left) * value / across[-1]

    def y(value: float) -> float:
        return bottom - (bottom - top) * (value - up[0]) / (up[-1] - up[0])

    parts = [text((left + right) / 2, height - 9, caption, fill=svg.FAINT)]
    parts += [text(x(tick), bottom + 13, figure(tick), fill=svg.FAINT) for tick in across]
    for tick in up:
        parts.append(path("M", left, y(tick), "H", right, stroke=svg.PALE))
        parts.append(text(left - 6, y(tick), f"{tick:,.10g}", "end", fill=svg.FAINT))
    end, last, label_at = x(rows[-1][along]), rows[-1], -math.inf
    for name, (colour, dashes) in sorted(
        zip(names, _LINES, strict=False), key=lambda e: -last[e[0]]
    ):
        steps: list[Any] = ["M", x(rows[0][along]), y(rows[0][name])]
        steps += [word for row in rows for word in ("H", x(row[along]), "V", y(row[name]))]
        parts.append(path(*steps, stroke=colour, stroke_width=2, stroke_dasharray=dashes))
        parts.append(tag("circle", cx=end, cy=y(last[name]), r=3.5, fill=colour))
        # A lone line has the heading for its name, and so can show its last value.
        label = name.removesuffix("_cost").replace("_", " ") if names[1:] else figure(last[name])
        label_at = max(label_at + 16, y(last[name]))
        parts.append(text(end + 8, label_at, label, "start", fill=colour))
    return svg.canvas(
        width, height, f"{' and '.join(names)} over time".replace("_", " "), *parts, class_="lines"
    )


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
