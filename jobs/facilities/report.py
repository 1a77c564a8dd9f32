"""The view of a `facilities` run: its cost over time, and the points and centres at the end."""

from typing import Any

from graphlode.jobs.machinery.report import charts
from graphlode.jobs.machinery.report.asking import Asker
from graphlode.jobs.machinery.report.replays import POINTS, cost_plots, replay_view
from graphlode.storage.store import Manifest

_PLOTS = {"Cost": ["cost"], "Facilities": ["facilities"], "Changes so far": ["recourse"]}
_FACILITIES = """
    SELECT facility, count(*) AS points, avg(distance) AS mean_distance,
        [round(x, 4) FOR x IN arg_min(coordinates, distance)[:8]] AS coordinates,
        list(point ORDER BY distance, point)[:20] AS nearest_members
    FROM facility_members GROUP BY facility ORDER BY points DESC, facility"""


def view(ask: Asker, run: Manifest, top: int) -> dict[str, Any]:
    plots = cost_plots(ask, run, "facility_costs", _PLOTS)
    if run.rows("facility_members"):
        plots["The points at the end, by their first two coordinates"] = charts.scatter(
            ask.rows(f"""
                SELECT coordinates[1] AS x, coalesce(coordinates[2], 0) AS y, point, facility
                FROM facility_members ORDER BY point <> facility, hash(point) LIMIT {2 * POINTS}""")
        )
    return replay_view(ask, run, top, plots, ("Facilities", _FACILITIES), "facility_changes")
