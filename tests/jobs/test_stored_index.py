"""Large inputs are streamed into files. Here all count as large, in pieces of a few rows."""

import gc
import random
import shutil
from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from graphlode.jobs.rules.sorting import scratch_folder
from graphlode.mining.rules.indexing import Indexer
from graphlode.storage.errors import InputError
from tests.histories import as_change_log, random_history, rules_of
from tests.jobs.test_rules import mine
from tests.jobs.test_split_by_steps import contents, ranges_in
from tests.reference import rules as reference


@pytest.fixture
def as_large(monkeypatch):
    def patch(piece_rows=25):
        monkeypatch.setattr("graphlode.jobs.rules.logs.SMALL_ROWS", 0)
        monkeypatch.setattr("graphlode.jobs.rules.index.IN_MEMORY_BYTES", 0)
        monkeypatch.setattr("graphlode.mining.rules.pieces.PIECE_ROWS", piece_rows)
        monkeypatch.setattr("graphlode.mining.rules.union_graph.BLOCK", 30)
        monkeypatch.setattr("graphlode.storage.snapshot.PART_ROWS", 64)

    return patch


def timed_edges(rng, times, rows=200):
    ends = [rng.sample(range(rng.choice([3, 7])), 2) for _ in range(rows)]
    edges = [(*pair, rng.choice("xxy"), rng.choice(times)) for pair in ends]
    return pl.DataFrame(edges, schema=["src", "dst", "label", "time"], orient="row")


TIMES = [
    (None, range(30)),
    ("2", [t for t in range(70) if t % 20 < 14]),
    ("0.1", [t / 20 for t in range(60)]),
    ("1d", [datetime(2024, 2, 20) + timedelta(hours=7 * t) for t in range(90) if t % 30 < 20]),
    ("1d", [20240100 + day for day in range(1, 29)]),
    ("1m", [20240100 + day for day in (1, 25, 45, 101, 115, 201, 301, 401, 428)]),  # not all dates
]


@pytest.mark.parametrize("seed", range(6))
def test_streamed_edges_give_the_tables_of_those_in_memory(seed, as_large, store):
    rng = random.Random(seed)
    step, times = TIMES[seed % len(TIMES)]
    edges = timed_edges(rng, times)
    edges = edges.sort("time") if seed % 3 else edges
    options = {"step": step, "keep_edges": seed % 4 == 1, "undirected": seed % 5 == 0}
    options |= {"window": rng.choice([1, 3, 50]), "max_edges": 2}
    expected = contents(mine(edges, 0.07, **options))
    as_large()
    assert contents(mine(edges, 0.07, **options, store=store / "other")) == expected
    assert len(expected["rules"]) > 5
    assert len(list(store.glob("other/snapshots/*/indexes/log-*"))) > 3


@pytest.mark.parametrize("seed", range(4))
def test_a_change_log_in_pieces_equals_brute_force_and_the_whole(seed, as_large):
    rng = random.Random(seed)
    histories = [random_history(rng, 14, 5, 6, "ab", 5) for _ in range(rng.choice([1, 3]))]
    window, abstraction = rng.choice([1, 2, 10]), rng.choice(["none", "all"])
    options = {"window": window, "time_abstraction": abstraction, "max_edges": 2}
    options |= {"min_outlierness": 0.5} if seed % 2 else {"min_occurrences": 1}
    whole = mine(
        log := as_change_log(histories), support := 0.1 + 0.4 * (len(histories) > 1), **options
    )
    as_large(rng.choice([1, 12]))
    run = mine(log, support, **options)
    assert contents(run) == contents(whole)
    assert rules_of(run, len(histories) > 1) == reference.mine(
        histories, support, 0, window, abstraction, 2
    )


