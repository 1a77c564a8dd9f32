"""The `subgraphs` job: the shapes that many small graphs share, and what tells their classes."""

from collections.abc import Mapping
from typing import Any

from graphlode.jobs.machinery.functions import register, run_job
from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.run import Run
from graphlode.jobs.subgraphs.options import SubgraphOptions

JOB = Job(
    name="subgraphs",
    summary="Find the shapes that mark a class of small graphs, such as molecules.",
    takes=SubgraphOptions,
    timed=False,
    input_format="graphs",
    suggested_for=("graphs",),
    also_suits=lambda snapshot: snapshot.kind == "changes" and snapshot.facts["graphs"] > 1,
    search="graphlode.jobs.subgraphs.search:SubgraphSearch",
    choose="graphlode.jobs.subgraphs.choices:choose",
    algorithms=("subgraphs",),
    patience=lambda options: 5.0 * (options.graphs is not None),  # each worker loads scikit-learn
    main_table="subgraphs",
    preview=(
        "SELECT text, n_edges, support_count FROM subgraphs QUALIFY row_number() OVER "
        "(PARTITION BY n_edges ORDER BY support_count DESC, text) = 1 "
        "ORDER BY n_edges * support_count DESC, n_edges LIMIT 5"
    ),
    highlights=(
        "telling_subgraphs",
        "SELECT text, class, graphs, round(hit_rate, 2) AS hit_rate, "
        "round(base_rate, 2) AS base_rate FROM telling_subgraphs ORDER BY rank LIMIT 5",
    ),
    view="graphlode.jobs.subgraphs.report:view",
    graph="graphlode.jobs.subgraphs.graphs:graph",
    pattern="graphlode.jobs.subgraphs.graphs:pattern",
)


@register(JOB)
def subgraphs(source: Any, **options: Any) -> Run:
    """Find the connected subgraphs that many graphs have, and those that tell their classes apart.

    `source` is a path, a table with SMILES or of edges with a `graph` column, or NetworkX graphs:
    a list, or a dict by their ids. `graphs` is a path or a table.
    """
    if isinstance(source, Mapping) and all(hasattr(each, "adj") for each in source.values()):
        source = [_named(graph, name) for name, graph in source.items()]
    return run_job(JOB, source, SubgraphOptions(**options))


def _named(graph: Any, name: object) -> Any:
    view = graph.copy(as_view=True)
    view.graph = graph.graph | {"name": str(name)}
    return view
