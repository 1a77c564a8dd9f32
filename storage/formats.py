"""The formats: which of them an input is in, and its reading as a snapshot."""

from collections.abc import Callable, Iterator

import polars as pl

from graphlode.storage.budget import UNLIMITED, Budget
from graphlode.storage.errors import InputError, fault
from graphlode.storage.readers import (
    action_columns,
    actions,
    amount_columns,
    amounts,
    change_log,
    coins,
    collections,
    dgrminer,
    edge_dicts,
    events,
    foreign,
    gexf,
    graphs,
    large_edges,
    matrix,
    matrix_market,
    memberships,
    pace,
    pairs,
    pajek,
    point_stream,
    points,
    records,
    series,
    sif,
    square,
    streamed_edges,
    texts,
    timed_edges,
    trails,
    vertices,
    xes,
)
from graphlode.storage.readers.ends import Collected, no_two_sides
from graphlode.storage.readers.graph_sets import forms as graph_sets
from graphlode.storage.readers.spilled_edges import Room
from graphlode.storage.readers.table import Table
from graphlode.storage.reading import Reading
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.telling.evidence import Guess
from graphlode.storage.telling.sample import Sample
from graphlode.storage.telling.verdict import Judges, tell

JUDGES = Judges(
    by_marks=[
        each.recognise
        for each in (
            *(coins, collections, dgrminer, edge_dicts, foreign, gexf, graphs, graph_sets),
            *(matrix, matrix_market, pace, pajek, points, series, sif),
            xes,
        )
    ],
    by_columns=[
        each.guess
        for each in (
            *(pairs, collections, timed_edges, sif, series, change_log, memberships, trails),
            *(points, point_stream, vertices, events),
            *(action_columns, graph_sets, records, square),
        )
    ],
)
_OPENERS: dict[str, Callable[[Source, Reading, bool], Collected]] = {
    "snap": collections.open_snap,
    "sociopatterns": collections.open_contacts,
    "konect": collections.open_konect,
    "matrix-market": matrix_market.open_matrix_market,
    "networkx": edge_dicts.open_edge_dicts,
    "pajek": pajek.open_pajek,
    "sif": sif.open_sif,
}
_TIMED = ("dgrminer", "change-log", "timed-edges", "graph-list", "snapshots", "memberships")
_LOGS = ("actions", "xes")
_EITHER = ("snap", "sociopatterns", "konect", "networkx", "gexf", "gml")  # as the job needs
_SCANNED = ("timed-edges", "snap", "sociopatterns")
_GROWTH_IN_MEMORY = 16
_MATRICES = ("matrix", "cost-matrix", "cp-lib", "matrix-market", "square")
_ONE_GRAPH = ("edges", "pace", "pajek", "sif", *_MATRICES)
_WITH_SIDES = ("edges", "snapshots", "konect", "networkx", "matrix-market", *_SCANNED)
_BESIDE = ("vertices", "events")
_WITH_OWN_VERTICES = (
    "dgrminer",
    "change-log",
    "graph-list",
    "features",
    "coins",
    "memberships",
    "points",
    "records",
)


def told(source: Source, how: Reading, budget: Budget = UNLIMITED) -> tuple[Guess, list[str]]:
    """How the input is to be read, and notes on why."""
    if source.container not in ("text", "parquet", "folder") and source.is_large:
        _require_room_for_all(source, budget)  # telling what it is will parse it
    if how.input_format == "amounts" and how.timed:
        return amount_columns.table_or_log(source, how, JUDGES)
    guess, notes = tell(source, how, JUDGES)
    if guess.form in ("features", "points") and how.timed is None and not how.input_format:
        is_refused = amount_columns.suits_nothing_else(Sample(source, how), guess.form)
        guess, notes = (Guess("amounts", True), []) if is_refused else (guess, notes)
    if guess.form == "amounts":
        return guess._replace(timed=True), notes
    if guess.form == "actions" and how.input_format:
        guess = _which_log(Sample(source, how), guess)
    if guess.form in _LOGS:
        if not (how.input_format or how.timed is None):
            cause = "this is a log of actions, which only sequences and habits read"
            raise fault(source.name, None, cause)
        return guess._replace(timed=True), notes
    if guess.form in _BESIDE and how.timed is not None:
        cause = f"this is a table of {guess.form}. It goes beside an edge list, as --{guess.form}"
        if guess.form == "vertices" and how.timed is False:
            cause += ". To find the rows that are one thing, add --input-format records"
        raise fault(source.name, None, cause)
    if guess.form not in _EITHER:
        guess = guess._replace(timed=guess.form in _TIMED)
    return guess, notes


