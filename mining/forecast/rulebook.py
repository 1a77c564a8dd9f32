"""From records to confidences.

A rule with few cases is drawn towards what its relatives show: first all rules of its kind and
age, then those with its head, then those with its head and body. Each level multiplies the rate
before it by (hits + k) / (expected hits + k), the mean of a gamma prior.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from graphlode.mining.forecast.counting import HITS, Records, rule_shape
from graphlode.mining.forecast.matches import ACTING, BANDS, KINDS
from graphlode.mining.forecast.past import Past, Queries

RULE = np.dtype(
    [("id", np.int64), ("cases", np.int64), ("hits", np.int64), ("confidence", np.float64)]
)
OWN_ROLE = 0  # as a body
_HEAD_PULL, _BODY_PULL, _AGE_PULL = 2, 1, 3  # each k
# A rule is listed with so many hits, or so many standard deviations from any other body's.
_MANY_HITS, _SURPRISING = 20, 2.0
_SUREST = 0.999


class Rulebook(NamedTuple):
    """A rule's id is its place in `rule_shape`, with one more body at the end: *any other*."""

    rules: np.ndarray  # by id. One that says little is left to its head's rule for any other body.
    of_groups: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return shape_with_any(len(self.of_groups))

    def spread(self, values: np.ndarray, kinds: range) -> np.ndarray:
        """A value for each rule, by head, one of these kinds, body and band."""
        heads, _, bodies, bands = self.shape
        table = np.zeros((heads, len(kinds), bodies, bands), values.dtype)
        head, kind, body, band = np.unravel_index(self.rules["id"], self.shape)
        is_wanted, kind = np.isin(kind, kinds), kind - kinds.start
        general = is_wanted & (body == bodies - 1)
        table[head[general], kind[general], :, band[general]] = values[general, None]
        table[tuple(each[is_wanted] for each in (head, kind, body, band))] = values[is_wanted]
        return table

    def rows_of(
        self, head: np.ndarray, kind: np.ndarray, body: np.ndarray, band: np.ndarray
    ) -> np.ndarray:
        """The rules that gave these their confidence."""
        own, general = (
            np.ravel_multi_index((head, kind, b, band), self.shape)
            for b in (body, self.shape[2] - 1)
        )
        rows = np.searchsorted(self.rules["id"], own)
        return np.where(
            self.rules["id"][rows] == own, rows, np.searchsorted(self.rules["id"], general)
        )

    def lifts(self) -> np.ndarray:
        """By head and the two ends' groups: the logarithm of the far end's share of the answers."""
        answers = self.of_groups.sum(2, keepdims=True)
        return np.log((self.of_groups + 0.5) / (answers + 1))


def shape_with_any(groups: int) -> tuple[int, ...]:
    return groups, KINDS, groups + 2, len(BANDS)


def rulebook(past: Past, asked: Queries, records: Records) -> Rulebook:
    groups, bands = len(records.of_groups), len(BANDS)
    line, band, cases, hits = _cells(past, asked, records)  # a line is a head, a kind and a body
    head_kind, body = np.divmod(np.arange(np.prod(rule_shape(groups)[:3])), groups + 1)
    family = (2 * head_kind + (body == OWN_ROLE))[line] * bands + band
    all_cases, all_hits = (
        np.bincount(family, each, groups * KINDS * 2 * bands).reshape(groups, KINDS, 2, bands)
        for each in (cases, hits)
    )
    rate = (all_hits.sum(0) + 0.1) / (all_cases.sum(0) + 10)
    pull = (all_hits.sum(3) + _HEAD_PULL) / ((all_cases * rate).sum(3) + _HEAD_PULL)
    by_head = rate * pull[..., None]
    plain = by_head.take(family)
    expected, got = (np.bincount(line, each, len(body)) for each in (cases * plain, hits))
    pull = np.where(body == OWN_ROLE, 1, (got + _BODY_PULL) / (expected + _BODY_PULL))
    confidence = (hits + _AGE_PULL) / (cases + _AGE_PULL / np.minimum(plain * pull[line], _SUREST))
    surprise = np.abs(confidence - plain) * cases / np.sqrt(1 + plain * cases)
    kept = np.flatnonzero(
        (body == OWN_ROLE)[line] | (surprise >= _SURPRISING) | (hits >= _MANY_HITS)
    )

    shape, where = shape_with_any(groups), np.indices(by_head.shape).reshape(4, -1)
    general = np.zeros(by_head.size, RULE)
    general["id"] = np.ravel_multi_index(
        (where[0], where[1], np.where(where[2], OWN_ROLE, groups + 1), where[3]), shape
    )
    general["confidence"] = by_head.ravel()
    general["cases"], general["hits"] = all_cases.ravel(), all_hits.ravel()
    own = np.zeros(len(kept), RULE)
    own["id"] = (head_kind * (groups + 2) + body)[line[kept]] * bands + band[kept]
    own["cases"], own["hits"], own["confidence"] = cases[kept], hits[kept], confidence[kept]
    rules = np.concatenate([own, general])
    rules = rules[np.unique(rules["id"], return_index=True)[1]]
    is_seen = records.of_groups.any((1, 2))  # nobody is expected to take a role that nobody has had
    head, kind, body, _ = np.unravel_index(rules["id"], shape)
    rules["confidence"][(kind == ACTING) & (body != OWN_ROLE) & ~np.take(is_seen, head)] = 0
    rules["confidence"] = np.minimum(rules["confidence"], _SUREST).astype(np.float32)
    return Rulebook(rules, records.of_groups)


def _cells(past: Past, asked: Queries, records: Records) -> tuple[np.ndarray, ...]:
    """Each rule with a record: its line, band, cases and hits."""
    groups = len(records.of_groups)
    bodies, of_a_kind = groups + 1, (groups + 1) * len(BANDS)
    head_kind, rest = np.divmod(records.rules, of_a_kind)
    acts = head_kind % KINDS == ACTING
    hits = np.zeros(groups * of_a_kind)
    hits[head_kind[acts] // KINDS * of_a_kind + rest[acts]] = records.counts[acts, HITS]
    waits = _waits(past, asked.within(0, records.until), records.until, groups)
    cases = np.concatenate([waits[:, None], np.broadcast_to(waits, (groups, *waits.shape))], 1)
    cases[np.arange(groups), np.arange(groups) + 1] = 0
    cases[waits.sum(1) == 0] = 0  # a head that was never seen
    cases = np.maximum(cases.ravel(), hits)
    line = (np.arange(groups)[:, None] * KINDS + ACTING) * bodies + np.arange(bodies)
    acting = line.repeat(len(BANDS)), np.tile(np.arange(len(BANDS)), line.size), cases, hits
    counted = *np.divmod(records.rules[~acts], len(BANDS)), *records.counts[~acts].T
    has_cases = cases > 0
    return tuple(np.append(a, b[has_cases]) for a, b in zip(counted, acting, strict=True))


def _waits(past: Past, asked: Queries, until: int, groups: int) -> np.ndarray:
    """By group and band: in how many steps a vertex had last had such a role so long ago."""
    longest = np.minimum(asked.again, until - 1) - asked.step
    edges = [*BANDS, until + BANDS[-1]]
    steps = (np.clip(longest + 1, low, high) - low for low, high in pairwise(edges))
    return np.stack(
        [np.bincount(past.group[asked.role], each, groups) for each in steps], 1
    ).astype(np.int64)
