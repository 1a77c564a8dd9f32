"""A file for each step: edge tables, or GraphML. The first is step 0."""

import re
from collections.abc import Iterator, Mapping

import polars as pl

from graphlode.storage.errors import fault
from graphlode.storage.readers.changes import CHANGE_COLUMNS, changes_snapshot
from graphlode.storage.readers.ends import no_two_sides, read_ends, says_undirected
from graphlode.storage.readers.file_order import in_order
from graphlode.storage.readers.graphs import read_history
from graphlode.storage.readers.points import holds_tables
from graphlode.storage.readers.table import LINE, Rows, Table
from graphlode.storage.readers.vertices import without_loops
from graphlode.storage.reading import Reading
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.telling.evidence import Clue, Guess
from graphlode.storage.telling.roles import possible_ends, possible_times
from graphlode.storage.telling.sample import Sample

_GRAPHS = ("graphml", "gml")


def recognise(sample: Sample) -> Iterator[Guess]:
    is_folder = sample.source.container == "folder" and holds_tables(
        sample.source, sample.how.timed
    )
    if is_folder and sample.part.container in _GRAPHS:
        yield Guess("snapshots", True)


def guess(sample: Sample) -> Iterator[Guess]:
    is_folder = sample.source.container == "folder"
    if (
        not is_folder
        or sample.has("time")
        or (sample.part is sample.source and not sample.how.timed)
    ):
        return
    layout = sample.table.layout
    if not sample.columns or sample.is_bare or (layout and not layout.is_sure):
        yield Guess("snapshots", True, [Clue(3)])
        return
    for ends in possible_ends(sample):
        has_times = ends.is_inferred and bool(possible_times(sample, ends))
        clues = [*ends.clues, Clue(1 - 4 * has_times)]
        yield Guess(
            "snapshots", True, clues, ends.columns, "a file for each step", ends.is_inferred
        )


def read_series(
    source: Source, columns: Mapping[str, str], listed: pl.DataFrame | None, how: Reading
) -> Snapshot:
    files = list(source.members())
    if len(files) < 2:
        raise fault(source.name, None, "snapshots need a folder or glob of two files or more")
    stems = [
        re.sub(r"(\.(?!\d)\w+)+$", "", file.name.removeprefix(f"{source.folder}/"))
        for file in files
    ]
    order = in_order(stems, source.name, how.date_order, source.notes)
    files, times = [files[at] for at in order], [stems[at].rpartition("/")[2] for at in order]
    if graphs := [file for file in files if file.container in _GRAPHS]:
        for other in (file for file in files if file not in graphs):
            raise fault(other.name, None, f"this is not GraphML or GML, as {graphs[0].name} is")
        if how.two_sided:
            raise no_two_sides(source.name, "a folder of graphs")
        if listed is not None:
            raise fault(
                source.name, None, "these files list their own vertices; leave out --vertices"
            )
        return read_history([file.graph for file in files], how.undirected, source.name, times)
    notes: list[str] = []
    tables = _tables(files, columns, how)
    vertices, *ends = read_ends([*tables.values()], listed, how.two_sided, notes)
    edges = pl.concat(
        table.text("label", "").to_frame().with_columns(step_row=pl.lit(step, pl.Int32))
        for step, table in tables.items()
    ).with_columns(vertices["id"].gather(end).alias(end.name) for end in ends)
    table = next(iter(tables.values()))
    undirected = how.undirected or says_undirected(table.attributes(), notes)
    notes += table.left_out()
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


def _tables(files: list[Source], columns: Mapping[str, str], how: Reading) -> dict[int, Table]:
    """By step, of the files that are not empty. A first line that all of them have is a header."""
    filled = {
        step: file
        for step, file in enumerate(files)
        if file.container != "text" or file.head.strip()
    }
    if not filled:
        raise fault(files[0].name, 1, "the file is empty, and so are the others")
    tables = {step: Table(file, how.named(), header=how.header) for step, file in filled.items()}
    starts = {
        file.head.lstrip().partition(b"\n")[0]
        for file in filled.values()
        if file.container == "text"
    }
    for step, table in tables.items():
        if table.layout and not table.layout.is_sure:
            is_header = len(starts) == 1 and table.has_header
            tables[step] = table = Table(filled[step], how.named(), header=is_header)
        table.give_roles(columns if table.has_header else {})
        table.name_columns(
            ["src", "dst"]
            * (not table.has_header or (len(table.columns) == 2 and not table.find("src")))
        )
    return tables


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