def test_lost_and_damaged_files_are_made_again_and_sound_ones_are_kept(as_large, store, capsys):
    as_large()
    edges, options = timed_edges(random.Random(0), range(24), 120), {"max_edges": 2}
    options["memory"] = "12K"
    expected = contents(mine(edges, 0.2, **options))
    assert ranges_in(capsys.readouterr().err) > 3
    (folder,) = store.glob("snapshots/*/indexes")
    *harmed, spared = sorted(folder.glob("ranges-*/rules.arc_to.array"))
    written = spared.stat().st_mtime_ns
    for path in harmed:
        path.write_bytes(bytes(path.stat().st_size))
    for piece in sorted(folder.glob("log-*-*"))[::2]:
        shutil.rmtree(piece)
    assert contents(mine(edges, 0.2, **options)) == expected
    assert spared.stat().st_mtime_ns == written


@pytest.mark.parametrize("more", [{}, {"min_outlierness": 0.2}])
def test_no_more_of_the_windows_is_stored_than_the_budget(more, as_large, store, monkeypatch):
    edges = timed_edges(random.Random(1), range(60), 90)
    options = {"keep_edges": True, "window": 6, "max_edges": 2, "time_abstraction": "all"} | more
    expected = contents(mine(edges, 0.3, **options, store=store / "whole"))
    as_large()
    built, build = [], Indexer.build
    monkeypatch.setattr(Indexer, "build", lambda *given: built.append(given[2]) or build(*given))
    run = mine(edges, 0.3, **options, memory="12K")
    assert contents(run) == expected and len(expected["rules"]) > 5
    (folder,) = store.glob("snapshots/*/indexes")
    kept = [path.stat().st_size for path in folder.glob("ranges-*/*.array")]
    assert 0 < sum(kept) < 14 << 10 and not list(folder.glob(".sorting-*"))
    assert len(set(built)) > 2 * len(list(folder.glob("ranges-*")))


def test_other_settings_replace_an_index_that_no_run_uses(as_large, store):
    as_large()
    edges = timed_edges(random.Random(0), range(20))
    for support in (0.2, 0.5):
        mine(edges, support, max_edges=1)
        gc.collect()
    assert len(list(store.glob("snapshots/*/indexes/ranges-*"))) == 1


def test_what_a_killed_run_was_sorting_is_removed_and_what_another_sorts_is_not(tmp_path):
    (left := tmp_path / ".sorting-left").mkdir()
    (left / "in-use").touch()
    with scratch_folder(tmp_path, 0) as first, scratch_folder(tmp_path, 0) as second:
        assert set(tmp_path.iterdir()) == {first, second}


def test_a_small_disk_is_refused_before_the_run_starts(as_large, store, monkeypatch):
    as_large()
    edges = timed_edges(random.Random(0), range(20))
    monkeypatch.setattr(
        "graphlode.mining.rules.indexing.Indexer.step_bytes", lambda _: np.full(20, 1 << 29)
    )
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=1 << 30))
    with pytest.raises(InputError, match=r"has 1,024 MB free, and the index needs 10,272 MB"):
        mine(edges, 0.2, max_edges=1)
    assert not list(store.glob("runs/*"))


def test_triples_that_pass_the_budget_are_counted_in_several_passes(as_large, monkeypatch):
    edges, options = timed_edges(random.Random(0), range(8), 50), {"time_abstraction": "none"}
    expected = contents(mine(edges, 0.1, max_edges=2, **options))
    as_large()
    monkeypatch.setattr("graphlode.mining.rules.survey.BYTES_A_TRIPLE", 1 << 60)
    assert contents(mine(edges, 0.1, max_edges=2, **options)) == expected


def test_a_hub_with_more_arcs_than_a_count_holds_loses_none():
    leaves = np.arange(1, 70_001)
    edges = pl.DataFrame({"src": 0, "dst": leaves, "label": "x", "time": 0})
    more = pl.DataFrame({"src": [0, 69_999], "dst": [70_001, 70_000], "label": "y", "time": 0})
    run = mine(pl.concat([edges, more], how="vertical_relaxed"), 1, max_edges=3)
    few = mine(pl.concat([edges.tail(9), more], how="vertical_relaxed"), 1, max_edges=3)
    assert set(run.rules["text"]) == set(few.rules["text"])
