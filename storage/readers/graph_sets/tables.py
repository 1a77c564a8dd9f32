"""Graphs from a table of their edges, or of their edits; and a table of their classes."""

import polars as pl

from graphlode.storage.errors import Doubt, fault, quoted
from graphlode.storage.readers.graph_sets.parts import Parts, parts_of, refuse_repeats, unclassed
from graphlode.storage.readers.table import LINE, YES_NO, Table
from graphlode.storage.sense import about_cells
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.telling.names import are_paired, words

_GRAPH = ("graph", "molecule", "mol", "compound", "proof", "workflow", "case", "network")
_CLASS = (["class"], ["label"], ["target"], ["y"], ["outcome"], ["category"])
_LABEL = (["label"], ["type"], ["kind"], ["element"], ["atom"], ["bond"], ["relation"])
_UNKNOWN = ("NA", "N/A", "NaN", "nan", "null", "NULL", "?")
_EDITS = ("add_vertex", "add_edge", "relabel", "delete_vertex", "delete_edge")


def _called(table: Table, role: str, *names: list[str]) -> str | None:
    """Give the role to the first column with these words, perhaps and `id`, if none has it."""
    if not table.find(role):
        free = [column for column in table.columns if column not in table.used.values()]
        found = (c for name in names for c in free if words(c) in (name, [*name, "id"]))
        table.give_roles({role: column} if (column := next(found, None)) else {})
    return table.find(role)


def _graph_ids(table: Table) -> pl.Series:
    _called(table, "graph", *([word] for word in _GRAPH))
    ids = table.text("graph")
    is_odd = ~ids.str.contains(r"^[0-9]+(\.0)?$")
    if 0 < is_odd.sum() < len(ids) / 2:
        row = is_odd.arg_true()[0]
        where = f"{quoted(ids[row])} ({table.place(row)})"
        table.notes.append(Doubt(f"{where} is read as a graph, where the others are numbers."))
    return ids


def lists_edits(table: Table) -> bool:
    actions = [name for name in table.columns if words(name) == ["action"]]
    first = table.frame[actions[0]].head(1).cast(pl.String).to_list() if actions else []
    return bool(table.find("vertex")) and first == ["add_vertex"]


def read_edge_table(table: Table, listing: Table | None) -> Parts:
    graph = _graph_ids(table)
    if not (table.find("src") or table.find("dst")):
        pairs = [(a, b) for a in table.columns for b in table.columns if are_paired(a, b)]
        pairs = [
            pair for pair in pairs if words(pair[0])[-1] not in ("label", "type", "kind", "element")
        ]
        table.give_roles(
            dict(zip(("src", "dst"), pairs[0], strict=True)) if len(pairs) == 1 else {}
        )
    src, dst = table.text("src"), table.text("dst")
    table.notes += about_cells(
        pl.concat([src, dst]), "vertices", lambda row: table.place(row % table.height)
    )
    _called(table, "label", *_LABEL, ["edge", "label"], ["edge", "type"], ["bond", "type"])
    directed = table.one_of("directed", YES_NO, "true or false", "true")
    edges = pl.DataFrame([graph, src, dst, table.text("label", ""), directed, table.frame[LINE]])
    ends = pl.concat(
        edges.select("graph", LINE, id=end, label=_labels_of_end(table, end))
        for end in ("src", "dst")
    ).sort(LINE, maintain_order=True)
    ends = ends.with_columns(first=pl.col("label").drop_nulls().first().over("graph", "id"))
    cause = "the vertex {id} has the label {label} here, and {first} before"
    table.refuse(ends.filter(pl.col("label") != pl.col("first")), cause)
    vertices = ends.unique(["graph", "id"], maintain_order=True).select(
        "graph", "id", label="first"
    )
    if listing:
        vertices = _with_listed(vertices, listing, table.notes)
    elif vertices["label"].is_null().all():
        table.notes.append(
            "The vertices have no labels: give --vertices, or src_label and dst_label."
        )
    elif bare := vertices["label"].null_count():
        table.notes.append(Doubt(f"Vertices with no label, where others have one: {bare:,}."))
    if not table.find("directed"):
        table.notes.append("If an edge is the same both ways, as a bond is, add --undirected.")
    table.notes += table.left_out()
    graphs = unclassed(vertices["graph"].unique(maintain_order=True))
    return Parts(graphs, vertices.with_columns(pl.col("label").fill_null("")), edges, "edges")


def _labels_of_end(table: Table, end: str) -> pl.Series:
    """From a column such as `src_label` or, beside `from`, `from_type`."""
    own = words(table.used[end])
    names = [[*start, *label] for start in (own, own[:1], [end]) for label in _LABEL]
    for column in (name for name in table.columns if words(name) in names):
        table.used[f"{end} label"] = column
        return table.frame[column].cast(pl.String).replace("", None)
    return pl.repeat(None, table.height, dtype=pl.String, eager=True)


