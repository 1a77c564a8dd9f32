"""Joins forecasting to a snapshot, and cuts it into work items.

One item learns from the steps before the test. Its model travels as the goal's best solution, and
it opens an item for each batch of tested queries. Another learns from all steps and forecasts.
On a large input it keeps the tested networks, and so comes after the first.
"""

import functools
from collections.abc import Generator, Sequence

import numpy as np
import polars as pl

from graphlode.cluster.engine import Progress
from graphlode.jobs.forecast import stored
from graphlode.jobs.forecast.choices import first_tested
from graphlode.jobs.forecast.facts import asked_for, read_facts
from graphlode.jobs.forecast.options import ForecastOptions
from graphlode.jobs.forecast.tables import EMPTY, Tables
from graphlode.jobs.forecast.verdict import verdict
from graphlode.jobs.forecast.wording import rule_table
from graphlode.jobs.machinery.job import Conclusion, Searched
from graphlode.jobs.machinery.report.svg import brief
from graphlode.jobs.machinery.result_files import ResultFiles
from graphlode.jobs.rules.sentences import Clock
from graphlode.kernels.cache import Part
from graphlode.mining.forecast import acting, backtest, sampling, warm_up
from graphlode.mining.forecast.learning import Learner, Model, trains_in_full
from graphlode.mining.forecast.outlook import likeliest_queries
from graphlode.mining.forecast.past import BATCH
from graphlode.mining.forecast.scoring import Scorer, answers, new_scorer
from graphlode.mining.slices import CARRY_ON, SHARE, Item, Outcome, Slice, Solution, decode, encode
from graphlode.storage.budget import as_size
from graphlode.storage.errors import InputError, counted
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.steps import next_start, periods_are_skipped
from graphlode.storage.store import Store

# An item's first number. The second of TEST is a query's, and that of CHECK a step's. A third says
# that only one in so many queries is tested.
LEARN, FORECAST, TEST, CHECK = range(4)
LIKELIEST_QUERIES, CHECKED_STEPS, RECENT_STEPS = 1000, 5, 7
Work = Generator[None, None, dict[str, pl.DataFrame]]


