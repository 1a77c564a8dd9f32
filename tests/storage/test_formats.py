"""Random graphs, written in each format, read back as they were."""

import gzip
import random
import unicodedata
from itertools import combinations

import duckdb
import networkx as nx
import openpyxl
import pandas as pd
import polars as pl
import pytest

from graphlode.storage.errors import InputError
from graphlode.storage.steps import as_timestamps, history, suggest_step
from tests.storage import formats
from tests.storage.formats import ODD_IDS, TABLES, WITH_MARKS, as_date, lines, timed_rows
from tests.storage.test_readers import read

HEADER = ["src", "dst", "label", "time"]
seeds = pytest.mark.parametrize("seed", range(4))


def edges(snapshot, *columns):
    table = snapshot.tables.get("edges", snapshot.tables.get("pairs"))
    ends = (snapshot.tables["vertices"]["id"].gather(table[end]) for end in ("src", "dst"))
    return list(zip(*ends, *(table[column] for column in columns), strict=True))


def weights(snapshot):
    return {frozenset(row[:2]): row[2] for row in edges(snapshot, "weight")}


def states(snapshot):
    """The labelled edges after each step."""
    past, now, found = history(snapshot, None, False), {}, []
    for step in range(past.steps.height):
        rows = past.changes.filter(pl.col("element") >= len(past.vertex_ids), step_row=step)
        for row in rows.iter_rows(named=True):
            ends = now.pop(row["element"], [past.vertex_ids[row[end]] for end in ("src", "dst")])
            if row["change"] != "delete":
                now[row["element"]] = *ends[:2], past.labels[row["label"]]
        found.append(set(now.values()))
    return found


@seeds
@pytest.mark.parametrize("form", TABLES)
def test_timed_edges_in_every_kind_of_table(write, form, seed):
    rows = timed_rows(random.Random(seed), ODD_IDS + WITH_MARKS)
    rows = [(*row[:3], as_date(row[3])) for row in rows] if seed % 2 else rows
    data = TABLES[form](HEADER, rows)
    snapshot = read(write("edges", gzip.compress(data) if seed == 3 else data))
    assert edges(snapshot, "label", "time") == rows


@seeds
@pytest.mark.parametrize("form", TABLES)
def test_weighted_pairs_in_every_kind_of_table(write, form, seed):
    rng = random.Random(seed)
    pairs = rng.sample(list(combinations(ODD_IDS + WITH_MARKS, 2)), 20)
    rows = [(u, v, rng.choice([1e-12, -2.0, 0.1, 12345.6789])) for u, v in pairs]
    snapshot = read(write("pairs", TABLES[form](["Source", "Target", "Weight"], rows)))
    assert weights(snapshot) == {frozenset(row[:2]): row[2] for row in rows}


@seeds
def test_the_public_collections_formats(write, seed):
    rng = random.Random(seed)
    rows = [(u, v, time) for u, v, _, time in timed_rows(rng, list("123456"))]
    gap, classes = rng.choice([" ", "\t", "  "]), {v: rng.choice(["NUR", "3B"]) for v in "123456"}
    texts = {
        ("snap", True): "# A list\n# FromNodeId ToNodeId Time\n" + lines(rows, gap),
        ("sociopatterns", False): lines(
            [(t, u, v, classes[u], classes[v]) for u, v, t in rows], "\t"
        ),
        ("konect", True): "% asym positive\n% 9 6 6\n"
        + lines([(u, v, 1, t) for u, v, t in rows], gap),
        ("konect", False): "% sym positive\n" + lines([(u, v, 1, t) for u, v, t in rows], gap),
    }
    for (form, directed), text in texts.items():
        snapshot = read(path := write("list.txt", text))
        assert (snapshot.facts["format"], snapshot.facts["directed"]) == (form, directed)
        assert edges(snapshot, "time") == rows
        assert weights(read(path, False)) == {frozenset(row[:2]): 1 for row in rows}
        if form == "sociopatterns":
            assert dict(snapshot.tables["vertices"].rows()).items() <= classes.items()
    assert edges(read(write("a", lines([(t, u, v) for u, v, t in rows], "\t"))), "time") == rows


