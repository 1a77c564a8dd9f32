import threading

import pytest

from graphlode.cluster.pool import Pool
from graphlode.jobs.machinery.side_by_side import side_by_side
from graphlode.jobs.machinery.terminal import Terminal


def test_runs_are_under_way_together_and_come_back_in_order():
    both = threading.Barrier(2, timeout=30)

    def run(number, lane, display):
        both.wait()
        return number

    with Pool("off", 2, print) as pool:
        assert list(side_by_side(run, list(range(6)), pool, Terminal(True))) == list(range(6))


def test_an_interrupt_stops_the_runs_under_way_and_starts_no_more():
    both = threading.Barrier(3, timeout=30)

    class Impatient(Terminal):
        def progress(self, message):
            if not pool.interrupted.is_set():
                both.wait()
                raise KeyboardInterrupt

    def run(number, lane, display):
        both.wait()
        return number, lane.interrupted.wait(30)

    with Pool("off", 2, print) as pool:
        ended = list(side_by_side(run, list(range(6)), pool, Impatient(True)))
    assert ended == [(0, True), (1, True)]


def test_an_error_in_one_run_is_raised_after_the_runs_before_it():
    with Pool("off", 2, print) as pool:
        runs = side_by_side(lambda number, *_: 1 / number, [1, 0, 2], pool, Terminal(True))
        assert next(runs) == 1
        with pytest.raises(ZeroDivisionError):
            next(runs)
