"""Facilities in a sliding window, beside the same static method run from scratch.

python -m benchmarks.facilities
"""

from itertools import pairwise

import numpy as np
from sklearn.datasets import load_breast_cancer, load_digits

from benchmarks.measure import row
from benchmarks.replaying import play
from graphlode.mining.facilities import generator, warm_up
from graphlode.mining.facilities.keeper import Facilities, Objective, Stream

SAMPLES = 100


def from_scratch(stream: Stream, objective: Objective, position: int) -> tuple[float, float, int]:
    """The cost, seconds and changes of one update, of an algorithm that solves at each."""
    live = np.flatnonzero(np.bincount(stream.subject[:position]) == 1)
    points = Stream(stream.points[live], np.arange(len(live), dtype=np.int32), len(live))
    online = Facilities(points, objective, "lazy", position)
    play(online, 0, len(live) - 2)
    online.algorithm = "scratch"
    play(online, len(live) - 2, len(live) - 1)
    before, seconds = online.figures(), play(online, len(live) - 1, len(live))
    return online.figures()["cost"], seconds, online.figures()["recourse"] - before["recourse"]


def compare(name: str, stream: Stream, objective: Objective) -> None:
    """From when the window is full."""
    full, total = stream.most_at_once, len(stream.subject)
    stops = np.linspace(full, total, SAMPLES + 1).astype(int).tolist()
    online, seconds, costs = Facilities(stream, objective, "lazy", 0), 0.0, []
    play(online, 0, full)
    before = online.figures()["recourse"]
    for start, stop in pairwise(stops):
        seconds += play(online, start, stop)
        costs.append(online.figures()["cost"])
    fresh, took, changes = np.array([from_scratch(stream, objective, s) for s in stops[1:]]).T
    ratios, now, each = costs / fresh, online.figures(), seconds / (total - full)
    what = f"k-{'means' if objective.is_squared else 'median'}, k = {objective.k}"
    what = what if objective.k else f"opening cost {objective.opening_cost:,g}"
    speed = each * 1e6, f"{took.mean() / each:,.0f}"
    recourse = (now["recourse"] - before) / (total - full), changes.mean()
    row(name, what, now["facilities"], ratios.mean(), ratios.max(), *speed, *recourse)


def main() -> None:
    warm_up.exercise()
    inputs = {
        "digits": (generator.sliding(load_digits().data, 500), 150),
        "breast cancer": (generator.sliding(load_breast_cancer().data, 250), 1000),
        "generated": (generator.sliding(generator.drifting_points(100_000, 8, 40, 0), 10_000), 300),
    }
    columns = "facilities", "cost ÷ scratch", "at worst", "µs an update", "× scratch"
    row("points", "objective", *columns, "changes", "of scratch")
    for name, (stream, cost) in inputs.items():
        for objective in (Objective(cost), Objective(k=10), Objective(k=10, is_squared=True)):
            compare(name, stream, objective)


if __name__ == "__main__":
    main()