def read(
    guess: Guess, source: Source, listing: Source | None, how: Reading, room: Room | None = None
) -> Snapshot:
    """`listing` is the table of vertices. Without `room`, everything is read in memory."""
    form = guess.form
    if how.two_sided and (form not in _WITH_SIDES or source.graph is not None):
        raise no_two_sides(source.name, f"{form} input" if source.graph is None else "a graph")
    if form == "graphs":
        if how.input_format != form:
            cause = "this is a set of small graphs, as in gSpan text or a file of molecules"
            raise fault(
                source.name, 1 if source.data else None, f"{cause}; try `graphlode subgraphs`"
            )
        return graph_sets.read_graphs(source, listing, how, lambda file: _open_one(file, how))
    if form in _LOGS:
        log = xes.read_xes(source) if form == "xes" else actions.read_actions(source, how)
        log.facts["format"], log.notes[:0] = form, dict.fromkeys(source.notes)
        return log
    if form == "texts":
        return texts.read_texts(source, how)
    if form == "amounts":
        return amounts.read_amounts(source, how)
    takes_rows = how.rows_can_be_times and form in _ONE_GRAPH
    if form not in _EITHER and how.timed != (form in _TIMED) and not takes_rows:
        wanted = "changes over time" if how.timed else "one graph, or things to compare"
        raise fault(source.name, None, f"this is {form} input, and the job needs {wanted}")
    if listing and form in _WITH_OWN_VERTICES:
        raise InputError(f"--vertices does not go with {form} input, which lists its own")
    classes = {"class": how.classes} if how.classes else {}
    listed = None
    if listing:
        table = Table(listing, how.named("vertices") | classes, prefix="vertices.")
        listed = vertices.vertex_table(table)
    snapshot = _read_large(guess, source, listed, how, room) if room and source.is_large else None
    snapshot = snapshot or _read_as(guess, source, listed, how)
    if takes_rows and snapshot.kind == "pairs":
        snapshot.input = source.name
        snapshot = timed_edges.in_row_order(snapshot)
    if how.classes and "class" not in snapshot.tables.get("vertices", pl.DataFrame()):
        raise InputError("--classes names a column of --vertices, for this kind of input")
    snapshot.facts.setdefault("format", "cost-matrix" if form == "matrix" else form)
    snapshot.notes[:0] = dict.fromkeys(source.notes + (listing.notes if listing else []))
    return snapshot


def _which_log(sample: Sample, plain: Guess) -> Guess:
    """The edits of graphs are a log too."""
    marked = [*xes.recognise(sample), *dgrminer.recognise(sample), *foreign.recognise(sample)]
    if sample.source.container in ("graph", "graphml", "gexf", "gml", "picture"):
        raise fault(
            sample.source.name, None, "this is no table, and the job needs a log of actions"
        )
    return marked[0] if marked else next(change_log.guess(sample), plain)


def _read_large(
    guess: Guess, source: Source, listed: pl.DataFrame | None, how: Reading, room: Room
) -> Snapshot | None:
    """None if it must be read in memory, and there is room for that."""

    def members() -> Iterator[tuple[Source, Table]]:
        return ((file, _table(file, guess, how, True)) for file in source.members() if file.data)

    is_a_list = how.timed and guess.form in _SCANNED
    if is_a_list and source.files and not source.parquet:
        streamed_edges.require_room(source, *next(members()), room)
        return streamed_edges.stream_timed_edges(source, members, listed, how, room)
    if is_a_list and (source.parquet or source.container == "text"):
        head, own, undirected = _open_edges(guess, source, how, head_only=True)
        how = how._replace(undirected=how.undirected or undirected)
        if own is None:
            streamed_edges.require_room(source, source, head, room)
            quick = head.with_rows(head.frame)
            if large_edges.is_worth_scanning(source) and (
                found := large_edges.scan_timed_edges(source, quick, listed, how, room)
            ):
                return _with_columns(found, quick)
            heads = [(source, head)]
            return streamed_edges.stream_timed_edges(source, lambda: heads, listed, how, room)
    _require_room_for_all(source, room.budget)
    return None


def _require_room_for_all(source: Source, budget: Budget) -> None:
    what = f"reading {source.name} whole, as all but CSV and Parquet of timed edges is,"
    budget.require_roughly(source.size * _GROWTH_IN_MEMORY, what)


