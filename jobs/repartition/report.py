"""The view of a `repartition` run: its costs and loads, and the servers at the end."""

from typing import Any

from graphlode.jobs.machinery.report.asking import Asker
from graphlode.jobs.machinery.report.replays import cost_plots, replay_view
from graphlode.storage.store import Manifest

_PLOTS = {
    "Cost so far": ["cost", "communication_cost", "migration_cost"],
    "Processes on the fullest server": ["max_load"],
}
_SERVERS = """
    SELECT server, count(*) AS processes, count(DISTINCT component) AS components,
        list(vertex ORDER BY component, vertex)[:30] AS first_members
    FROM placements GROUP BY server ORDER BY server"""


def view(ask: Asker, run: Manifest, top: int) -> dict[str, Any]:
    plots = cost_plots(ask, run, "placement_costs", _PLOTS)
    return replay_view(ask, run, top, plots, ("Servers", _SERVERS), "placement_changes")
