"""The view of a run's findings: each with its picture, its record over time and its cases."""

from typing import Any

from graphlode.jobs.machinery.report import charts, svg
from graphlode.jobs.machinery.report.asking import Asker, Row
from graphlode.jobs.rules.report import changes
from graphlode.jobs.rules.sentences import letters, percent
from graphlode.storage.store import Manifest

BINS = 30
OPEN_CASES = 200  # of each finding


def view(ask: Asker, run: Manifest, top: int, span: Row, with_ages: bool) -> dict[str, Any]:
    given = f"WITH shown AS (FROM findings ORDER BY rank LIMIT {top})"
    found = ask.rows("FROM shown ORDER BY rank", given)

    def of_each(table: str, rest: str, columns: str = "*") -> dict[Any, list[Row]]:
        return ask.grouped(
            "rule_id",
            f"SELECT {columns}\nFROM {table} SEMI JOIN shown USING (rule_id) {rest}",
            given,
        )

    vertices, edges = of_each("rule_vertices", "ORDER BY vertex"), of_each("rule_edges", "")
    steps = span["last"] - span["first"] + 1
    steps_a_bin = -(-steps // BINS)
    sums = "sum(cases)::BIGINT AS cases, sum(hits)::BIGINT AS hits, sum(expected) AS expected"
    bin_of = f"(step - {span['first']}) // {steps_a_bin} AS bin"
    bins = of_each("finding_steps", "GROUP BY ALL ORDER BY bin", f"rule_id, {bin_of},\n    {sums}")
    examples = of_each("finding_examples", "ORDER BY step DESC, graph")
    first = (
        f"QUALIFY row_number() OVER (PARTITION BY rule_id ORDER BY graph, vertices) <= {OPEN_CASES}"
    )
    due = of_each(
        "open_cases",
        f"\n{first} ORDER BY graph, vertices",
        "*, count(*) OVER (PARTITION BY rule_id) AS total",
    )
    for row in found:
        own = row["rule_id"]
        names = letters(vertices[own], edges[own])
        shown = [
            f"{vertex['label']} {name}".strip()
            for vertex, name in zip(vertices[own], names, strict=True)
        ]
        row["before"] = changes.before(vertices[own], edges[own], with_ages, shown)
        row["after"] = changes.after(vertices[own], edges[own], shown)
        row["chart"] = charts.hit_rates(bins[own], -(-steps // steps_a_bin), span["ends"], percent)
        row["hit_rate"], row["base_rate"] = percent(row["hit_rate"]), percent(row["base_rate"])
        row["changes"] = " ".join({each["change"] for each in vertices[own] + edges[own]})
        for case in examples[own] + due[own]:
            unknown = ["new" if vertex["change"] == "add" else "any" for vertex in vertices[own]]
            case["who"] = sorted(zip(names, case["vertices"], unknown, strict=True))
            case["time"] = svg.brief(case.get("time"))
        row["hit_cases"], row["misses"] = (
            [c for c in examples[own] if c["hit"] is hit][:3] for hit in (True, False)
        )
        row["due"], row["all_due"] = due[own], due[own][0]["total"] if due[own] else 0
    return {"findings": found, "all_findings": run.rows("findings"), "findings_sql": ask.asked()}
