"""A quick measure of how much the past tells of the next step, to compare lengths of a step by."""

import numpy as np

from graphlode.mining.findings.growth import Grower
from graphlode.mining.findings.rule import FIRST, SECOND, Rule
from graphlode.mining.findings.scales import NOT_DULL, Scales, Terms

CHANGES, LEADS, SAMPLE = 16, 6, 5000


def best_evidence(scales: Scales) -> float:
    """Of the best first leads for the commonest changes; 0 if none is a finding.

    Repeats do not count, since the shortest step always has the surest.
    """
    grower, best = Grower(scales), 0.0
    commonest = np.argsort(scales.events, kind="stable")[::-1][:CHANGES].tolist()
    leads = [
        lead
        for change in commonest
        if scales.most_kept(change) > 0
        for lead in grower.leads(Rule(change), SAMPLE, 2 * LEADS)
        if not _is_a_repeat(scales, lead.rule)
    ]
    for rule, _ in sorted(leads, key=lambda lead: -lead.worth)[:LEADS]:
        verdict = scales.weigh(rule, Terms(max(best, NOT_DULL)))
        if scales.is_news(rule, verdict):
            best = max(best, verdict.evidence)
    return best


def _is_a_repeat(scales: Scales, rule: Rule) -> bool:
    change, (*ends, number) = scales.changes[rule.change], rule.edges[0]
    kind = scales.stage.kinds[number]
    return ends == [FIRST, SECOND] and (kind.label, kind.way) == (change.label, change.way)
