"""Findings do not depend on the budget, nor on how an input is cut up to fit it."""

import random

import numpy as np
import polars as pl
import pytest

from benchmarks.streams import PLANTED, at_any_moment, labels_of, noise, planted, rank_of
from graphlode.jobs.rules import batches
from graphlode.mining.findings import census, effort, memory, scenes, search, support
from graphlode.mining.findings.hit_sets import HitSet
from graphlode.mining.slices import ABORT
from graphlode.storage.budget import Budget
from graphlode.storage.errors import InputError
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.steps import numbered_steps
from tests.jobs.test_findings import find, tables
from tests.ranges import in_small_ranges
from tests.released.making import stopping_after

THREADS = Budget(8 << 30, workers=3)


@pytest.fixture(scope="module")
def edges():
    return planted(noise("hubs", 0, 300, 60, 3000, labels_of(PLANTED[2])), PLANTED[2], 200, 0.5, 0)


@pytest.fixture
def little_effort(monkeypatch):
    monkeypatch.setattr(effort, "TO_LIST", 0)
    monkeypatch.setattr(effort, "TO_FOLLOW", 50_000)


@pytest.mark.parametrize("keep_edges", [True, False])
def test_ranges_give_the_same_also_where_counts_are_samples(
    edges, keep_edges, little_effort, monkeypatch
):
    for name, value in {"QUICK": 1500, "QUICK_A_LINK": 0, "THOROUGH": 2}.items():
        monkeypatch.setattr(census, name, value)
    monkeypatch.setattr(census, "MANY_LINKS", 0)
    monkeypatch.setattr(census, "FEWEST_SCENES", 30)
    if not keep_edges:
        edges = pl.concat(edges.with_columns(pl.col("time") + later) for later in range(3))
    options = {"step": 1, "keep_edges": keep_edges, "window": 3, "findings": 3}
    whole = find(edges, **options)
    in_small_ranges(monkeypatch, 60_000, 512)
    monkeypatch.setattr(support, "LINKS_AT_ONCE", 2000)
    with stopping_after(2):
        stopped = find(edges, **options)
    assert "range of steps by range" in stopped._manifest.reading[-1]
    assert whole.findings.height and tables(stopped.resume(quiet=True)) == tables(whole)


def test_an_item_stops_between_ranges_and_nothing_is_counted_twice(
    edges, little_effort, monkeypatch, store
):
    monkeypatch.setattr(census, "MANY_LINKS", 0)
    monkeypatch.setattr(census, "FEWEST_SCENES", 30)
    options = {"step": 1, "window": 3, "max_edges": 3, "findings": 3}
    whole = find(edges, **options, store=store / "whole")
    in_small_ranges(monkeypatch, 60_000, 512)
    run, ranges, passed = search.Finder.run, scenes.Sweep.ranges, []

    def aborted_ever_later(finder, work, alarm):
        """The same worker goes on, so nothing of a pass that was cut short may stay with it."""
        limit, stop = 5 + 7 * work.number, np.zeros(1, np.int64)

        def counted(sweep, *given):
            for each in ranges(sweep, *given):
                passed[-1] += 1
                stop[0] = ABORT * (passed[-1] >= limit)
                yield each

        passed.append(0)
        with monkeypatch.context() as patch:
            patch.setattr(scenes.Sweep, "ranges", counted)
            outcome = run(finder, work, stop)
        assert passed[-1] <= limit
        return outcome

    monkeypatch.setattr(search.Finder, "run", aborted_ever_later)
    assert tables(find(edges, **options)) == tables(whole) and len(passed) > 3
    made = {path: path.stat().st_mtime_ns for path in store.glob("snapshots/*/indexes/cases-*")}
    monkeypatch.setattr(search.Finder, "run", run)
    monkeypatch.setattr("graphlode.jobs.rules.options.RuleOptions.budget", lambda _: THREADS)
    monkeypatch.setattr(memory, "MOST_FOR_A_PASS", 1 << 28)
    monkeypatch.setattr(support, "LINKS_AT_ONCE", 2000)
    assert tables(find(edges, **options)) == tables(whole)
    assert made and made == {
        path: path.stat().st_mtime_ns for path in store.glob("snapshots/*/indexes/cases-*")
    }


def test_a_budget_is_refused_with_one_that_will_do_and_workers_share_its_index(edges, ray_cluster):
    options = {"step": 1, "window": 3, "max_edges": 3, "findings": 3}
    on_ray = {"ray": "local", "workers": 2}
    with pytest.raises(InputError, match=r"on 2 workers .* --memory \S+ would do") as refusal:
        find(edges, **options, **on_ray, memory="20M")
    tight = find(edges, **options, **on_ray, memory=str(refusal.value).split()[-3])
    assert "range of steps by range" in tight._manifest.reading[-1]
    assert rank_of(tight, PLANTED[2]) == 1 and tables(tight) == tables(find(edges, **options))


def test_a_step_is_chosen_from_a_sample_of_too_many_times(edges, little_effort, monkeypatch):
    monkeypatch.setattr(batches, "MOST_TIMES", 1000)
    run = find(at_any_moment(edges, 86_400))
    assert "--step 1d" in run._manifest.reading[1] and rank_of(run, PLANTED[2]) == 1


@pytest.mark.parametrize(
    ("times", "step"),
    [
        ([20240101, 20240215, 20240132, 20240320, 20240102], "1d"),  # no date, so all are seconds
        ([20240301, 20240215, 20240131, 20240101, 20240102], "1mo"),
        ([5, 1_700_000_000_000, 7, 90_000_000, 86_400_001], "1d"),
        ([0.3, 0.1, 0.29, 7.0, 0.3], "0.1"),
        ([9, 3, 3, 4, 1], None),
    ],
)
def test_batches_are_cut_into_the_steps_of_the_whole(times, step, monkeypatch):
    monkeypatch.setattr(batches, "PIECE", 3)
    times = pl.Series("time", times)
    periods = batches.Periods(Snapshot("timed-edges", {"edges": times.to_frame()}), step)
    numbers, starts = numbered_steps(times, step)
    assert [periods.of(times[at : at + 1])[0] for at in range(5)] == numbers.to_list()
    assert periods.as_text(np.arange(len(periods))).to_list() == starts.to_list()


@pytest.mark.parametrize("rows", [0, 1, 63, 64, 128, 300])
def test_a_set_of_hits_agrees_with_a_mask(rows):
    rng = np.random.default_rng(rows)
    mask = rng.random(rows) < random.Random(rows).choice([0.02, 0.5])
    found, bounds = HitSet.of_masks([mask[:64], mask[64:]]), np.sort(rng.integers(rows + 1, size=9))
    assert found.rows().tolist() == np.flatnonzero(mask).tolist()
    assert (HitSet.of_all(rows) - found).rows().tolist() == np.flatnonzero(~mask).tolist()
    assert found.between(bounds).tolist() == np.diff(np.append(0, mask.cumsum())[bounds]).tolist()
