"""Cells that could be misread, and the notes on a reading."""

from datetime import datetime
from decimal import Decimal

import networkx as nx
import pandas as pd
import pyarrow as pa
import pytest

from graphlode.storage import importing
from graphlode.storage.errors import InputError
from graphlode.storage.steps import as_timestamps
from tests.conftest import graphlode_call
from tests.storage.formats import lines
from tests.storage.test_formats import edges, weights
from tests.storage.test_readers import read
from tests.storage.test_telling import DAYS, RING, table

MORNING = datetime(2023, 5, 8, 9, 15)


def times(given, **how):
    return as_timestamps(read(given, True, **how).tables["edges"]["time"]).to_list()


@pytest.mark.parametrize(
    "cell",
    [
        "Mon May 8 11:15:00 2023 +0200",
        "Mon May  8 09:15:00 2023",
        "Mon May 8 11:15:00 CEST 2023",
        "Mon May 08 09:15:00 +0000 2023",
        "[08/May/2023:04:15:00 -0500]",
        "Mon, 8 May 2023 18:15:00 +0900 (JST)",
        "8 May 2023 19:15 AEST",
        "Mon May 08 2023 11:15:00 GMT+0200 (Central European Summer Time)",
        "1683537300 +0200",
        "20230508T091500Z",
        "2023-05-08 09:15:00,000",
        "2023.05.08 09:15",
        "Mon May  8 11:15:00 AM CEST 2023",
        "2023-05-08 11:15:00 +0200 CEST",
        "2023-05-08 09:15:00 +0000 UTC",
        "2023-05-08T11:15:00CEST",
        "2023-05-08 11:15:00 UTC+2",
        "Mon, 8 May 2023 11:15:00 +0200 (GMT+02:00)",
        "May 8th, 2023 9:15am",
        "9:15 AM · May 8, 2023",
        "9:15 AM - 8 May 2023",
        "@1683537300 +0200",
        "2023-05-08T11:15:00+02:00[Europe/Oslo]",
    ],
)
def test_dates_as_programs_print_them(write, cell):
    for header in ("src\tdst\ttime\n", "who\twhom\tsent\n", ""):
        assert times(write("a", f"{header}a\tb\t{cell}\nb\ta\t{cell}\n")) == [MORNING] * 2


def test_a_zone_with_several_meanings_is_refused(write):
    with pytest.raises(InputError, match=r"line 2: the zone .* several meanings"):
        read(write("a.csv", "src,dst,time\na,b,8 May 2023 14:45 IST\n"))


@pytest.mark.parametrize(
    ("clocks", "hours"),
    [
        ([915, 30], [9.25, 0.5]),
        (["091500", "003000"], [9.25, 0.5]),
        ([91500, 143000], [9.25, 14.5]),
        ([9, 9], [9, 9]),
        (["9.15", "14.30"], [9.25, 14.5]),
        (["9am", "2 PM"], [9, 14]),
        (["1415.0", "930.0"], [14.25, 9.5]),
        ([0.5, 0.5], [12, 12]),
        ([33_390, 33_390], [9.275, 9.275]),
    ],
)
def test_a_number_of_the_day_is_joined_to_its_date(write, clocks, hours):
    found = times(write("a.csv", table("src,dst,date,time", RING[:2], DAYS[:2], clocks)))
    assert [
        (t - datetime(2023, 5, d)).total_seconds() / 3600 for d, t in enumerate(found, 1)
    ] == hours


def test_a_time_that_counts_on_across_days_stands_alone(write):
    snapshot = read(write("a.csv", table("src,dst,date,time", RING, DAYS, [1, 2, 3, 4])))
    assert snapshot.facts["last_time"] == "4" and "'date' is not used" in snapshot.notes[0]
    assert (
        times(write("b", "fir box 2023-05-08 09:15\nbox fir 2023-05-08 09:15\n")) == [MORNING] * 2
    )