def _with_listed(vertices: pl.DataFrame, listing: Table, notes: list[str]) -> pl.DataFrame:
    """Without a `graph` column, an id has its label in every graph."""
    _called(listing, "id", ["vertex"], ["node"], ["atom"])
    columns = [listing.text("id"), listing.frame[LINE]]
    if _called(listing, "graph", *([word] for word in _GRAPH)):
        columns.append(listing.text("graph"))
    _called(listing, "label", *_LABEL)
    listing.column("label")
    listed = pl.DataFrame([*columns, listing.text("label", "").alias("listed")])
    key = [name for name in ("graph", "id") if name in listed]
    refuse_repeats(listing, listed, key, "the vertex {id}")
    how = "full" if "graph" in key else "left"
    vertices = vertices.join(listed, key, how, coalesce=True, maintain_order="left_right")  # type: ignore[arg-type]
    if missing := vertices["listed"].null_count():
        notes.append(Doubt(f"Vertices missing from --vertices: {missing:,}."))
    return vertices.select("graph", "id", label=pl.coalesce("listed", "label"))


def read_edits(table: Table) -> Parts:
    """The last state of each graph, from rows such as `add_edge`, with a vertex and a target."""
    action = table.frame[next(name for name in table.columns if words(name) == ["action"])]
    cause = f"action is {{cell}}, and not one of {', '.join(_EDITS)}"
    table.refuse_cells(action, ~action.cast(pl.String).is_in(_EDITS).fill_null(False), cause)
    columns = (
        _graph_ids(table),
        table.text("vertex"),
        table.text("dst", ""),
        table.text("label", ""),
    )
    rows = pl.DataFrame([*columns, action.alias("action"), table.frame[LINE]])
    if table.find("step"):
        rows = rows.sort(pl.lit(table.numbers(table.column("step"), "step")), maintain_order=True)
    labels: dict[tuple[str, str], str] = {}
    edges: dict[tuple[str, str, str], str] = {}
    for graph, vertex, target, label, edit, line in rows.iter_rows():
        for end in {"add_edge": (vertex, target)}.get(edit, ()):
            if (graph, end) not in labels:
                cause = f"the edge ends at {quoted(end)}, which is no vertex of this graph by then"
                raise fault(table.file, line, cause, table.unit)
        if edit == "add_vertex" or (edit == "relabel" and (graph, vertex) in labels):
            labels[graph, vertex] = label
        elif edit == "add_edge":
            edges[graph, vertex, target] = label
        elif edit == "delete_vertex":
            labels.pop((graph, vertex), None)
        elif edit == "delete_edge":
            edges.pop((graph, vertex, target), None)
    graphs = [(graph, None) for graph in columns[0].unique(maintain_order=True)]
    whole = [key for key in edges if key[:2] in labels and key[::2] in labels]
    vertices = [(*key, label) for key, label in labels.items()]
    table.notes.append("These are edits, so each graph is taken in its last state.")
    return parts_of(graphs, vertices, [(*key, edges[key], True) for key in whole], "edits")


def add_classes(snapshot: Snapshot, table: Table, date_order: str | None = None) -> None:
    """A graph that the table leaves out, or whose cell is empty, has no class."""
    if not table.has_header and len(table.columns) == 2:
        table.name_columns(["graph", "class"])
    _called(table, "graph", *([word] for word in _GRAPH), ["id"], ["name"], ["file"])
    ids = table.text("graph")
    others = [words(name) for name in table.columns if name != table.used["graph"]]
    if not _called(table, "class", *_CLASS, *others[: len(others) == 1]):
        raise table.lacks("no column is called class (name it with --columns graphs.class=NAME)")
    listed = pl.DataFrame(
        [ids.alias("id"), table.text("class", "").replace("", None), table.frame[LINE]]
    )
    listed = listed.unique(["id", "class"], keep="first", maintain_order=True)
    refuse_repeats(table, listed, ["id"], "with another class, the graph {id}")
    graphs = snapshot.tables["graphs"].select("id")
    unknown = listed.join(graphs, "id", how="anti", maintain_order="left")
    if 2 * unknown.height > listed.height or listed.is_empty():
        cause = "there is no graph {id}, nor most of the others; the input's ids are like {like}"
        table.refuse(unknown.with_columns(like=pl.lit(graphs["id"][0])), cause)
        raise fault(table.file, table.header_line, "the table has no graphs")
    graphs = graphs.join(listed.drop(LINE), "id", how="left", maintain_order="left")
    classless = graphs["class"].null_count()
    if unknown.height:
        first = f"{quoted(unknown['id'][0])} on {table.unit} {unknown[LINE][0]}"
        note = (
            f"Classes of graphs that are not in the input, skipped: {unknown.height:,} ({first})."
        )
        snapshot.notes.append(Doubt(note + " Are the two numbered alike?" * bool(classless)))
    if classless:
        snapshot.notes.append(f"Graphs with no class, to be predicted: {classless:,}.")
    names = graphs["class"].drop_nulls().unique().sort()
    for name in names.filter(names.str.to_lowercase().is_duplicated() | names.is_in(_UNKNOWN)).head(
        1
    ):
        snapshot.notes.append(
            Doubt(f"{quoted(name)} is a class of its own. For none, leave the cell empty.")
        )
    snapshot.tables["graphs"] = graphs
