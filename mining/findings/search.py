"""The search for findings, as work items.

No bound can rule out a rule that has a few hits, since an edge more might single them out. So it
runs two searches. One *lists* every rule, up to the size that a fixed effort allows. The other
*follows* leads up to the largest size, and hands a share of its effort down with each item.
"""

import functools
from typing import NamedTuple

import numpy as np

from graphlode.mining.findings.effort import Effort
from graphlode.mining.findings.growth import Grower
from graphlode.mining.findings.pool import Threshold, as_bound, families_wanted
from graphlode.mining.findings.rule import Rule
from graphlode.mining.findings.scales import Scales, Terms, Verdict
from graphlode.mining.slices import ABORT, CARRY_ON, SHARE, Item, Outcome, Slice, decode, encode

MARK = encode(np.array([-2]))  # starts each of its items, and no item of the rule miner's
LIST, FOLLOW = range(2)

WORTH_GROWING = 2.0  # in evidence


class _Aborted(Exception):
    pass


class Task(NamedTuple):
    mode: int
    reach: int  # of a listing, the most kept edges; of a lead, its effort
    rule: Rule

    def item(self, most_evidence: float) -> Item:
        numbers = np.array([self.mode, self.reach, *self.rule.numbers()])
        return Item(MARK + encode(numbers), bound=as_bound(most_evidence))

    @classmethod
    def of_item(cls, item: Item) -> "Task":
        _, mode, reach, *numbers = decode(item.code).tolist()
        return cls(mode, reach, Rule.of_numbers(numbers))


class Found(NamedTuple):
    """What the slices of a search have come to."""

    verdicts: dict[Rule, Verdict]
    listed: int  # every rule with up to so many kept edges was weighed, or could not be in the pool
    is_uneven: bool  # whether some change comes to some vertices more than to others

    def as_record(self) -> dict[str, np.ndarray]:
        codes = [rule.numbers() for rule in self.verdicts]
        return {
            "rules": np.array([number for code in codes for number in code], np.int32),
            "lengths": np.array([len(code) for code in codes], np.int32),
            "verdicts": np.array(list(self.verdicts.values()), float).ravel(),
            "about": np.array([self.listed, self.is_uneven]),
        }

    @classmethod
    def of_records(cls, records: list[dict[str, np.ndarray]]) -> "Found":
        records, verdicts = [each for each in records if "verdicts" in each], {}
        for record in records:
            codes = np.split(record["rules"], np.cumsum(record["lengths"]))
            for code, row in zip(codes, record["verdicts"].reshape(-1, 4).tolist(), strict=False):
                verdicts[Rule.of_numbers(code.tolist())] = Verdict(*row)
        about = [each["about"].tolist() for each in records] or [[0, 0]]
        return cls(verdicts, min(listed for listed, _ in about), any(uneven for _, uneven in about))


class Finder:
    def __init__(self, scales: Scales, raises_threshold: bool) -> None:
        self._scales, self._grower = scales, Grower(scales)
        self._effort, terms = Effort(scales, self._grower), Terms(WORTH_GROWING)
        families = families_wanted(scales.settings.findings)
        self._threshold = Threshold(families if raises_threshold else None)
        self._weigh = functools.lru_cache(1 << 16)(lambda rule: scales.weigh(rule, terms))
        self._found = Found({}, scales.largest, False)  # in the present slice

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        """The empty item, or the mark alone, is the whole search."""
        self._found = Found({}, self._scales.largest, False)
        if 0 in work.best:
            self._threshold.hear(work.best[0])
        items, nodes = list(work.items), 0

        def heed(share: float) -> None:
            if alarm[0] == ABORT:
                raise _Aborted

        try:
            with self._scales.stage.watched_by(heed):
                while items and not (nodes and alarm[0] > (CARRY_ON if len(items) > 1 else SHARE)):
                    items[-1:], nodes = self._open(items[-1]), nodes + 1
        except _Aborted:
            self._grower.clear()
        best = self._threshold.as_solution()
        solutions = [(0, best)] if best.code else []
        return Outcome(items, solutions=solutions, records=[self._found.as_record()], nodes=nodes)

    def _open(self, item: Item) -> list[Item]:
        if len(item.code) <= len(MARK):
            return self._roots()
        if item.bound > as_bound(self._threshold.evidence):
            return []
        task = Task.of_item(item)
        if self._scales.field(task.rule.change).is_uneven:
            self._found = self._found._replace(is_uneven=True)
        return self._list(task) if task.mode == LIST else self._follow(task)

    def _roots(self) -> list[Item]:
        """The commonest change is taken first, as the likeliest to raise the threshold."""
        scales = self._scales
        most = [scales.most_evidence(*each) for each in enumerate(scales.events)]
        changes = [
            at
            for at in np.argsort(scales.events, kind="stable").tolist()
            if most[at] >= scales.needed(1) and scales.most_kept(at) > 0
        ]
        if not changes:
            return []
        self._note_listed(listed := self._effort.size_to_list(changes, scales.largest))
        tasks = [Task(LIST, listed, Rule(at)) for at in changes if listed]
        if listed < scales.largest:
            efforts = zip(changes, self._effort.of_changes(changes), strict=True)
            tasks += [Task(FOLLOW, effort, Rule(at)) for at, effort in efforts]
        return [task.item(most[task.rule.change]) for task in tasks]

    def _list(self, task: Task) -> list[Item]:
        scales, rule, size = self._scales, task.rule, len(task.rule.edges)
        if size and not self._consider(rule).is_exact:
            self._note_listed(size - 1)
        if size == min(task.reach, scales.most_kept(rule.change)):
            return []
        grown, is_whole = self._grower.every(rule, self._bar(size + 1))
        if not is_whole:
            self._note_listed(size)
        return [
            task._replace(rule=child).item(scales.most_evidence(rule.change, hits))
            for child, hits in sorted(grown, key=lambda each: each[1])
            if scales.grammar.parent(child) == rule
        ]

    def _follow(self, task: Task) -> list[Item]:
        scales, rule = self._scales, task.rule
        most = scales.most_evidence(rule.change, scales.hits(rule).size)
        if most < self._bar(max(1, len(rule.edges))):
            return []
        if rule.edges and self._consider(rule).evidence < WORTH_GROWING:
            return []
        leads = reversed(self._effort.leads(rule, task.reach))
        return [Task(FOLLOW, effort, lead).item(most) for lead, effort in leads]

    def _consider(self, rule: Rule) -> Verdict:
        verdict = self._weigh(rule)
        if self._scales.is_news(rule, verdict) and verdict.evidence >= self._threshold.evidence:
            self._found.verdicts[rule] = verdict
            self._threshold.note(self._scales.grammar.family(rule), verdict.evidence)
        return verdict

    def _note_listed(self, size: int) -> None:
        self._found = self._found._replace(listed=min(size, self._found.listed))

    def _bar(self, size: int) -> float:
        """What the bound on a rule's evidence must reach."""
        return max(self._scales.needed(size), self._threshold.evidence)
