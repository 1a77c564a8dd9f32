"""Joins the search for findings to a history and to the run's tables."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
import polars as pl
import pyarrow as pa

from graphlode.cluster.engine import Progress
from graphlode.jobs.machinery.job import Conclusion, Searched
from graphlode.jobs.rules.account import account, how_it_is_held
from graphlode.jobs.rules.arrays import label_hashes
from graphlode.jobs.rules.elements import as_harvest, name_all
from graphlode.jobs.rules.finding_index import Indexer
from graphlode.jobs.rules.finding_tables import MOST_OPEN_CASES, FindingTables
from graphlode.jobs.rules.options import RuleOptions
from graphlode.jobs.rules.sentences import Clock
from graphlode.jobs.rules.tables import RuleTables
from graphlode.kernels.cache import Part
from graphlode.mining.change_log import ANY_AGE
from graphlode.mining.findings.census import Settings
from graphlode.mining.findings.pool import families_wanted
from graphlode.mining.findings.rule import Rule
from graphlode.mining.findings.search import MARK, Finder, Found
from graphlode.mining.findings.selection import Selection, pool_of
from graphlode.mining.findings.support import Unions
from graphlode.mining.findings.timeline import View
from graphlode.mining.findings.warm_up import exercise, linking
from graphlode.mining.rules.warm_up import naming, wording
from graphlode.mining.slices import Item, Outcome, Slice
from graphlode.storage.errors import counted
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.steps import History

if TYPE_CHECKING:
    from graphlode.jobs.rules.search import RuleSearch

# Every run on timed edges corrects for this many, so a chosen step and a given one agree.
MOST_STEPS_TRIED = 5
EDGES_BY_DEFAULT = 4
KERNELS = exercise, linking, wording, naming


def settings_of(options: RuleOptions, is_timed: bool) -> Settings:
    assert options.window and options.findings, "they are chosen before a run starts"
    abstraction = options.time_abstraction
    caps = (ANY_AGE if abstraction == "none" else 1), (1 if abstraction == "all" else ANY_AGE)
    return Settings(
        View(min(options.window, ANY_AGE), *caps),
        EDGES_BY_DEFAULT if options.max_edges is None else options.max_edges,
        options.findings,
        MOST_STEPS_TRIED if is_timed else 1,
        abstraction == "vertices" and not options.has_threshold,
        options.seed,
    )


class FindingsSearch:
    ties = 1
    max_results: int | None = None

    def __init__(self, snapshot: Snapshot, options: RuleOptions) -> None:
        self._options = options
        self._settings = settings_of(options, snapshot.kind == "timed-edges")
        indexer = Indexer(snapshot, options.budget())
        self._lives = indexer.lives(options.step, bool(options.keep_edges))
        self._scales = indexer.scales(self._lives, self._settings)
        self.notes = how_it_is_held(self._scales, indexer.is_in_files)
        assert options.window
        self._clock = Clock(options.step, options.window, options.time_abstraction)

    def kernels(self) -> Sequence[Part]:
        return KERNELS

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        return self._finder.run(work, alarm)

    def describe(self, progress: Progress) -> str:
        return f"{counted(progress.nodes, 'rule')} tested"

    def conclude(self, searched: Searched, rule_ids: np.ndarray | None = None) -> Conclusion:
        """With `rule_ids`, only those rules count, and they have their rows already."""
        scales, found = self._scales, Found.of_records(searched.records)
        hashes, verdicts = label_hashes(self._history.labels), found.verdicts
        if rule_ids is not None:
            ids = [name.id for name in name_all(list(verdicts), scales.grammar, hashes)[0]]
            is_rule = np.isin(np.array(ids, np.int64), rule_ids)
            verdicts = dict(compress(verdicts.items(), is_rule))
        pool, threshold = pool_of(scales, verdicts, families_wanted(self._settings.findings))

        def telling(doing: str) -> Callable[[float], None]:
            return lambda share: searched.progress(f"{doing}: {share:.0%} through the steps")

        with scales.stage.watched_by(telling(f"Choosing among {counted(len(pool), 'rule')}")):
            best = Selection(scales, pool).best()
        tables = FindingTables(self._history, scales, self._clock, list(pool))
        names = name_all([each.rule for each in best], scales.grammar, hashes)[0]
        for rank, (finding, name) in enumerate(zip(best, names, strict=True), 1):
            with scales.stage.watched_by(telling(f"Describing finding {rank} of {len(best)}")):
                tables.add(rank, finding, name)
        result = Conclusion(
            counted(len(best), "finding") if best else "no findings",
            {"findings": len(best)},
            tables.tables(),
        )
        if rule_ids is None:
            result.figures["rules"] = len(best)
            result.tables |= self._as_rules(
                [each.rule for each in best], telling("Finding their occurrences")
            )
        if searched.stop_reason:
            result.notes.append("The search for findings had not ended, so better ones may come.")
        else:
            result.notes += [account(scales, found, best, threshold, rule_ids is not None)]
        if not tables.has_all_open_cases:
            result.notes.append(f"`open_cases` lists at most {MOST_OPEN_CASES:,} for a finding.")
        return result

    @functools.cached_property
    def _history(self) -> History:
        return self._lives.names()

    @functools.cached_property
    def _finder(self) -> Finder:
        return Finder(self._scales, raises_threshold=not self._options.has_threshold)

    def _as_rules(self, rules: list[Rule], tell: Callable[[float], None]) -> dict[str, pa.Table]:
        past = self._history
        names, types = name_all(rules, self._scales.grammar, label_hashes(past.labels))
        supports = (
            Unions(self._scales, rules, self._options.budget().workers).supports(tell)
            if rules
            else []
        )
        found = as_harvest(names, supports, self._options.list_occurrences)
        not_initial = past.steps.select((pl.col("step") > 0).cum_sum()).to_series().to_numpy()
        steps = not_initial[found.occurrence_steps].astype(np.int32) - 1
        found = found._replace(occurrence_steps=steps)
        tables = RuleTables(
            past, types, np.arange(len(past.vertex_ids)), self._options.time_abstraction
        )
        return tables.of_rules(found) | {"steps": past.steps.to_arrow()}


class AmongRules:
    """Both searches in one run. Its findings are among the rules that pass its thresholds."""

    ties = 1

    def __init__(self, rules: "RuleSearch", findings: FindingsSearch) -> None:
        self._rules, self._findings = rules, findings
        self.notes = rules.notes + findings.notes
        self.max_results, self.describe, self.home = rules.max_results, rules.describe, rules.home

    def kernels(self) -> Sequence[Part]:
        slowest, *others = self._rules.kernels()
        return list(dict.fromkeys([slowest, *KERNELS, *others]))

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        of_findings = [item for item in work.items if item.code.startswith(MARK)]
        of_rules = [item for item in work.items if not item.code.startswith(MARK)]
        if of_findings:
            outcome = self._findings.run(dataclasses.replace(work, items=of_findings), alarm)
            outcome.items[:0] = of_rules
            return outcome
        outcome = self._rules.run(work, alarm)
        outcome.items += [Item(MARK) for item in of_rules if not item.code]
        return outcome

    def conclude(self, searched: Searched) -> Conclusion:
        ids = [each["rule_ids"] for each in searched.records if "rule_ids" in each]
        rules = self._rules.conclude(searched)
        findings = self._findings.conclude(searched, np.concatenate([np.zeros(0, np.int64), *ids]))
        return Conclusion(
            f"{findings.headline} among {rules.headline}",
            rules.figures | findings.figures,
            rules.tables | findings.tables,
            rules.notes + findings.notes,
        )
