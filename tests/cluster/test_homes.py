from graphlode.cluster.checkpoint import Checkpoint
from graphlode.cluster.goals import Goals
from graphlode.cluster.homes import Homes
from graphlode.cluster.scheduler import Scheduler
from graphlode.mining.slices import Item, Outcome

NODES = {1: "a", 2: "a", 3: "b", 4: "b"}


def scheduler_of(homes, each=1):
    items = [Item(bytes([home, n])) for home in homes for n in range(each)]
    start = Checkpoint(items, Goals().state(), [], [], 0, 0, 0)
    return Scheduler(start=start, home_of=lambda item: item.code[0])


def turn(scheduler, idle, nodes=NODES):
    """Each worker's home. All give their items back."""
    slices = scheduler.deal(idle, nodes=nodes)
    for work in slices.values():
        assert scheduler.accept(work.number, Outcome(work.items))
    return {worker: {item.code[0] for item in work.items} for worker, work in slices.items()}


def test_a_home_stays_with_its_worker_or_else_on_its_node():
    scheduler = scheduler_of(range(4))
    first = turn(scheduler, [1, 2, 3, 4])
    assert sorted(map(min, first.values())) == [0, 1, 2, 3]
    assert turn(scheduler, [4, 2, 1, 3]) == first
    scheduler = scheduler_of([7])
    assert turn(scheduler, [1]) == {1: {7}}
    assert turn(scheduler, [3, 4]) == {}
    assert turn(scheduler, [2, 3]) == {2: {7}}


def test_a_worker_stays_at_one_home_while_that_has_items():
    scheduler = scheduler_of(range(3))
    assert len({min(turn(scheduler, [1], {1: "a"})[1]) for _ in range(4)}) == 1


def test_a_home_leaves_a_node_that_is_lost_or_has_too_many():
    scheduler = scheduler_of([7])
    turn(scheduler, [1])
    assert turn(scheduler, [3], {3: "b"}) == {3: {7}}
    scheduler = scheduler_of(range(3))
    held = [scheduler.deal([1], nodes={1: "a"})[1] for _ in range(3)]
    for work in held:
        scheduler.take_back(work.number)
    assert len(turn(scheduler, [3, 4])) == 1


def test_only_neighbours_share_a_home_and_a_checkpoint_has_its_items():
    scheduler = scheduler_of([7], each=6)
    assert {NODES[worker] for worker in turn(scheduler, [1, 2, 3, 4])} in ({"a"}, {"b"})
    assert len(turn(scheduler, [1, 2, 3, 4])) == 2
    assert len(scheduler.checkpoint().items) == 6 and not scheduler.finished


def test_homes_that_outnumber_the_workers_are_shared_out_once_however_busy_a_node_is():
    homes, nodes, had = Homes(lambda item: item.code[0]), {1: "a", 2: "b", 3: "c"}, {}
    for worker in (1, 1, 2, 1, 3, 2):
        homes.take_in([Item(bytes([home])) for home in range(9)])
        while dealt := homes.deal([worker], nodes):
            had.setdefault(worker, set()).add(dealt[worker][0].code[0])
    assert list(map(len, had.values())) == [3, 3, 3]
    assert set.union(*had.values()) == set(range(9))
