import gzip
from datetime import date, datetime

import pandas as pd
import polars as pl
import pytest

from graphlode.storage.errors import InputError
from graphlode.storage.importing import import_input
from graphlode.storage.reading import Reading
from graphlode.storage.steps import history, suggest_step
from graphlode.storage.store import Store

EDGES = "src,dst,label,time\n007,7,NA,2024-01-31 09:30\n7,Zoë,null,2024-02-01 10:00\n"
DGR = "init\nv 1 A\nv 2 B\nchanges\nt # 1\nae d 1 1 2 x\n"
LOG = "step,change,element,id,src,dst\n0,add,vertex,a,,\n"


def read(given, timed=None, **how):
    return import_input(Store(), given, Reading(timed, **how))[2]


def changes(given, step=None, keep_edges=False, **how):
    """By the time of each step, its changes in words."""
    past = history(read(given, True, **how), step, keep_edges)
    ids, found = past.vertex_ids, {}
    for row in past.changes.filter(pl.col("step_row") > 0).iter_rows(named=True):
        words = f"{row['change']} {ids[row['src']]}{ids[row['dst']]}"
        found.setdefault(past.steps["time"][row["step_row"]], set()).add(words)
    return found


@pytest.mark.parametrize(
    ("name", "content", "line", "cause"),
    [
        ("a.dgr", DGR + "cn 9 C\nend", 7, "vertex '9': it was never added"),
        ("a.dgr", DGR + "de 2\nend", 7, "edge '2': it was never added"),
        ("a.dgr", DGR + "ae u 2 1 9 x\nend", 7, "vertex '9', which was never added"),
        ("a.dgr", DGR + "t # 2\ndn 1\nend", 8, "still has the edge '1'"),
        ("a.dgr", DGR + "t # 2\ndn 1\nde 1\nt # 3\nae d 2 1 2 x\nend", 11, "deleted on line 8"),
        ("a.dgr", DGR + "ae x 2 1 2 x\nend", 7, "expected 'ae u|d ID SRC DST LABEL'"),
        ("a.dgr", DGR + "v 3 C\nend", 7, "not 'v'"),
        ("a.dgr", DGR, 6, "stops before its 'end'"),
        ("a.gr", "c hello\np cep 3 2\n1 2\nc\n2 4\n", 5, "outside 1 to 3"),
        ("a.gr", "p cep 3 2\n1 2\n2 x\n", 3, "two vertex numbers"),
        ("a.gr", "p cep 3 2\n1 2\n", 1, "promises 2 edges"),
        ("a.gr", "p cep 9000000000 0\n", 1, "more than the 20,000,000"),
        ("a.gr", "1 2\n", 1, "expected 'p cep N M'"),
        ("a.csv", EDGES + "\n1,,x,2024-02-02\n", 5, "dst is empty"),
        ("a.csv", EDGES + '1,2,"two\nlines",2024-02-02\n1,2,x,soon\n', 6, "'soon' is not a date"),
        ("a.csv", EDGES + "1,2,x,2024-02-02,extra\n", 4, "5 fields"),
        ("a.csv", EDGES + '1,2,"open,2024-02-02\n3,4,x,2024-02-02\n', 4, "never closed"),
        ("a.csv", "src,dst,time\na,b,1\na,b,2\na,b,x{y}\n", 4, "'x{y}', which is not a number"),
        ("a.csv", "src,dst,time\na,b,01/02/2024\n", 2, "--date-order"),
        ("a.csv", "src,dts,weight\na,b,1\n", 1, "the columns are 'src', 'dts', 'weight'"),
        ("a.csv", "src,src,time\na,b,1\n", 1, "two columns are called 'src'"),
        ("a.csv", LOG + "1,rename,vertex,a,,\n", 3, "not add, delete or relabel"),
        ("a.csv", LOG + "1.5,add,vertex,b,,\n", 3, "not a whole number"),
        ("a.csv", LOG + "1,add,edge,e,a,\n", 3, "without both src and dst"),
        ("a.csv", LOG + "1700000000,add,vertex,b,,\n", 3, "steps are counted"),
        (
            "a.csv",
            "src,dst,weight\na,b,inf\nb,c,1e20\nc,a,-inf\n",
            4,
            "'a'–'b' (line 2), 'b'–'c' (line 3)",
        ),
        ("a.csv", "src,dst,weight\na,b,nan\n", 2, "not a number"),
        ("a.csv", "id,x,y\na,1,2\nb,2,3\na,3,4\n", 4, "also on line 2"),
        ("a.csv", "id,x,y\na,-1,2\nb,2,3\nc,3,\n", 4, "'y' is empty"),
        ("a.cm", "3\na\nb\nc\n1 2\n", 5, "need 3 weights, but the file has 2"),
        ("a.txt", "3\n1 x\n2\n", 2, "'x' is not a number"),
        ("a.txt", "1 2 3\n4 5 6\n", 1, "edges (--input-format edges) or SRC DST TIME"),
        ("a.csv", "src;dst;weight\na;b;1,5\nb;c;2.000\n", 3, "thousands separator"),
        ("a.csv", "src,dst\nZoë,José\n".encode() + b"a,\xe9\n", 3, "not UTF-8"),
        ("a.csv", "", 1, "empty"),
        ("a.csv", b"src,dst\na,b\n\0\0\0", 3, "NUL"),
    ],
)
def test_bad_input_names_the_file_the_line_and_the_cause(write, name, content, line, cause):
    path = write(name, content)
    with pytest.raises(InputError) as error:
        read(path)
    assert str(error.value).startswith(f"{path}, line {line}: ")
    assert cause in str(error.value)


