"""Joins the subgraph search and the classifier to a snapshot.

With classes, each machine of the classifier is a work item beside the cores. They need no patterns:
those join in at the end, from the shortlists that the slices record.
"""

import dataclasses
import functools
from collections.abc import Sequence
from itertools import product

import numpy as np
import scipy  # which loads `sparse` on its first use

from graphlode.cluster.engine import Progress
from graphlode.jobs.machinery.job import Conclusion, Searched
from graphlode.jobs.machinery.result_files import ResultFiles
from graphlode.jobs.subgraphs.options import SubgraphOptions
from graphlode.jobs.subgraphs.tables import Lister, Listing, list_steps
from graphlode.jobs.subgraphs.task import read_task
from graphlode.kernels.cache import Part
from graphlode.mining.slices import CARRY_ON, Item, Outcome, Slice, decode, encode
from graphlode.mining.subgraphs import warm_up
from graphlode.mining.subgraphs.classes import Shortlist, as_flags
from graphlode.mining.subgraphs.classifier import INNER_FOLDS, View
from graphlode.mining.subgraphs.miner import MOST_EDGES, Miner, Settings
from graphlode.mining.subgraphs.neighbourhoods import neighbourhoods
from graphlode.storage.errors import counted
from graphlode.storage.snapshot import Snapshot

DEPTHS = 2, 5  # of the neighbourhoods in each view
_MACHINE = encode(np.array([-1]))  # begins its item's code; then its view, fold and inner fold
_STEPS = encode(np.array([-2]))  # the one item that lists steps


class SubgraphSearch:
    ties = 1

    def __init__(self, snapshot: Snapshot, options: SubgraphOptions, files: ResultFiles) -> None:
        self.notes: list[str] = []
        self.max_results, self._files = options.max_subgraphs, files
        self._task = task = read_task(snapshot, options, self.notes)
        least, size = task.least(options.min_support), options.max_edges or MOST_EDGES
        self._settings = Settings(least, size, options.closed, bool(task.classes))
        self._steps: Listing | None = None
        if options.label_mode != "exact":
            self._steps = list_steps(task, options.label_mode, least)
        self._shortlist = task.classes and Shortlist(task.classes)
        folds = np.unique(task.classes.fold).tolist() if task.classes else []
        views = range(1 if self._steps else len(DEPTHS))
        self._machines = list(product(views, folds, range(INNER_FOLDS + 1)))
        self._view: tuple[int, View] | None = None

    def kernels(self) -> Sequence[Part]:
        return () if self._steps else warm_up.PARTS

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        if not work.items[0].code:
            machines = [Item(_MACHINE + encode(np.array(each))) for each in self._machines]
            return Outcome([*machines, *([Item(_STEPS)] if self._steps else self._miner.roots())])
        machines = [item for item in work.items if item.code.startswith(_MACHINE)]
        cores = [item for item in work.items if not item.code.startswith(_MACHINE)]
        outcome = self._mine(dataclasses.replace(work, items=cores), alarm) if cores else Outcome()
        is_first = not cores
        while machines and not outcome.items and (is_first or alarm[0] == CARRY_ON):
            outcome.records.append(self._vote(decode(machines.pop().code)[1:]))
            is_first = False
        outcome.items[:0] = machines
        return outcome

    def describe(self, progress: Progress) -> str:
        return counted(progress.results, "subgraph") + ", and their classes" * bool(self._machines)

    def conclude(self, searched: Searched) -> Conclusion:
        crowded = [
            size for r in searched.records for size in r.get("crowded", np.empty(0)).tolist()
        ]
        kind = "closed subgraph" if self._settings.only_closed else "subgraph"
        figures = {"subgraphs": searched.results, "accuracy": None, "commonest_class_share": None}
        figures["all_listed"] = not (crowded or searched.stop_reason)
        result = Conclusion(counted(searched.results, kind), figures)
        if crowded:
            result.headline += ", which are not all"
            result.notes.append(
                f"Those of up to {counted(min(crowded) - 1, 'edge')} are all there. Some larger "
                "ones are too large to follow, or lie in these graphs in too many ways."
            )
        if not searched.results and not searched.stop_reason:
            result.notes.append(
                f"No edge is in {counted(self._settings.least, 'graph')} with the same labels. "
                "Lower --min-support, or check that the labels are kinds and not names."
            )
        if searched.stop_reason == "result-limit":
            result.notes.append("Raise --min-support, or give --max-edges, for fewer.")
        if self._task.classes:
            from graphlode.jobs.subgraphs.verdict import add_classes

            is_trained = sum("votes" in r for r in searched.records) == len(self._machines)
            add_classes(result, self._task, searched.records, max(1, searched.results), is_trained)
        return result

    def _mine(self, work: Slice, alarm: np.ndarray) -> Outcome:
        if listing := self._steps:
            if len(listing.names) > work.quota:
                return Outcome(work.items, over_quota=True)
            outcome = Outcome(results=len(listing.names))
        else:
            outcome, harvest = self._miner.run(work, alarm)
            listing = self._lister.list(harvest)
            if harvest.crowded:
                outcome.records.append({"crowded": np.array([min(harvest.crowded)])})
        outcome.output += self._files.deliver(listing.tables, work.number)
        if self._shortlist and len(listing.marked):
            from graphlode.jobs.subgraphs.verdict import shortlist_record

            admitted = self._shortlist.admit(listing.names[listing.marked], listing.graphs)
            outcome.records.append(shortlist_record(listing, admitted))
        return outcome

    def _vote(self, machine: np.ndarray) -> dict[str, np.ndarray]:
        number, fold, inner = machine.tolist()
        assert self._task.classes
        if not self._view or self._view[0] != number:
            self._view = None  # it can be large
            self._view = number, View(self._features(number))
        asked, votes = self._view[1].votes(self._task.classes, fold, inner)
        return {"machine": machine, "asked": asked.astype(np.int32), "votes": votes}

    def _features(self, view: int) -> "scipy.sparse.csr_array":
        if self._steps:
            has = as_flags(self._steps.graphs, self._task.graphs.graphs)
            return scipy.sparse.csr_array(has.T, dtype=np.float32)
        return neighbourhoods(self._task.graphs, DEPTHS[view])

    @functools.cached_property
    def _miner(self) -> Miner:
        return Miner(self._task.graphs, self._settings)

    @functools.cached_property
    def _lister(self) -> Lister:
        return Lister(self._task, self._miner.types)
