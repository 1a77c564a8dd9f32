"""The `discriminate` job: small patterns that come before one class of events and not the other."""

from typing import Any

from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.options import Option

_SHARE: dict[str, Any] = {
    "metavar": "SHARE",
    "least": 0,
    "most": 0.9,
    "meaning": "it is a share from 0 to 0.9",
}

_OPTIONS = (
    Option(
        "events",
        object,
        "A table with edge_id (or vertex and time), class, and optionally split.",
        metavar="FILE",
        required=True,
    ),
    Option("positive", str, "The class to explain, unless it is called positive.", None, "CLASS"),
    Option(
        "method",
        str,
        "greedy is WalDis and genetic is EWalDis; auto picks patterns that complement each other.",
        "auto",
        choices=("auto", "greedy", "genetic"),
    ),
    Option("patterns", int, "How many patterns to find.", 20, "N", least=1, most=1000),
    Option("max_edges", int, "The most edges in a pattern.", 5, "N", least=1, most=12),
    Option(
        "sample_size",
        int,
        "Training events of each class to learn a pattern from. [default: 30; auto: 1000]",
        metavar="N",
        least=2,
    ),
    Option(
        "attributes", str, "The columns that edges are compared by. [default: all]", None, "NAME,…"
    ),
    Option(
        "same_time", bool, "Let an event see edges of its own time, which may give it away.", False
    ),
    Option("test_share", float, "The events to hold out, where there is no split.", 0.3, **_SHARE),
    Option(
        "time_scale",
        str,
        "An edge this old counts 1/e as much. [default: from the data]",
        None,
        "LENGTH",
    ),
    Option(
        "time_tolerance",
        str,
        "greedy, genetic: ages this far apart are 1/e as alike. [default: half the scale]",
        metavar="LENGTH",
    ),
    Option(
        "walks",
        int,
        "greedy, genetic: random walks for a pattern.",
        1000,
        "N",
        least=1,
        most=100_000,
    ),
    Option(
        "restart", float, "greedy, genetic: the chance that a walk ends at a step.", 0.3, **_SHARE
    ),
)

JOB = Job(
    name="discriminate",
    summary="Find the patterns that come before an event.",
    own_options=_OPTIONS,
    timed=True,
    search="graphlode.jobs.discriminate.search:PatternSearch",
    main_table="patterns",
    preview=(
        "SELECT text, measure, favours, positive_score, negative_score FROM patterns "
        "ORDER BY pattern_id LIMIT 5"
    ),
)