@pytest.mark.parametrize("mark", "/-.")
def test_years_come_first_where_that_brings_the_dates_together(write, mark):
    cells = [day.replace("-", mark) for day in ("23-05-29", "23-05-30", "23-06-01", "23-06-02")]
    path = write("a.csv", table("src,dst,time", RING, cells))
    assert times(path)[0] == datetime(2023, 5, 29)
    assert times(path, date_order="day-first")[0] == datetime(2029, 5, 23)
    cells = [day.replace("-", mark) for day in ("29-05-23", "30-05-23", "01-06-23", "02-06-23")]
    assert times(write("b.csv", table("src,dst,time", RING, cells)))[0] == datetime(2023, 5, 29)


def test_a_folder_has_one_order_of_day_and_month(write, tmp_path):
    write("log/1.csv", "src,dst,time\na,b,05/08/2023\n")
    write("log/2.csv", "src,dst,time\na,b,05/23/2023\n")
    assert [time.month for time in times(tmp_path / "log")] == [5, 5]


def test_unix_times_in_mixed_units_are_each_read_in_their_own(write):
    path = write(
        "a.csv", table("src,dst,time", RING[:3], [1683537300, 1683537300000, 1683537300 * 10**6])
    )
    assert times(path) == [MORNING] * 3 and "line 3" in read(path).notes[0]


@pytest.mark.parametrize(
    "names",
    [
        ["30-04-2023", "01-05-2023", "13-05-2023"],
        ["g_12.30.2022", "g_01.02.2023", "g_01.13.2023"],
        ["jan", "feb", "mar"],
        ["November", "December", "January"],
        ["dec-2022", "feb-2023", "apr-2023"],
        ["28 Feb 2023", "3 Mar 2023", "10 Mar 2023"],
        ["Q4-2022", "Q1-2023", "Q2-2023"],
        ["mon", "tue", "wed"],
        ["2022-12-31", "2023-01-02", "2023-01-10"],
        ["2022/12", "2023/1", "2023/2"],
    ],
)
def test_files_named_by_their_dates_come_in_order(write, tmp_path, names):
    for size, name in enumerate(names, 1):
        write(f"days/{name}.csv", table("src,dst", RING[:size]))
    assert set(read(tmp_path / "days", True).tables["changes"]["change"]) == {"add"}


def test_files_whose_order_depends_on_the_reading_of_their_names_are_refused(write, tmp_path):
    for name in ("01-02-2023", "02-01-2023"):
        write(f"days/{name}.csv", table("src,dst", RING))
    with pytest.raises(InputError, match="--date-order day-first or month-first"):
        read(tmp_path / "days")
    assert (
        read(tmp_path / "days", date_order="day-first").tables["steps"]["time"][0] == "02-01-2023"
    )


@pytest.mark.parametrize(
    ("cells", "separator", "meant"),
    [
        (["3,400", "-720", "1,050"], "\t", [3400, -720, 1050]),
        (["3.400", "-720", "1.050"], ";", [3400, -720, 1050]),
        (['"3,400"', "720", '"1,000,000"'], ",", [3400, 720, 1e6]),
        (["3,400.5", "7", "1,000"], "\t", [3400.5, 7, 1000]),
        (["3 400", "7", "1'000"], ";", [3400, 7, 1000]),
        (["3,412", "0,725", "1,050"], ";", [3.412, 0.725, 1.05]),
        (["3.412", "720", "1.055"], "\t", [3.412, 720, 1.055]),
    ],
)
def test_thousands_are_not_decimals(write, cells, separator, meant):
    path = write("a", table("src,dst,weight", RING[:3], cells, separator=separator))
    assert list(weights(read(path)).values()) == meant


@pytest.mark.parametrize(
    ("one", "other"),
    [("2", "2.0"), ("Red Fir", "Red\u00a0Fir"), ("fir", "fir\u200b"), ("f@x.org", "Fir <F@x.org>")],
)
def test_one_vertex_under_two_spellings_is_one(write, one, other):
    path = write("a.csv", f"src,dst,time\n{one},5,1\n6,{other},2\n")
    for timed in (True, False):
        snapshot = read(path, timed)
        assert list(snapshot.tables["vertices"]["id"]) == [one, "6", "5"]
        assert "(line 2)" in snapshot.notes[0]
    assert edges(read(write("b.csv", f"src,dst\n{other},5\n"))) == [(other, "5")]