def test_konect_keeps_two_sides_apart_and_may_have_no_times(write):
    path = write("out.club", "% bip unweighted\n1 1\n1 2 \n")
    assert edges(read(path)) == [("left:1", "right:1"), ("left:1", "right:2")]
    with pytest.raises(InputError, match="line 2: the job needs times"):
        read(path, True)


def test_three_bare_numbers_need_a_plain_time_or_a_word_from_the_user(write):
    text = "20 1 2\n40 2 3\n"
    with pytest.raises(InputError, match=r"--input-format snap\) or TIME I J"):
        read(write("a.txt", text), True)
    assert edges(read(write("a.txt", text), input_format="snap"), "time")[0] == ("20", "1", 2)
    assert edges(read(write("a.tij", text)), "time")[0] == ("1", "2", 20)
    assert edges(read(write("b.txt", "ann,bob,2024-01-31\n")))[0] == ("ann", "bob")


@seeds
def test_the_formats_of_cluster_editing(write, seed):
    rng, n = random.Random(seed), 3 + seed
    pairs, names = list(combinations(range(n), 2)), rng.sample(ODD_IDS, n)
    given = {pair: rng.choice([-3, -0.5, 1, 2.25]) for pair in pairs}
    triangle = lines([[given[u, v] for v in range(u + 1, n)] for u in range(n - 1)], "\t")
    numbered = {frozenset((str(u + 1), str(v + 1))): w for (u, v), w in given.items()}
    named = {frozenset((names[u], names[v])): w for (u, v), w in given.items()}
    assert weights(read(write("a", f"{n}\n{triangle}"))) == numbered
    assert weights(read(write("a.cm", lines([[n], *zip(names)]) + triangle))) == named
    present = [sorted(pair) for pair, w in numbered.items() if w > 0]
    pace = read(write("a", f"c a comment\np cep {n} {len(present)}\n{lines(present)}"))
    assert (weights(pace), pace.facts["vertices"]) == (dict.fromkeys(map(frozenset, present), 1), n)
    graph = nx.Graph((*pair, {"weight": float(w)}) for pair, w in named.items())
    assert weights(read(write("a.graphml", formats.graphml(graph)))) == named


@seeds
@pytest.mark.parametrize("form", ["csv", "parquet", "xlsx", "graphml", "dgrminer", "log", "list"])
def test_a_history_in_every_format(write, tmp_path, form, seed):
    rng, ids = random.Random(seed), ODD_IDS[:4]
    pairs = [(u, v) for u in ids for v in ids if u != v]
    steps = [
        {(*p, rng.choice("xy")) for p in rng.sample(pairs, rng.randint(1, 8))} for _ in range(12)
    ]
    graphs = [nx.empty_graph(ids, nx.DiGraph) for _ in steps]
    log = [(0, "add", "vertex", v, "", "", "V") for v in ids]
    for step, (graph, now) in enumerate(zip(graphs, steps, strict=True)):
        graph.add_edges_from((u, v, {"label": label}) for u, v, label in now)
        before = steps[step - 1] if step else set()
        for change, changed in (("delete", before - now), ("add", now - before)):
            log += [(step, change, "edge", "-".join(edge), *edge) for edge in changed]
        if form in TABLES or form == "graphml":
            data = TABLES[form](HEADER[:3], list(now)) if form in TABLES else formats.graphml(graph)
            write(f"days/day-{step}.{form}", data)
    given = tmp_path / ("days/day-*" if seed % 2 else "days")
    if form == "log":
        given = write("a", TABLES["csv"](["step", "change", "element", "id", *HEADER[:3]], log))
    if form == "dgrminer":
        text = "init\n" + lines(("v", v, "V") for v in ids)
        for step in range(len(steps)):
            text += "changes\n" * (step == 1) + f"t # {step}\n" * (step > 0)
            for _, change, _, *edge in (row for row in log[4:] if row[0] == step):
                text += lines(
                    [("de", edge[0]) if change == "delete" else ("ae " * (step > 0) + "d", *edge)]
                )
        given = write("a", text + "end\n")
    assert states(read(graphs if form == "list" else given, form == "parquet" or None)) == steps


def test_a_file_a_month_is_one_list_and_a_fault_names_its_file(write, tmp_path):
    rows = timed_rows(random.Random(0), ODD_IDS)
    write("mail/9.csv", TABLES["csv"](HEADER, rows[:2]))
    write("mail/10.xlsx", TABLES["xlsx"](HEADER, rows[2:]))
    assert edges(read(tmp_path / "mail"), "label", "time") == rows
    write("mail/11.csv", "src,dst,time\na,,1\n")
    with pytest.raises(InputError, match=r"mail/11\.csv, line 2: dst is empty"):
        read(tmp_path / "mail")


