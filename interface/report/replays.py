"""The view of a replay: its cost over time, and the changes to its solution."""

from typing import Any, NamedTuple

from graphlode.report import charts
from graphlode.report.asking import Asker
from graphlode.storage.store import Manifest

POINTS = 1000


class _Parts(NamedTuple):
    noun: str
    plots: dict[str, list[str]]  # by heading, the columns of the table of costs
    solution: str  # a heading
    query: str


_BY_JOB = {
    "repartition": _Parts(
        "placement",
        {
            "Cost so far": ["cost", "communication_cost", "migration_cost"],
            "Processes on the fullest server": ["max_load"],
        },
        "Servers",
        """
        SELECT server, count(*) AS processes, count(DISTINCT component) AS components,
            list(vertex ORDER BY component, vertex)[:30] AS first_members
        FROM placements GROUP BY server ORDER BY server""",
    ),
    "dominate": _Parts(
        "dominator",
        {"Size of the set": ["cost"], "Edges": ["edges"], "Changes so far": ["recourse"]},
        "Dominators",
        "SELECT vertex, degree FROM dominators ORDER BY degree DESC, vertex",
    ),
    "facilities": _Parts(
        "facility",
        {"Cost": ["cost"], "Facilities": ["facilities"], "Changes so far": ["recourse"]},
        "Facilities",
        """
        SELECT facility, count(*) AS points, avg(distance) AS mean_distance,
            [round(x, 4) FOR x IN arg_min(coordinates, distance)[:8]] AS coordinates,
            list(point ORDER BY distance, point)[:20] AS nearest_members
        FROM facility_members GROUP BY facility ORDER BY points DESC, facility""",
    ),
}


def view(ask: Asker, run: Manifest, top: int) -> dict[str, Any]:
    parts = _BY_JOB[run.job]
    found: dict[str, Any] = {"template": "replay.html", "plots": {}, "lists": {}}
    costs, changes = f"{parts.noun}_costs", f"{parts.noun}_changes"
    if costs in run.files:
        every = -(-run.rows(costs) // POINTS)
        rows = ask.rows(f"""
            FROM {costs} QUALIFY (row_number() OVER (ORDER BY update DESC) - 1) % {every} = 0
            ORDER BY update""")
        found["plots"] = {name: charts.replay(rows, names) for name, names in parts.plots.items()}
    if run.job == "facilities" and run.rows("facility_members"):
        found["plots"]["The points at the end, by their first two coordinates"] = charts.scatter(
            ask.rows(f"""
                SELECT coordinates[1] AS x, coalesce(coordinates[2], 0) AS y, point, facility
                FROM facility_members ORDER BY point <> facility, hash(point) LIMIT {2 * POINTS}""")
        )
    found["plots_sql"] = ask.asked()
    found["lists"][f"{parts.solution} at the end"] = ask.listing(parts.query, top, "first")
    if changes in run.files:
        query = f"SELECT * EXCLUDE (run_id) FROM {changes} WHERE update > 0 ORDER BY update DESC, 3"
        found["lists"]["Changes"] = ask.listing(query, top, "latest")
    return found
