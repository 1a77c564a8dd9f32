"""The `rules` job: the rules by which a graph changes, frequent ones or findings."""

from typing import Any

from graphlode.jobs.machinery.functions import register, run_job
from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.run import Run
from graphlode.jobs.rules.options import RuleOptions

# That what is there goes away is seldom news, and in a timed edge list nearly every edge does.
_PREDICTS = "(text NOT LIKE 'anything ⇒%' AND regexp_matches(text, '⇒.* (add|relabel) '))"
_FROM_AN_EDGE = "regexp_matches(text, ' -.*⇒')"
# A confidence counts for less the fewer cases it rests on.
_SURE = "support_count / (antecedent_count + 5)"
BEST_FIRST = f"{_PREDICTS} DESC, {_FROM_AN_EDGE} DESC, {_SURE} DESC, n_edges, text"

_FINDINGS = (
    "SELECT rank, text AS finding, round(lift, 1) AS lift FROM findings ORDER BY rank LIMIT 20"
)


JOB = Job(
    name="rules",
    summary="Find the rules by which a graph changes, and exceptions.",
    takes=RuleOptions,
    timed=True,
    suggested_for=("changes", "timed-edges"),
    search="graphlode.jobs.rules.search:open_search",
    algorithms=("rules", "findings"),
    choose="graphlode.jobs.rules.choices:choose",
    # Findings take a bounded effort, and each actor would first build an index of its own.
    patience=lambda options: 0.0 if options.has_threshold else 40.0,
    highlights=("findings", _FINDINGS),
    main_table="rules",
    preview=f"SELECT text, support, confidence FROM rules ORDER BY {BEST_FIRST} LIMIT 5",
    view="graphlode.jobs.rules.report:view",
    graph="graphlode.jobs.rules.graphs:graph",
    pattern="graphlode.jobs.rules.graphs:pattern",
)


@register(JOB)
def mine_rules(source: Any, **options: Any) -> Run:
    """Find the rules by which a graph changes. With no threshold, only those that beat chance.

    `source` is a path; a table of timed edges or of changes; a NetworkX
    graph whose edges have a `time`; or a list of NetworkX graphs, one a step, from step 0.
    Ctrl-C stores what was found and then raises; `open_run()` gets it back.
    """
    return run_job(JOB, source, RuleOptions(**options))
