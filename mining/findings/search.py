"""The search for findings, as work items.

No bound can rule out a rule that has a few hits, since an edge more might single them out. So it
runs two searches. One *lists* every rule, up to the size that a fixed effort allows. The other
*follows* leads up to the largest size, and hands a share of its effort down with each item. Effort
is reckoned from the input and never from a clock, so every run weighs the same rules.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from graphlode.mining.findings.growth import Grower, Lead
from graphlode.mining.findings.pool import Threshold, as_bound, families_wanted
from graphlode.mining.findings.rule import Rule
from graphlode.mining.findings.scales import Scales, Terms
from graphlode.mining.slices import CARRY_ON, SHARE, Item, Outcome, Slice, decode, encode

MARK = encode(np.array([-2]))  # starts each of its items, and no item of the rule miner's
LIST, FOLLOW = range(2)

# Efforts are in microseconds of a typical core.
TO_LIST, TO_FOLLOW, FOR_EACH_EVENT = 1_000_000, 1_200_000, 6
A_RULE, A_HIT, A_NODE = 500, 0.06, 0.012  # to weigh one
TO_GROW = 4  # times that
PROBES = 16
WORTH_GROWING = 2.0  # in evidence
LEAST_LEADS, LEAST_FIRST_LEADS, MOST_LEADS = 2, 6, 60
SMALLEST_SAMPLE, LARGEST_SAMPLE = 3000, 80_000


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

    evidence: dict[Rule, float]
    listed: int  # every rule with up to so many kept edges was weighed, or could not be in the pool
    has_dull: bool  # some rule beat chance, and said only which vertices are busy

    @classmethod
    def of_records(cls, records: list[dict[str, np.ndarray]]) -> "Found":
        records, evidence = [each for each in records if "evidence" in each], {}
        for record in records:
            codes = np.split(record["rules"], np.cumsum(record["lengths"]))
            for code, value in zip(codes, record["evidence"].tolist(), strict=False):
                evidence[Rule.of_numbers(code.tolist())] = value
        listed = min((size for each in records for size in each["listed"].tolist()), default=0)
        return cls(evidence, listed, any(each["dull"].any() for each in records))


class Finder:
    def __init__(self, scales: Scales, raises_threshold: bool) -> None:
        self._scales, self._grower = scales, Grower(scales)
        self._largest = max(map(scales.most_kept, range(len(scales.changes))), default=0)
        self._threshold = Threshold(
            families_wanted(scales.settings.findings) if raises_threshold else None
        )
        self._weigh = functools.lru_cache(1 << 16)(
            lambda rule: scales.weigh(rule, Terms(WORTH_GROWING))
        )
        self._found: dict[Rule, float] = {}
        self._listed: list[int] = []
        self._has_dull = False

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        """Its items are its own, or else the empty one, or the mark alone, for the whole search."""
        self._found, self._listed, self._has_dull = {}, [], False
        if 0 in work.best:
            self._threshold.hear(work.best[0])
        items, nodes = list(work.items), 0
        while items and not (nodes and alarm[0] > (CARRY_ON if len(items) > 1 else SHARE)):
            item, nodes = items.pop(), nodes + 1
            if len(item.code) <= len(MARK):
                items += self._roots()
            elif item.bound < as_bound(self._threshold.evidence) + 1:
                task = Task.of_item(item)
                items += self._list(task) if task.mode == LIST else self._follow(task)
        solution = self._threshold.as_solution()
        return Outcome(
            items,
            solutions=[(0, solution)] * bool(solution.code),
            records=[self._record()],
            nodes=nodes,
        )

    def _record(self) -> dict[str, np.ndarray]:
        codes = [rule.numbers() for rule in self._found]
        return {
            "rules": np.array([number for code in codes for number in code], np.int32),
            "lengths": np.array([len(code) for code in codes], np.int32),
            "evidence": np.array(list(self._found.values()), float),
            "listed": np.array(self._listed, np.int32),
            "dull": np.array([self._has_dull]),
        }

    def _roots(self) -> list[Item]:
        """The commonest change comes first, as the likeliest to raise the threshold."""
        scales = self._scales
        events = np.array(scales.events, float)
        timeline = scales.timeline
        places = (
            len(timeline.edges.src)
            + int(timeline.pooled(np.diff(scales.stage.scenes.node_start)).max()) ** 2
        )
        most = events * math.log(2 * places + 2)
        changes = [
            int(at)
            for at in np.argsort(events, kind="stable")
            if most[at] >= scales.needed(1) and scales.most_kept(at) > 0
        ]
        listed = self._size_to_list(changes) if changes else self._largest
        self._listed.append(listed)
        items = [Task(LIST, listed, Rule(at)).item(most[at]) for at in changes if listed]
        if listed < self._largest:
            effort = min(TO_FOLLOW + FOR_EACH_EVENT * events.sum(), 2**31 - 1)
            shares = np.sqrt(events) / np.sqrt(events[changes]).sum()
            items += [
                Task(FOLLOW, int(effort * shares[at]), Rule(at)).item(most[at]) for at in changes
            ]
        return items

    def _size_to_list(self, changes: list[int]) -> int:
        """By Knuth's estimate of a tree, from a few seeded walks down it."""
        scales, rng = self._scales, np.random.default_rng(self._scales.settings.seed)
        events = np.array([scales.events[at] for at in changes], float)
        picked = np.searchsorted(
            np.cumsum(events), (np.arange(PROBES) + 0.5) / PROBES * events.sum()
        )
        walks = [(Rule(changes[at]), events.sum() / events[at] / PROBES) for at in picked]
        effort, every = 0.0, functools.cache(self._grower.every)
        for size in range(1, self._largest + 1):
            onward = []
            for rule, alike in (walk for walk in walks if scales.most_kept(walk[0].change) >= size):
                effort += alike * TO_GROW * self._effort(rule.change)
                if effort > TO_LIST:
                    return size - 1
                if grown := every(rule, scales.needed(size))[0]:
                    effort += alike * len(grown) / size * self._effort(rule.change)
                    onward.append((grown[rng.integers(len(grown))][0], alike * len(grown) / size))
            if effort > TO_LIST:
                return size - 1
            walks = onward
        return self._largest

    def _list(self, task: Task) -> list[Item]:
        scales, rule, size = self._scales, task.rule, len(task.rule.edges)
        if size:
            self._consider(rule, size - 1)
        if size == min(task.reach, scales.most_kept(rule.change)):
            return []
        grown, is_whole = self._grower.every(rule, self._bar(size + 1))
        if not is_whole:
            self._listed.append(size)
        return [
            task._replace(rule=child).item(scales.most_evidence(rule.change, hits))
            for child, hits in sorted(grown, key=lambda each: each[1])
            if scales.grammar.parent(child) == rule
        ]

    def _follow(self, task: Task) -> list[Item]:
        scales, rule, size = self._scales, task.rule, len(task.rule.edges)
        each = self._effort(rule.change)
        most = scales.most_evidence(rule.change, len(scales.hit_rows(rule)))
        if most < self._bar(max(1, size)) or (size and self._consider(rule) < WORTH_GROWING):
            return []
        if size == scales.most_kept(rule.change) or (size and task.reach < TO_GROW * each):
            return []
        # Each lead needs effort for its own leads, and theirs.
        width = int(task.reach / each / (1 + TO_GROW) ** (scales.most_kept(rule.change) - size - 1))
        width = min(MOST_LEADS, max(width, LEAST_LEADS if size else LEAST_FIRST_LEADS))
        sample = scales.events[rule.change] // (4 if size else 1)
        leads = self._grower.leads(rule, min(max(sample, SMALLEST_SAMPLE), LARGEST_SAMPLE), width)
        efforts = _shared_out(task.reach - (TO_GROW + len(leads)) * each, leads, TO_GROW * each)
        tasks = [
            Task(FOLLOW, effort, lead.rule) for lead, effort in zip(leads, efforts, strict=True)
        ]
        return [child.item(most) for child in reversed(tasks)]

    def _consider(self, rule: Rule, listed_without: int | None = None) -> float:
        verdict, needed = (
            self._weigh(rule),
            self._scales.needed(len(rule.edges)),
        )
        if verdict.evidence >= self._bar(len(rule.edges)):
            self._found[rule] = verdict.evidence
            self._threshold.note(self._scales.grammar.family(rule), verdict.evidence)
        elif verdict.is_dull and verdict.evidence < needed and not self._has_dull:
            self._has_dull = (
                self._scales.weigh(rule, Terms(needed, minds_busyness=False)).evidence >= needed
            )
        if not verdict.is_exact and listed_without is not None:
            self._listed.append(listed_without)
        return verdict.evidence

    def _bar(self, size: int) -> float:
        return max(self._scales.needed(size), self._threshold.evidence)

    def _effort(self, change: int) -> float:
        return (
            A_RULE + A_HIT * self._scales.events[change] + A_NODE * self._scales.field(change).size
        )


def _shared_out(effort: float, leads: list[Lead], for_the_best: float) -> list[int]:
    """The best lead is always followed on, so that a rare change is not left half explained."""
    worths = np.sqrt([lead.worth for lead in leads])
    efforts = max(effort, 0) * worths / max(worths.sum(), 1e-9)
    efforts[:1] = np.maximum(efforts[:1], for_the_best + 1)
    return efforts.astype(int).tolist()
