"""The readers of logs of actions."""

import gzip
import random
from datetime import datetime

import polars as pl
import pytest

import graphlode
from graphlode.storage import source
from graphlode.storage.errors import InputError
from graphlode.storage.importing import import_input
from graphlode.storage.preview import first_rows
from graphlode.storage.readers import gathered_actions, table_parts
from graphlode.storage.reading import Reading
from graphlode.storage.store import Store

XES = """<?xml version="1.0" encoding="UTF-8"?>
<!-- exported -->
<log xes.version="1.0" xmlns="http://www.xes-standard.org/">
<global scope="event"><string key="concept:name" value="__INVALID__"/></global>
<string key="concept:name" value="the log"/>
<trace><string key="concept:name" value="NA"/><boolean key="late" value="true"/>
  <event><string key="concept:name" value="pay"/>
    <date key="time:timestamp" value="2024-01-01T10:00:00.000+00:00"/></event>
  <event><string key="note" value="x"><string key="concept:name" value="nested"/></string>
    <string key="concept:name" value="a &amp; b"/><string key="lifecycle:transition" value="START"/>
    <date key="time:timestamp" value="2024-01-01T11:00:00.000+02:00"/></event>
</trace>
<trace><event><string key="concept:name" value="pay"/>
    <date key="time:timestamp" value="2024-01-02T10:00:00Z"/></event>
  <string key="concept:name" value="2"/></trace>
<trace/>
</log>
"""


def read(given, **how):
    return import_input(
        Store(), given, Reading(**{"timed": True, "input_format": "actions"} | how)
    )[2]


def cases(snapshot):
    tables = snapshot.tables
    names = iter(tables["actions"]["name"].gather(tables["events"]["action"]))
    return {id: [next(names) for _ in range(n)] for id, n in tables["owners"]["id", "size"].rows()}


@pytest.mark.parametrize(
    "header",
    [
        "case,action,time",
        "Case ID,Activity,Complete Timestamp",
        "case:concept:name,concept:name,time:timestamp",
        "user_id,event_type,created_at",
        "patient,activity,step",
    ],
)
def test_usual_names_are_known_and_equal_times_keep_their_order(write, header):
    log = write("log.csv", f"{header}\nNA,z,2\n7,b,1\nNA,y,2\nNA,x,1\n")
    assert cases(read(log)) == {"NA": ["x", "z", "y"], "7": ["b"]}
    assert ("people" in read(log).facts) == header.startswith("user")
    named = dict(zip(("case", "action"), header.split(","), strict=False))
    unasked = read(
        log, timed=None, input_format=None, columns="case={case},action={action}".format(**named)
    )
    assert first_rows(unasked)[:, :2].rows() == [("NA", "x"), ("NA", "z"), ("NA", "y"), ("7", "b")]


def test_columns_can_be_named_or_go_by_place_and_rows_give_the_order_without_times(write):
    named = read(write("a.csv", "who,did,x\n1,b,9\n1,a,3\n"), columns="case=who,action=did")
    assert cases(named) == {"1": ["b", "a"]} and "order of their rows" in named.notes[0]
    assert cases(read(write("b.csv", "1,b,9\n1,a,3\n"))) == {"1": ["a", "b"]}


@pytest.mark.parametrize("ending", ["", "Z", ".250", ".250Z", "+00:00"])
@pytest.mark.parametrize("second", ["2024-03-01T09:00:01", "2024-03-01 09:00:01"])
def test_iso_times_are_read_alike_with_and_without_the_short_cut(write, ending, second):
    log = write(
        "a.csv", f"case,action,time\n1,a,2024-03-01T10:00:00{ending}\n1,b,{second}{ending}\n"
    )
    fraction = 250_000 * ("." in ending)
    expected = [datetime(2024, 3, 1, hour, 0, s, fraction) for hour, s in ((9, 1), (10, 0))]
    assert read(log).tables["events"]["time"].to_list() == expected


def test_visits_that_each_person_numbers_anew_stay_apart(write):
    log = "session,user,action\n1,ann,a\n1,bob,b\n2,ann,c\n"
    assert cases(read(write("a.csv", log))) == {"ann/1": ["a"], "bob/1": ["b"], "ann/2": ["c"]}
    staff = read(write("b.csv", log.replace("session", "case")))
    assert cases(staff) == {"1": ["a", "b"], "2": ["c"]} and "'user' is left out" in staff.notes[-1]


