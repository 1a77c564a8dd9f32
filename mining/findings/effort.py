"""How much of the search each part gets.

Effort is in microseconds of a typical core, but is reckoned from the input and never from a clock,
so every run weighs the same rules.
"""

import functools
import math

import numpy as np

from graphlode.mining.findings.growth import Grower, Lead
from graphlode.mining.findings.rule import Rule
from graphlode.mining.findings.scales import Scales

TO_LIST, TO_FOLLOW, FOR_EACH_EVENT = 1_000_000, 1_200_000, 6
A_RULE, A_HIT, A_NODE = 500, 0.06, 0.016  # to weigh one
TO_GROW = 4  # times that
OVERDRAFT = 1.5  # times the effort to follow, for the least that each change needs
PROBES = 16
LEAST_LEADS, LEAST_FIRST_LEADS, MOST_LEADS = 2, 6, 60
SMALLEST_SAMPLE, LARGEST_SAMPLE = 3000, 80_000


class Effort:
    def __init__(self, scales: Scales, grower: Grower) -> None:
        self._scales, self._grower = scales, grower

    def size_to_list(self, changes: list[int], largest: int) -> int:
        """The most kept edges for which all rules are affordable, by Knuth's estimate of a tree."""
        scales, rng = self._scales, np.random.default_rng(self._scales.settings.seed)
        events = np.array([scales.events[at] for at in changes], float)
        spots = (np.arange(PROBES) + 0.5) / PROBES * events.sum()
        walks = [
            (Rule(changes[at]), events.sum() / events[at] / PROBES)
            for at in np.searchsorted(np.cumsum(events), spots)
        ]
        effort, every = 0.0, functools.cache(self._grower.every)
        for size in range(1, largest + 1):
            onward = []
            for rule, alike in (walk for walk in walks if scales.most_kept(walk[0].change) >= size):
                effort += alike * TO_GROW * self._to_weigh(rule.change)
                if effort <= TO_LIST and (grown := every(rule, scales.needed(size))[0]):
                    alike *= len(grown) / size  # a rule has about that many parents
                    effort += alike * self._to_weigh(rule.change)
                    onward.append((grown[rng.integers(len(grown))][0], alike))
            if effort > TO_LIST:
                return size - 1
            walks = onward
        return largest

    def of_changes(self, changes: list[int]) -> list[int]:
        """The rarest come first. Where they are too many to follow each to its end, those get 0."""
        events = np.array(self._scales.events, float)
        whole = min(TO_FOLLOW + FOR_EACH_EVENT * events.sum(), 2**31 - 1)
        shares = np.sqrt(events[changes]) / np.sqrt(events[changes]).sum()
        least = (LEAST_FIRST_LEADS + 3 * TO_GROW) * np.array([self._to_weigh(at) for at in changes])
        is_afforded = np.cumsum(least[::-1])[::-1] - least <= OVERDRAFT * whole
        return (np.ceil(whole * shares) * is_afforded).astype(int).tolist()

    def leads(self, rule: Rule, effort: int) -> list[tuple[Rule, int]]:
        """As many as the effort allows, the best first, each with its share of what is left."""
        size, each = len(rule.edges), self._to_weigh(rule.change)
        below = self._scales.most_kept(rule.change) - size - 1
        if below < 0 or (size and effort < TO_GROW * each):
            return []
        least = LEAST_FIRST_LEADS if effort and not size else LEAST_LEADS
        width = min(MOST_LEADS, max(least, int(effort / each / (1 + TO_GROW) ** below)))
        sample = self._scales.events[rule.change] // (4 if size else 1)
        leads = self._grower.leads(rule, min(max(sample, SMALLEST_SAMPLE), LARGEST_SAMPLE), width)
        left = max(0.0, effort - (TO_GROW + len(leads)) * each)
        shares = _shared_out(left, leads, TO_GROW * each * (effort > 0))
        return [(lead.rule, share) for lead, share in zip(leads, shares, strict=True)]

    def _to_weigh(self, change: int) -> float:
        return A_RULE + A_HIT * self._scales.events[change] + A_NODE * self._scales.size(change)


def _shared_out(effort: float, leads: list[Lead], for_the_best: float) -> list[int]:
    """The best lead is always followed on, so that a rare change is not left half explained."""
    worths = np.sqrt([lead.worth for lead in leads])
    efforts = effort * worths / max(worths.sum(), 1e-9)
    efforts[:1] = np.maximum(efforts[:1], math.ceil(for_the_best))
    return efforts.astype(int).tolist()
