import random
from collections import Counter
from datetime import datetime, timedelta

import networkx as nx
import numpy as np
import polars as pl
import pytest
from sklearn.decomposition import NMF

import graphlode
from benchmarks.habits import algebra_weeks, as_table, errors, likeness, planted
from graphlode import InputError
from graphlode.cluster.pool import Pool
from graphlode.jobs.habits import counting
from graphlode.mining.habits.trials import Trials
from graphlode.storage.importing import import_input
from graphlode.storage.reading import Reading
from graphlode.storage.store import Store
from tests.conftest import ROOT
from tests.reference import habits as reference
from tests.released.making import stopping_after

WEEKS = ROOT / "examples" / "weeks.csv"
TABLES = "habits habit_features habit_weights filled_cells habit_choices habit_errors"


def run(source, **options):
    source = as_table(source) if isinstance(source, np.ndarray) else source
    return graphlode.habits(source, **{"ray": "off", "quiet": True} | options)


def said(found):
    manifest = Store().manifest(found.run_id)
    return " ".join([*manifest.reading, manifest.headline, *manifest.notes])


def with_blanks(whole, seed=0):
    return np.where(np.random.default_rng(seed).random(whole.shape) < 0.2, np.nan, whole)


def filled(found, shown):
    cells, blanks = shown.copy(), found.filled_cells
    cells[blanks["id"].cast(int), blanks["feature"].str.slice(1).cast(int)] = blanks["value"]
    return cells


def factors(found):
    habits = found.habit_features["value"].to_numpy().reshape(found.k, -1)
    return found.habit_weights["weight"].to_numpy().reshape(-1, found.k), habits


@pytest.mark.parametrize(("rows", "features", "k"), [(500, 14, 5), (60, 80, 3), (12_000, 14, 2)])
def test_planted_habits_are_found_and_fill_the_blanks_whatever_the_units(rows, features, k):
    whole, habits = planted(rng := np.random.default_rng(k), rows, features, k)
    units = 10 ** rng.uniform(-3, 5, features)
    found = run(shown := with_blanks(whole * units))
    ours, means = errors(whole * units, shown, filled(found, shown))
    assert found.k == k and likeness(habits, factors(found)[1] / units) > 0.98
    assert ours < means / 3 and found.error < found.mean_error / 3
    assert found.habits["share"].sum() == pytest.approx(1)


def test_columns_that_are_noisy_unrelated_or_constant_get_no_habit_of_their_own():
    whole, _ = planted(rng := np.random.default_rng(0), 500, 12, 3, noise=0.02)
    whole[:, :3] = np.abs(whole[:, :3] + 0.4 * rng.normal(size=(500, 3)))
    whole = np.column_stack([whole, rng.exponential(size=500), np.full(500, 7), np.zeros(500)])
    found = run(shown := with_blanks(whole))
    assert found.k == 3 and "another feature: 'f12', 'f13', 'f14'" in said(found)
    means = np.where(np.isnan(shown), np.nanmean(shown, 0), shown)
    assert np.allclose(filled(found, shown)[:, 12:], means[:, 12:])


@pytest.mark.parametrize("shape", [(400, 10), (15, 5)])
@pytest.mark.parametrize("kind", ["uniform", "lognormal", "poisson"])
def test_noise_has_no_habits_and_gets_column_means(kind, shape):
    found = run(shown := with_blanks(getattr(np.random.default_rng(1), kind)(size=shape)))
    assert found.k == 0 and found.habits.is_empty() and "no habit predicts" in said(found)
    assert np.allclose(filled(found, shown), np.where(np.isnan(shown), np.nanmean(shown, 0), shown))
    assert "may be noise" in said(run(shown, k=2))


def test_a_complete_table_is_fitted_as_well_as_by_scikit_learn(data):
    cells = algebra_weeks()
    scales = np.sqrt((cells**2).mean(0))
    weights, habits = factors(run(cells, k=5))
    peer = NMF(5, random_state=0).fit(cells / scales).reconstruction_err_
    assert np.linalg.norm((cells - weights @ habits) / scales) <= peer * 1.0001
    shown = with_blanks(cells)
    assert errors(cells, shown, filled(run(shown, k=5), shown))[0] < 0.47


def test_estimates_keep_to_their_bounds():
    whole, _ = planted(np.random.default_rng(0), 300, 8, 2)
    whole[:, 0] = np.minimum(whole[:, 0], 1.5)
    shown = with_blanks(whole)

    def largest(**options):
        blanks = run(shown, k=2, **options).filled_cells
        return dict(blanks.group_by("feature").agg(pl.max("value")).rows())

    usual, given = largest(), largest(bound="f0=9,0.5")
    assert usual["f0"] == pytest.approx(1.5) and 1.5 < given.pop("f0") <= 9
    assert max(given.values()) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 11}, "room for 10 habits"),
        ({"bound": "sleep=3"}, "'sleep', which is none of the features"),
        ({"bound": "-1"}, "takes numbers from 0"),
        ({"step": "1w"}, "--step is for a log"),
        ({"vertices": WEEKS}, "--vertices goes with timed edges"),
    ],
)
def test_options_that_do_not_suit_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        run(WEEKS, **options)