def test_a_change_of_topic_marks_an_answer(write):
    log = write("a.csv", "student,time,topic,correct\n1,1,7,1\n1,2,7,0\n1,3,2,0\n2,4,7,1\n")
    assert cases(read(log)) == {"1": ["right", "wrong", "wrong (new topic)"], "2": ["right"]}


def test_a_large_log_in_pieces_and_a_folder_are_read_as_the_whole(write, monkeypatch):
    rng, header = random.Random(0), "case,action,time,outcome,cost\n"
    rows = [(rng.randrange(60), rng.choice("abc"), rng.randint(1, 9)) for _ in range(1500)]
    rows.append((0, "d", 13))  # which alone shows that the day comes first
    lines = [f"{case},{a},{day:02}/02/2024,{case % 2},{day}\n" for case, a, day in rows]
    expected = {str(case): [] for case, _, _ in rows}
    for case, action, _ in sorted(rows, key=lambda row: row[2]):
        expected[str(case)].append(action)
    monkeypatch.setattr(source, "LARGE_BYTES", 1)
    monkeypatch.setattr(table_parts, "PIECE_BYTES", 9000)
    monkeypatch.setattr(gathered_actions, "PART_ROWS", 200)
    found = read(write("log.csv", header + "".join(lines)))
    assert cases(found) == expected and found.facts["last_time"].startswith("2024-02-13")
    assert found.tables["owners"].columns == ["id", "size", "attribute:outcome"]
    for name, some in (("1.csv", lines[:700]), ("2.csv", lines[700:])):
        folder = write(f"logs/{name}", header + "".join(some)).parent
    assert cases(read(folder, date_order="day-first")) == expected


def test_xes_has_its_traces_in_order_of_time_with_their_attributes(write):
    found = read(write("log.xes.gz", gzip.compress(XES.encode())))
    assert cases(found) == {"NA": ["a & b (start)", "pay"], "2": ["pay"], "#3": []}
    assert found.tables["owners"]["attribute:late"].to_list() == ["true", None, None]
    untimed = read(write("b.xes", XES.replace("time:timestamp", "when", 1)))
    assert cases(untimed)["NA"] == ["pay", "a & b (start)"] and "line 7" in " ".join(untimed.notes)


def test_the_edits_of_each_graph_are_a_case(write):
    graph = "init\nv 1 A\nchanges\nt # 1\nan 2 B\nae u 1 1 2 x\nt # 2\ncn 2 C\nend\n"
    log = pl.DataFrame({"graph": [*"gghg"], "step": [2, 1, 1, 3], "id": 1, "element": "vertex"})
    log = log.with_columns(change=pl.Series(["relabel", "add", "add", "delete"]))
    for given, longest in [
        (write("a.txt", graph * 2), ("add vertex → add edge → relabel vertex", 2)),
        (log, ("add vertex → relabel vertex → delete vertex", 1)),
    ]:
        found = graphlode.sequences(given, k=1, ray="off", quiet=True).sequences
        assert found.filter(length=3)["text", "support_count"].rows() == [longest]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("case,action,time\n1,a,1\n1,,2\n", "line 3: action is empty"),
        ("case,action,time\n,a,1\n", "line 2: case is empty"),
        ("case,action,time\n1,a,2024-01-01\n1,b,soon\n", "line 3: the time 'soon'"),
        ("case,action,time\n", "no rows"),
        ("src,dst,time\n1,2,3\n", "line 1: no column is called action"),
        ("x,action,time\n1,2,3\n", "line 1: no column is called case or person"),
        (XES.replace('"concept:name" value="pay"', '"x" value="pay"'), "line 7: this event has no"),
        (XES[:-9], "line 16: this is not XML"),
        ("<log>\n<event/></log>", "line 2: this event is in no trace"),
        ("<log/>", "no events"),
    ],
)
def test_a_bad_log_is_refused_with_its_line(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read(write("log", text))


def test_another_job_refuses_xes_and_two_spellings_are_a_doubt(write):
    with pytest.raises(InputError, match="only sequences and habits read"):
        read(write("log.xes", XES), input_format=None)
    (doubt,) = read(write("a.csv", "case,action,time\n1,pay,1\n1,Pay,2\n")).doubts
    assert "'pay' (line 2) and 'Pay' (line 3)" in doubt
