"""The view of a `forecast` run: how it did in its test, and each top forecast with its reasons."""

from itertools import groupby
from typing import Any

import networkx as nx
from markupsafe import Markup

from graphlode.jobs.machinery.export.graphml import attributes, result_table, xml_safe
from graphlode.jobs.machinery.report import charts, diagram
from graphlode.jobs.machinery.report.asking import Asker, Row
from graphlode.jobs.machinery.report.diagram import Edge, Vertex
from graphlode.jobs.machinery.report.svg import brief
from graphlode.storage.store import Manifest, Store

POINTS = 40


def view(ask: Asker, run: Manifest, top: int) -> dict[str, Any]:
    found: dict[str, Any] = {"template": "forecasts.html", "all": run.rows("forecasts")}
    if run.rows("backtest"):
        found |= _test(ask, run)
    if run.rows("forecasts"):
        found |= _forecasts(ask, top)
    return found


def _test(ask: Asker, run: Manifest) -> dict[str, Any]:
    over_time = ask.rows(
        """
        SELECT arg_min(time, step) AS time, min(step) AS step,
            avg(1 / rank) AS rules, avg(1 / repetition_rank) AS repetition
        FROM backtest JOIN steps USING (time) GROUP BY stretch ORDER BY step""",
        f"""
        WITH steps AS (
            SELECT time, row_number() OVER in_time - 1 AS step,
                ntile({POINTS}) OVER in_time AS stretch
            FROM (SELECT DISTINCT time FROM backtest)
            WINDOW in_time AS (ORDER BY try_cast(time AS DOUBLE), time))""",
    )
    kinds = ask.rows("""
        SELECT if(is_new, 'never seen before', 'seen before') AS facts, count(*) AS questions,
            avg(1 / rank) AS rules, avg(1 / repetition_rank) AS repetition,
            avg((rank <= 1)::INTEGER) AS first, avg((rank <= 10)::INTEGER) AS in_ten
        FROM backtest GROUP BY is_new ORDER BY is_new""")
    has_bins = "backtest_calibration" in run.files
    bins = ask.rows("FROM backtest_calibration ORDER BY score_from") if has_bins else []
    caption = f"tested steps, from {brief(over_time[0]['time'])}"
    chart = (
        charts.lines(over_time, "step", caption, ["rules", "repetition"], 0)
        if len(over_time) > 1
        else ""
    )
    return {"chart": chart, "kinds": kinds, "bins": bins, "test_sql": ask.asked()}


def _forecasts(ask: Asker, top: int) -> dict[str, Any]:
    chosen = f"""
        WITH chosen AS (
            SELECT src, label, dst, asked, score, rank, chance,
                row_number() OVER (ORDER BY chance DESC, src, label, dst, asked) AS place
            FROM forecasts WHERE chance IS NOT NULL QUALIFY place <= {top})"""
    forecasts = ask.rows("FROM chosen ORDER BY place", chosen)
    facts = ask.grouped(
        "place",
        """
        SELECT place, reasons.* FROM chosen
        JOIN forecast_reasons AS reasons USING (src, label, dst, asked)
        ORDER BY place, reason_rank, link""",
        chosen,
    )
    is_directed = (
        ask.rows("SELECT value FROM forecast_model WHERE part = 'directed'")[0]["value"] > 0
    )
    for forecast in forecasts:
        paths = [
            list(path)
            for _, path in groupby(facts[forecast["place"]], lambda row: row["reason_rank"])
        ]
        forecast |= {
            "paths": paths,
            "picture": _picture(forecast, _weightiest(forecast, paths), is_directed),
        }
    return {"forecasts": forecasts, "directed": is_directed, "sql": ask.asked()}


def _weightiest(forecast: Row, paths: list[list[Row]]) -> list[list[Row]]:
    """The first reason, and the second if a fifth of the score rests on it."""
    return paths[:1] + [p for p in paths[1:2] if p[0]["score_without"] < 0.8 * forecast["score"]]


def _picture(forecast: Row, paths: list[list[Row]], is_directed: bool) -> Markup:
    facts = list(
        dict.fromkeys(
            tuple(row[f"fact_{part}"] for part in ("src", "dst", "label", "time"))
            for path in paths
            for row in path
        )
    )
    names = list(
        dict.fromkeys(
            [forecast["src"], forecast["dst"], *(end for fact in facts for end in fact[:2])]
        )
    )
    edges = [
        Edge(names.index(src), names.index(dst), is_directed, label or brief(time))
        for src, dst, label, time in facts
    ]
    edges.append(Edge(0, 1, is_directed, forecast["label"], "add"))
    return diagram.draw(
        list(map(Vertex, names)), edges, "the forecast, and the facts that it rests on"
    )


def graph(store: Store, run: Manifest) -> nx.Graph:
    found = nx.MultiDiGraph()
    for row in result_table(store, run, "forecasts").iter_rows(named=True):
        found.add_edge(xml_safe(row.pop("src")), xml_safe(row.pop("dst")), **attributes(row))
    return found