@pytest.mark.parametrize(
    "content",
    [
        EDGES.encode("utf-8-sig"),
        EDGES.encode("utf-16"),
        EDGES.encode("cp1252"),
        gzip.compress(EDGES.encode(), mtime=0),
        EDGES.replace("\n", "\r\n"),
        EDGES.replace(",", ";"),
        EDGES.replace(",", "\t"),
        EDGES.replace(",", " , "),
        EDGES.replace("\n", "\n,,,\n\n"),
        EDGES.replace("src,dst,label,time", "Source,TARGET,Label,Timestamp"),
        "Mail export, January\n\n" + EDGES,
        EDGES.replace("007", '"007"'),
        EDGES.replace("2024-01-31 09:30", "2024-01-31T10:30:00+01:00"),
        EDGES.replace("2024-01-31", "31/01/2024").replace("2024-02-01", "01/02/2024"),
        EDGES.replace("2024-01-31", "1/31/2024").replace("2024-02-01 10:00", "2/1/2024 10:00 AM"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(write, content):
    clean, saved = read(write("clean.csv", EDGES)), read(write("saved", content))
    assert set(clean.tables["vertices"]["id"]) == {"007", "7", "Zoë"}
    assert clean.tables["edges"]["label"].to_list() == ["NA", "null"]
    assert all(saved.tables[name].equals(table) for name, table in clean.tables.items())


def test_files_and_frames_of_every_kind_give_the_same_steps(write, tmp_path):
    days = [datetime(2024, 1, 1, 23), datetime(2024, 1, 2, 1)]
    frame = pl.DataFrame({"src": [1, 2], "dst": [2, 3], "time": days})
    frame.write_parquet(write("folder/part.parquet", ""))
    time = pl.col("time")
    sources = [
        frame,
        frame.lazy(),
        frame.to_arrow(),
        pd.DataFrame(frame.to_dict(as_series=False)),
        tmp_path / "folder",
        tmp_path / "folder" / "part.parquet",
        write("a.csv", frame.write_csv()),
        frame.with_columns(time.dt.date()),
        frame.with_columns(time.dt.replace_time_zone("UTC").dt.convert_time_zone("Asia/Tokyo")),
        *(frame.with_columns(time.dt.epoch(unit)) for unit in ("s", "ms", "us", "ns")),
    ]
    expected = {"2024-01-01 00:00:00": {"add 12"}, "2024-01-02 00:00:00": {"add 23", "delete 12"}}
    assert [changes(source, "1d") for source in sources] == [expected] * len(sources)


def test_a_steps_rows_are_its_graph(write):
    path = write("a.csv", "src,dst,time\na,b,0\na,b,3\nb,a,4\na,b,10\nb,a,19\nb,c,25\na,b,70\n")
    assert changes(path, "10") == {
        "0": {"add ab", "add ba"},
        "20": {"delete ab", "delete ba", "add bc"},
        "30": {"delete bc"},
        "70": {"add ab"},
    }
    kept = {"0": {"add ab"}, "10": {"add ab"}, "20": {"add bc"}, "70": {"add ab"}}
    assert changes(path, "10", keep_edges=True, undirected=True) == kept


def test_steps_start_at_calendar_boundaries():
    frame = pl.DataFrame(
        {"src": "a", "dst": ["b", "c"], "time": [date(2024, 1, 31), date(2024, 2, 1)]}
    )
    assert list(changes(frame, "1mo")) == ["2024-01-01 00:00:00", "2024-02-01 00:00:00"]
    assert list(changes(frame, "1w")) == ["2024-01-29 00:00:00"]


def test_many_distinct_times_get_a_suggested_step():
    times = pl.int_range(1_700_000_000, 1_700_000_000 + 86400 * 200, 3000, eager=True)
    assert suggest_step(read(pl.DataFrame({"src": "a", "dst": "b", "time": times}))) == "1d"


def test_columns_can_be_named(write):
    path = write("a.csv", "caller,callee,day,to\na,b,1,z\n")
    assert changes(path, columns="src=caller,dst=Callee,time=day") == {"1": {"add ab"}}
    with pytest.raises(InputError, match="no column 'calee'; the columns are 'caller'"):
        read(path, columns="src=caller,dst=calee")


def test_what_is_skipped_is_counted(write):
    text = DGR + "ae d 2 1 1 x\nce 2 y\nt # 2\nde 1\nt # 3\nce 1 z\nend"
    snapshot = read(write("a.dgr", text))
    assert snapshot.facts["changes"] == 4
    assert "skipped: 1 (first on line 12)" in snapshot.notes[0]
    assert snapshot.notes[1] == "Loops skipped: 1."


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("3\nx y\nb\nc\n1.5\t-inf\n-2\n", ["x y", "b", "c"]),
        ("3\n7\n8\n9\n1.5 -1e20\n-2\n", ["7", "8", "9"]),
        ("3\n1.5\n-inf -2\n", ["1", "2", "3"]),
        ("a b 1.5\nc a -inf\nb c -2\nc b 4\nc c 1\n", ["a", "c", "b"]),
    ],
)
def test_weight_formats_are_told_apart(write, text, ids):
    snapshot = read(write("weights", text), timed=False)
    assert snapshot.tables["vertices"]["id"].to_list() == ids
    assert snapshot.tables["pairs"]["weight"].to_list() == [1.5, -float("inf"), -2]


@pytest.mark.parametrize("times", [[20230301, 20240131], [2023, 2024]])
def test_dates_and_years_written_as_numbers_are_not_unix_times(times):
    frame = pl.DataFrame({"src": "a", "dst": ["b", "c"], "time": times})
    assert list(changes(frame, "1y")) == ["2023-01-01 00:00:00", "2024-01-01 00:00:00"]
    with pytest.raises(InputError, match="too short"):
        changes(frame, "1e-13")
