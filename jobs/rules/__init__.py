"""The `rules` job: frequent rules by which a graph changes."""

from typing import Any

from graphlode.jobs.job import Job
from graphlode.jobs.options import STEPS, Option
from graphlode.storage.errors import InputError

_OPTIONS = (
    Option(
        "min_support",
        float,
        "The share of steps (or of graphs, in a set) in which a rule must occur.",
        metavar="SHARE",
        least=0,
        most=1,
        meaning="support is a share from 0 to 1",
    ),
    Option(
        "min_occurrences",
        int,
        "How many occurrences that share no vertex a rule needs, over all steps. For graphs with "
        "few steps, beside --min-support or in its place.",
        metavar="N",
        least=1,
    ),
    Option(
        "min_confidence",
        float,
        "How often the change must follow where a rule's left side holds.",
        0.0,
        "SHARE",
        least=0,
        most=1,
        meaning="confidence is a share from 0 to 1",
    ),
    Option(
        "min_outlierness",
        float,
        "Also find the exceptions to each rule that are at least this rare.",
        metavar="SHARE",
        least=0,
        most=1,
        meaning="outlierness is a share from 0 to 1",
    ),
    Option("closed", bool, "Leave out a rule if one with an edge more occurs as often.", False),
    Option("window", int, "How many steps back a rule can see.", 10, "STEPS", least=1),
    Option(
        "time_abstraction",
        str,
        "Whose exact age to forget. auto: vertices', if no vertex ever changes.",
        "auto",
        choices=("auto", "none", "vertices", "all"),
    ),
    Option("max_edges", int, "The most edges in a rule. [default: no limit]", None, "N", least=0),
    Option(
        "max_rules", int, "Stop after this many rules.", 1_000_000, "N", least=1, may_change=True
    ),
    Option(
        "list_occurrences",
        int,
        "List only each rule's first N occurrences; 0 for none. [default: all]",
        metavar="N",
        least=0,
    ),
    *STEPS,
)

# That what is there goes away is seldom news, and in a timed edge list nearly every edge does.
_PREDICTS = "(text NOT LIKE 'anything ⇒%' AND regexp_matches(text, '⇒.* (add|relabel) '))"
_FROM_AN_EDGE = "regexp_matches(text, ' -.*⇒')"
# A confidence counts for less the fewer cases it rests on.
_SURE = "support_count / (antecedent_count + 5)"
BEST_FIRST = f"{_PREDICTS} DESC, {_FROM_AN_EDGE} DESC, {_SURE} DESC, n_edges, text"


def _check(options: dict[str, Any]) -> None:
    if options["min_support"] is None and options["min_occurrences"] is None:
        raise InputError("--min-support is required: try 0.1, for a tenth of the steps")


JOB = Job(
    name="rules",
    summary="Find the rules by which a graph changes, and exceptions.",
    own_options=_OPTIONS,
    timed=True,
    search="graphlode.jobs.rules.search:RuleSearch",
    check=_check,
    main_table="rules",
    preview=f"SELECT text, support, confidence FROM rules ORDER BY {BEST_FIRST} LIMIT 5",
)
