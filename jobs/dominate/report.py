"""The view of a `dominate` run: the size of the set over time, and its vertices at the end."""

from typing import Any

from graphlode.jobs.machinery.report.asking import Asker
from graphlode.jobs.machinery.report.replays import cost_plots, replay_view
from graphlode.storage.store import Manifest

_PLOTS = {"Size of the set": ["cost"], "Edges": ["edges"], "Changes so far": ["recourse"]}
_DOMINATORS = "SELECT vertex, degree FROM dominators ORDER BY degree DESC, vertex"


def view(ask: Asker, run: Manifest, top: int) -> dict[str, Any]:
    plots = cost_plots(ask, run, "dominator_costs", _PLOTS)
    return replay_view(ask, run, top, plots, ("Dominators", _DOMINATORS), "dominator_changes")
