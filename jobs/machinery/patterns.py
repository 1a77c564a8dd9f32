"""Small graphs that a job finds, from their tables: PLURAL, NOUN_vertices and NOUN_edges."""

from typing import NamedTuple

import networkx as nx
import polars as pl
from markupsafe import Markup

from graphlode.jobs.machinery.export.graphml import attributes, result_table
from graphlode.jobs.machinery.report.asking import Row
from graphlode.jobs.machinery.run import Run
from graphlode.storage.errors import InputError
from graphlode.storage.store import Manifest, Store


class Kind(NamedTuple):
    noun: str
    plural: str


class PatternGraph(nx.MultiDiGraph):
    """It draws itself in a notebook."""

    def pictures(self, vertices: list[Row], edges: list[Row]) -> list[Markup]:
        raise NotImplementedError

    def _repr_html_(self) -> str | None:
        """None once it has been changed into something that is no pattern."""
        if not self or list(self) != list(range(len(self))) or nx.number_of_selfloops(self):
            return None
        vertices = [row for _, row in self.nodes(data=True)]
        edges = [row | {"src": src, "dst": dst} for src, dst, row in self.edges(data=True)]
        try:
            pictures = self.pictures(vertices, edges)
        except KeyError:
            return None
        row = "display: inline-flex; align-items: center; background: white; color: black"
        page = Markup('<div><div style="{}">{}</div><p>{}</p></div>')
        return str(page.format(row, Markup("⇒").join(pictures), self.graph.get("text", "")))


def one_pattern(run: Run, kind: Kind, name: str | int, make: type[PatternGraph]) -> PatternGraph:
    key = f"{kind.noun}_id"
    is_named = pl.col(key).cast(pl.String) == str(name)
    whole, vertices, edges = (
        run.table(table).filter(is_named).drop("run_id", key).to_dicts()
        for table in (kind.plural, f"{kind.noun}_vertices", f"{kind.noun}_edges")
    )
    if not whole:
        raise InputError(f"this run has no {kind.noun} {name!r}")
    found = make(**{key: name}, **whole[0])
    found.add_nodes_from((row.pop("vertex"), row) for row in vertices)
    found.add_edges_from((row.pop("src"), row.pop("dst"), row) for row in edges)
    return found


def all_patterns(store: Store, run: Manifest, *kinds: Kind) -> nx.Graph:
    """Each pattern is a component. Its vertices carry its figures, for filters to work on."""
    found = nx.MultiDiGraph()
    for noun, plural in kinds:
        if plural not in run.files:
            continue
        key = f"{noun}_id"
        vertices = result_table(store, run, f"{noun}_vertices").join(
            result_table(store, run, plural), on=key
        )
        for row in vertices.rename({"name": "label"}, strict=False).iter_rows(named=True):
            found.add_node(f"{row[key]}:{row['vertex']}", **attributes(row))
        edges = result_table(store, run, f"{noun}_edges").rename({"text": "label"}, strict=False)
        for number, row in enumerate(edges.iter_rows(named=True)):
            ends = [f"{row[key]}:{row.pop(end)}" for end in ("src", "dst")]
            found.add_edge(*ends, key=f"{noun}-edge-{number}", **attributes(row))
    return found
