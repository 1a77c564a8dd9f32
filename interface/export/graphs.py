"""A run as GraphML, for Gephi and Cytoscape, or as a solution in the PACE challenge's format."""

import re
from pathlib import Path
from typing import Any

import networkx as nx
import polars as pl

from graphlode.storage.errors import InputError, quoted
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.store import Manifest, Store

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_PATTERNS = {"rules": "rule", "anomalies": "anomaly", "patterns": "pattern"}


def write_pace(store: Store, run: Manifest, path: Path) -> None:
    if "cluster_edits" not in run.files:
        raise InputError("only a run of cluster-edit that has a clustering is a PACE solution")
    edits = _table(store, run, "cluster_edits").filter(solution=0).select("u", "v")
    names = pl.concat(edits.get_columns())
    for name in names.filter(names.str.contains(r"\s")).head(1):
        raise InputError(f"the id {quoted(name)} has a space, which a PACE solution cannot hold")
    edits.write_csv(path, include_header=False, separator=" ", quote_style="never")


def write_graphml(store: Store, run: Manifest, path: Path) -> None:
    graphs = {"cluster-edit": _clustering, "communities": _flows, "orient": _streets}
    graphs |= {"rules": _patterns, "discriminate": _patterns}
    if run.job not in graphs:
        raise InputError(f"a run of {run.job} is tables, not a graph; export csv, parquet or xlsx")
    nx.write_graphml_xml(graphs[run.job](store, run), path, prettyprint=False)


def _clustering(store: Store, run: Manifest) -> nx.Graph:
    """The input's attracting pairs, and those that were added, each with its `action`."""
    from graphlode.jobs.cluster_edit.weights import read_weights

    snapshot, graph = Snapshot.load(store.snapshots / run.snapshot), nx.Graph()
    vertices, weights = snapshot.tables["vertices"], read_weights(snapshot, run.options, [])
    ids, members = (
        vertices["id"].to_list(),
        _table(store, run, "cluster_members").filter(solution=0),
    )
    for vertex, cluster in members.select("vertex", "cluster").rows():
        graph.add_node(_safe(vertex), label=_safe(vertex), cluster=cluster)
    attract = weights.weight > 0
    pairs = zip(weights.src[attract].tolist(), weights.dst[attract].tolist(), strict=True)
    graph.add_edges_from(((_safe(ids[u]), _safe(ids[v])) for u, v in pairs), action="keep")
    edits = _table(store, run, "cluster_edits").filter(solution=0)
    for u, v, action, cost in edits.select("u", "v", "action", "cost").rows():
        graph.add_edge(_safe(u), _safe(v), action=action, cost=cost)
    return graph


def _flows(store: Store, run: Manifest) -> nx.Graph:
    """The communities, with an edge for each way that members switched."""
    graph = nx.DiGraph()
    for row in _table(store, run, "communities").iter_rows(named=True):
        graph.add_node(row["community"], **_attributes(row))
    switches = _table(store, run, "community_costs").filter(kind="switch")
    counted = switches.group_by("other_community", "community", maintain_order=True).len()
    graph.add_weighted_edges_from(counted.rows())
    return graph


def _streets(store: Store, run: Manifest) -> nx.Graph:
    graph = nx.MultiDiGraph()
    for row in _table(store, run, "oriented_edges").iter_rows(named=True):
        graph.add_edge(
            _safe(row.pop("src")), _safe(row.pop("dst")), row["edge"], **_attributes(row)
        )
    return graph


def _patterns(store: Store, run: Manifest) -> nx.Graph:
    """Each pattern is a component. Its vertices carry its figures, for filters to work on."""
    graph = nx.MultiDiGraph()
    for plural, noun in _PATTERNS.items():
        if plural not in run.files:
            continue
        key = f"{noun}_id"
        vertices = _table(store, run, f"{noun}_vertices").join(_table(store, run, plural), on=key)
        for row in vertices.rename({"name": "label"}, strict=False).iter_rows(named=True):
            graph.add_node(f"{row[key]}:{row['vertex']}", **_attributes(row))
        edges = _table(store, run, f"{noun}_edges").rename({"text": "label"}, strict=False)
        for number, row in enumerate(edges.iter_rows(named=True)):
            ends = [f"{row[key]}:{row.pop(end)}" for end in ("src", "dst")]
            graph.add_edge(*ends, key=f"{noun}-edge-{number}", **_attributes(row))
    return graph


def _table(store: Store, run: Manifest, name: str) -> pl.DataFrame:
    if name not in run.files:
        raise InputError(f"run {run.run_id} has no {name} yet; resume it first")
    return pl.DataFrame(store.read_table(run, name)).drop("run_id")


def _attributes(row: dict[str, Any]) -> dict[str, Any]:
    return {k: _safe(v) if isinstance(v, str) else v for k, v in row.items() if v is not None}


def _safe(text: str) -> str:
    """XML has no way to write most control characters, so they are spelt out."""
    return _NOT_IN_XML.sub(lambda found: repr(found[0])[1:-1], text)