def test_a_log_gives_a_row_for_each_active_week_and_shows_a_shift():
    rng, rows = random.Random(0), []
    for person in range(25):
        for week in rng.sample(range(9), 7):
            for actions, most in (("abc", 40 - 4 * week), ("xyz", 4 + 4 * week)):
                for _ in range(rng.randrange(most)):
                    time = datetime(2024, 1, 1) + timedelta(weeks=week + 0.99 * rng.random())
                    rows.append((f"p{person}", rng.choice(actions), time))
    log = pl.DataFrame(rows, ["user", "action", "time"], orient="row")
    snapshot = import_input(Store(), log, Reading(True, "amounts"))[2]
    table = counting.count_actions(snapshot, None, [])
    counts = {
        (person, feature, table.times[step]): count
        for feature, cells in zip(table.features, table.cells, strict=True)
        for (person, step), count in zip(table.rows.rows(), cells, strict=True)
        if count
    }
    mondays = ((*row, str(time.date() - timedelta(time.weekday()))) for *row, time in rows)
    assert counts == Counter(mondays)

    found = run(log)
    mains = found.habit_features.filter(pl.col("share") > 0.15).group_by("habit").agg("feature")
    assert sorted("".join(sorted(each)) for each in mains["feature"]) == ["abc", "xyz"]
    assert "in the first third of the steps" in said(found)
    assert run(log, step="1mo", k=2).habit_weights["step"].max() == 3
    seconds = log.with_columns((pl.col("time") - datetime(2024, 1, 1)).dt.total_seconds())
    assert run(seconds, k=2).habit_weights["step"].equals(found.habit_weights["step"])


@pytest.mark.parametrize("seed", range(6))
def test_the_features_of_vertices_are_those_of_the_reference(seed, monkeypatch):
    monkeypatch.setattr(counting, "_WEDGES_AT_ONCE", (20, 1 << 20)[seed % 3 == 0])
    rng, is_directed = random.Random(seed), bool(seed % 2)
    ends = (rng.sample("abcdefghijklmnop", 2) for _ in range(30 + 20 * seed))
    edges = [(*pair, rng.choice(["asks", "pays"]), rng.randrange(4)) for pair in ends]
    frame = pl.DataFrame(edges, ["src", "dst", "label", "time"], orient="row")
    snapshot = import_input(Store(), frame, Reading(True, "amounts", undirected=not is_directed))[2]
    table = counting.count_roles(snapshot, "1", [])
    found = {
        row: {name: value for name, value in zip(table.features, cells, strict=True) if value}
        for row, cells in zip(table.rows.rows(), table.cells.T, strict=True)
    }
    assert found == reference.roles(edges, is_directed)


def test_a_vertex_that_turns_from_listener_to_speaker_changes_its_role():
    rng, edges = random.Random(0), []
    for week in range(6):
        for speaker in ["ann", "bob", "cy"] + ["dee"] * (week >= 3):
            hearers = rng.sample(range(40), rng.randrange(10, 25)) + ["dee"] * (week < 3)
            edges += [(speaker, str(hearer), 1_700_000_000 + week * 604_800) for hearer in hearers]
    found = run(pl.DataFrame(edges, ["src", "dst", "time"], orient="row"))
    leading = found.habit_weights.sort("weight").unique(["id", "step"], keep="last").sort("step")
    ann, dee = (leading.filter(id=name)["habit"].to_list() for name in ("ann", "dee"))
    assert not set(dee[:3]) & set(ann) and set(dee[3:]) <= set(ann) and "roles" in said(found)


def test_ray_and_a_resumed_run_give_the_same(ray_cluster):
    def whole(found):
        return [getattr(found, name).drop("run_id").rows() for name in TABLES.split()]

    here, there = run(WEEKS), run(WEEKS, ray="local", workers=2)
    with stopping_after(60):
        stopped = run(WEEKS)
    assert stopped.k is None and "no habits chosen yet" in said(stopped) and there.actors
    assert "<h1>" in stopped.report(Store().root.path / "page.html").read_text()
    assert whole(here) == whole(there) == whole(stopped.resume(ray="off", quiet=True))


def test_a_time_limit_cuts_the_last_fit_short_and_a_resume_makes_it_whole(monkeypatch):
    whole, finish, clock = run(WEEKS, k=3), Trials.finish, Pool.now

    def too_late(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(Pool, "now", staticmethod(lambda: clock() + 1000))
            return finish(*arguments)

    monkeypatch.setattr(Trials, "finish", too_late)
    rough = run(WEEKS, k=3, time_limit=1000)
    assert (rough.status, rough.stop_reason, rough.k) == ("stopped", "time-limit", 3)
    assert "cut the last fit short" in said(rough)
    assert not rough.habit_weights["weight"].equals(whole.habit_weights["weight"])
    resumed = rough.resume(quiet=True)
    assert resumed.status == "complete" and "cut the last fit" not in said(resumed)
    assert resumed.habit_weights["weight"].equals(whole.habit_weights["weight"])


def test_the_example_is_told_drawn_and_exported(tmp_path):
    found = run(WEEKS)
    assert (
        found.k == 3
        and len(found.filled_cells) == pl.read_csv(WEEKS).null_count().sum_horizontal()[0]
    )
    assert found.habits["text"][2].startswith("quizzes: 3.8, weekend: 3.6")
    assert "Habit 3 has 9% of the weight in the first third" in said(found)
    page = found.report(tmp_path / "page.html").read_text()
    assert page.count('"mean weight over time"') == 3 and "How habits shift" in page
    found.export(tmp_path / "habits.graphml")
    assert nx.read_graphml(tmp_path / "habits.graphml").has_edge("habit 3", "feature quizzes")
