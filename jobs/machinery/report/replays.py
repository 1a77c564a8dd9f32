"""The view of a replay: its cost over time, and the changes to its solution."""

from typing import Any

from markupsafe import Markup

from graphlode.jobs.machinery.report import charts
from graphlode.jobs.machinery.report.asking import Asker
from graphlode.storage.store import Manifest

POINTS = 1000


def cost_plots(
    ask: Asker, run: Manifest, costs: str, columns: dict[str, list[str]]
) -> dict[str, Markup]:
    """By heading, a plot of some columns of the table `costs`."""
    if costs not in run.files:
        return {}
    every = -(-run.rows(costs) // POINTS)
    rows = ask.rows(f"""
        FROM {costs} QUALIFY (row_number() OVER (ORDER BY update DESC) - 1) % {every} = 0
        ORDER BY update""")
    return {heading: charts.replay(rows, names) for heading, names in columns.items()}


def replay_view(
    ask: Asker,
    run: Manifest,
    top: int,
    plots: dict[str, Markup],
    solution: tuple[str, str],
    changes: str,
) -> dict[str, Any]:
    """`solution` is a heading and a query, and `changes` a table."""
    found = {"template": "replay.html", "plots": plots, "plots_sql": ask.asked()}
    heading, query = solution
    lists = {f"{heading} at the end": ask.listing(query, top, "first")}
    if changes in run.files:
        query = f"SELECT * EXCLUDE (run_id) FROM {changes} WHERE update > 0 ORDER BY update DESC, 3"
        lists["Changes"] = ask.listing(query, top, "latest")
    return found | {"lists": lists}