def test_duckdb_tables_and_pandas_columns_of_mixed_types_are_read():
    relation = duckdb.connect().sql("SELECT 'a' AS src, 7 AS dst, DATE '2024-01-31' AS time")
    assert edges(read(relation)) == [("a", "7")]
    mixed = pd.DataFrame({"src": [1, "a"], "dst": [10**20, 2], "time": [1, 2]}).set_index("time")
    assert edges(read(mixed), "time") == [("1", str(10**20), 1), ("a", "2", 2)]


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("time", "2024-01-31 09:30"),
        ("time", "2024-01-31T04:30:00.000-05:00"),
        ("time", '"Wed, 31 Jan 2024 01:30:00 -0800 (PST)"'),
        ("time", "31.01.2024 09:30:00"),
        ("time", '"January 31, 2024 9:30 AM"'),
        ("time", "1706693400000"),
        ("time", "2024-01-31 01:30:00 (PST)"),
        ("time", "31-Jan-24 04:30 EST"),
        ("Date", "45322.3958333333"),
    ],
)
def test_a_time_is_the_same_however_it_is_spelt(write, column, cell):
    times = read(write("a.csv", f"src,dst,{column}\na,b,{cell}\n")).tables["edges"]["time"]
    assert as_timestamps(times).item() == as_date(1706693400)


@pytest.mark.parametrize(
    ("column", "cell", "is_noted"),
    [("time", 45322.5, True), ("date", 45322.5, False), ("time", 7.5, False)],
)
def test_what_may_be_a_spreadsheets_day_is_read_as_one_or_noted(write, column, cell, is_noted):
    notes = read(write("a.csv", f"src,dst,{column}\na,b,{cell}\n")).notes
    assert any("(line 2) is a spreadsheet's 2024-01-31 12:00" in note for note in notes) == is_noted


def test_other_scripts_need_their_code_page_and_accents_compare_alike(write):
    path = write("a.csv", "src,dst,time\nИван,Ольга,1\n".encode("cp1251"))
    with pytest.raises(InputError, match=r"line 2: .* --encoding"):
        read(path)
    assert edges(read(path, encoding="cp1251")) == [("Иван", "Ольга")]
    both = f"src,dst,time\nZoë,a,1\n{unicodedata.normalize('NFD', 'Zoë')},a,2\n"
    assert read(write("b.csv", both)).facts["vertices"] == 2


def test_a_row_of_totals_is_not_a_point(write):
    assert read(write("a.csv", "id,x,y\na,1,2\nb,2,3\nTotal,3,5\n")).facts["rows"] == 2
    assert read(write("b.csv", "id,x,y\na,1,2\nb,2,3\nTotal,9,5\n")).facts["rows"] == 3


def test_a_sheet_is_chosen_by_name_and_a_fault_names_its_row(write):
    path = write("a.xlsx", TABLES["xlsx"](HEADER, [("a", "b", "x", 1), ("a", None, "x", 2)]))
    with pytest.raises(InputError, match="row 5: dst is empty"):
        read(path, sheet="Sheet")
    with pytest.raises(InputError, match="no sheet 'Calls'; the sheets are 'Sheet'"):
        read(path, sheet="Calls")


@pytest.mark.parametrize("form", TABLES)
def test_no_later_job_parses_an_imported_file(write, monkeypatch, form):
    path = write("a", TABLES[form](HEADER, timed_rows(random.Random(0), ODD_IDS)))
    first = read(path)
    for name in ("utf8", "frame", "head"):
        monkeypatch.setattr(f"graphlode.storage.source.Source.{name}", None)
    assert read(path, True).tables["edges"].equals(first.tables["edges"])


