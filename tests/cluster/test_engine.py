import os
import signal

import numpy as np
import pytest

import graphlode
from benchmarks.search_trees import Enlarged, Recorded
from benchmarks.simulated_pool import Conditions, SimulatedPool
from graphlode.cluster import pace, pool, suspects
from graphlode.cluster.engine import MAX_FILE_ERRORS, Engine
from graphlode.cluster.pool import Pool
from graphlode.cluster.scheduler import Scheduler
from graphlode.cluster.workers import Recipe
from graphlode.jobs.machinery.attempt import RunFailed
from graphlode.mining.slices import WRAP_UP
from graphlode.storage.errors import InputError
from tests.cluster.toy import WHOLE, Leaves
from tests.cluster.toy_runs import leaves as leaves


def run(ray, time_limit=None, on_progress=lambda progress: None, kind="Leaves", **toy):
    recipe, said = Recipe(kind if ":" in kind else f"tests.cluster.toy:{kind}", toy), []
    with Pool(ray, 2, said.append) as workers:
        workers.begin(lambda: recipe, recipe.build())
        engine = Engine(Scheduler(), workers, time_limit, on_progress)
        engine.run()
    found = [name for name, _ in engine.scheduler.output]
    assert len(set(found)) == len(found)
    left = sum(
        2 ** (toy["depth"] + 1 - len(item.code or b"r")) for item in engine.scheduler.open_items()
    )
    assert len(found) + left == 2 ** toy["depth"]
    return engine, {process for _, process in engine.scheduler.output}, said


def test_in_process_the_search_completes_here():
    engine, processes, _ = run("off", depth=8)
    assert (engine.scheduler.results, engine.stop_reason, processes) == (256, None, {os.getpid()})


def test_one_root_keeps_two_actors_busy(ray_cluster):
    engine, processes, _ = run("local", depth=8, seconds_a_leaf=0.005)
    assert engine.scheduler.finished
    assert len(processes - {os.getpid()}) == 2


@pytest.mark.parametrize("ray", ["off", "local"])
def test_the_time_limit_keeps_what_was_found(ray_cluster, ray):
    engine, _, _ = run(ray, time_limit=0.3, depth=30, seconds_a_leaf=0.001)
    assert engine.stop_reason == "time-limit"
    assert engine.scheduler.results > 0


def test_ctrl_c_keeps_what_was_found_and_puts_the_handler_back():
    def interrupt(progress):
        if progress.results:
            signal.raise_signal(signal.SIGINT)

    engine, _, _ = run("off", on_progress=interrupt, depth=30, seconds_a_leaf=0.001)
    assert engine.stop_reason == "interrupt"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_long_search_moves_from_this_process_to_ray(ray_cluster, monkeypatch):
    monkeypatch.setattr(pool, "PROVED_LONG_SECONDS", 0.1)
    reported = []

    def stop_once_on_ray(progress):
        reported.extend([progress.results] * (progress.workers == 2))
        if len(set(reported)) > 3:
            signal.raise_signal(signal.SIGINT)

    _, processes, said = run(None, 60, stop_once_on_ray, depth=30, seconds_a_leaf=0.002)
    assert os.getpid() in processes
    assert len(processes) == 3
    assert "long search" in said[0]


def test_an_actor_that_dies_loses_no_work(ray_cluster, tmp_path):
    engine, _, said = run("local", depth=7, seconds_a_leaf=0.002, die_once=str(tmp_path / "died"))
    assert engine.scheduler.results == 128
    assert any("was lost" in line for line in said)


@pytest.mark.parametrize("ray", ["off", "local"])
def test_a_bug_in_a_slice_is_raised_not_retried(ray_cluster, ray):
    with pytest.raises(ZeroDivisionError, match="a bug in the search"):
        run(ray, depth=3, fail=True)


class Refusing(Leaves):
    def run(self, work, alarm):
        raise InputError("give a larger --memory")


def test_an_actors_refusal_comes_without_its_traceback(ray_cluster):
    with pytest.raises(InputError) as refusal:
        run("local", kind="tests.cluster.test_engine:Refusing", depth=3)
    assert str(refusal.value) == "give a larger --memory"


def test_by_way_of_a_relay_no_work_is_lost_with_it_or_with_a_worker(ray_cluster, monkeypatch):
    import ray

    from graphlode.cluster.relays import Relays

    monkeypatch.setattr(pace, "RELAYED", 1)
    monkeypatch.setattr(pace, "LONGEST_SLICE", 0.05)
    call, calls, slots = Relays._call, [], set()

    def call_and_break(self, node, letters, waits):
        call(self, node, letters, waits)
        calls.extend(actor for _, actor, *_ in letters if actor)
        slots.update(slot for slot, *_ in letters)
        if len(calls) >= 2 and not node.is_lost and min(slots) < 0:
            # First a worker, and once its successor has been heard from, the relay.
            ray.kill(node.relay if max(node.known) > 2 else calls[0])

    def stop_once_mended(progress):
        found.extend([progress.results] * (Relays._give_up.was_called and progress.workers == 2))
        if len(set(found)) > 3:
            signal.raise_signal(signal.SIGINT)

    def give_up(self, node, give_up=Relays._give_up):
        Relays._give_up.was_called = True
        give_up(self, node)

    found, give_up.was_called = [], False
    monkeypatch.setattr(Relays, "_call", call_and_break)
    monkeypatch.setattr(Relays, "_give_up", give_up)
    engine, processes, _ = run(
        "local", 60, stop_once_mended, "SlowToUpload", depth=30, seconds_a_leaf=0.002
    )
    assert engine.stop_reason == "interrupt" and len(processes) > 2


