"""The view of a `habits` run, and its habits as a graph."""

from typing import Any

import networkx as nx

from graphlode.jobs.habits import plots
from graphlode.jobs.habits.tables import rounded
from graphlode.jobs.machinery.export.graphml import attributes, result_table, xml_safe
from graphlode.jobs.machinery.report import svg
from graphlode.jobs.machinery.report.asking import Asker, Row
from graphlode.storage.store import Manifest, Store

FEATURES_SHOWN, MOST_BARS = 8, 120


def view(ask: Asker, run: Manifest, top: int) -> dict[str, Any]:
    found: dict[str, Any] = {"template": "habits.html", "rounded": rounded, "choices": None}
    found |= {"habits": [], "shifts": {}, "noun": "role" if " role" in run.headline else "habit"}
    if run.rows("habits"):
        found |= {"habits": _habits(ask), "sql": ask.asked()}
    if run.rows("habits") > 1:
        found |= {"shifts": _shifts(ask), "shifts_sql": ask.asked()}
    if choices := ask.rows("FROM habit_choices ORDER BY k"):
        found["choices"] = plots.errors(choices, found["noun"])
    found["choices_sql"] = ask.asked()
    errors = """
        SELECT feature, blanks, error, mean_error AS error_of_its_mean
        FROM habit_errors ORDER BY error IS NULL, blanks DESC, error / mean_error, feature"""
    time = "time, " * any(habit["picture"] for habit in found["habits"])
    filled = f"SELECT id, {time}feature, value FROM filled_cells ORDER BY ALL"
    found["errors"] = ask.listing(errors, top, "with most blanks")
    return found | {"filled": ask.listing(filled, top, "first")}


def _habits(ask: Asker) -> list[Row]:
    habits = ask.rows("FROM habits ORDER BY habit")
    features = f"""
        FROM habit_features
        QUALIFY row_number() OVER (PARTITION BY habit ORDER BY share DESC, feature)
            <= {FEATURES_SHOWN} AND share >= 0.05 * max(share) OVER (PARTITION BY habit)
        ORDER BY share DESC, feature"""
    examples = """
        SELECT habit, id, time FROM habit_weights WHERE share > 0.5
        QUALIFY row_number() OVER (PARTITION BY habit ORDER BY weight * share DESC, id, step) <= 3
        ORDER BY weight * share DESC, id, step"""
    over_time = f"""
        SELECT habit, arg_min(time, step) AS time, avg(weight) AS weight, count(*) AS rows
        FROM habit_weights WHERE step IS NOT NULL
        GROUP BY habit, (step - 1) // (SELECT 1 + (max(step) - 1) // {MOST_BARS} FROM habit_weights)
        ORDER BY min(step)"""
    main, strongest, means = (ask.grouped("habit", sql) for sql in (features, examples, over_time))
    top = max((row["weight"] for rows in means.values() for row in rows), default=1.0)
    for row in habits:
        number = row["habit"]
        row["colour"] = colour = svg.PALETTE[(number - 1) % len(svg.PALETTE)]
        row["features"], row["examples"] = main[number], strongest[number]
        row["picture"] = plots.over_time(means[number], top, colour) if means[number] else None
    return habits


def _shifts(ask: Asker) -> dict[int, dict[int, int]]:
    shifts = """
        SELECT former, habit, count(*) AS rows
        FROM (SELECT habit, lag(habit) OVER (PARTITION BY id ORDER BY step) AS former
            FROM (SELECT id, step, arg_max(habit, weight) AS habit FROM habit_weights
                GROUP BY id, step HAVING max(weight) > 0))
        WHERE former IS NOT NULL GROUP BY ALL ORDER BY ALL"""
    grouped = ask.grouped("former", shifts).items()
    return {former: {row["habit"]: row["rows"] for row in rows} for former, rows in grouped}


def graph(store: Store, run: Manifest) -> nx.Graph:
    """Each habit, joined to its features."""
    result = nx.Graph()
    for row in result_table(store, run, "habits").iter_rows(named=True):
        result.add_node(f"habit {row['habit']}", **attributes({"label": row.pop("text")} | row))
    for habit, feature, value, share in result_table(store, run, "habit_features").iter_rows():
        result.add_node(node := xml_safe(f"feature {feature}"), label=xml_safe(feature))
        if value:
            result.add_edge(f"habit {habit}", node, value=value, weight=share)
    return result
