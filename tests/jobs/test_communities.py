import json
import random
from itertools import combinations

import numpy as np
import polars as pl
import pytest

import graphlode
from graphlode.cluster.checkpoint import Checkpoint
from graphlode.cluster.scheduler import Scheduler
from graphlode.mining.communities import generator, methods, network_search, pieces, solver
from graphlode.mining.communities.cell_moves import Prices
from graphlode.mining.communities.contacts import Costs, contacts, count
from graphlode.mining.communities.journal import Journal
from graphlode.mining.communities.network_search import NetworkSearch, matched_up
from graphlode.mining.slices import ABORT, CARRY_ON, WRAP_UP, finished
from tests.communities import agreement, as_edges, as_memberships, southern_women
from tests.conftest import graphlode_call
from tests.reference import communities as reference
from tests.released.making import stopping_after


def find(table, **options):
    return graphlode.communities(table, **{"ray": "off", "quiet": True} | options)


def random_groups(rng, complete=False, most=6):
    groups, time = [], 0
    while len(groups) < most - 1:
        time += rng.choice([1, 1, 2, 9])
        place = {who: rng.randrange(2 if complete else 4) for who in "abcdef"}
        sets = [{who for who in place if place[who] == number} for number in range(2)]
        groups += [(time, members) for members in sets if members]
    rows = [
        (who, str(n), time) for n, (time, members) in enumerate(groups) for who in sorted(members)
    ]
    return groups, pl.DataFrame(
        rng.sample(rows, len(rows)), ["vertex", "group", "time"], orient="row"
    )


def path_of(run):
    rows = run.community_members["time", "vertex", "community"].rows()
    return {(int(time), vertex): community for time, vertex, community in rows}


def check_stored(run, model):
    """The stored colouring costs what the run says, and so do the costs that it lists."""
    given = []
    if "community_groups" in run.tables:
        given = [run.community_groups.sort(pl.col("group").cast(pl.Int32))["community"].to_list()]
    assert model.cost(*given, path_of(run)) == pytest.approx(run.cost, abs=1e-4)
    assert run.community_costs["cost"].sum() == pytest.approx(run.cost)
    return run.cost


@pytest.mark.parametrize("seed", range(30))
def test_groups_equal_brute_force_and_each_method_keeps_its_ratio(seed, monkeypatch):
    rng, is_complete = random.Random(seed), seed % 3 == 0
    groups, table = random_groups(rng, is_complete)
    switch, absence, visit = (rng.choice([0.5, 1, 1, 2, 3]) for _ in range(3))
    costs = {"switch_cost": switch, "absence_cost": absence, "visit_cost": visit}
    model = reference.Groups(groups, lambda gap: switch, absence, visit, True)
    optimum = model.optimum()
    ratios = dict.fromkeys(
        ("path-cover", "iterated"), max(2, 2 * switch / absence, 4 * switch / visit)
    )
    ratios |= {"auto": 1} | ({"matching": max(1, 2 * switch / visit)} if is_complete else {})
    for method, ratio in ratios.items():
        run = find(table, algorithm=method, **costs)
        assert run.lower_bound <= optimum <= check_stored(run, model) <= ratio * optimum
    # With no restarts and next to no bound, the branch and bound has to do it all.
    monkeypatch.setattr(pieces.GroupsPiece, "restarts", 0)
    monkeypatch.setattr(pieces, "QUICK_BOUND", 0)
    monkeypatch.setattr(solver, "THOROUGH_BOUND", seed % 2 * 300)
    monkeypatch.setattr("graphlode.cluster.pace.SHORTEST_SLICE", 0 if seed % 4 < 2 else 1)
    monkeypatch.setattr("graphlode.cluster.pace.LONGEST_SLICE", 0 if seed % 4 < 2 else 1)
    run = find(table, exact=True, **costs)
    assert (check_stored(run, model), run.lower_bound, run.optimal) == (optimum, optimum, True)


@pytest.mark.parametrize("seed", range(16))
def test_sightings_equal_brute_force_also_across_long_gaps(seed):
    rng = random.Random(seed)
    groups, table = random_groups(rng)
    rates = {"switch_rate": rng.choice([0.03, 0.2]), "absence_rate": rng.choice([0.1, 0.5])}
    away = reference.log_odds_against(rates["absence_rate"], 0.5)
    model = reference.Groups(
        groups, lambda gap: reference.log_odds_against(rates["switch_rate"], gap), away, away, False
    )
    optimum, table = model.optimum(), table.with_columns(duration=0.5)
    exact = find(table, exact=True, **rates)
    assert (exact.model, exact.optimal) == ("sightings", True)
    assert check_stored(exact, model) == pytest.approx(optimum, abs=1e-4)
    for method in ("auto", "uic", "sdp")[: 3 if seed < 6 else 2]:
        run = find(table, algorithm=method, **rates)
        assert run.lower_bound <= exact.cost <= check_stored(run, model)


