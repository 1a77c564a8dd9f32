"""Tells which form a set of graphs has, and reads those that are made of other formats."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import polars as pl

from graphlode.storage import archives
from graphlode.storage.errors import InputError, fault, quoted
from graphlode.storage.readers import change_log, dgrminer
from graphlode.storage.readers.ends import Collected
from graphlode.storage.readers.graph_sets import dortmund, gspan, molecules, tables
from graphlode.storage.readers.graph_sets.parts import Parts, as_snapshot, parts_of, unclassed
from graphlode.storage.readers.table import Table
from graphlode.storage.reading import Reading
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.telling.evidence import MARK, Guess
from graphlode.storage.telling.sample import Sample

OpenOne = Callable[[Source], Collected]  # any format of one graph
_ASIDE = r"(?i)(^|/)(readme|licen[sc]e)[^/]*$"


def recognise(sample: Sample) -> Iterator[Guess]:
    if sample.starts_with(f"{gspan.MARK}|{molecules.SDF_MARK}") or dortmund.names_in(sample.source):
        yield Guess("graphs", False, [MARK, MARK])  # a folder of text files has one mark too


def guess(sample: Sample) -> Iterator[Guess]:
    """`subgraphs` asks for its format by name, so this is only for `import`."""
    is_open = sample.how.timed is None and not sample.has("src", "dst")
    if is_open and molecules.smiles_column(sample.table):
        yield Guess("graphs", False)


def read_graphs(
    source: Source, listing: Source | None, how: Reading, open_one: OpenOne
) -> Snapshot:
    sample, table = Sample(source, how), None
    if source.graph is not None:
        parts = _of_networkx(
            source.graph if isinstance(source.graph, list) else [source.graph], how
        )
    elif dortmund.names_in(source):
        parts = dortmund.read_dortmund(source)
    elif source.files and not source.is_parquet_folder:
        parts = _of_folder(source, how, open_one)
    elif sample.starts_with(rf"{gspan.MARK}|t\s+#"):
        parts = gspan.read_gspan(source)
    elif sample.starts_with(molecules.SDF_MARK):
        parts = molecules.read_sdf(source, how.named())
    elif list(dgrminer.recognise(sample)):
        parts = _last_states(dgrminer.read_dgrminer(source, False), source.notes)
    else:
        table = Table(source, how.named(), header=how.header)
        if list(change_log.guess(sample)):
            parts = _last_states(change_log.read_change_log(table, False), source.notes)
        elif tables.lists_edits(table):
            parts = tables.read_edits(table)
        elif molecules.smiles_column(table) and not sample.has("src", "dst"):
            parts = molecules.read_smiles(table)
        else:
            named = how.named("vertices")
            listed = Table(listing, named, prefix="vertices.") if listing else None
            parts = tables.read_edge_table(table, listed)
    if listing and parts.form != "edges":
        raise InputError(f"--vertices does not go with {parts.form} input, which lists its own")
    snapshot = as_snapshot(parts, source.name, how.undirected)
    snapshot.facts |= {"columns": table.used} if table else {}
    snapshot.notes[:0] = dict.fromkeys(source.notes + (listing.notes if listing else []))
    return snapshot


def _of_networkx(graphs: list[Any], how: Reading) -> Parts:
    """A graph's id is its name if each has its own, and else its place from 0."""
    ids = [str(graph.name) for graph in graphs]
    ids = ids if all(ids) and len(set(ids)) == len(ids) else list(map(str, range(len(ids))))
    keys = how.named("vertices").get("label", "label"), how.named().get("label", "label")
    vertices, edges = [], []
    for name, graph in zip(ids, graphs, strict=True):
        if len(set(map(str, graph))) < len(graph):
            raise InputError(f"two nodes of the graph {quoted(name)} have the same name as text")
        vertices += [(name, str(node), str(label)) for node, label in graph.nodes(keys[0], "")]
        listed = graph.edges(data=keys[1], default="")
        edges += [(name, str(u), str(v), str(label), graph.is_directed()) for u, v, label in listed]
    classes = [None if (own := graph.graph.get("class")) is None else str(own) for graph in graphs]
    return parts_of(list(zip(ids, classes, strict=True)), vertices, edges, "networkx")


def _of_folder(source: Source, how: Reading, open_one: OpenOne) -> Parts:
    """A graph's id is its file's name, less the ending. Subfolders are classes."""
    found = []
    for member in source.members():
        path = member.name.removeprefix(f"{source.folder}/")
        if re.search(_ASIDE, path):
            continue
        name = re.sub(r"\.[A-Za-z]\w*$", "", re.sub(archives.ENDINGS, "", path))
        graphs, vertices, edges, _ = _of_file(member, how, open_one)
        new = pl.lit(name) if graphs.height == 1 else pl.lit(f"{name}:") + pl.first()
        kind = pl.lit(path.partition("/")[0]) if "/" in path else pl.col("class")
        graphs = graphs.select("id", "class").with_columns(new.alias("id"), kind.alias("class"))
        vertices = vertices.select("graph", "id", "label").with_columns(graph=new)
        edges = edges.select("graph", "src", "dst", "label", "directed").with_columns(graph=new)
        found.append((graphs, vertices, edges))
    if not found:
        raise fault(source.name, None, "the folder has no graphs")
    graphs, vertices, edges = (pl.concat(frames) for frames in zip(*found, strict=True))
    for name in graphs["id"].filter(graphs["id"].is_duplicated()).head(1):
        raise fault(source.name, None, f"two files differ only in their endings: {quoted(name)}")
    return Parts(graphs, vertices, edges, "folder")


def _of_file(file: Source, how: Reading, open_one: OpenOne) -> Parts:
    if not file.data[:100].strip():
        return parts_of([("", None)], [], [], "")
    if file.graph is not None:
        return _of_networkx([file.graph], how)
    if Sample(file, how).starts_with(rf"{gspan.MARK}|t\s+#"):
        return gspan.read_gspan(file)
    table, own, undirected = open_one(file)
    columns = [table.text("src"), table.text("dst"), table.text("label", "")]
    edges = pl.DataFrame(columns).with_columns(graph=pl.lit(""), directed=not undirected)
    ends = pl.concat([columns[0].alias("id"), columns[1].alias("id")]).to_frame()
    listed = [own.select("id", "label")] if own is not None else []
    vertices = pl.concat([*listed, ends.with_columns(label=pl.lit(""))])
    vertices = vertices.unique("id", keep="first", maintain_order=True).with_columns(
        graph=pl.lit("")
    )
    return Parts(unclassed(pl.Series([""])), vertices, edges, "")


def _last_states(history: Snapshot, notes: list[str]) -> Parts:
    steps, changes = history.tables["steps"], history.tables["changes"]
    added = pl.col("src", "dst", "directed").filter(pl.col("change") == "add")
    last = (
        changes.with_columns(graph=steps["graph"].gather(changes["step_row"]))
        .group_by("graph", "is_edge", "id", maintain_order=True)
        .agg(pl.col("change", "label").last(), added.last())
        .filter(pl.col("change") != "delete")
    )
    notes += [*history.notes, "These are changes, so each graph is taken in its last state."]
    graphs = unclassed(steps["graph"].unique(maintain_order=True))
    return Parts(graphs, last.filter(is_edge=False), last.filter(is_edge=True), "change-log")
