"""A clustering as a graph, or as a solution in the PACE challenge's format."""

from pathlib import Path

import networkx as nx
import polars as pl

from graphlode.jobs.cluster_edit.options import EditOptions
from graphlode.jobs.cluster_edit.weights import read_weights
from graphlode.jobs.machinery.export.graphml import result_table, xml_safe
from graphlode.storage.errors import InputError, quoted
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.store import Manifest, Store


def graph(store: Store, run: Manifest) -> nx.Graph:
    """The input's attracting pairs, and those that were added, each with its `action`."""
    snapshot, found = Snapshot.load(store.snapshots / run.snapshot), nx.Graph()
    weights = read_weights(snapshot, EditOptions.restored(run.options), [])
    ids = snapshot.tables["vertices"]["id"].to_list()
    members = result_table(store, run, "cluster_members").filter(solution=0)
    for vertex, cluster in members.select("vertex", "cluster").rows():
        found.add_node(xml_safe(vertex), label=xml_safe(vertex), cluster=cluster)
    attract = weights.weight > 0
    pairs = zip(weights.src[attract].tolist(), weights.dst[attract].tolist(), strict=True)
    found.add_edges_from(((xml_safe(ids[u]), xml_safe(ids[v])) for u, v in pairs), action="keep")
    edits = result_table(store, run, "cluster_edits").filter(solution=0)
    for u, v, action, cost in edits.select("u", "v", "action", "cost").rows():
        found.add_edge(xml_safe(u), xml_safe(v), action=action, cost=cost)
    return found


def write_pace(store: Store, run: Manifest, path: Path) -> None:
    if "cluster_edits" not in run.files:
        raise InputError("only a run of cluster-edit that has a clustering is a PACE solution")
    edits = result_table(store, run, "cluster_edits").filter(solution=0).select("u", "v")
    names = pl.concat(edits.get_columns())
    for name in names.filter(names.str.contains(r"\s")).head(1):
        raise InputError(f"the id {quoted(name)} has a space, which a PACE solution cannot hold")
    edits.write_csv(path, include_header=False, separator=" ", quote_style="never")
