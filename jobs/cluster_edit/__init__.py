"""The `cluster-edit` job: the cheapest edits that leave a graph as separate cliques."""

from typing import Any

from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.options import Option
from graphlode.storage.errors import InputError

_OPTIONS = (
    Option(
        "algorithm",
        str,
        "auto proves its answer where it can; heuristic only improves it, for 10 s or "
        "--time-limit. The others are the classic branchings, for comparison.",
        "auto",
        choices=("auto", "heuristic", "3k", "2.62k", "2k", "1.82k"),
    ),
    Option(
        "threshold",
        float,
        "Take the input as similarities: pairs above this attract, and those below repel.",
        metavar="SIMILARITY",
    ),
    Option(
        "absent_weight",
        float,
        "The weight of a pair that is not listed. [default: minus the median positive weight]",
        metavar="WEIGHT",
        most=0,
        meaning="absent pairs cannot attract; it must be 0 or less",
    ),
    Option("all_optimal", bool, "List every optimal clustering, up to --max-solutions.", False),
    Option("max_solutions", int, "The most that --all-optimal lists.", 1000, "N", least=1),
    Option("classes", str, "A column of true classes, to score the result by.", None, "COLUMN"),
    Option(
        "kernelization",
        str,
        "When the classic branchings reduce the graph.",
        "interleaved",
        choices=("interleaved", "once", "off"),
    ),
)


def _check(options: dict[str, Any]) -> None:
    if options["all_optimal"] and options["algorithm"] == "heuristic":
        raise InputError("--all-optimal needs an exact algorithm, not the heuristic")
    if options["kernelization"] != "interleaved" and options["algorithm"] in ("auto", "heuristic"):
        raise InputError("--kernelization is for --algorithm 3k, 2.62k, 2k and 1.82k")


JOB = Job(
    name="cluster-edit",
    summary="Cluster a graph by the cheapest edits, with a proof.",
    own_options=_OPTIONS,
    timed=False,
    search="graphlode.jobs.cluster_edit.search:EditSearch",
    check=_check,
    main_table="cluster_members",
    preview=(
        "SELECT cluster, count(*) AS size, array_to_string(list(vertex)[:8], ', ') "
        "|| if(count(*) > 8, ', …', '') AS members FROM cluster_members WHERE solution = 0 "
        "GROUP BY cluster ORDER BY cluster LIMIT 5"
    ),
)