def _read_as(guess: Guess, source: Source, listed: pl.DataFrame | None, how: Reading) -> Snapshot:
    match form := guess.form:
        case "dgrminer":
            return dgrminer.read_dgrminer(source, how.undirected)
        case "graph-list":
            return graphs.read_history(source.graph, how.undirected, "NetworkX graphs")
        case "snapshots":
            return series.read_series(source, guess.columns, listed, how)
        case "pace":
            return pace.read_pace(source, listed)
        case "matrix" | "cost-matrix" | "cp-lib":
            return matrix.read_matrix(
                source, listed, None if form == "matrix" else form != "cp-lib"
            )
        case "square":
            return square.read_square(source, listed, how)
        case "coins":
            return coins.read_coins(source)
        case "documents" if source.frame is None and source.files:
            return points.read_document_folder(source, listed)
        case "timed-edges" if source.frame is None and source.files:
            tables = [_table(file, guess, how) for file in source.members() if file.data]
            return _with_columns(timed_edges.read_timed_edges(tables, listed, how), tables[0])
        case "trails":
            table, own, _ = _open_edges(guess, source, how)
            table.name_columns(
                ["src", "dst", "trail", "directed"] * source.is_positional(table.has_header)
            )
            return _with_columns(
                trails.read_trails(table, own if listed is None else listed, how.undirected), table
            )
        case (
            "change-log"
            | "memberships"
            | "documents"
            | "features"
            | "points"
            | "records"
            | "vertices"
            | "events"
        ):
            table = _table(source, guess, how)
            return _with_columns(_read_plain_table(form, table, how), table)
    return _read_edges(guess, source, listed, how)


def _read_plain_table(form: str, table: Table, how: Reading) -> Snapshot:
    match form:
        case "memberships":
            return memberships.read_memberships(table, how.date_order)
        case "points":
            return point_stream.read_point_stream(table, how.features, how.date_order)
        case "change-log":
            return change_log.read_change_log(table, how.undirected)
        case "vertices":
            return vertices.read_vertices(table)
        case "events":
            return events.read_events_alone(table)
    table.give_roles({"class": table.column_called(how.classes)} if how.classes else {})
    if form == "records":
        return records.read_records(table)
    if form == "features":
        return points.read_features(table)
    documents = points.read_document_table(table)
    documents.facts |= {"has_authors": True} if texts.has_authors(table) else {}
    return documents


def _read_edges(
    guess: Guess, source: Source, listed: pl.DataFrame | None, how: Reading
) -> Snapshot:
    opened = (
        gexf.open_gexf(source, how) if guess.form == "gexf" else _open_edges(guess, source, how)
    )
    if isinstance(opened, Snapshot):
        return opened
    table, own, undirected = opened
    if how.two_sided and own is not None and guess.form == "sociopatterns":
        raise no_two_sides(source.name, "a list of contacts with classes")
    # A format that lists its vertices has said which they are.
    two_sided = how.two_sided if own is None else False
    how = how._replace(undirected=how.undirected or undirected, two_sided=two_sided)
    listed = own if listed is None else listed
    if not how.timed:
        return _with_columns(pairs.read_pairs(table, listed, how.two_sided, guess), table)
    if guess.form == "konect" and not (table.find("time") or how.rows_can_be_times):
        raise fault(source.name, table.header_line, "the job needs times, and this list has none")
    return _with_columns(timed_edges.read_timed_edges([table], listed, how), table)


def _open_edges(guess: Guess, source: Source, how: Reading, head_only: bool = False) -> Collected:
    if guess.form in _OPENERS:
        return _OPENERS[guess.form](source, how, head_only)
    if source.graph is not None:
        return graphs.open_graph(source, how)
    table = _table(source, guess, how, head_only)
    if not guess.columns and guess.form != "trails" and source.is_positional(table.has_header):
        third = "time" if guess.form == "timed-edges" else "weight"
        table.name_columns(["src", "dst", third] * (len(table.columns) <= 3))
    return Collected(table)


def _open_one(file: Source, how: Reading) -> Collected:
    """A file of one graph, in a folder of them."""
    how = how._replace(input_format=None)
    guess = tell(file, how, JUDGES)[0]
    if guess.form not in (*_OPENERS, "edges", "gexf"):
        cause = f"this is {guess.form} input. In a folder of graphs, each is a list of edges"
        raise fault(file.name, None, f"{cause}, GraphML, GML, GEXF, Pajek or gSpan")
    opened = gexf.open_gexf(file, how) if guess.form == "gexf" else _open_edges(guess, file, how)
    assert isinstance(opened, Collected)
    return opened


def _table(source: Source, guess: Guess, how: Reading, head_only: bool = False) -> Table:
    table = Table(source, how.named(), head_only=head_only, header=how.header)
    table.give_roles(guess.columns)
    return table


def _with_columns(snapshot: Snapshot, table: Table) -> Snapshot:
    snapshot.facts["columns"] = table.used
    return snapshot