@pytest.mark.parametrize("seed", range(16))
def test_networks_equal_brute_force_and_the_relaxation_is_a_close_bound(seed):
    rng = random.Random(seed)
    edges = [(t, u, v) for t in range(3) for u, v in combinations("abcd", 2) if rng.random() < 0.45]
    costs = {f"{name}_cost": rng.choice([0.5, 1, 2]) for name in Costs._fields}
    model = reference.Network(edges, *costs.values(), always_present=seed % 2)
    table = pl.DataFrame(edges, ["time", "src", "dst"], orient="row")
    optimum, given = model.optimum(), costs | {"always_present": bool(seed % 2)}
    exact, relaxed, searched = (
        find(table, **given, **how) for how in ({"exact": True}, {"algorithm": "sdp"}, {})
    )
    assert (check_stored(exact, model), exact.optimal) == (optimum, True)
    assert 0.7 * optimum <= relaxed.lower_bound <= optimum <= check_stored(relaxed, model)
    assert searched.lower_bound <= optimum <= check_stored(searched, model) <= optimum + 1


@pytest.mark.parametrize("seed", range(8))
def test_a_move_saves_just_what_it_says(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    rows, _ = generator.network(seed, 60, 9, 3, 0.2, 0.6, 0.1)
    network, costs = contacts(*rows[rng.random(len(rows)) < 0.4].T, (9, 60)), Costs(3, 1, 4)
    search = NetworkSearch(network, costs, journal := Journal())
    colour = journal.arrays["colour"] = rng.integers(50, size=(9, 60), dtype=np.int32)
    for by_community in (False, True, True, False):
        journal.arrays |= {"key": colour.copy()} if by_community else {}
        before = search.cost()
        saved = finished(search._sweep(Prices(5, 1, 3, 3), np.arange(9) // 4, 2))
        assert before - saved == search.cost() <= before
    assert count(network, matched_up(colour))[1:] == count(network, colour)[1:]
    assert count(network, matched_up(colour)).switches <= count(network, colour).switches


@pytest.mark.parametrize(
    ("costs", "optimum", "iterated"),
    [
        ((1, 1, 3), 48, 50),
        ((1, 1, 2), 48, 50),
        ((1, 1, 1), 36, 43),
        ((2, 1, 1), 41, 50),
        ((3, 1, 1), 43, 53),
    ],
)
def test_the_southern_women(costs, optimum, iterated):
    given = dict(zip(("switch_cost", "absence_cost", "visit_cost"), costs, strict=True))
    exact = find(southern_women(), exact=True, **given)
    assert (exact.cost, exact.optimal) == (optimum, True)
    assert find(southern_women(), **given).cost <= 1.03 * optimum
    assert find(southern_women(), algorithm="iterated", **given).cost <= iterated


def test_planted_communities_are_found_and_a_networks_costs_estimated():
    times = np.cumsum(np.random.default_rng(0).exponential(1, 300) + 0.05)
    rows, truth = generator.sightings(0, 400, 20, times, 900, 0.002, 0.05)
    assert agreement(find(as_memberships(rows, times), model="sightings"), truth, times) > 0.93
    rows, truth = generator.network(0, 200, 12, 5, 0.05, 0.7, 0.03)
    run = find(as_edges(rows))
    assert agreement(run, truth, np.arange(12)) > 0.98
    true = np.log([4 * 0.95 / 0.05, 0.97 / 0.7, 0.3 / 0.03])
    assert [run.summary[f"{name}_cost"] for name in Costs._fields] == pytest.approx(true, rel=0.15)


def test_a_story_is_told_in_the_tables():
    rows = [
        (who, "old" if who in "abc" and (who != "c" or day < 4) else "new", day)
        for day in range(1, 8)
        for who in "abcxy"
    ]
    rows[rows.index(("a", "old", 6))] = "a", "new", 6
    run = find(pl.DataFrame(rows, ["vertex", "group", "time"], orient="row"), switch_cost=1.5)
    paid = run.community_costs["kind", "vertex", "time", "community", "other_community", "cost"]
    assert paid.rows() == [
        ("switch", "c", "4", 0, 1, 1.5),
        ("absence", "a", "6", 1, None, 1),
        ("visit", "a", "6", 1, 0, 1),
    ]
    lives = run.communities["community", "first_step", "last_step", "peak_size", "members"]
    assert lives.rows() == [(0, 1, 7, 3, 3), (1, 1, 7, 3, 3)]


@pytest.mark.parametrize("model", ["groups", "network"])
def test_parts_and_restarts_give_the_same_cost_on_ray_and_after_a_stop(ray_cluster, model):
    times, parts = np.arange(14.0), []
    for part in range(3):
        if model == "groups":
            rows = generator.sightings(part, 12, 4, times, 24, 0.2, 0.2, 0.8)[0] + [
                0,
                9 * part,
                99 * part,
            ]
        else:
            rows = generator.network(part, 40, 14, 4, 0.2, 0.7, 0.1)[0] + [0, 99 * part, 99 * part]
        parts.append(as_memberships(rows, times) if model == "groups" else as_edges(rows))
    table = pl.concat(parts)
    here, there = find(table), find(table, ray="local", workers=2)
    assert (there.cost, there.lower_bound, there.actors) == (here.cost, here.lower_bound, 2)
    for limit in (0.001, here.seconds["search"] / 2):
        stopped = find(table, time_limit=limit)
        assert stopped.community_costs["cost"].sum() == pytest.approx(stopped.cost)
        assert stopped.resume().cost == here.cost


def two_parts(seed):
    parts = (generator.network(seed + part, 16, 7, 3, 0.2, 0.5, 0.15)[0] for part in range(2))
    return np.concatenate([rows + part * np.array([0, 16, 16]) for part, rows in enumerate(parts)])


@pytest.mark.parametrize("costs", [None, Costs(3, 1, 4)])
def test_a_search_that_is_cut_anywhere_and_moved_ends_as_an_uncut_one(costs, monkeypatch):
    monkeypatch.setattr(pieces.NetworkPiece, "restarts", 2)
    network, how, rng = contacts(*two_parts(3).T, (7, 32)), methods.Settings(), random.Random(0)

    def searched(urgencies):
        scheduler, method, found = Scheduler(), None, []
        while not scheduler.finished:
            if not method or rng.random() < 0.5:  # another process takes over
                method = methods.method_for(None, network, costs, how)
                scheduler = Scheduler(
                    start=Checkpoint.from_bytes(scheduler.checkpoint().to_bytes())
                )
            work = scheduler.deal([0])[0]
            work.cutoffs = dict.fromkeys(work.cutoffs, 1 << 61)  # so each restart is told
            outcome = method.run(work, np.array([rng.choice(urgencies)]))
            found += [solution for goal, solution in outcome.solutions if goal]
            found += [part for split in outcome.splits for part in split.parts]
            scheduler.accept(work.number, outcome)
            scheduler.settle()
        return found, scheduler.goals.whole.solutions, scheduler.slices

    *uncut, few = searched([CARRY_ON])
    monkeypatch.setattr(network_search, "AT_A_TIME", 400)
    monkeypatch.setattr(pieces, "ARCS_IN_A_BOUND", 100)
    *cut, many = searched([WRAP_UP] * 7 + [ABORT])
    assert cut[1] == uncut[1] and set(uncut[0]) <= set(cut[0])
    assert many > 50 * few


def test_a_start_from_the_estimates_colours_is_improved():
    network, journal = contacts(*two_parts(0).T, (7, 32)), Journal()
    journal.arrays["known"] = np.tile(np.arange(32, dtype=np.int32), (7, 1))
    (vertices, part), costs = next(network.parts()), Costs(3, 1, 4)
    alone = count(part, journal.arrays["known"][:, vertices]).cost(costs)
    assert finished(pieces.NetworkPiece(part, costs, vertices).start(journal)).cost < 0.8 * alone


@pytest.mark.parametrize("slices", [1, 20])
def test_a_run_that_stops_as_it_estimates_its_costs_shows_what_it_has(slices):
    whole = find(table := as_edges(two_parts(0)))
    with stopping_after(slices):
        stopped = find(table)
    assert (stopped.status, stopped.lower_bound) == ("stopped", 0)
    assert stopped.community_costs["cost"].sum() == pytest.approx(stopped.cost)
    assert stopped.summary["communities"] > 0
    assert path_of(stopped.resume()) == path_of(whole)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            "a,x,1\nb,x,1\na,y,1\n",
            {},
            "line 4: 'a' is in the group 'y', and at the same time in 'x' on line 2",
        ),
        ("a,x,1\na,y,2\n", {"step": 10}, "line 3: .* on line 2"),
        ("a,x,1,5\na,y,2,5\n", {}, "line 3: .* on line 2"),
        ("a,x,1,0\n", {}, "line 2: duration is '0'"),
        ("a,x,1,1\n", {"absence_rate": 5}, "give an --absence-rate below 0.693"),
        ("a,x,1\n", {"model": "network"}, "needs a table of src, dst and time"),
        ("a,x,1\n", {"switch_rate": 1}, "--switch-rate is for --model sightings"),
        ("a,x,1\nb,x,2\n", {"algorithm": "matching"}, "everyone in a group at every step"),
    ],
)
def test_bad_input_is_named(write, text, options, message):
    header = "vertex,group,time" + ",duration" * (text.split("\n")[0].count(",") == 3)
    with pytest.raises(graphlode.InputError, match=message):
        find(write("seen.csv", f"{header}\n{text}"), **options)


def test_the_command_finds_a_schools_ten_classes(data):
    path = data / "contacts" / "primary-school.tij.gz"
    done = graphlode_call("communities", path, "--step", "1h", "--json", "--ray", "off")
    summary = json.loads(done.stdout)
    assert (summary["communities"], summary["optimal"]) == (10, False)
    assert 0 < summary["lower_bound"] < summary["cost"]
    assert "Costs estimated from the data: --switch-cost" in done.stderr
