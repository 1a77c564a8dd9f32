"""Whatever ends a run, `resume` finishes it with nothing lost and nothing twice."""

import dataclasses
import errno
import json
import os
import random
import signal
import subprocess
import sys
import time
from itertools import count

import networkx as nx
import polars as pl
import pyarrow as pa
import pytest

import graphlode
from graphlode.cluster import engine, pace
from graphlode.jobs import JOBS
from graphlode.jobs.machinery import recorder
from graphlode.jobs.machinery.attempt import RunFailed
from graphlode.jobs.machinery.runner import run_jobs
from graphlode.jobs.machinery.terminal import Terminal
from graphlode.mining.editing.settings import Settings
from graphlode.storage.errors import StoreError
from graphlode.storage.location import OnDisk
from tests.cluster import machines, toy
from tests.cluster.forked import Forked
from tests.cluster.toy_runs import leaves as leaves
from tests.conftest import ROOT, wait_until

HASTY = [sys.executable, "-m", "tests.cluster.hasty"]


@pytest.fixture
def hurried(monkeypatch):
    monkeypatch.setattr(recorder, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(recorder, "CHECKPOINT_SHARE", 1)
    for module, name in ((pace, "SHORTEST_SLICE"), (pace, "LONGEST_SLICE"), (engine, "TICK")):
        monkeypatch.setattr(module, name, 0.002)


def start(*arguments, **environment):
    return Forked([*map(str, arguments), "--json"], os.environ | environment)


def manifest(store):
    paths = list(store.glob("runs/*/manifest.json"))
    return json.loads(paths[0].read_text()) if paths else {}


def rows(run):
    """Every table, less what may differ between two right answers."""
    leave_out = "run_id", "node", "process"
    tables = {name: run.table(name).drop(leave_out, strict=False) for name in run.tables}
    return {name: table.sort(table.columns).rows() for name, table in tables.items()}


def real_job(name, data, write):
    if name == "rules":
        options = {"min_support": 0.03, "min_confidence": 0.3, "min_outlierness": 0.9}
        return graphlode.mine_rules, data / "rules" / "enron-del.dgr", options | {"max_edges": 2}
    if name == "discriminate":
        folder = data / "discriminative"
        options = {"events": next(folder.glob("enron-events*")), "patterns": 2, "max_edges": 2}
        return graphlode.discriminate, folder / "enron-edges.csv.gz", options
    graph = nx.disjoint_union_all(nx.gnp_random_graph(27, 0.5, seed) for seed in range(6))
    edges = write("graph.txt", "".join(f"{u} {v}\n" for u, v in graph.edges))
    return graphlode.cluster_edit, edges, {}


@pytest.mark.parametrize("name", ["rules", "cluster-edit", "discriminate"])
def test_a_driver_killed_again_and_again_ends_with_the_same_result(name, data, write, store):
    function, path, options = real_job(name, data, write)
    calm = function(path, **options, ray="off", store=store.with_name("calm"))
    flags = [
        word for key, value in options.items() for word in (f"--{key.replace('_', '-')}", value)
    ]
    rng = random.Random(name)

    first = start(name, path, *flags, "--ray", "off", KILL=f"write:{rng.randint(4, 6)}")
    status, _, said = first.finish()
    assert status == -signal.SIGKILL, said
    assert (graphlode.open_run().status, graphlode.open_run().stop_reason) == ("failed", "died")

    second = start("resume")
    wait_until(lambda: manifest(store)["attempt"] == 1, second.finish)
    time.sleep(rng.uniform(0, calm.seconds["search"] / 4))
    second.kill()
    second.finish()

    third = start("resume", "latest", KILL=f"merge:{rng.randint(1, 3)}")
    status, _, said = third.finish()
    assert status == -signal.SIGKILL
    assert "from its start" not in said

    run = graphlode.open_run().resume()
    assert run.status == "complete"
    if name == "cluster-edit":
        assert (run.cost, run.optimal) == (calm.cost, True)
        assert graphlode.sql("SELECT sum(cost) FROM cluster_edits").item() == calm.cost
    else:
        assert rows(run) == rows(calm)
        for table in calm.tables:
            assert len(graphlode.sql(f"FROM {table}")) == len(calm.table(table))


@pytest.mark.parametrize("lands", [False, True])
def test_a_store_that_fails_at_any_write_leaves_a_run_to_resume(
    leaves, hurried, monkeypatch, tmp_path, lands
):
    """A write that `lands` took effect although it was reported to have failed."""
    write, failures = OnDisk.write, 0
    for nth in range(3, 16):
        store, writes = tmp_path / str(nth), count()

        def failing(file, data, durably=False, nth=nth, writes=writes):
            number = next(writes) if "runs" in file.path.parts else -1
            if number < nth or (lands and number == nth):
                write(file, data)
            if number >= nth:
                raise OSError(errno.ENOSPC, "No space left on device")

        with monkeypatch.context() as patch:
            patch.setattr(OnDisk, "write", failing)
            try:
                leaves(depth=6, seconds_a_leaf=0.0003, padding=40_000 * (nth % 2), store=store)
            except RunFailed as error:
                failures += 1
                assert "No space left on device" in str(error)
        run = graphlode.open_run(store=store).resume(quiet=True)
        assert (run.found, len(run.leaves), run.leaves["leaf"].n_unique()) == (64, 64, 64)
    assert failures >= 4
    assert graphlode.sql(toy.WHOLE, store=tmp_path / "5").row(0) == (64, 64)


def test_a_disk_that_fills_gives_a_clear_error_and_the_run_resumes(leaves, store):
    if reason := machines.why_not():
        pytest.skip(reason)
    store.mkdir()
    script = f"""
        mount -t tmpfs -o size=3m none "$GRAPHLODE_STORE"
        "$@" leaves {leaves.path} --padding 30000 --seconds-a-leaf 0.002 --ray off --json; echo $?
        mount -o remount,size=100m "$GRAPHLODE_STORE"
        "$@" resume --json && "$@" sql "{toy.WHOLE}" --format csv
    """
    command = ["unshare", "--mount", "sh", "-c", script, "sh", *HASTY]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    failed, code, resumed, _, counts = done.stdout.splitlines()
    assert (json.loads(failed)["status"], code) == ("failed", "1")
    assert "cannot be written: No space left on device. What was found is kept" in done.stderr
    assert (json.loads(resumed)["status"], counts) == ("complete", "256,256")


def test_a_second_resume_is_refused_and_sigterm_stops_the_first_in_order(leaves, store, tmp_path):
    (hold := tmp_path / "hold").mkdir()
    (stopped,) = leaves(hold=hold, time_limit=0.05)
    first = start("resume", stopped.run_id)
    wait_until(lambda: (hold / f"here-{first.pid}").exists(), first.finish)
    assert graphlode.open_run().status == "running"
    with pytest.raises(StoreError, match=f"is already running, in process {first.pid}"):
        stopped.resume()
    (other,) = leaves(depth=3)  # a store takes two runs at once
    first.terminate()
    status, output, _ = first.finish()
    assert (json.loads(output)["status"], status) == ("stopped", 130)
    hold.rename(tmp_path / "released")
    assert stopped.resume().sql(toy.WHOLE).row(0) == (256, 256)
    totals = graphlode.sql("SELECT run_id, leaves FROM totals ORDER BY leaves").rows()
    assert totals == [(other.run_id, 8), (stopped.run_id, 256)]


def test_two_runs_that_end_together_are_both_in_the_database(leaves, store, tmp_path):
    import duckdb

    (hold := tmp_path / "hold").mkdir()
    runs = [start("leaves", leaves.path, "--hold", hold, "--ray", "off") for _ in range(2)]
    wait_until(lambda: len(list(hold.iterdir())) == 2)
    hold.rename(tmp_path / "released")
    assert [json.loads(run.finish()[1])["status"] for run in runs] == ["complete"] * 2
    with duckdb.connect(store / "results.duckdb", read_only=True) as db:
        assert db.sql(toy.WHOLE).fetchall() == [(512, 256)]


def test_a_run_resumes_with_new_limits_and_only_with_those(leaves):
    (run,) = leaves(max_rules=10)
    assert (run.resume().found, run.resume(max_rules=5).found) == (10, 10)
    assert run.resume(max_rules=100).summary.items() >= {"status": "stopped", "found": 100}.items()
    with pytest.raises(
        graphlode.InputError, match=r"resumes with new --max-rules.*not with --depth"
    ):
        run.resume(depth=3)
    assert run.resume(max_rules=1000, workers=1).status == "complete"
    assert graphlode.sql(toy.WHOLE).row(0) == (256, 256)
    assert graphlode.sql("SELECT leaves FROM totals").item() == 256
    assert run.resume().summary == graphlode.open_run().summary


def test_a_time_limit_that_was_not_reached_still_holds(leaves):
    (run,) = leaves(depth=30, seconds_a_leaf=0.001, max_rules=1, time_limit=0.2)
    assert run.resume(max_rules=10**6).stop_reason == "time-limit"


@pytest.mark.parametrize("pattern", ["checkpoint-*", "leaves-*"])
def test_a_run_with_a_damaged_file_is_not_resumed(leaves, store, pattern):
    (run,) = leaves(max_rules=10)
    (path,) = store.glob(f"runs/*/{pattern}")
    path.write_bytes(path.read_bytes()[:90] + b"spoilt" + path.read_bytes()[96:])
    with pytest.raises(StoreError, match=f"{path.name} is damaged"):
        run.resume(max_rules=1000)


def test_annealing_follows_the_limit_that_a_run_is_resumed_with(monkeypatch):
    monkeypatch.setattr("graphlode.jobs.cluster_edit.search.ANNEALING_SECONDS", 0.2)
    monkeypatch.setattr(
        "graphlode.jobs.cluster_edit.search.Settings", lambda *given: Settings(*given, max_exact=10)
    )
    run = graphlode.cluster_edit(nx.gnp_random_graph(40, 0.5, seed=0), time_limit=0.3, ray="off")
    assert run.stop_reason == "time-limit"
    assert run.resume(time_limit=0.4).stop_reason == "time-limit"
    assert run.resume().summary.items() >= {"status": "complete", "optimal": False}.items()


class WithWorkings(toy.LeafSearch):
    def run(self, work, alarm):
        outcome = super().run(work, alarm)
        workings = pa.table({"leaves": [outcome.results], "room": [work.room]})
        outcome.output += self.files.deliver({"_workings": workings}, work.number)
        return outcome


def count_workings(store, manifest, options):
    rows = pl.read_parquet(store.table_paths(manifest, "_workings"))
    return [f"{rows['leaves'].sum()} of {2**options.depth}, with room for {rows['room'].max()}"]


def test_a_private_table_outlives_a_resume_for_the_job_alone(write, monkeypatch, capsys, tmp_path):
    parts = {"search": f"{__name__}:WithWorkings", "afterwards": f"{__name__}:count_workings"}
    monkeypatch.setitem(JOBS, "leaves", job := dataclasses.replace(toy.JOB, **parts))
    options = toy.LeafOptions(ray="off", max_rules=100)
    (ran,) = run_jobs(job, write("a.txt", "1 2\n"), [options], Terminal())
    assert "100 of 256, with room for 4000" in capsys.readouterr().err
    run = graphlode.Run(*ran).resume(max_rules=1000)
    assert "256 of 256" in capsys.readouterr().err
    assert sorted(run.tables) == ["leaves", "totals"]
    for ask in (graphlode.sql, run.sql):
        assert ask("SHOW TABLES")["name"].to_list() == ["leaves", "runs", "totals"]
    exported = run.export(tmp_path / "out", format="parquet")
    assert not [path for path in exported.iterdir() if "workings" in path.name]
