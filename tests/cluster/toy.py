"""A search that lists the leaves of a binary tree, and can be made to misbehave."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa

from graphlode.jobs.machinery.job import Conclusion, Job
from graphlode.jobs.machinery.job_options import GraphJobOptions
from graphlode.jobs.machinery.options import Options, declare, option
from graphlode.mining.slices import SHARE, WRAP_UP, Item, Outcome


class Leaves:
    """Its output is each leaf's path, with the process that found it."""

    def __init__(self, depth, seconds_a_leaf=0.0, die_once=None, deadly=None, fail=False):
        self.depth, self.seconds_a_leaf = depth, seconds_a_leaf
        self.die_once, self.deadly, self.fail = die_once, deadly, fail

    def run(self, work, alarm):
        if self.fail:
            raise ZeroDivisionError("a bug in the search")
        outcome, stack = Outcome(), [item.code or b"r" for item in work.items]
        while stack:
            if len(stack[-1]) <= self.depth:
                path = stack.pop()
                stack += [path + b"1", path + b"0"]
            elif outcome.results == work.quota:
                outcome.over_quota = True
                break
            else:
                self.visit(stack.pop().decode(), outcome)
            if alarm[0] >= (SHARE if len(stack) > 1 else WRAP_UP):
                break
        outcome.items = [Item(code) for code in stack]
        return outcome

    def visit(self, leaf, outcome):
        if self.seconds_a_leaf:
            time.sleep(self.seconds_a_leaf)
        outcome.output.append((leaf, os.getpid()))
        outcome.results += 1
        if self.die_once and outcome.results == 3 and not Path(self.die_once).exists():
            Path(self.die_once).touch()
            self.die()
        if leaf == self.deadly:
            self.die()

    def die(self):
        os._exit(1)


class SlowToUpload(Leaves):
    def run(self, work, alarm):
        outcome, thread = super().run(work, alarm), ThreadPoolExecutor(1)
        thread.submit(time.sleep, 0.02)
        outcome.output = [thread.submit(tuple, leaf) for leaf in outcome.output]
        return outcome


class LeafSearch(Leaves):
    """The same as a job. While the folder `hold` exists it is slow, and signs in there."""

    ties = 1

    def __init__(self, snapshot, options, files):
        super().__init__(options.depth, options.seconds_a_leaf, deadly=options.deadly)
        self.notes, self.max_results = [], options.max_rules
        self.files, self.hold, self.padding = files, options.hold, options.padding
        self.node = os.environ.get("TOY_NODE", "here")

    def kernels(self):
        return []

    def visit(self, leaf, outcome):
        if self.hold:
            try:
                Path(self.hold, f"{self.node}-{os.getpid()}").touch()
                time.sleep(0.1)
            except FileNotFoundError:
                pass
        super().visit(leaf, outcome)

    def run(self, work, alarm):
        outcome = super().run(work, alarm)
        if leaves := [leaf for leaf, _ in outcome.output]:
            columns = {"leaf": leaves, "padding": [os.urandom(self.padding) for _ in leaves]}
            columns |= {"node": [self.node] * len(leaves), "process": [os.getpid()] * len(leaves)}
            outcome.output = self.files.deliver({"leaves": pa.table(columns)}, work.number)
        return outcome

    def describe(self, progress):
        return f"{progress.results} leaves"

    def conclude(self, searched):
        total = {"totals": pa.table({"leaves": [searched.results]})}
        return Conclusion(f"{searched.results} leaves", {"found": searched.results}, total)


@declare
class _Own(Options):
    depth: int = option("Of the tree.", default=8)
    seconds_a_leaf: float = option("How long each takes.", default=0.0)
    padding: int = option("Random bytes in each row.", default=0)
    hold: str | None = option("A folder that slows the search while it exists.", default=None)
    deadly: str | None = option("A leaf that kills its process.", default=None)
    max_rules: int | None = option("Stop after this many.", default=None, may_change=True)


@declare
class LeafOptions(GraphJobOptions, _Own):
    pass


JOB = Job(
    name="leaves",
    summary="List the leaves of a binary tree.",
    takes=LeafOptions,
    timed=False,
    search="tests.cluster.toy:LeafSearch",
    main_table="leaves",
    preview="FROM totals",
)
WHOLE = "SELECT count(*), count(DISTINCT leaf) FROM leaves"
