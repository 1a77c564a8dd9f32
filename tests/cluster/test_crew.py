"""The number of actors follows the work, on an embedded Ray of four CPUs."""

import time
from pathlib import Path

from graphlode.cluster import crew, pool
from graphlode.cluster.engine import Engine
from graphlode.cluster.pool import Pool
from graphlode.cluster.scheduler import Scheduler
from graphlode.cluster.workers import Recipe
from graphlode.mining.slices import Outcome
from tests.cluster.toy import Leaves


class Gated(Leaves):
    """One item that cannot be shared until the file `gate` exists, and then a tree."""

    def __init__(self, gate):
        super().__init__(depth=12, seconds_a_leaf=0.05)
        self.gate = Path(gate)

    def run(self, work, alarm):
        if not self.gate.exists():
            time.sleep(0.05)
            return Outcome(work.items[:])
        if self.gate.read_text() == "hurry":
            self.seconds_a_leaf = 0
        return super().run(work, alarm)


def test_idle_actors_give_their_cpus_back_and_are_hired_again_for_new_work(tmp_path, monkeypatch):
    monkeypatch.setattr(crew, "IDLE_SECONDS", 0.5)
    monkeypatch.setattr(pool, "PROVED_LONG_SECONDS", 0)
    gate, seen = tmp_path / "gate", []
    # The actors and free CPUs to wait for, and what to write then. One idle actor stays, to steal.
    stages = [((2, 2), ""), ((4, 0), "hurry")]

    def watch(progress):
        from graphlode.cluster.ray_workers import free_cpus

        seen.append(progress.workers)
        if stages and (progress.workers, free_cpus()) == stages[0][0]:
            gate.write_text(stages.pop(0)[1])

    recipe = Recipe(f"{__name__}:Gated", {"gate": str(gate)})
    with Pool("local", 4, print) as workers:
        workers.begin(lambda: recipe, recipe.build())
        engine = Engine(Scheduler(), workers, 90, watch)
        engine.run()
    assert not stages, seen[-1]
    leaves = [leaf for leaf, _ in engine.scheduler.output]
    assert len(leaves) == len(set(leaves)) == 2**12
