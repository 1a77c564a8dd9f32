"""The view of a `rules` run: its findings, its best rules, and each anomaly beside its rule."""

from typing import Any

from graphlode.jobs.machinery.report import charts, diagram, svg
from graphlode.jobs.machinery.report.asking import Asker, Row
from graphlode.jobs.rules import BEST_FIRST
from graphlode.jobs.rules.options import RuleOptions
from graphlode.jobs.rules.report import changes, findings
from graphlode.jobs.rules.report.contrast import contrast
from graphlode.storage.store import Manifest

BINS = 100
CASES = 3  # of each anomaly


def view(ask: Asker, run: Manifest, top: int) -> dict[str, Any]:
    span, options = _span(ask, run), RuleOptions.restored(run.options)
    with_ages = options.time_abstraction != "all"
    shown: dict[str, Any] = {"findings": [], "rules": None, "anomalies": None}
    if "findings" in run.files:
        shown |= findings.view(ask, run, top, span, with_ages)
    if options.has_threshold:  # or else the rules are just the findings
        best = f"WITH shown AS (FROM rules ORDER BY {BEST_FIRST} LIMIT {top})"
        rules = _with_elements(ask, "rule", best, f"FROM shown ORDER BY {BEST_FIRST}")
        _add_occurrences(ask, "rule", best, rules, span, 1)
        for rule in rules:
            rule["before"] = changes.before(rule["vertices"], rule["edges"], with_ages)
        shown |= {"rules": rules, "rules_sql": ask.asked()}
    if options.min_outlierness is not None:
        shown["anomalies"] = _anomalies(ask, span, top, with_ages) if run.rows("anomalies") else []
        shown["anomalies_sql"] = ask.asked()
    looks = ["keep", "add", "delete", "relabel"] + ["missing"] * (shown["anomalies"] is not None)
    keys = {look: diagram.key(look) for look in looks}
    totals = {"all_rules": run.rows("rules"), "all_anomalies": run.rows("anomalies")}
    return shown | totals | {"keys": keys, "span": span, "template": "rules.html"}


def _span(ask: Asker, run: Manifest) -> Row:
    """A run whose process died has no table of steps."""
    table = "steps" if "steps" in run.files else "rule_occurrences"
    (span,) = ask.rows(f"""
        SELECT coalesce(min(step), 1) AS first, coalesce(max(step), 1) AS last,
            arg_min(time, step) AS start, arg_max(time, step) AS end,
            count(DISTINCT graph) > 1 AS is_a_set
        FROM {table} WHERE step > 0""")
    steps = span["last"] - span["first"] + 1
    span["steps_a_bin"] = -(-steps // BINS)
    span["bins"] = -(-steps // span["steps_a_bin"])
    span["ends"] = tuple(
        f"step {span[at]}" if span["is_a_set"] else svg.brief(span[time])
        for at, time in (("first", "start"), ("last", "end"))
    )
    return span


def _anomalies(ask: Asker, span: Row, top: int, with_ages: bool) -> list[Row]:
    order = "outlierness DESC, confidence DESC, n_edges, anomaly_id"
    rarest = f"""
        WITH shown AS (
            SELECT a.*, r.text AS rule_text, r.confidence
            FROM anomalies a JOIN (SELECT rule_id, text, confidence FROM rules) r USING (rule_id)
            ORDER BY {order} LIMIT {top})"""
    anomalies = _with_elements(ask, "anomaly", rarest, f"FROM shown ORDER BY {order}")
    broken = _with_elements(ask, "rule", rarest, "SELECT DISTINCT rule_id FROM shown")
    rules = {rule["rule_id"]: rule for rule in broken}
    for rule in broken:
        rule["before"] = changes.before(rule["vertices"], rule["edges"], with_ages)
    for anomaly in anomalies:
        anomaly |= contrast(anomaly, rules[anomaly["rule_id"]])
        anomaly["after"] = changes.after(anomaly["vertices"], anomaly["edges"])
    _add_occurrences(ask, "anomaly", rarest, anomalies, span, CASES)
    return anomalies


def _with_elements(ask: Asker, noun: str, given: str, listing: str) -> list[Row]:
    key, found = f"{noun}_id", ask.rows(listing, given)
    vertices, edges = (
        ask.grouped(key, f"FROM {noun}_{part} SEMI JOIN shown USING ({key}) ORDER BY {by}", given)
        for part, by in (("vertices", "vertex"), ("edges", "src, dst, label, change"))
    )
    for row in found:
        row["vertices"], row["edges"] = vertices[row[key]], edges[row[key]]
        row["order"] = range(len(row["vertices"]))
        if noun == "rule":
            row["after"] = changes.after(row["vertices"], row["edges"])
        row["changes"] = " ".join({each["change"] for each in row["vertices"] + row["edges"]})
    return found


def _add_occurrences(
    ask: Asker, noun: str, given: str, found: list[Row], span: Row, cases: int
) -> None:
    key, bin_of = f"{noun}_id", f"(step - {span['first']}) // {span['steps_a_bin']}"
    among = f"FROM {noun}_occurrences SEMI JOIN shown USING ({key})"
    counts = ask.grouped(
        key, f"SELECT {key}, {bin_of} AS bin, count(*) AS n\n{among} GROUP BY ALL", given
    )
    first = f"QUALIFY row_number() OVER (PARTITION BY {key} ORDER BY step, graph) <= {cases}"
    examples = ask.grouped(key, f"{among}\n{first} ORDER BY step, graph", given)
    for row in found:
        names, bars = changes.vertex_names(row["vertices"]), counts[row[key]]
        colour = svg.BLUE if noun == "rule" else svg.PURPLE
        heights = {bar["bin"]: bar["n"] for bar in bars}
        row["timeline"] = charts.timeline(heights, span["bins"], span["ends"], colour)
        row["listed"] = sum(heights.values())
        row["examples"] = [
            case
            | {
                "time": svg.brief(case["time"]),
                "who": [
                    (name, case["vertices"][v]) for name, v in zip(names, row["order"], strict=True)
                ],
            }
            for case in examples[row[key]]
        ]