def test_pairs_too_have_an_edge_for_each_recipient(write):
    text = "from,to\nf@x.org,Box <b@x.org>; Bay <y@x.org>\nb@x.org,y@x.org\n"
    assert (
        read(write("a.csv", text), False).facts | {"vertices": 3, "edges": 3}
        == read(write("a.csv", text), False).facts
    )


def test_two_sets_of_ids_are_kept_apart(write):
    rows = lines([(0, 0, 1), (1, 0, 2), (1, 1, 3)], ",")
    known, unknown = (write(name, f"{name}_id,item_id,time\n{rows}") for name in ("user", "cart"))
    assert edges(read(known))[0] == ("user_id:0", "item_id:0")
    assert read(known, two_sided=False).facts["edges"] == 1
    named = {"columns": "src=cart_id,dst=item_id"}
    assert "add --two-sided" in read(unknown, **named).doubts[0]
    apart = read(unknown, **named, two_sided=True)
    assert (apart.facts["vertices"], apart.facts["edges"], apart.doubts) == (4, 3, [])
    linked = "source_dataset_l,unique_id_l,source_dataset_r,unique_id_r,match_probability\n"
    path = write("b.csv", linked + "web,1,till,1,0.9\nweb,2,till,1,0.2\n")
    assert edges(read(path), "weight") == [("web:1", "till:1", 0.9), ("web:2", "till:1", 0.2)]


def test_a_column_can_say_that_edges_are_undirected(write):
    def typed(*kinds):
        return read(write("a.csv", table("Source,Target,Type,Time", RING[:2], kinds, DAYS[:2])))

    assert not typed("Undirected", "Undirected").facts["directed"]
    assert "--undirected" in typed("Undirected", "Directed").doubts[0]
    assert typed("call", "text").facts["directed"]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (
            "src,dst\n" + lines([(f"a{n}", f"b{n}") for n in range(30)], ","),
            "seen once, such as 'a0' (line 2)",
        ),
        ("src,dst\nfir,box\nsource,target\n", "'source' (line 3) is named like a column"),
        ("src,dst\nfir,box\nbay,Fir\n", "'fir' (line 2) and 'Fir' (line 3)"),
        (table("src,dst,time", RING, [*DAYS[:3], "1970-01-01"]), "(line 5) lies far"),
        ("#oak box 3\nfir box 1.5\n", "Line 1 is skipped as a comment"),
        ("fir box 1.5\n#oak box 3\n", "Line 2 is skipped as a comment"),
        (
            table("src,dst,weight", RING[:2], ["1,234", "2,345"], separator="\t"),
            "'1,234' on line 2",
        ),
    ],
)
def test_what_looks_wrong_is_doubted_with_its_line_also_from_the_store(write, text, doubt):
    path = write("a", text)
    assert [doubt in each for each in read(path).doubts + read(path).doubts] == [True, True]


def test_hashtags_are_ids_where_they_also_come_second(write):
    assert len(edges(read(write("a", "#fir #box 3\n# a comment\nbay #fir 1\n"), False))) == 2


def test_every_line_is_used_or_counted(write):
    text = "# one\n# two\nsrc dst\nfir box\n\n% three\nsrc dst\nbox box\nbox fir\nbay fir\n"
    assert read(write("a", text)).notes == [
        "Lines above the table, skipped: 2.",
        "Comments among the rows, skipped: 1 (first on line 6).",
        "Empty rows, skipped: 1 (first on line 5).",
        "Copies of the header, skipped: 1 (first on line 7).",
        "Loops skipped: 1.",
        "Pairs given again, in either direction: 1.",
    ]


