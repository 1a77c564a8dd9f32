import pickle
import random

import pytest

from graphlode.cluster import packing as packing
from graphlode.cluster.desk import Desk, emptiest_first, owner, spare_slots
from graphlode.mining.slices import Item, Outcome, Slice


@pytest.mark.parametrize("seed", range(20))
def test_a_slice_waits_only_while_every_living_worker_searches(seed):
    rng, slots = random.Random(seed), [*range(4), *spare_slots(range(4))]
    searching, waiting, told_of, dead = {}, set(), set(), set()

    def begin(slot, worker):
        assert worker not in searching.values()
        assert worker not in dead or not searching
        waiting.remove(slot)
        searching[slot] = worker

    desk = Desk(begin)
    for slot in rng.choices(slots, k=300):
        if slot in waiting:
            assert desk.withdraw(slot)
            waiting.remove(slot)
        elif slot not in searching:
            waiting.add(slot)
            told_of.add(owner(slot))
            desk.submit(slot)
        elif (worker := searching.pop(slot)) in dead or rng.random() < 0.03:
            dead.add(worker)
            desk.lose(slot)
        else:
            assert not desk.withdraw(slot)
            desk.searched(slot)
        assert not waiting or (searching and told_of <= dead | {*searching.values()})


def test_nodes_with_the_most_idle_slots_are_dealt_to_first():
    nodes = {-1: "a", -3: "b", 0: "a", 1: "a"}
    assert [nodes[slot] for slot in emptiest_first(sorted(nodes), nodes)[:2]] == ["a", "a"]


@pytest.mark.parametrize("items", [[], [Item(b"abcd", 1, 2, [3]), Item()]])
def test_slices_and_outcomes_arrive_as_they_were_sent(items):
    for sent in (Slice(7, items, {0: 5}, quota=3), Outcome(items, output=["a"], nodes=2)):
        arrived = pickle.loads(pickle.dumps(sent))
        assert arrived == sent and [item.code for item in arrived.items] == [i.code for i in items]
