"""Which format a file is in, and which column is which."""

import random
import re
import shlex

import numpy as np
import pytest

import graphlode
from graphlode.storage.errors import InputError
from tests.conftest import graphlode_call
from tests.storage.formats import lines
from tests.storage.test_formats import edges, weights
from tests.storage.test_readers import read

RING = [("fir", "box"), ("box", "bay"), ("bay", "fir"), ("bay", "teak")]
SCORES = [0.9, 0.8, 0.7, 0.1]
DAYS = [f"2023-05-0{day}" for day in range(1, 5)]
UNIX = [1_600_000_007 + 90_001 * day for day in range(4)]


def table(header, *columns, separator=","):
    rows = [[*pair, *rest] for pair, *rest in zip(*columns, strict=True)]
    return lines([header.split(",")] * bool(header) + rows, separator)


def numbered(pairs):
    numbers = {"fir": "11", "box": "14", "bay": "12", "teak": "17"}
    return [tuple(map(numbers.get, pair)) for pair in pairs]


@pytest.mark.parametrize("pairs", [RING, numbered(RING)], ids=["words", "numbers"])
@pytest.mark.parametrize(
    "header", ["first,second,score", "rec_a,rec_b,p", "p,q,similarity", "id1,id2,jaccard"]
)
def test_scored_pairs_are_pairs_whatever_their_columns_are_called(write, header, pairs):
    for timed in (None, False):
        found = weights(read(write("a.csv", table(header, pairs, SCORES)), timed))
        assert found == dict(zip(map(frozenset, pairs), SCORES, strict=True))


@pytest.mark.parametrize("times", [DAYS, UNIX], ids=["dates", "unix"])
@pytest.mark.parametrize("header", ["payer,payee,booked", "who,whom,at", "src,dst,when", ""])
def test_timed_edges_are_told_by_their_contents(write, header, times):
    for timed in (None, True):
        snapshot = read(write("a.csv", table(header, RING, times)), timed)
        assert (edges(snapshot), snapshot.kind, snapshot.doubts) == (RING, "timed-edges", [])
        assert not header or snapshot.notes[0].startswith("Told from the contents")


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1,2\n2,3\n3,1\n",
        "a,b,c\n0.5,1.5,2\n0.25,3.5,1\n",
        "city,country,people\nOslo,NO,700\nBern,CH,130\nLyon,FR,520\n",
        "id,mother,father,age,height\nc,a,b,3,90\nd,c,e,1,70\n",
        "5.1 3.5\n4.9 3.1\n",
        lines(np.random.default_rng(0).integers(1, 11, (60, 9))),
        "maths,art,sport\n" + lines(np.random.default_rng(0).integers(1, 7, (40, 3)), ","),
    ],
)
def test_features_are_still_features(write, text):
    assert read(write("a.csv", text), False).kind == "features"


@pytest.mark.parametrize(
    ("text", "timed"),
    [
        ("who,whom,opened,closed\na,b,2023-05-01,2023-06-01\nb,a,2023-05-02,2023-06-02\n", True),
        ("one,two,three,time\nfir,box,bay,1\nbay,fir,box,2\n", True),
        ("drug,illness,score\nd1,flu,0.5\nd2,gout,0.25\n", False),
        ("5 6 7\n6 7 8\n", None),
    ],
)
def test_a_close_call_is_refused_with_flags_that_work_as_pasted(write, text, timed):
    with pytest.raises(InputError, match="could be") as refusal:
        read(path := write("a.csv", text), timed)
    offers = [shlex.split(each) for each in re.findall(r"\((--.*?)\)", str(refusal.value))]
    readings = set()
    for flags in offers:
        names = [flag[2:].replace("-", "_") for flag in flags[::2]]
        facts = read(path, timed, **dict(zip(names, flags[1::2], strict=True))).facts
        readings.add((facts["format"], str(facts.get("columns"))))
    assert len(readings) == len(offers) > 1


def test_no_format_is_a_fallback(write):
    for text in ("Dear all,\nthe meeting is off.\n", "alpha\nbeta\ngamma\n"):
        with pytest.raises(InputError, match=r"a\.txt, line \d"):
            read(write("a.txt", text))


