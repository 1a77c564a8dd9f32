"""The plots of a `habits` report: a habit's weight over time, and the error for each k."""

from typing import Any

from markupsafe import Markup

from graphlode.jobs.habits.tables import rounded
from graphlode.jobs.machinery.report import svg
from graphlode.jobs.machinery.report.asking import Row
from graphlode.jobs.machinery.report.svg import path, tag, text

_WIDTH, _LEFT, _TOP = 380, 36, 18
_FAINT: dict[str, Any] = {"fill": svg.FAINT, "font_size": 10}


def over_time(rows: list[Row], top: float, colour: str) -> Markup:
    """Habits share `top`, so that they can be compared."""
    bottom, width = 110, (_WIDTH - _LEFT) / len(rows)
    parts = [text(_LEFT, 6, "mean weight", "start", **_FAINT), *_grid(top, bottom)]
    for at, row in enumerate(rows):
        height = (bottom - _TOP) * row["weight"] / top
        about = f"{svg.brief(row['time'])}: {rounded(row['weight'])}, in {row['rows']:,} rows"
        box = {"x": _LEFT + at * width, "y": bottom - height, "width": 0.85 * width}
        parts.append(tag("rect", tag("title", about), **box, height=height, fill=colour))
    for x, row, anchor in ((_LEFT, rows[0], "start"), (_WIDTH, rows[-1], "end")):
        parts.append(text(x, bottom + 12, svg.short(svg.brief(row["time"]), 22), anchor, **_FAINT))
    return svg.canvas(_WIDTH, bottom + 20, "mean weight over time", *parts)


def errors(rows: list[Row], noun: str) -> Markup:
    """The first row is that of column means."""
    bottom, width = 150, min(48.0, (_WIDTH - _LEFT) / len(rows))
    top = max(row["error"] for row in rows) or 1.0
    parts = [text(_LEFT, 6, "error on hidden cells", "start", **_FAINT), *_grid(top, bottom)]
    for at, row in enumerate(rows):
        x, height = _LEFT + at * width, (bottom - _TOP) * row["error"] / top
        colour = svg.BLUE if row["chosen"] else "#b4c7d6" if row["k"] else svg.FAINT
        box = {"x": x, "y": bottom - height, "width": 0.85 * width, "height": height}
        parts.append(tag("rect", tag("title", f"{row['error']:.3f}"), **box, fill=colour))
        if width > 14 or row["k"] % 2 == 0:
            parts.append(text(x + 0.42 * width, bottom + 10, str(row["k"]), **_FAINT))
    parts.append(text(_LEFT, bottom + 24, f"{noun}s; 0 is column means", "start", **_FAINT))
    return svg.canvas(_WIDTH, bottom + 32, f"the error for each number of {noun}s", *parts)


def _grid(top: float, bottom: int) -> list[Markup]:
    parts = []
    for value, y in ((0, bottom), (top, _TOP)):
        parts.append(path("M", _LEFT, y, "H", _WIDTH, stroke=svg.PALE))
        parts.append(text(_LEFT - 5, y, rounded(value), "end", **_FAINT))
    return parts
