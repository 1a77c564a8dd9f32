import polars as pl
import pytest

from graphlode import InputError
from graphlode.jobs.machinery.importing import next_command, other_commands
from graphlode.storage.importing import import_input
from graphlode.storage.reading import Reading
from graphlode.storage.store import Store


@pytest.fixture
def read(write):
    def read(text, how=None, **options):
        source = (
            write("in.csv", text.replace(" / ", "\n") + "\n") if isinstance(text, str) else text
        )
        return import_input(Store(), source, how or Reading(True, "amounts", **options))[2]

    return read


@pytest.mark.parametrize(
    ("text", "kind", "columns"),
    [
        ("id,a,b / x,1,2 / y,3,", "amounts", "id"),
        ("id,u,v,time / x,1,2,3.5 / y,3,4,", "amounts", "id"),
        ("id,day,night / x,1,2 / y,3,4", "amounts", "id"),
        ("student,week,right,wrong / 1,1,4,2 / 1,2,3,4 / 2,1,7,1", "amounts", "student week"),
        (
            "user_id,date,correct,views / 1,2024-01-01,4,2 / 1,2024-01-08,3,4",
            "amounts",
            "date user_id",
        ),
        ("shop,status,tea,milk / x,open,1,2 / y,shut,3,4", "amounts", "shop"),
        ("Schüler,Tee,Milch / x,1,2 / y,3,4", "amounts", "Schüler"),
        ("id,year,week,a,b / x,2023,1,1,2 / x,2024,1,3,4", "amounts", "id week year"),
        (",tea,milk,week,student / ,1,2,1,7 / ,3,4,2,7", "amounts", "student week"),
        ("p,q,r / 1.5,2,3 / 4,5,6.5", "amounts", ""),
        ("user,action,time / x,open,1 / x,shut,2", "actions", "action time user"),
        ("student,time,topic,correct / 1,5,7,1 / 1,6,8,0", "actions", "correct student time topic"),
        ("src,dst,time,bytes,hops,cost / 1,2,3,4,5,6 / 2,3,4,5,6,7", "timed-edges", "dst src time"),
        (
            "payer,payee,date,sum,fee / 1,2,2024-01-01,5.5,1 / 2,3,2024-01-02,7.5,1",
            "timed-edges",
            "date payee payer",
        ),
        ("caller,callee,day / x,y,2024-01-01 / y,z,2024-01-02", "timed-edges", "callee caller day"),
    ],
)
def test_tables_logs_and_edges_are_told_apart(read, text, kind, columns):
    found = read(text)
    assert (found.kind, sorted(found.facts["columns"].values())) == (kind, columns.split())


@pytest.mark.parametrize(
    "times",
    [
        ("9", "10"),
        ("2023-W52", "2024-W01"),
        ("week 9", "week 10"),
        ("Q4 2023", "Q1 2024"),
        ("2024-01-08", "2024-01-15"),
    ],
)
def test_steps_are_in_the_order_of_their_times(read, times):
    found = read(f"id,week,a,b / x,{times[1]},1,2 / x,{times[0]},3,4")
    assert tuple(found.tables["steps"]["time"]) == times
    assert found.tables["rows"]["step"].to_list() == [1, 0]


def test_what_is_blank_or_left_out_is_said(read):
    found = read("id,class_id,a,b,none,town / x,1,NA,2,,Ry / y,1,0,-,,Ry / z,2,,,,Ry / w,2,1,1,,Ry")
    assert found.tables["features"].rows() == [(None, 2), (0, None), (None, None), (1, 1)]
    for words in (
        "blank: 'NA', '-'",
        "all blank: 'none'",
        "numeric: 'town'",
        "'class_id'",
        "line 4",
    ):
        assert words in " ".join(found.notes)
    assert read("id,a,b / x,10%,1 / y,2.5 %,2").tables["features"]["a"].to_list() == [10, 2.5]
    frame = pl.DataFrame({"id": [1, 2], "a": [float("nan"), 1.0], "b": [2, None], "c": [3, 4]})
    assert read(frame, features="b,a").tables["features"].rows() == [(2, None), (None, 1)]


def test_a_code_for_unknown_is_doubted(read):
    rows = " / ".join(f"p{n},{999 if n == 7 else 1 + n % 5},{n % 3}" for n in range(40))
    assert "'999' in 'a', on line 9, is far above" in read(f"id,a,b / {rows}").doubts[0]
    assert "'Ann' and 'ann' are two ids" in read("id,week,a,b / Ann,1,1,2 / ann,2,3,4").doubts[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "id,a,b / x,,2 / y,-3,4",
            "line 3: the column 'a' is '-3', but amounts cannot be negative",
        ),
        (
            "id,a,b / x,1,2 / y,3,4 / z,5,ill",
            "line 4: the column 'b' is 'ill', which is not a number",
        ),
        ("id,a,b / x,1,2 / y,inf,4", "line 3: the column 'a' is 'inf', which is too large"),
        ("id,a,b / x,1,2 / x,3,4", "line 3: the id 'x' is also on line 2. If a column says when"),
        (
            "id,week,a,b / x,1,1,2 / x,1,3,4",
            "line 3: the id 'x' is also on line 2, with the same time",
        ),
        ("id,week,a,b / x,1,1,2 / x,,3,4", "line 3: time is empty"),
        ("id,a,b / x,1,2 / ,3,4", "line 3: id is empty"),
        ("id,a,town / x,1,Ry / y,2,Ry", "line 1: this has 1 column of numbers"),
        ("id,a,b", "line 1: the table has no rows"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(read, text, message):
    with pytest.raises(InputError, match=f"in.csv, {message}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "jobs"),
    [
        ("id,tea,milk,jam,rye / x,1,2,3,4 / y,3,,4,5", ["habits"]),
        ("id,week,tea,milk,jam / x,1,2,3,4 / x,2,1,4,5", ["habits"]),
        ("id,tea,milk,jam,rye / x,1,2,3,4 / y,3,1,4,5", ["cluster-edit", "habits"]),
        ("id,tea,milk,jam,rye / x,1,2,3,4 / y,3,-1,4,5", ["cluster-edit"]),
        ("user,action,time / x,a,1 / x,b,2 / y,c,2", ["sequences", "habits"]),
    ],
)
def test_import_suggests_habits_where_it_fits(read, text, jobs):
    found = read(text, Reading(None))
    commands = [next_command("in.csv", found, {}), *other_commands("in.csv", found, {})]
    assert [command.split()[1] for command in commands] == jobs
