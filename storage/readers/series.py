"""A file for each step: edge tables, or GraphML. The first is step 0."""

import re

import polars as pl

from graphlode.storage.errors import fault
from graphlode.storage.readers.changes import CHANGE_COLUMNS, changes_snapshot
from graphlode.storage.readers.graphs import read_history
from graphlode.storage.readers.table import LINE, Rows, Table
from graphlode.storage.readers.vertices import number_vertices, without_loops
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source


def read_series(
    source: Source, named: dict[str, str], listed: pl.DataFrame | None, undirected: bool
) -> Snapshot:
    files = source.members()
    if len(files) < 2:
        raise fault(source.name, None, "snapshots need a folder or glob of two files or more")
    times = [re.sub(r"(\.[a-zA-Z]\w*)+$", "", file.name.rpartition("/")[2]) for file in files]
    if graphs := [file for file in files if file.container == "graphml"]:
        for other in (file for file in files if file not in graphs):
            raise fault(other.name, None, f"this is not GraphML, as {graphs[0].name} is")
        if listed is not None:
            raise fault(source.name, None, "GraphML lists its own vertices; leave out --vertices")
        return read_history([file.graph for file in files], undirected, source.name, times)
    notes: list[str] = []
    edges = pl.concat(_edges(file, named, step) for step, file in enumerate(files))
    vertices = number_vertices(edges["src"], edges["dst"], listed, notes)[0]
    first = vertices.select("id", "label").with_columns(step_row=0, change=pl.lit("add"))
    changes = _differences(without_loops(edges, notes), len(files), undirected)
    rows = pl.concat(
        [first.with_columns(is_edge=False, directed=False), changes], how="diagonal_relaxed"
    )
    rows = (
        rows.select(*CHANGE_COLUMNS)
        .cast(pl.Schema(CHANGE_COLUMNS))
        .with_columns(pl.col("step_row").alias(LINE))
    )
    steps = pl.DataFrame({"graph": "1", "step": range(len(files)), "time": times})
    snapshot = changes_snapshot(Rows(source.name, rows, "step"), steps)
    snapshot.notes += notes
    return snapshot


def _edges(file: Source, named: dict[str, str], step: int) -> pl.DataFrame:
    columns = [pl.Series(name, [], pl.String) for name in ("src", "dst", "label")]
    if file.container != "text" or file.head.strip():
        table = Table(file, named)
        if not table.has_header:
            table.name_columns(["src", "dst"])
        columns = [table.text("src"), table.text("dst"), table.text("label", "")]
    return pl.DataFrame(columns).with_columns(step_row=pl.lit(step, pl.Int32))


def _differences(edges: pl.DataFrame, steps: int, undirected: bool) -> pl.DataFrame:
    """An edge is its ends. Only if some pair has two labels at once is it its ends and label."""
    key, step, label = ["src", "dst"], pl.col("step_row"), pl.col("label")
    if undirected:
        edges = edges.with_columns(src=pl.min_horizontal(key), dst=pl.max_horizontal(key))
    edges = edges.unique()
    if edges.select(*key, step).is_duplicated().any():
        key.append("label")
    edges = edges.sort(*key, step).with_columns(id=pl.struct(key).rle_id().cast(pl.String))
    goes_on = ((pl.col("id") == pl.col("id").shift()) & (step == step.shift() + 1)).fill_null(False)
    change = (
        pl.when(~goes_on).then(pl.lit("add")).when(label != label.shift()).then(pl.lit("relabel"))
    )
    ended = edges.filter(~goes_on.shift(-1, fill_value=False), step < steps - 1)
    changes = [
        edges.with_columns(change=change).drop_nulls("change"),
        ended.with_columns(step + 1, label=pl.lit(""), change=pl.lit("delete")),
    ]
    return pl.concat(changes).sort(step, "id").with_columns(is_edge=True, directed=not undirected)