@pytest.mark.parametrize(
    ("rows", "days", "step"), [(400, 90, "1d"), (9000, 4, "1h"), (40, 9, None)]
)
def test_the_suggested_step_suits_the_rows_and_their_span(rows, days, step):
    times = [as_date(1_700_000_000 + row * days * 86400 // rows) for row in range(rows)]
    assert suggest_step(read(pl.DataFrame({"src": "a", "dst": "b", "time": times}))) == step


def test_a_mail_servers_export_gives_an_edge_for_each_recipient(write):
    rows = [
        ("a@x", "b@x; c@x;", "1/13/24", "0930"),
        ("b@x", '"Doe, J" <j@x>, a@x', "2/1/24", "1000"),
    ]
    text = b"#Software: mail\n#Fields: " + TABLES["csv"](["Sender", "To", "Date", "Time"], rows)
    snapshot, first = read(write("log.csv", text)), as_date(1705138200)
    assert edges(snapshot, "id", "time")[:2] == [("a@x", "b@x", 0, first), ("a@x", "c@x", 0, first)]
    assert edges(snapshot, "id")[2:] == [("b@x", '"Doe, J" <j@x>', 1), ("b@x", "a@x", 1)]
    assert "several recipients" in snapshot.notes[1]
    listed = ["src", "to", "time"], [("a", ["b", "c"], 1), ("b", ["a"], 2)]
    for form in ("jsonl", "parquet"):
        assert edges(read(write(form, TABLES[form](*listed)))) == [
            ("a", "b"),
            ("a", "c"),
            ("b", "a"),
        ]


def test_a_stray_quotation_mark_swallows_no_rows(write):
    text = 'src\tdst\ttime\tsubject\na\tb\t1\t"Hi\nb\tc\t2\tx\nc\td\t3\t"Re" y\n'
    with pytest.raises(InputError, match="line 2: a quotation mark is never closed"):
        read(write("a.tsv", text))
    assert "line break inside" in read(write("b.tsv", text.replace('"Re" y', 'Re"'))).notes[0]


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("#ai,#ml,0.9\n#ml,x,0.5\n", 2),
        ("a\tb\t0.9\nc\td\t0.5\ntext\tdocument\t0.8\n", 3),
        ("#,from,to\n1,a,b\n", 1),
        ("1700000000\t1\t2\tA\tB\t\n", 1),
    ],
)
def test_rows_are_not_taken_for_comments_or_headers(write, text, pairs):
    assert len(edges(read(write("a", text), False))) == pairs


def test_what_might_have_been_meant_is_noted(write, tmp_path):
    with pytest.raises(InputError, match="line 1: is this line a pair, or a header"):
        read(write("a.tsv", "protein1\tprotein2\nP1\tP2\n"))
    assert "weight=score" in read(write("a.csv", "source,target,score\na,b,-0.9\n")).notes[0]
    for month in "12":
        write(f"mail/{month}.csv", "src,dst,time\nZoë,b,1\n".encode("cp1252"))
    assert len(read(tmp_path / "mail").notes) == 1


@pytest.mark.parametrize("times", [[45322.4, 45323.1], [20240131093000, 20240201000000]])
def test_numbers_that_are_dates_make_the_same_days(times):
    frame = pl.DataFrame({"src": "a", "dst": ["b", "c"], "time": times})
    days = history(read(frame), "1d", False).steps["time"].to_list()
    assert days == [None, "2024-01-31 00:00:00", "2024-02-01 00:00:00"]


def test_a_folder_keeps_its_partitions_and_its_files_of_each_kind(write, tmp_path):
    for label in "xy":
        write(
            f"parts/label={label}/0.parquet", TABLES["parquet"](["src", "dst", "time"], [(1, 2, 3)])
        )
    assert edges(read(tmp_path / "parts"), "label") == [("1", "2", "x"), ("1", "2", "y")]
    write("parts/more.csv", "src,dst,time\n4,5,6\n")
    assert len(edges(read(tmp_path / "parts"))) == 3


def test_vertices_have_columns_and_a_sheet_of_their_own(tmp_path):
    book = openpyxl.Workbook()
    for name, rows in (("Calls", [HEADER, "abx1"]), ("People", [("email", "dept"), "aS", "bT"])):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(path := tmp_path / "both.xlsx")
    how = {"vertices": path, "sheet": "Calls,vertices=People"}
    with pytest.raises(InputError, match=r"--columns vertices\.id=NAME"):
        read(path, **how)
    snapshot = read(path, **how, columns="vertices.id=email,vertices.label=dept")
    assert snapshot.tables["vertices"].rows() == [("a", "S"), ("b", "T")]