@pytest.mark.parametrize("pairs", [RING, numbered(RING)], ids=["words", "numbers"])
@pytest.mark.parametrize("gaps", ["{} {}\t{} {}", "{}\t{}\t{} {}", "{},{},{},{}", "{}\t{} {} {}"])
@pytest.mark.parametrize("times", [UNIX, [4100, 4250, 4300, 9900]], ids=["unix", "small"])
def test_four_bare_columns_are_ends_a_weight_and_a_time(write, gaps, pairs, times):
    rows = [
        (*pair, weight, time) for pair, weight, time in zip(pairs, [1, 1, 2, 1], times, strict=True)
    ]
    path = write("a.txt", "".join(gaps.format(*row) + "\n" for row in rows))
    assert edges(read(path, True), "time") == [(*row[:2], row[3]) for row in rows]
    assert weights(read(path, False)) == {frozenset(row[:2]): row[2] for row in rows}


def test_names_with_spaces_are_cut_only_at_tabs(write):
    rows = [("Red Fir", "Sea Box"), ("Sea Box", "Old Bay")]
    assert edges(read(write("a", lines(rows, "\t")))) == rows
    phones = [("555 0101", "555 0102"), ("555 0103", "555 0104")]
    assert edges(read(write("b", lines(phones, "\t")))) == phones


