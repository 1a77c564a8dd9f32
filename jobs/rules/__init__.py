"""The `rules` job: the rules by which a graph changes, frequent ones or findings."""

from typing import Any

from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.options import STEPS, Option
from graphlode.storage.errors import InputError

_OPTIONS = (
    Option(
        "findings",
        int,
        "How many of the rules that beat chance to list. [default: 20, or with a threshold none]",
        metavar="K",
        least=1,
        most=10_000,
    ),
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
    Option(
        "window",
        int,
        "How many steps back a rule can see. [default: chosen, or with a threshold 10]",
        None,
        "STEPS",
        least=1,
    ),
    Option(
        "time_abstraction",
        str,
        "Whose exact age to forget. auto: vertices'; with a threshold, only if none ever changes.",
        "auto",
        choices=("auto", "none", "vertices", "all"),
    ),
    Option(
        "max_edges",
        int,
        "The most edges in a rule. [default: chosen, or with a threshold no limit]",
        None,
        "N",
        least=0,
    ),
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


_FINDINGS = (
    "SELECT rank, text AS finding, round(lift, 1) AS lift FROM findings ORDER BY rank LIMIT 20"
)


def has_threshold(options: dict[str, Any]) -> bool:
    """Without one, a run is for findings alone."""
    return options["min_support"] is not None or options["min_occurrences"] is not None


def _check(options: dict[str, Any]) -> None:
    of_all_rules = {
        "--min-confidence": options["min_confidence"] > 0,
        "--min-outlierness": options["min_outlierness"] is not None,
        "--closed": options["closed"],
    }
    for flag, is_given in of_all_rules.items():
        if is_given and not has_threshold(options):
            raise InputError(f"{flag} needs --min-support: try 0.1, for a tenth of the steps")


JOB = Job(
    name="rules",
    summary="Find the rules by which a graph changes, and exceptions.",
    own_options=_OPTIONS,
    timed=True,
    search="graphlode.jobs.rules.search:open_search",
    choose="graphlode.jobs.rules.choices:choose",
    # Findings take a bounded effort, and each actor would first build an index of its own.
    patience=lambda options: 0.0 if has_threshold(options) else 40.0,
    highlights=("findings", _FINDINGS),
    check=_check,
    main_table="rules",
    preview=f"SELECT text, support, confidence FROM rules ORDER BY {BEST_FIRST} LIMIT 5",
)