def test_import_shows_its_first_rows_and_suggests_nothing_that_it_doubts(write):
    sure = graphlode_call("import", write("a.csv", table("payer,payee,booked", RING, DAYS))).stdout
    assert "Try: graphlode rules" in sure
    assert ["bay", "teak", DAYS[3], "00:00:00"] in [line.split() for line in sure.splitlines()]
    doubted = graphlode_call("import", write("b.csv", "src,dst\nfir,box\nsource,target\n"))
    assert doubted.returncode == 0 and "Try:" not in doubted.stdout


def test_a_snapshot_of_earlier_readers_is_not_served(write, store, monkeypatch):
    path = write("a.csv", table("src,dst", RING))
    with monkeypatch.context() as earlier:
        earlier.setattr(importing, "_READERS_VERSION", 1)
        read(path)
    read(path)
    assert len(list((store / "snapshots").iterdir())) == 2


@pytest.mark.parametrize(
    "frequency", ["Y", "Y-JUN", "Q", "Q-MAR", "M", "W", "W-WED", "D", "h", "min", "s"]
)
def test_a_period_is_its_start(tmp_path, frequency):
    periods = pd.period_range("2023-05-08 09:15", periods=3, freq=frequency)
    frame = pd.DataFrame({"src": list("abc"), "dst": list("bca"), "time": periods})
    frame.to_parquet(path := tmp_path / "a.parquet")
    assert times(frame) == times(path) == list(periods.start_time)


def test_arrows_other_times_and_decimals():
    def frame(**columns):
        return pa.table({"src": list("ab"), "dst": list("bc"), **columns})

    close = pa.array([10**18, 10**18 + 100], pa.timestamp("ns"))
    for time in (close, pa.array([5, 65], pa.duration("s")), pa.array([5, 65], pa.time32("s"))):
        assert read(frame(time=time)).tables["edges"]["time"].n_unique() == 2
    amounts = [Decimal("2.50"), Decimal(-3)]
    graph = nx.Graph([("a", "b", {"weight": amounts[0]}), ("b", "c", {"weight": amounts[1]})])
    tables = [
        frame(weight=pa.array(amounts, kind(20, 2))) for kind in (pa.decimal128, pa.decimal256)
    ]
    for given in (graph, *tables):
        assert list(weights(read(given)).values()) == [2.5, -3]


@pytest.mark.parametrize(
    "header", ["call_date,time", "call_date,call_time", "CallDay,CallTime", "date,time_of_day"]
)
@pytest.mark.parametrize("clocks", [[915, 30], ["09:15", "00:30"]])
def test_a_date_and_its_time_of_day_are_joined_under_other_names(write, header, clocks):
    path = write("a.csv", table(f"src,dst,{header}", RING[:2], DAYS[:2], clocks))
    assert times(path) == [datetime(2023, 5, 1, 9, 15), datetime(2023, 5, 2, 0, 30)]


def test_a_date_of_something_else_is_not_joined_to_a_count_of_steps(write):
    path = write("a.csv", table("src,dst,time,birth_date", RING, [100, 120, 140, 200], DAYS))
    assert read(path).facts["last_time"] == "200"


def test_a_large_number_that_restarts_each_day_does_not_hide_the_date(write):
    with pytest.raises(InputError, match="time=date or --columns time=time"):
        read(write("a.csv", table("src,dst,date,time", RING, DAYS, [9_300_123] * 4)))


@pytest.mark.parametrize(
    ("sender", "recipients"),
    [
        ("a@x.org (Ann)", "b@x.org (Bob), c@x.org"),
        ("mailto:a@x.org", "b@x.org c@x.org"),
        ("Ann [mailto:a@x.org]", "b@x.org|c@x.org"),
        ("'a@x.org'", "['b@x.org', 'c@x.org']"),
        ("a@x.org;", "b@x.org,\n\tc@x.org"),
    ],
)
def test_mail_addresses_as_other_programs_write_them(write, sender, recipients):
    text = f'from,to,time\n{sender},"{recipients}",1\nb@x.org,a@x.org,2\n'
    assert [(u[0], v[0]) for u, v in edges(read(write("a.csv", text)))] == [
        ("a", "b"),
        ("a", "c"),
        ("b", "a"),
    ]