def test_quadruples_have_their_relation_in_the_middle(write):
    rows = [
        (u, "Meet, or call" if u == "bay" else "Praise", v, day)
        for (u, v), day in zip(RING, DAYS, strict=True)
    ]
    for header in ([], [("subject", "relation", "object", "time")]):
        found = edges(read(write("a", lines(header + rows, "\t"))), "label")
        assert found == [(u, v, label) for u, label, v, _ in rows]
    rng = random.Random(0)
    rows = [(rng.randrange(900), rng.randrange(40), rng.randrange(900), n // 9) for n in range(400)]
    rows = [row for row in rows if row[0] != row[2]]
    found = edges(read(write("b", lines(rows, "\t")), True), "label", "time")
    assert found == [(str(u), str(v), str(label), time) for u, label, v, time in rows]


def test_a_sorted_list_with_small_times_is_read_only_if_one_reading_is_left(write):
    rng = random.Random(0)
    rows = [(*rng.sample(range(1, 60), 2), time) for time in range(0, 3000, 10)]
    assert edges(read(write("a", lines(rows)), True), "time") == [
        (str(u), str(v), t) for u, v, t in rows
    ]
    alike = sorted((*rng.sample(range(1, 60), 2), rng.randrange(60)) for _ in range(300))
    with pytest.raises(InputError, match="could be SRC DST TIME"):
        read(write("b", lines(alike)), True)


@pytest.mark.parametrize("other", ["source", "sender", "target"])
def test_a_column_that_only_shares_a_name_with_an_end_is_none(write, other):
    text = table(f"from,to,{other},date", RING, ["web", "app", "web", "web"], DAYS)
    assert edges(read(write("a.csv", text))) == RING


@pytest.mark.parametrize(
    "text",
    [
        lines([(u, "pd", v) for u, v in RING]),
        table("mentor_id,pupil_id", RING, separator="\t").replace(
            "mentor_id\tpupil_id", "lender\tlendee"
        ),
        "src,dst\n" + lines(RING[:2], ",") + "\ufeffsrc,dst\n" + lines(RING[2:], ","),
        table("0,1", RING),
        "# source, target, cost, note\n" + table("", RING, SCORES, "wxyz"),
        '"from" "to"\n' + lines([(f'"{n + 1}"', *pair) for n, pair in enumerate(RING)]),
        "src,dst,features\n" + table("", RING, SCORES, SCORES, SCORES),
    ],
)
def test_a_header_is_no_edge_and_no_edge_is_a_header(write, text):
    assert {*weights(read(write("a", text), False))} == {*map(frozenset, RING)}


@pytest.mark.parametrize("separator", ", \t")
def test_two_unknown_words_at_the_top_need_a_word_from_the_user(write, separator):
    path = write("a", table("coach,pupil", RING, separator=separator))
    with pytest.raises(InputError, match="line 1: is this line a pair, or a header"):
        read(path)
    assert [len(edges(read(path, header=header))) for header in (True, False)] == [4, 5]


def test_a_decimal_comma_that_is_not_quoted_is_no_tail_and_no_row_name(write):
    with pytest.raises(InputError, match="line 2: 4 fields"):
        read(write("a.csv", "src,dst,weight\n1,2,0,5\n2,3,0,75\n"))


@pytest.mark.parametrize("counts", ["7 3", "7 7 3", "7"])
def test_a_line_of_counts_is_no_edge(write, counts):
    snapshot = read(path := write("a", f"{counts}\n1 2\n2 5\n6 7\n"))
    assert edges(snapshot) == [("1", "2"), ("2", "5"), ("6", "7")]
    assert re.search("Line 1 is taken for counts|above the table", " ".join(snapshot.notes))
    assert counts != "7 3" or len(edges(read(path, header=False))) == 4


def test_long_numbers_are_times_only_if_they_behave_so(write):
    amounts = [("fir", "box", 2_400_000_000), ("box", "bay", 300_000_000)]
    assert list(weights(read(write("a", lines(amounts)), False)).values()) == [2.4e9, 3e8]
    accounts = [(2004567001, 31, 4), (2004567002, 31, 1), (2004567001, 32, 2), (2004567003, 32, 9)]
    assert read(write("b", lines(accounts)), False).facts["vertices"] == 5
    assert "taken for a time" in read(write("c", table("", RING, UNIX)), False).notes[0]


def test_an_array_is_edges_when_it_is_called_so():
    array = np.array([[0, 1, 2.5], [1, 2, 1.0], [2, 3, -1.5]])
    assert edges(read(array, False, input_format="edges"), "weight") == [
        ("0", "1", 2.5),
        ("1", "2", 1),
        ("2", "3", -1.5),
    ]
    assert {read(each, False).kind for each in (array, array[:, :2].astype(int))} == {"features"}


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("t # 0\nv 0 1\nv 1 1\ne 0 1 2\n", "gSpan"),
        ("digraph g {\na -> b\n}\n", "DOT"),
        ("c a graph\np edge 2 1\ne 1 2\n", "DIMACS"),
        ("<!DOCTYPE html>\n<p>Not found", "web page"),
    ],
)
def test_a_format_that_no_job_reads_is_named(write, text, name):
    with pytest.raises(InputError, match=f"line 1: this is .*{name}"):
        read(write("a", text), True)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("id,label,age\nfir,tree,3\nbox,shrub,9\n", "vertices"),
        ("vertex,time,class\nfir,2023-05-01,left\nbox,2023-05-02,stayed\n", "events"),
        ("edge_id,class\n0,fraud\n1,fine\n", "events"),
    ],
)
def test_a_table_that_goes_beside_an_edge_list_is_called_so(write, text, kind):
    said = graphlode_call("import", path := write("a.csv", text))
    assert said.returncode == 0 and f"({kind}): 2 {kind}" in said.stdout
    assert f"EDGES --{kind} {path}" in said.stdout
    with pytest.raises(InputError, match=f"a table of {kind}. It goes beside"):
        read(path, True)


def test_an_import_of_points_does_not_stand_in_for_features(write):
    path = write("a.csv", "time,x,y\n1,0.5,2.5\n2,1.5,0.5\n")
    assert [read(path, timed).kind for timed in (None, False)] == ["points", "features"]


@pytest.mark.parametrize(
    "text", [table("src,dst", RING), lines(RING), "p cep 4 4\n1 2\n2 3\n1 3\n3 4\n"]
)
def test_the_online_jobs_take_a_graph_with_no_times_and_rules_do_not(write, text):
    path, how = write("a", text), {"ray": "off", "quiet": True}
    assert graphlode.dominate(path, **how).summary["cost"] in (1, 2)
    assert graphlode.repartition(path, servers=2, **how).summary["nodes"] == 4
    with pytest.raises(InputError, match="time"):
        graphlode.mine_rules(path, **how)


def random_rows(header, row, count=60):
    rng = random.Random(1)
    return f"{header}\n" + lines([row(rng, n) for n in range(count)], ",")


