"""Joins the miner and the clusterings to a snapshot, and cuts them into work items.

Runs go straight to their table. The clusterings leave small records, from which the driver picks.
"""

import functools
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from graphlode.cluster.engine import Progress
from graphlode.jobs.machinery.job import Conclusion, Searched
from graphlode.jobs.machinery.result_files import ResultFiles
from graphlode.jobs.sequences import tables
from graphlode.jobs.sequences.cases import read_cases
from graphlode.jobs.sequences.clusterings import Clusterer, Key, Record, Work
from graphlode.jobs.sequences.options import SequenceOptions
from graphlode.jobs.sequences.outcomes import about_outcomes, outcome_table
from graphlode.jobs.sequences.outline import outline
from graphlode.kernels.cache import Part
from graphlode.mining.sequences import warm_up
from graphlode.mining.sequences.miner import OVER_QUOTA, PAUSED, Miner
from graphlode.mining.sequences.workspace import Wanted
from graphlode.mining.shares import least_count
from graphlode.mining.slices import CARRY_ON, SHARE, Item, Outcome, Slice, decode, encode
from graphlode.storage.errors import counted
from graphlode.storage.snapshot import Snapshot

# An item's first number. A run follows it, or else the task of a `Clusterer`.
MINE, CLUSTER = range(2)
LONGEST = 200  # unless asked. A few long cases would otherwise fill a disk with their stretches.
_CUT_SHORT = (-1,)  # the key of a record which says that a run was that long


class SequenceSearch:
    ties = 1

    def __init__(self, snapshot: Snapshot, options: SequenceOptions, files: ResultFiles) -> None:
        self.notes: list[str] = []
        self.max_results: int | None = options.max_sequences
        self._options, self._files = options, files
        cases, self._clustered = read_cases(snapshot, options, self.notes)
        self._cases, self._clusterer = cases, Clusterer(self._clustered, cases, options)
        self._names = pa.array(cases.names, pa.large_string())
        self._under_way: dict[bytes, Work] = {}  # which only saves doing it again
        threshold = least_count(options.min_support, len(cases.rows))
        longest = options.max_length or (None if options.closed else LONGEST)
        self._wanted = Wanted(threshold, options.gaps, options.closed, longest)
        self.notes.append(
            f"A run of actions is frequent in {threshold:,} or more of "
            f"{counted(len(cases.rows), cases.noun)}."
        )

    def kernels(self) -> Sequence[Part]:
        return warm_up.WITHOUT_DISTANCES if self._options.method == "markov" else warm_up.PARTS

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        if not work.items[-1].code:
            tasks = self._clusterer.first_tasks()
            return Outcome([_item(MINE), *(_item(CLUSTER, task) for task in tasks)])
        outcome, is_full = Outcome(work.items[:]), False
        while outcome.items and not is_full:
            item = outcome.items.pop()
            if decode(item.code)[0] == MINE:
                is_full = self._mine(item, work.quota, alarm, outcome)
            else:
                self._cluster(item, outcome)
            if alarm[0] != CARRY_ON and (alarm[0] != SHARE or len(outcome.items) > 1):
                break
        if "_miner" in vars(self):
            if rows := self._miner.rows:
                found = tables.runs(self._miner.take(), self._names, len(self._cases.rows))
                outcome.results = rows
                if found["length"].to_numpy().max() == self._wanted.max_length:
                    outcome.records.append({"key": np.array(_CUT_SHORT)})
                outcome.output += self._files.deliver({"sequences": found}, work.number)
            if not outcome.items:
                del self._miner  # it can be larger than the log
        return outcome

    def describe(self, progress: Progress) -> str:
        return counted(progress.results, "frequent run")

    def conclude(self, searched: Searched) -> Conclusion:
        cases, options = self._clustered, self._options
        vars(self).pop("_miner", None)
        runs = counted(searched.results, f"{'closed' if options.closed else 'frequent'} run")
        figures = {"sequences": searched.results, "cases": len(cases.rows)}
        result = Conclusion(runs, figures | dict.fromkeys(tables.FIGURES), tables.DECLARED.empty())
        if searched.results:
            del result.tables["sequences"]
        elif not searched.stop_reason:
            result.notes.append("No action is that frequent. Try a lower --min-support.")
        records: dict[Key, Record] = {
            tuple(each["key"].tolist()): each for each in searched.records
        }
        if _CUT_SHORT in records and not options.max_length:
            result.notes.append(f"Runs are listed up to {LONGEST} actions. See --max-length.")
        if searched.stop_reason == "result-limit":
            result.notes.append(
                "There are more runs than --max-sequences, and these are only the first found. "
                "For fewer, raise --min-support, or add --max-length or --closed."
            )
            self._clusterer.catch_up(records)
        if not self._clusterer.is_done(records):
            result.notes.append("The run stopped before it had clustered the cases.")
            return result
        found = self._clusterer.conclude(records)
        result.headline = f"{found.headline}, and {runs}" if found.headline else runs
        result.figures |= found.figures
        result.notes += [*outline(self._cases, options.seed), *found.notes]
        result.tables |= tables.clusters(cases, found, options.seed)
        if cases.about["outcome"].count() and found.labels.any():
            tested = outcome_table(cases, found.labels[cases.rows])
            result.tables["sequence_outcomes"] = tables.DECLARED.of_rows(
                "sequence_outcomes", tested
            )
            result.notes += about_outcomes(tested, options.outcome or "outcome", cases)
        return result

    def _mine(self, item: Item, quota: int, alarm: np.ndarray, outcome: Outcome) -> bool:
        """Whether the slice has to end."""
        before = self._miner.nodes
        ending, left = self._miner.search(tuple(decode(item.code)[1:].tolist()), quota, alarm)
        outcome.items += [_item(MINE, run) for run in left]
        outcome.nodes += self._miner.nodes - before
        outcome.over_quota = ending == OVER_QUOTA
        return ending in (PAUSED, OVER_QUOTA)

    def _cluster(self, item: Item, outcome: Outcome) -> None:
        if item.code not in self._under_way:
            self._under_way[item.code] = self._clusterer.work(decode(item.code)[1:])
        try:
            next(self._under_way[item.code])
            outcome.items.append(item)
        except StopIteration as end:
            del self._under_way[item.code]
            record, following = end.value
            outcome.records.append(record)
            outcome.items += [_item(CLUSTER, task) for task in following]
            outcome.nodes += 1

    @functools.cached_property
    def _miner(self) -> Miner:
        return Miner(self._cases.log, self._wanted)


def _item(kind: int, rest: "np.ndarray | tuple[int, ...]" = ()) -> Item:
    return Item(encode(np.concatenate([[kind], rest])))