def test_an_item_that_kills_its_actor_fails_the_run_and_the_rest_is_kept(
    ray_cluster, leaves, monkeypatch
):
    monkeypatch.setattr(suspects, "_TRIALS", suspects._TRIALS[-1:])  # each costs a new actor
    with pytest.raises(RunFailed, match="1 work item killed a worker at every try"):
        leaves(depth=6, deadly="r010011", ray="local", workers=2)
    run = graphlode.open_run()
    assert (run.status, run.stop_reason) == ("failed", "deadly-item")
    assert run.sql(WHOLE).row(0) == (63, 63)


def test_the_runs_of_a_sweep_share_their_snapshot_and_their_actors(ray_cluster, leaves, store):
    runs = leaves({"depth": 5}, {"depth": 6}, seconds_a_leaf=0.005, ray="local", workers=2)
    assert [run.sql(WHOLE).row(0) for run in runs] == [(32, 32), (64, 64)]
    assert graphlode.sql("SELECT count(DISTINCT process) FROM leaves").item() == 2
    assert len(list(store.glob("snapshots/*"))) == 1


def test_slices_that_wait_at_a_relay_or_upload_there_are_each_accepted_once(
    ray_cluster, monkeypatch
):
    from graphlode.cluster.relays import Relays

    monkeypatch.setattr(pace, "RELAYED", 1)
    monkeypatch.setattr(pace, "LONGEST_SLICE", 0.01)
    start, spare = Relays.start, []

    def note(self, slot, *rest):
        spare.extend([slot] * (slot < 0))
        return start(self, slot, *rest)

    def stop(progress):
        assert progress.workers <= 2
        if len(spare) > 20:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Relays, "start", note)
    engine, _, said = run("local", 60, stop, "SlowToUpload", depth=30, seconds_a_leaf=0.002)
    assert (engine.stop_reason, said) == ("interrupt", [])


def test_the_callers_own_connection_is_left_open(ray_cluster):
    import ray

    run("local", depth=2)
    assert ray.is_initialized()


def test_ray_is_not_started_for_a_search_that_must_soon_stop(monkeypatch):
    monkeypatch.setattr(pool, "PROVED_LONG_SECONDS", 0.2)
    _, processes, said = run(None, 0.5, depth=30, seconds_a_leaf=0.002)
    assert (processes, said) == ({os.getpid()}, [])


@pytest.mark.parametrize("seed", range(3))
def test_on_many_simulated_workers_that_keep_dying_all_work_is_accepted_once(seed, monkeypatch):
    monkeypatch.setattr(pace, "RELAYED", 64 + (seed == 0))
    monkeypatch.setattr("time.thread_time", lambda: 0.0)  # or the seed would not fix the losses
    comb = Recorded(
        np.full(41, 0.01),
        np.array([41 if i % 2 == 0 else i + 1 for i in range(41)]),
        np.full(41, 8),
    )
    tree = Enlarged(comb, 300, seed)
    workers = SimulatedPool(
        tree, 64, Conditions(cores_a_node=4, node_hours=0.003, detection=2, replacement=3), seed
    )
    engine = Engine(Scheduler(), workers, None, lambda progress: None)
    engine.run()
    assert workers.lost_nodes > 0
    assert (engine.stop_reason, engine.scheduler.nodes) == (None, pytest.approx(tree.seconds))


class Unwritable(Leaves):
    """Each slice takes one step, and only every n-th can write its files."""

    def __init__(self, depth, every):
        super().__init__(depth)
        self.every = every

    def run(self, work, alarm):
        if (work.number + 1) % self.every:
            raise OSError("the store is out of reach")
        return super().run(work, np.array([WRAP_UP]))


def test_file_errors_end_a_search_only_when_too_many_come_in_a_row():
    def search(every):
        recipe = Recipe("tests.cluster.test_engine:Unwritable", {"depth": 3, "every": every})
        with Pool("off", 1, print) as workers:
            workers.begin(lambda: recipe, recipe.build())
            engine = Engine(Scheduler(), workers, None, lambda progress: None)
            engine.run()
        return engine.scheduler.results

    assert search(every=MAX_FILE_ERRORS + 1) == 8
    with pytest.raises(OSError, match="out of reach"):
        search(every=MAX_FILE_ERRORS + 2)
