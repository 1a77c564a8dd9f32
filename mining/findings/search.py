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
from graphlode.mining.findings.scales import Scales, Terms, Verdict
from graphlode.mining.slices import CARRY_ON, SHARE, Item, Outcome, Slice, decode, encode

MARK = encode(np.array([-2]))  # starts each of its items, and no item of the rule miner's
LIST, FOLLOW = range(2)

# Efforts are in microseconds of a typical core.
TO_LIST, TO_FOLLOW, FOR_EACH_EVENT = 1_000_000, 1_200_000, 6
A_RULE, A_HIT, A_NODE = 500, 0.06, 0.016  # to weigh one
TO_GROW = 4  # times that
OVERDRAFT = 1.5  # times the effort to follow, for the least that each change needs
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
            for code, row in zip(codes, record["verdicts"].reshape(-1, 3).tolist(), strict=False):
                verdicts[Rule.of_numbers(code.tolist())] = Verdict(*row)
        about = [each["about"].tolist() for each in records] or [[0, 0]]
        return cls(verdicts, min(listed for listed, _ in about), any(uneven for _, uneven in about))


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
        self._found = Found({}, self._largest, False)  # in the present slice

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        """Its items are its own, or else the empty one, or the mark alone, for the whole search."""
        self._found = Found({}, self._largest, False)
        if 0 in work.best:
            self._threshold.hear(work.best[0])
        items, nodes = list(work.items), 0
        while items and not (nodes and alarm[0] > (CARRY_ON if len(items) > 1 else SHARE)):
            item, nodes = items.pop(), nodes + 1
            if len(item.code) <= len(MARK):
                items += self._roots()
            elif item.bound < as_bound(self._threshold.evidence) + 1:
                task = Task.of_item(item)
                if self._scales.field(task.rule.change).is_uneven:
                    self._found = self._found._replace(is_uneven=True)
                items += self._list(task) if task.mode == LIST else self._follow(task)
        solution = self._threshold.as_solution()
        return Outcome(
            items,
            solutions=[(0, solution)] * bool(solution.code),
            records=[self._found.as_record()],
            nodes=nodes,
        )

    def _roots(self) -> list[Item]:
        """The commonest change comes first, as the likeliest to raise the threshold."""
        scales = self._scales
        events = np.array(scales.events, float)
        most = [scales.most_evidence(*each) for each in enumerate(scales.events)]
        changes = [
            int(at)
            for at in np.argsort(events, kind="stable")
            if most[at] >= scales.needed(1) and scales.most_kept(at) > 0
        ]
        listed = self._size_to_list(changes) if changes else self._largest
        self._note_listed(listed)
        items = [Task(LIST, listed, Rule(at)).item(most[at]) for at in changes if listed]
        if listed < self._largest:
            items += [
                Task(FOLLOW, effort, Rule(at)).item(most[at])
                for at, effort in zip(changes, self._efforts(changes), strict=True)
            ]
        return items

    def _efforts(self, changes: list[int]) -> list[int]:
        """Where the changes are too many to follow each to its end, the rarest get none."""
        events = np.array(self._scales.events, float)
        whole = min(TO_FOLLOW + FOR_EACH_EVENT * events.sum(), 2**31 - 1)
        shares = np.sqrt(events[changes]) / np.sqrt(events[changes]).sum()
        least = (LEAST_FIRST_LEADS + 3 * TO_GROW) * np.array([self._effort(at) for at in changes])
        is_afforded = np.cumsum(least[::-1])[::-1] - least <= OVERDRAFT * whole
        return (np.ceil(whole * shares) * is_afforded).astype(int).tolist()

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
        scales, rule, size = self._scales, task.rule, len(task.rule.edges)
        each = self._effort(rule.change)
        most = scales.most_evidence(rule.change, len(scales.hit_rows(rule)))
        if most < self._bar(max(1, size)) or (
            size and self._consider(rule).evidence < WORTH_GROWING
        ):
            return []
        if size == scales.most_kept(rule.change) or (size and task.reach < TO_GROW * each):
            return []
        # Each lead needs effort for its own leads, and theirs.
        width = int(task.reach / each / (1 + TO_GROW) ** (scales.most_kept(rule.change) - size - 1))
        width = min(
            MOST_LEADS, max(width, LEAST_FIRST_LEADS if task.reach and not size else LEAST_LEADS)
        )
        sample = scales.events[rule.change] // (4 if size else 1)
        leads = self._grower.leads(rule, min(max(sample, SMALLEST_SAMPLE), LARGEST_SAMPLE), width)
        efforts = _shared_out(
            task.reach - (TO_GROW + len(leads)) * each, leads, TO_GROW * each * (task.reach > 0)
        )
        tasks = [
            Task(FOLLOW, effort, lead.rule) for lead, effort in zip(leads, efforts, strict=True)
        ]
        return [child.item(most) for child in reversed(tasks)]

    def _consider(self, rule: Rule) -> Verdict:
        verdict = self._weigh(rule)
        if verdict.evidence >= self._bar(len(rule.edges)):
            self._found.verdicts[rule] = verdict
            self._threshold.note(self._scales.grammar.family(rule), verdict.evidence)
        return verdict

    def _note_listed(self, size: int) -> None:
        self._found = self._found._replace(listed=min(size, self._found.listed))

    def _bar(self, size: int) -> float:
        return max(self._scales.needed(size), self._threshold.evidence)

    def _effort(self, change: int) -> float:
        return A_RULE + A_HIT * self._scales.events[change] + A_NODE * self._scales.size(change)


def _shared_out(effort: float, leads: list[Lead], for_the_best: float) -> list[int]:
    """The best lead is always followed on, so that a rare change is not left half explained."""
    worths = np.sqrt([lead.worth for lead in leads])
    efforts = max(effort, 0) * worths / max(worths.sum(), 1e-9)
    efforts[:1] = np.maximum(efforts[:1], math.ceil(for_the_best))
    return efforts.astype(int).tolist()
