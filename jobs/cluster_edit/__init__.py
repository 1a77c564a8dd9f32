"""The `cluster-edit` job: the cheapest edits that leave a graph as separate cliques."""

from typing import TYPE_CHECKING, Any

from graphlode.jobs.cluster_edit.options import EditOptions
from graphlode.jobs.machinery.functions import register, run_job
from graphlode.jobs.machinery.job import Export, Job, LoadKernels
from graphlode.jobs.machinery.run import Run

if TYPE_CHECKING:
    from graphlode.storage.snapshot import Snapshot


def is_splinks(snapshot: "Snapshot") -> bool:
    """Whether the input is Splink's table of predictions."""
    weight = snapshot.facts.get("columns", {}).get("weight", "")
    return snapshot.kind == "pairs" and weight.casefold() == "match_probability"


def choose(snapshot: "Snapshot", options: EditOptions, load: LoadKernels) -> list[str]:
    """With `--threshold` alone, Splink's scores are similarities like any others."""
    if options.probabilities or options.threshold is not None or not is_splinks(snapshot):
        return []
    options.probabilities = True
    return ["These are Splink's predictions, so they are taken as --probabilities."]


def _first_flags(snapshot: "Snapshot") -> list[str]:
    """A way to take the input, where it is similarities or scores."""
    from graphlode.storage.telling.names import is_like_a_score, words

    if "threshold" in snapshot.facts or is_splinks(snapshot):
        return []
    if snapshot.kind != "pairs":
        return ["--threshold", "0.3" if snapshot.kind == "documents" else "0.8"]
    name, weights = (
        snapshot.facts.get("columns", {}).get("weight", ""),
        snapshot.tables["pairs"]["weight"],
    )
    finite = weights.filter(weights.is_finite()).to_numpy()
    is_a_score = is_like_a_score(name) and finite.min(initial=0) >= 0
    if not len(finite) or not (is_a_score or snapshot.facts.get("similarities")):
        return []
    if {"probability", "prob", "confidence", "match"} & {*words(name)} and finite.max() <= 1:
        return ["--probabilities"]
    # Not the median, since most of the pairs that are listed may be matches.
    return ["--threshold", f"{(max(0, finite.min()) + finite.max()) / 2:.2g}"]


JOB = Job(
    name="cluster-edit",
    summary="Cluster a graph, or find duplicate records, with a proof.",
    takes=EditOptions,
    timed=False,
    suggested_for=("pairs", "documents", "features"),
    suggested_flags=_first_flags,
    search="graphlode.jobs.cluster_edit.search:EditSearch",
    choose="graphlode.jobs.cluster_edit:choose",
    algorithms=("editing",),
    main_table="cluster_members",
    preview=(
        "SELECT cluster, count(*) AS size, array_to_string(list(vertex)[:8], ', ') "
        "|| if(count(*) > 8, ', …', '') AS members FROM cluster_members WHERE solution = 0 "
        "GROUP BY cluster ORDER BY cluster LIMIT 5"
    ),
    view="graphlode.jobs.cluster_edit.report:view",
    graph="graphlode.jobs.cluster_edit.graphs:graph",
    exports=(
        Export("pace", ".sol", "graphlode.jobs.cluster_edit.graphs:write_pace"),
        Export(
            "certificate", ".proof", "graphlode.jobs.cluster_edit.certificate:write_certificate"
        ),
    ),
    afterwards="graphlode.jobs.cluster_edit.certificate:afterwards",
)


@register(JOB)
def cluster_edit(source: Any, **options: Any) -> Run:
    """Find the cheapest edges to add and delete so that only separate cliques remain.

    `source` is a path; a table of pairs, records, documents or features; or a
    NetworkX graph, whose `weight` attributes count if it has any.
    Ctrl-C stores the best clustering so far and then raises; `open_run()` gets it back.
    """
    return run_job(JOB, source, EditOptions(**options))
