"""The view of a `sequences` run, and its chains as a graph."""

from typing import Any

import networkx as nx

from graphlode.jobs.machinery.export.graphml import attributes, result_table, xml_safe
from graphlode.jobs.machinery.report import svg
from graphlode.jobs.machinery.report.asking import Asker
from graphlode.jobs.sequences import flow
from graphlode.storage.store import Manifest, Store

LONGEST_EXAMPLE = 40
# Dunn's index is infinite where each cluster has only equal cases.
_THESIS_SCORES = "nullif(COLUMNS('.*dunn|.*silhouette'), 'inf'::DOUBLE) AS '\\0', rank_sum"


def view(ask: Asker, run: Manifest, top: int) -> dict[str, Any]:
    found: dict[str, Any] = {"template": "sequences.html", "clusters": []}
    if "sequence_clusters" in run.files and run.rows("sequence_clusters"):
        found |= _clusters(ask, run, top)
    joint = "with gaps" if run.options["gaps"] else "without gaps"
    runs = """
        SELECT text AS run, length, support_count AS cases,
            round(100 * support, 1) AS percent, closed
        FROM sequences ORDER BY closed DESC, support_count * (length - 0.9) DESC, text"""
    which = "closed ones that cover most"
    return found | {"runs": ask.listing(runs, top, which), "heading": f"Frequent runs, {joint}"}


def _clusters(ask: Asker, run: Manifest, top: int) -> dict[str, Any]:
    clusters = ask.rows("FROM sequence_clusters ORDER BY cluster")
    steps = ask.grouped("cluster", "FROM sequence_transitions ORDER BY count DESC, src, dst")
    marks, outcomes = (
        ask.grouped("cluster", f"FROM {table} ORDER BY {order}") if run.rows(table) else {}
        for table, order in (("sequence_marks", "rank"), ("sequence_outcomes", "p_value, outcome"))
    )
    for row in clusters:
        number = row["cluster"]
        row["colour"] = svg.PALETTE[(number - 1) % len(svg.PALETTE)]
        row["picture"] = flow.draw(steps[number], row["colour"])
        row["marks"], row["outcomes"] = marks.get(number, []), outcomes.get(number, [])[:3]
    found = {"clusters": clusters, "longest": LONGEST_EXAMPLE, "whole": None}
    if len(clusters) > 1:
        whole = ask.rows("""
            SELECT *, count / sum(count) OVER (PARTITION BY src) AS probability
            FROM (SELECT src, dst, sum(count)::BIGINT AS count
                FROM sequence_transitions GROUP BY ALL)
            ORDER BY count DESC, src, dst""")
        found["whole"] = flow.draw(whole, svg.FAINT)
    found["sql"] = ask.asked()
    scores = "log_likelihood" if run.options["method"] == "markov" else _THESIS_SCORES
    choices = f"SELECT k, {scores}, chosen FROM sequence_choices ORDER BY k"
    people = """
        SELECT person, sum(cases)::BIGINT AS visits,
            list(format('{}: {:.0f}%', cluster, 100 * share) ORDER BY share DESC, cluster) AS shares
        FROM person_clusters GROUP BY person ORDER BY visits DESC, person"""
    found["choices"] = ask.listing(choices, 100, "first")
    return found | {"people": ask.listing(people, top, "busiest")}


def graph(store: Store, run: Manifest) -> nx.DiGraph:
    """A component for each cluster: its actions, and how often each follows another."""
    result = nx.DiGraph()
    for row in result_table(store, run, "sequence_transitions").iter_rows(named=True):
        cluster, ends = row["cluster"], []
        for action, border in ((row.pop("src"), "start"), (row.pop("dst"), "end")):
            ends.append(
                f"{cluster} {border}" if action is None else xml_safe(f"{cluster}:{action}")
            )
            result.add_node(ends[-1], **attributes({"label": action or border, "cluster": cluster}))
        result.add_edge(*ends, **row, weight=row["count"])
    return result