class ForecastSearch:
    max_results = None
    ties = 1

    def __init__(self, snapshot: Snapshot, options: ForecastOptions, files: ResultFiles) -> None:
        self._options, self._files = options, files
        self._earlier = earlier = _learnt_earlier(files.store, options.using, snapshot)
        self._given = given = read_facts(
            snapshot, options.step, options.budget(), earlier and earlier.groups
        )
        self._first = first_tested(snapshot, given, options, earlier and earlier.last_step)
        self._past, self._asked, self._is_first = given.indexed
        self._tested = len(self._asked.step) - self._asked.before(self._first)  # queries
        queries = len(self._asked.step)
        self._keeps_networks = not earlier and trains_in_full(queries - self._tested, queries)
        self._wanted = asked_for(snapshot, given)
        self._under_way: dict[bytes, Work] = {}  # which only saves doing it again
        self._found = Outcome()
        self._tested_with: tuple[Model, Scorer] | None = None
        self.notes = self._introduction() + self._about_the_last_step() + self._about_size()

    def kernels(self) -> Sequence[Part]:
        return warm_up.PARTS

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        if not work.items[-1].code:
            return Outcome([_item(FORECAST)] * (not self._keeps_networks) + [_item(LEARN)])
        self._found = found = Outcome(work.items[:])
        while found.items:
            item = found.items.pop()
            if item.code not in self._under_way:
                self._under_way[item.code] = self._start(item, work)
            try:
                next(self._under_way[item.code])
                found.items.append(item)
            except StopIteration as end:
                tables = {name: table.to_arrow() for name, table in end.value.items()}
                del self._under_way[item.code]
                found.output += self._files.deliver(tables, work.number) if tables else []
                found.nodes += 1
                break
            if alarm[0] != CARRY_ON and (alarm[0] != SHARE or len(found.items) > 1):
                break
        return found

    def describe(self, progress: Progress) -> str:
        return f"{counted(progress.nodes, 'part')} done" if progress.nodes else "learning the rules"

    def conclude(self, searched: Searched) -> Conclusion:
        result = verdict(
            searched.records, len(self._given.names.vertices), searched.rows.get("forecasts", 0)
        )
        result.notes += self._about_samples()
        if searched.stop_reason:
            result.notes.append(
                "The run has stopped early, so any figures are of part of the test."
            )
        elif not searched.rows.get("forecasts"):
            result.notes.append("No rule reaches any answer to the queries.")
        missing = (name for name in EMPTY if not searched.rows.get(name))
        result.tables |= {name: EMPTY[name].to_arrow() for name in missing}
        return result

    def _start(self, item: Item, work: Slice) -> Work:
        task, at, one_in = [*decode(item.code).tolist(), 1][:3]
        if task == LEARN:
            return (yield from self._learn_for_the_test())
        if task == FORECAST:
            return (yield from self._forecast(work))
        if not self._tested_with:
            model = self._earlier.model if self._earlier else stored.unpacked(work.best[0].code)
            self._tested_with = model, new_scorer(self._past, model.book, model.answering)
        tables, sums = self._test(task, at, one_in, *self._tested_with)
        self._found.records.append(sums | {"item": decode(item.code)})
        return tables

    def _test(
        self, task: int, at: int, one_in: int, model: Model, scorer: Scorer
    ) -> tuple[dict[str, pl.DataFrame], dict[str, np.ndarray]]:
        asked = self._asked
        if task == CHECK:
            return {}, {"likeliest": backtest.check_likeliest(scorer, model, asked, at)}
        queries = sampling.sample(
            asked.take(slice(at, at + one_in * BATCH)), one_in, self._options.seed
        )
        tested, sums = backtest.run_backtest(scorer, model, queries, self._is_first)
        return {"backtest": self._tables.backtest(tested)}, sums

    def _learn_for_the_test(self) -> Work:
        if not self._earlier:
            model = yield from self._learner.learn(self._first)
            self._found.solutions.append((0, Solution(1, stored.packed(model))))
        self._found.items += [_item(FORECAST)] * self._keeps_networks
        tested, one_in = range(self._first, self._given.steps), sampling.one_in_tested(self._tested)
        self._found.items += [
            _item(CHECK, step) for step in tested[:: len(tested) // CHECKED_STEPS + 1]
        ]
        starts = range(self._asked.before(self._first), len(self._asked.step), one_in * BATCH)
        self._found.items += [_item(TEST, at, *[one_in] * (one_in > 1)) for at in reversed(starts)]
        return {}

    def _forecast(self, work: Slice) -> Work:
        given, past = self._given, self._past
        names, groups = given.names, given.groups
        if not (learnt := self._earlier):
            if self._keeps_networks:
                tested = stored.unpacked(work.best[0].code)
                model = yield from self._learner.count_on(tested, given.steps)
            else:
                model = yield from self._learner.learn(given.steps)
            learnt = stored.Learnt(model, groups, given.is_directed, names.steps[-1])
        model, step = learnt.model, self._options.step
        clock = Clock(step, 0, "vertices", periods_are_skipped(names.steps, step))
        rules = rule_table(model.book, groups.labels, given.is_directed, clock)
        if queries := self._wanted:
            acts = acting.chances(past, model.book, model.acting, queries)
        else:
            queries, acts = likeliest_queries(past, model, given.steps, LIKELIEST_QUERIES)
        scorer, parts = new_scorer(past, model.book, model.answering), []
        batch = max(1, 10 * BATCH // self._options.answers)
        for rows in (slice(at, at + batch) for at in range(0, max(1, len(acts)), batch)):
            found = answers(scorer, queries.take(rows), self._options.answers)
            parts.append(
                self._tables.forecasts(queries.take(rows), acts[rows], found, model.book, rules)
            )
            yield
        forecasts, reasons = map(pl.concat, zip(*parts, strict=True))
        tables = {
            "forecasts": self._tables.with_one_chance_a_fact(forecasts),
            "forecast_reasons": reasons,
        }
        return tables | {"forecast_rules": rules, "forecast_model": stored.model_table(learnt)}

    def _introduction(self) -> list[str]:
        given, starts = self._given, self._given.names.steps
        whole = f"{counted(int(given.facts.sum()), 'fact')} in {counted(given.steps, 'step')}"
        ahead = f"The forecast is for the step after {brief(starts[-1])}."
        if start := next_start(starts, self._options.step):
            length = Clock(self._options.step, 0, "vertices").span(1).removeprefix("1 ")
            ahead = f"The forecast is for the {length} from {brief(start)}."
        if self._first >= given.steps:
            return [f"{whole}, all of which the rules have seen. {ahead}"]
        tested = counted(int(given.facts[self._first :].sum()), "fact")
        return [f"{whole}. Testing on the {tested} from {brief(starts[self._first])} on. {ahead}"]

    def _about_the_last_step(self) -> list[str]:
        *before, last = self._given.facts[-RECENT_STEPS - 1 :].tolist()
        if len(before) < RECENT_STEPS or 2 * last >= min(before):
            return []
        return [
            f"The last step has {counted(last, 'fact')}, and each of the {RECENT_STEPS} before it "
            f"at least {min(before):,}. If it is still filling, leave its rows out: it counts as "
            "whole, which lowers the chances."
        ]

    def _about_size(self) -> list[str]:
        size = self._given.shared_bytes
        return [f"The index takes {as_size(size)} of files that a machine's workers share."] * (
            size > 0
        )

    def _about_samples(self) -> list[str]:
        notes, all_queries = [], len(self._asked.step)
        if (one_in := sampling.one_in_counted(all_queries)) > 1 and not self._earlier:
            notes.append(
                f"The rules' cases and hits are counted on a sample: one in {one_in:,} of the "
                f"{all_queries:,} queries that the facts answer. Each sees all earlier facts."
            )
        if (one_in := sampling.one_in_tested(self._tested)) > 1:
            notes.append(
                f"The test is of a sample: one in {one_in:,} of its {self._tested:,} queries. "
                "`backtest` has only those."
            )
        return notes

    @functools.cached_property
    def _learner(self) -> Learner:
        groups = self._given.role_groups, len(self._given.groups.vertex_labels) + 1
        return Learner(self._past, self._asked, *groups, self._options.seed)

    @functools.cached_property
    def _tables(self) -> Tables:
        return Tables(self._given)


def _learnt_earlier(store: Store, run: str | None, snapshot: Snapshot) -> stored.Learnt | None:
    learnt = stored.load(store, store.find(run)) if run else None
    if learnt and learnt.is_directed != snapshot.facts["directed"]:
        raise InputError(f"run {run} read its edges as {'un' * (not learnt.is_directed)}directed")
    return learnt


def _item(task: int, at: int = 0, *more: int) -> Item:
    return Item(encode(np.array([task, at, *more])))
