"""A snapshot of graphs as arrays."""

from typing import NamedTuple

import numpy as np
import polars as pl

from graphlode.jobs.subgraphs.options import SubgraphOptions
from graphlode.mining.shares import least_count
from graphlode.mining.subgraphs.classes import NO_CLASS, Classes, in_folds
from graphlode.mining.subgraphs.index import GraphSet
from graphlode.storage.errors import InputError, counted, quoted
from graphlode.storage.snapshot import Snapshot

MOST_CLASSES = 100


class Task(NamedTuple):
    graphs: GraphSet
    ids: pl.Series
    labels: list[str]
    edge_labels: list[str]
    classes: Classes | None
    class_names: pl.Series

    def least(self, support: float | None) -> int:
        return least_count(support or 0, self.graphs.graphs)


def read_task(snapshot: Snapshot, options: SubgraphOptions, notes: list[str]) -> Task:
    graphs, vertices, edges = (snapshot.tables[name] for name in ("graphs", "vertices", "edges"))
    label, labels = _numbered(_named(vertices["label"], options.vertex_names, "--vertex-names"))
    edge_label, edge_labels = _numbered(_named(edges["label"], options.edge_names, "--edge-names"))
    if len(labels) > 1 and labels.str.contains(r"^\d+$").all():
        notes.append("The labels are numbers. --vertex-names and --edge-names can name them.")
    elif options.vertex_names and not options.edge_names and {"0", "1"} <= {*edge_labels}:
        notes.append("The edges' labels are numbers. --edge-names can name them.")
    ends = (edges[end].to_numpy().astype(np.int64) for end in ("src", "dst"))
    graph = vertices["graph"].to_numpy().astype(np.int64)
    arrays = GraphSet(graphs.height, graph, label, *ends, edge_label, edges["directed"].to_numpy())  # type: ignore[call-arg]
    of, names = _numbered(graphs["class"])
    if len(names) > MOST_CLASSES:
        raise InputError(
            f"the graphs have {len(names):,} classes, and at most {MOST_CLASSES} are allowed. "
            "If these are measurements, cut them into a few ranges"
        )
    if len(names) == 1:
        notes.append(f"The only class is {quoted(names[0])}, so there are none to tell apart.")
    if len(lone := np.flatnonzero(np.bincount(of + 1)[1:] == 1)) and len(names) > 1:
        which = (
            f"{counted(len(lone), 'class', 'classes')} of one graph ({quoted(names[int(lone[0])])})"
        )
        notes.append(f"With {which}: such a graph is never predicted rightly, and is no outlier.")
    classes = in_folds(of, options.seed) if len(names) > 1 else None
    return Task(arrays, graphs["id"], labels.to_list(), edge_labels.to_list(), classes, names)


def _named(labels: pl.Series, names: str | None, flag: str) -> pl.Series:
    if names is None:
        return labels
    by_number = {str(number): name.strip() for number, name in enumerate(names.split(","))}
    for label in labels.filter(~labels.is_in(list(by_number))).head(1):
        known = f"0 to {len(by_number) - 1}"
        raise InputError(f"{flag} names the labels {known}, and the input has {quoted(label)}")
    if len(set(by_number.values())) < len(by_number):
        raise InputError(f"{flag} gives two labels one name")
    return labels.replace(by_number)


def _numbered(texts: pl.Series) -> tuple[np.ndarray, pl.Series]:
    numbers = (texts.rank("dense").cast(pl.Int64) - 1).fill_null(NO_CLASS)
    return numbers.to_numpy(), texts.drop_nulls().unique().sort()