def test_an_id_that_r_wrote_with_an_exponent_is_the_same_vertex(write):
    assert read(write("a.csv", "src,dst\n100000,7\n7,8\n8,1e+05\n")).facts["vertices"] == 3


@pytest.mark.parametrize(
    ("one", "other", "doubt"),
    [
        ("O'Neil", "O\u2019Neil", "two vertices"),
        ("ann", "'ann'", "two vertices"),
        ("1200", "1,200", "two vertices"),
        ("15551234", "+15551234", "two vertices"),
        ("1", "NA", "none is known"),
        ("ann", "NULL", "none is known"),
        ("1", "1.23457E+11", "rounded"),
        ("DE", "NA", None),
        ("ann", "TARGET", None),
    ],
)
def test_an_id_that_may_be_another_or_none_is_doubted(write, one, other, doubt):
    doubts = read(write("a", f"Source\tTarget\n{one}\t7\n7\t{other}\n")).doubts
    assert [doubt in each and "line 3" in each for each in doubts] == [True] * bool(doubt)


@pytest.mark.parametrize(
    ("name", "value"), [("Direction", "undirected"), ("is_directed", 0), ("undirected", "true")]
)
def test_other_columns_can_say_that_edges_are_undirected(write, name, value):
    path = write("a.csv", table(f"src,dst,time,{name}", RING, DAYS, [value] * 4))
    assert not read(path).facts["directed"]


def test_one_far_time_is_doubted_however_often_it_comes(write):
    path = write("a.csv", table("src,dst,time", RING * 2, DAYS + DAYS[:1] + ["1970-01-01"] * 3))
    assert "(line 7) lies far" in read(path).doubts[0]


def test_periods_and_intervals_as_categories_are_read_or_refused():
    frame = pd.DataFrame({"src": ["a", "b"], "dst": ["b", "a"], "band": pd.cut([1, 2], 2)})
    months = pd.Categorical(pd.period_range("2023-05", periods=2, freq="M"))
    assert times(frame.assign(time=months)) == [datetime(2023, 5, 1), datetime(2023, 6, 1)]
    with pytest.raises(InputError, match="'time' is not text or numbers"):
        times(frame.assign(time=frame["band"]))


def steps_of(tmp_path, names):
    (folder := tmp_path / "steps").mkdir()
    for number, name in enumerate(names):
        (folder / f"{name}.csv").write_text(f"src,dst\na,b{number}\n")
    return read(folder, True)


@pytest.mark.parametrize(
    "names",
    [
        ["before", "after"],
        ["30-01", "31-01", "01-02"],
        ["12-23", "01-24"],
        ["300124", "010224"],
        ["t1.25", "t1.5"],
    ],
)
def test_an_order_of_files_that_their_names_do_not_settle_is_doubted(tmp_path, names):
    assert "If that is wrong" in steps_of(tmp_path, names).doubts[0]


@pytest.mark.parametrize(
    "names",
    [
        ["30-01-2024_0900", "30-01-2024_1000", "01-02-2024_0800"],
        ["01-30", "01-31", "02-01"],
        ["240130", "240201"],
        ["wave-a", "wave-b"],
        ["1-launch", "2-growth"],
    ],
)
def test_an_order_of_files_that_their_names_settle_is_kept(tmp_path, names):
    snapshot = steps_of(tmp_path, names)
    assert (snapshot.tables["steps"]["time"].to_list(), snapshot.doubts) == (names, [])


@pytest.mark.parametrize(("separator", "first"), [(",", 1.2), ("\t", 1200)])
def test_a_point_that_may_be_between_thousands_is_doubted(write, separator, first):
    text = table("src,dst,weight", RING[:2], ["1.200", "950"], separator=separator)
    snapshot = read(write("a", text))
    assert list(weights(snapshot).values()) == [first, 950]
    assert "'1.200' on line 2" in snapshot.doubts[0]