def grades(rng, count):
    return [rng.randint(40, 99) for _ in range(count)]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("pupil,test1,test2", lambda rng, n: (f"p{n}", *grades(rng, 2))),
        ("pupil,maths,art", lambda rng, n: (f"p{n}", *grades(rng, 2))),
        ("x,y,value", lambda rng, n: (*rng.sample(range(30), 2), rng.random())),
        ("q1,q2,q3,q4", lambda rng, n: rng.choices(range(1, 6), k=4)),
        ("car,house,income", lambda rng, n: (*rng.choices(["yes", "no"], k=2), n + 0.5)),
        ("sex,smoker,height,weight", lambda rng, n: (*rng.choices("01", k=2), 150 + n, 50 + n)),
        ("town,region,score", lambda rng, n: (f"t{n}", rng.choice(["north", "south"]), n + 0.5)),
        ("given,family,age,height", lambda rng, n: (*rng.sample("ABCDEFGHJK", 2), n, 120 + n)),
    ],
)
def test_columns_that_only_share_their_values_are_no_ends(write, header, row):
    for timed in (None, False):
        snapshot = read(write("a.csv", random_rows(header, row)), timed)
        assert (snapshot.kind, snapshot.doubts) == ("features", [])


def test_two_columns_of_whole_numbers_with_unknown_names_are_a_close_call(write):
    with pytest.raises(InputError, match=r"could be edges .* or rows of features"):
        read(write("a.csv", random_rows("maths,art", lambda rng, n: rng.sample(range(50), 2))))


@pytest.mark.parametrize("pairs", [RING, numbered(RING)], ids=["words", "numbers"])
@pytest.mark.parametrize("header", ["Var1,Var2,Freq", "row,col,value", "x,y,score", "id,near,p"])
def test_scored_pairs_are_never_features(write, header, pairs):
    try:
        found = weights(read(write("a.csv", table(header, pairs, SCORES)), False))
    except InputError as refusal:
        assert "--columns src=" in str(refusal)
    else:
        assert found == dict(zip(map(frozenset, pairs), SCORES, strict=True))


@pytest.mark.parametrize("times", [[10, 40, 20, 30], [2001, 2003, 2002, 2001], [0, 0, 1, 1]])
def test_the_fourth_bare_column_is_the_time_whatever_the_weights(write, times):
    path = write("a", table("", numbered(RING), [120, 4000, 35, 77], times))
    assert [row[2] for row in edges(read(path, True), "time")] == times


def test_contacts_that_count_from_zero_are_contacts_for_any_job(write):
    rows = [(140 + 20 * n, *pair, "A", "A") for n, pair in enumerate(numbered(RING))]
    assert {*weights(read(write("a", lines(rows)), False))} == {*map(frozenset, numbered(RING))}


def test_a_usual_name_does_not_beat_two_columns_that_are_plainly_a_pair(write):
    channels = ["web", "app", "web", "web"]
    assert edges(read(write("a", table("caller,callee,source,date", RING, channels, DAYS)))) == RING
    with pytest.raises(InputError, match=r"dst=target.* or .*dst=destination"):
        read(write("b", table("source,destination,target,date", RING, channels, DAYS)))


@pytest.mark.parametrize("pairs", [RING, numbered(RING)], ids=["words", "numbers"])
@pytest.mark.parametrize("header", ["0,1,2", "level_0,level_1,0"])
def test_the_numbers_that_pandas_gives_to_columns_are_no_edge(write, header, pairs):
    how = {"columns": "src={},dst={},weight={}".format(*header.split(","))}
    path = write("a.csv", table(header, pairs, SCORES))
    assert len(edges(read(path, False, **how))) == 4
    try:
        assert len(edges(read(path, False))) == 4
    except InputError as refusal:
        assert "--columns src=" in str(refusal)


def test_rows_above_a_pair_of_usual_names_are_no_title(write):
    rows = [("fruit", "flies"), ("flies", "like"), ("from", "to"), ("like", "fruit")]
    assert len(edges(read(write("a", lines(rows)), False))) == 4


def test_counts_above_words_are_no_edge_and_other_counts_are_doubted(write):
    assert len(edges(read(write("a", lines([(4, 4), *RING]))))) == 4
    sparse = [(1000 + 7 * n, 1007 + 7 * n) for n in range(120)]
    assert read(write("c", lines([(121, 120), *sparse]))).facts["vertices"] == 121
    assert "Line 1 is read as a row" in read(write("b", lines([(5, 4), *numbered(RING)]))).doubts[0]


