import io
import json
import random
from collections import Counter
from datetime import timedelta

import networkx as nx
import numpy as np
import polars as pl
import pytest

import graphlode
from graphlode.jobs.machinery import replays
from graphlode.jobs.machinery.job_file import read_job_file
from graphlode.mining.facilities.generator import drifting_points
from graphlode.mining.repartition.generator import shifting_groups
from graphlode.mining.slices import WRAP_UP
from tests.conftest import graphlode_command

QUIET = {"quiet": True}


def requests(count=3000, seed=0):
    src, dst = shifting_groups(48, 6, count, 3, 0.1, seed)
    return pl.DataFrame({"src": src, "dst": dst, "time": np.arange(count) // 3}).cast({"src": str})


def points(count=600):
    return pl.DataFrame(drifting_points(count, 2, 5, 0), ["x", "y"])


def members_after(changes, subject, update):
    times = Counter(changes.filter(pl.col("update") <= update)[subject])
    return {who for who, count in times.items() if count % 2}


def results(run):
    return {name: sorted(map(repr, run.table(name).drop("run_id").rows())) for name in run.tables}


CASES = {
    "repartition": (requests, {"servers": 6, "migration_cost": 3}),
    "dominate": (requests, {"window": 40, "algorithm": "connected"}),
    "facilities": (points, {"window": 100, "k": 4}),
}


@pytest.mark.parametrize("algorithm", ["crep-adj", "crep-core", "none", "static"])
def test_the_moves_of_a_placement_add_up_to_its_cost(algorithm):
    table = requests()
    run = graphlode.repartition(
        table.reverse().sort("time"), servers=6, algorithm=algorithm, **QUIET
    )
    moves = run.placement_changes.partition_by("update", as_dict=True)
    server, remote, fullest = dict(moves.pop((0,))["vertex", "server"].rows()), 0, 0
    for update, (src, dst, _) in enumerate(table.reverse().sort("time").rows(), 1):
        for move in moves[update,].to_dicts() if (update,) in moves else ():
            assert server[move["vertex"]] == move["from_server"]
            server[move["vertex"]] = move["server"]
        remote += server[src] != server[str(dst)]
        fullest = max(fullest, *Counter(server.values()).values())
    paid = remote, 6 * sum(map(len, moves.values()))
    assert (run.communication_cost, run.migration_cost, run.cost) == (*paid, sum(paid))
    assert run.placement_costs["update", "time", "cost"].row(-1) == (3000, "999", run.cost)
    assert dict(run.placements["vertex", "server"].rows()) == server
    assert fullest <= (16 if "crep" in algorithm else 8) and bool(moves) == (algorithm != "none")


@pytest.mark.parametrize("window", [1, 7, 2.5, None])
def test_a_window_keeps_an_edge_until_that_long_after_its_last_row(window):
    table = requests(300, 1)
    run = graphlode.dominate(table, window=window, skip_isolated=True, sample_every=1, **QUIET)
    costs, changes = run.dominator_costs.unique("time", keep="last"), run.dominator_changes
    assert len(costs) > 40
    for update, time, size, edges in costs["update", "time", "cost", "edges"].rows():
        age = float(time) - pl.col("time")
        graph = nx.Graph(table.filter(age >= 0, age < (window or 999))[:, :2].cast(str).rows())
        chosen = members_after(changes, "vertex", update)
        assert (len(graph.edges), len(chosen)) == (edges, size)
        assert chosen <= set(graph) and nx.is_dominating_set(graph, chosen)


def test_a_history_of_graphs_is_dominated_at_every_step():
    rng, graphs = random.Random(0), []
    for _ in range(25):
        names = rng.sample("abcdefghijkl", 9)
        graphs.append(nx.MultiDiGraph(rng.sample(names, 2) for _ in range(rng.randrange(14))))
        graphs[-1].add_nodes_from(names)
    run = graphlode.dominate(graphs, algorithm="minimal", sample_every=1, **QUIET)
    last = dict(run.dominator_costs["time", "update"].rows())
    for step, graph in enumerate(map(nx.Graph, graphs)):
        chosen = members_after(run.dominator_changes, "vertex", last[str(step)])
        assert chosen <= set(graph) and nx.is_dominating_set(graph, chosen)
        assert not any(nx.is_dominating_set(graph, chosen - {vertex}) for vertex in chosen)
    assert set(run.dominators["vertex"]) == chosen


def test_an_edge_that_is_added_again_with_other_ends_moves(write):
    rows = [f"0,add,vertex,{name},," for name in "abc"] + ["1,add,edge,e,a,b", "2,add,edge,e,b,c"]
    log = write("log.csv", "\n".join(["step,change,element,id,src,dst", *rows]))
    run = graphlode.dominate(log, **QUIET)
    assert run.edges == 1 and dict(run.dominators["vertex", "degree"].rows())["a"] == 0


def test_points_come_go_and_move_by_their_ids(write):
    rows = "a,add,0,0 b,add,1,0 c,add,2,0 d,add,50,0 e,add,51,0 d,delete,, a,add,50,3 c,-1,,"
    run = graphlode.facilities(
        write("p.csv", "\n".join(["id,change,x,y", *rows.split()])), opening_cost=10, **QUIET
    )
    assert run.facility_costs["points"].to_list() == [1, 2, 3, 4, 5, 4, 3, 4, 3]
    assert run.facility_costs["time"].to_list() == list("123456778")
    assert (run.facilities, run.cost) == (2, pytest.approx(20 + 10**0.5))
    opened = members_after(run.facility_changes, "facility", 9)
    assert opened == set(run.facility_members["facility"]) > {"b"}
    assert run.recourse == len(run.facility_changes)


def test_a_window_of_points_is_in_their_times_and_other_columns_can_be_left_out():
    days = pl.Series("time", ["2024-01-03", "2024-01-01", "2024-01-02", "2024-01-04"])
    table = pl.DataFrame({"x": [3, 1, 2, 7], "gappy": [1, None, 2, 3]}).with_columns(days)
    run = graphlode.facilities(table, k=1, objective="k-means", window="2d", features="x", **QUIET)
    assert (sorted(run.facility_members["point"]), run.cost) == (["0", "3"], 16)


def test_points_may_be_a_matrix_and_a_name_that_repeats_moves_nothing():
    matrix = np.array([[0.0, 0, 5], [0, 1, 6], [9, 9, 7], [9, 8, 8]])
    shops = pl.DataFrame(matrix, ["x", "y", "shop_id"]).with_columns(name=pl.Series(list("aabb")))
    for source in (matrix[:, :2], shops):
        run = graphlode.facilities(source, k=2, **QUIET)
        assert run.facility_members["coordinates"].to_list() == matrix[:, :2].tolist()
        assert run.cost == 2


def test_coordinates_may_be_a_list_and_a_window_a_timedelta(write):
    write("p.csv", "time,x,y,z\n2024-01-01,0,0,1\n2024-01-02,0,0,2\n2024-01-03,3,4,9\n")
    job = write("job.toml", 'job = "facilities"\ninput = "p.csv"\nk = 1\nfeatures = ["x", "y"]')
    (options,) = read_job_file(str(job), {}).settings()
    run = graphlode.facilities(job.with_name("p.csv"), **options, window=timedelta(2), **QUIET)
    assert (run.points, run.cost) == (2, 5)


def test_a_column_called_oneway_is_obeyed_and_unused_ones_are_named(capsys):
    rows = [("a", "b", "yes", 1), ("c", "b", "yes", 1), ("c", "a", "", 1)]
    run = graphlode.orient(pl.DataFrame(rows, ["src", "dst", "oneway", "km"], orient="row"))
    assert run.reason == "unreachable" and "Columns left out: 'km'" in capsys.readouterr().err


TOWN = """src,dst,trail,directed
a,b,High Street,
d,a,Mill Lane,
c,b,High Street,
d,c,Mill Road,
b,d,,
"""


@pytest.mark.parametrize("row", range(1, 6))
def test_a_trail_goes_one_way_throughout_and_a_directed_edge_leads_it(write, row):
    lines = TOWN.splitlines()
    lines[row] += "yes"
    run = graphlode.orient(write("town.csv", "\n".join(lines)), **QUIET)
    edges = run.oriented_edges
    assert run.orientable and nx.is_strongly_connected(nx.DiGraph(edges["src", "dst"].rows()))
    assert not edges["reversed"][row - 1] and edges["reversed"][0] != edges["reversed"][2]
    for line, (src, dst, turned) in zip(lines[1:], edges[:, -3:].rows(), strict=True):
        assert line[:3] == (f"{dst},{src}" if turned else f"{src},{dst}")


@pytest.mark.parametrize(
    ("rows", "reason", "words", "obstacles"),
    [
        ("a,b,, b,a,, b,c,,", "bridge", "'b' to 'c' is a bridge", ["bridge bc", "side c"]),
        ("a,b,, b,a,, b,c,,1 a,c,,1", "unreachable", "no edge leads out of 'c'", ["side c"]),
        (
            "a,b,T, b,c,T, b,a,,1 b,c,,1",
            "forced-both-ways",
            "the trail 'T' is forced both ways",
            ["forced ab", "forced cb"],
        ),
    ],
)
def test_an_impossible_town_gets_its_reason(write, rows, reason, words, obstacles):
    run = graphlode.orient(write("town.csv", "\n".join([TOWN.split()[0], *rows.split()])), **QUIET)
    assert (run.status, run.orientable, run.reason) == ("complete", False, reason)
    assert words in repr(run) and run.oriented_edges.is_empty()
    shown = pl.concat_str("kind", pl.lit(" "), "src", "dst", "vertex", ignore_nulls=True)
    assert sorted(run.obstacles.select(shown).to_series()) == obstacles


@pytest.mark.parametrize(
    ("job", "text", "options", "message"),
    [
        ("orient", "src,dst,trail\na,b,T\nb,c,T\nx,y,T", {}, "line 4: the trail 'T' breaks"),
        ("orient", "src,dst,trail,directed\na,b,T,1\nb,c,T,\nd,c,T,1", {}, "line 4.*on line 2"),
        ("orient", "src,dst,directed\na,b,maybe", {}, "line 2: directed is 'maybe'"),
        ("facilities", "id,change,x\na,add,1\nb,delete,", {"k": 1}, "line 3.*not added before"),
        ("facilities", "id,change,x\na,add,1\na,-1,\na,-1,", {"k": 1}, "line 4.*left on line 3"),
        ("facilities", "id,x\na,1\nb,2\nc,", {"k": 1}, "line 4: the column 'x' is empty"),
        ("facilities", "x\n1", {"k": 1, "window": "1h"}, "needs a time column"),
        ("facilities", "x\n1", {}, "give either --k"),
        ("facilities", "x,y\n1,2", {"k": 1, "features": "z"}, "no column 'z'"),
        ("dominate", "src,dst,time\na,b,2024-01-01", {"window": 3}, "--window needs a unit"),
        ("repartition", "src,dst,time\na,b,1\nc,d,1", {"servers": 1, "capacity": 3}, "cannot hold"),
    ],
)
def test_bad_input_is_named(write, job, text, options, message):
    with pytest.raises(graphlode.InputError, match=message):
        getattr(graphlode, job)(write("input.csv", text), **options, **QUIET)


@pytest.mark.parametrize("job", CASES)
def test_a_replay_that_is_stopped_goes_on_from_there_to_the_same_tables(job, monkeypatch):
    (table, options), begun = CASES[job], []
    whole = getattr(graphlode, job)(table(), **options, **QUIET)
    run_slice = replays.ReplaySearch.run

    def single_step(self, work, alarm):
        begun.append(work.best[0].cost if work.best else whole.updates)
        return run_slice(self, work, np.array([WRAP_UP]) if hasty else alarm)

    hasty = True
    monkeypatch.setattr(replays.ReplaySearch, "run", single_step)
    stopped = getattr(graphlode, job)(table(), time_limit=0.1, **options, **QUIET)
    assert stopped.status == "stopped" and 0 < stopped.updates < whole.updates
    hasty, begun[:] = False, []
    assert results(stopped.resume(**QUIET)) == results(whole)
    assert begun[0] == whole.updates - stopped.updates


@pytest.mark.parametrize("ray", ["off", "local"])
def test_settings_run_side_by_side_with_the_results_of_runs_on_their_own(write, ray):
    requests().write_csv(text := io.StringIO())
    source = write("requests.csv", text.getvalue())
    lines = 'job = "repartition"', 'input = "requests.csv"', "servers = 6", "seed = [1, 2]"
    job = write("job.toml", "\n".join([*lines, 'algorithm = ["crep-adj", "crep-core"]']))
    done = graphlode_command("submit", job, "--ray", ray, "--workers", 2, "--json")
    runs = json.loads(done.stdout)["runs"]
    assert len({run["cost"] for run in runs}) == 4
    for run in runs:
        chosen = {name: run["options"][name] for name in ("servers", "seed", "algorithm")}
        alone = graphlode.repartition(source, **chosen, **QUIET)
        assert results(graphlode.open_run(run["run_id"])) == results(alone)
        assert run["actors"] == (ray == "local")