def test_a_third_column_that_a_comment_calls_a_time_is_no_weight(write):
    text = "# source target year\n" + table("", RING, [3, 1, 2, 1], separator=" ")
    assert set(weights(read(write("a", text), False)).values()) == {1}


def test_row_names_without_quotation_marks_are_doubted(write):
    rows = [(n + 1, *pair, UNIX[n]) for n, pair in enumerate(numbered(RING))]
    snapshot = read(write("a", "from\tto\ttime\n" + lines(rows, "\t")))
    assert edges(snapshot) == numbered(RING) and "R's row name" in snapshot.doubts[0]


def test_tabs_may_give_way_to_spaces_far_down(write):
    text = lines(RING * 30, "\t") + "teak yew\n"
    assert len(edges(read(write("a", text)))) == 5


def test_a_comma_in_a_date_does_not_beat_bars(write):
    text = table("", RING, ["Mon, 8 May 2023 09:15:00 +0000"] * 4, separator="|")
    assert edges(read(write("a", text))) == RING


def test_a_comment_that_is_a_row_of_numbers_is_doubted(write):
    assert "Line 1 is skipped" in read(write("a", "#1 2\n1 2\n2 3\n")).doubts[0]


def test_names_that_only_number_the_columns_are_a_header_and_no_measures(write):
    assert len(edges(read(write("a.csv", table("V1,V2", RING))))) == 4
    with pytest.raises(InputError, match="a pair, or a header"):
        read(write("b.csv", table("s,t", RING)))
    with pytest.raises(InputError, match="could be edges"):
        read(write("c", "col1 col2\n" + lines((n, (n + 3) % 20) for n in range(20))))


def test_four_bare_columns_need_no_job_to_be_timed_edges(write):
    path = write("a", table("", RING, [1, 5, 2, 3], [10, 40, 20, 20]))
    assert (read(path).facts["last_time"], read(path).doubts) == ("40", [])
    grouped = write("b", table("", numbered(RING), SCORES, [f"{t:,}" for t in UNIX], separator=";"))
    assert read(grouped).facts["first_time"] == str(UNIX[0])


def test_long_ids_that_would_span_decades_are_no_times_of_contacts(write):
    rows = [(431_234_567 * a, b, a * b % 4 + 1) for a, b in [(1, 2), (1, 3), (2, 3), (5, 4)]]
    try:
        assert read(write("a", lines(rows)), False).facts["columns"]["weight"] == "column 3"
    except InputError as refusal:
        assert "--input-format edges" in str(refusal)


@pytest.mark.parametrize(
    "text",
    [
        ",left,right,score\n" + lines([(n, *numbered(RING)[n], SCORES[n]) for n in range(4)], ","),
        "source_dataset_l,unique_id_l,source_dataset_r,unique_id_r,match_probability\n"
        "a,1,b,1,0.9\na,2,b,3,0.8\na,3,b,2,0.7\n",
    ],
)
def test_an_index_or_a_set_of_records_casts_no_doubt_on_scored_pairs(write, text):
    snapshot = read(write("a.csv", text))
    assert (snapshot.kind, snapshot.doubts) == ("pairs", [])


def test_a_row_of_units_does_not_turn_measures_into_ends(write):
    with pytest.raises(InputError, match="line 2"):
        read(write("a.csv", "id,height,mass\n-,(unit),(unit)\na,1.5,60.5\nb,1.75,70\nc,1.8,80.5\n"))


def test_import_shows_the_columns_by_their_own_names(write):
    text = table("user_id,item_id,time,stars", [(0, 0), (1, 0)], DAYS[:2], [4, 5])
    said = graphlode_call("import", write("a.csv", text)).stdout
    assert "stars" in said and "attribute:" not in said and "one set of ids" not in said


def test_users_and_items_that_share_no_id_are_not_doubted(write):
    text = table("user_id,item_id,timestamp,state_label", [(0, 5), (1, 6)], [0, 36], [0, 0])
    for timed in (None, True):
        snapshot = read(write("a.csv", text), timed)
        assert (snapshot.facts["columns"]["dst"], snapshot.doubts) == ("item_id", [])
