"""Forecasts the slow way, from lists of facts. It takes a model's numbers, and finds all else.

A fact is (src, label, dst, step, rows, earliness). A role is 2 × label + 1 from a fact's far end,
or in an undirected graph its label.
"""

import math
from collections import Counter, defaultdict

import numpy as np

LINK, TRIANGLE, PEER, POPULAR, ACTING = range(5)
REPEAT = 4
BANDS = [1, 2, 3, 4, 5, 7, 8, 14, 28, 64]
HALF_LIVES = {0.25: 0.5, 2: 0, 12: 0.5, 150: 0}  # each with the power of a fact's rows
SHARES = [8, 2, 1, 8, 16]
UNIT, SHORTLIST = 2.0**-28, 48


def band(age):
    return sum(first <= age for first in BANDS) - 1


def first_of_each(arcs, *fields):
    seen = {}
    for arc in arcs:
        seen.setdefault(tuple(arc[field] for field in fields), arc)
    return list(seen.values())


class Graph:
    def __init__(self, facts, is_directed, n):
        self.n, self.is_directed = n, is_directed
        self.arcs = [
            {"x": x, "role": role, "y": y, "step": step, "rows": rows, "earliness": earliness}
            for src, label, dst, step, rows, earliness in facts
            for x, role, y in (
                (src, label * (1 + is_directed), dst),
                (dst, label * (1 + is_directed) + is_directed, src),
            )
        ]
        self.arcs.sort(key=lambda arc: (arc["step"], arc["x"], arc["role"], arc["y"]), reverse=True)
        self._by = {"x": defaultdict(list), "role": defaultdict(list)}
        for arc in self.arcs:
            for field, lists in self._by.items():
                lists[arc[field]].append(arc)

    def before(self, step, field, value):
        """The latest first."""
        return [arc for arc in self._by[field][value] if arc["step"] < step]

    def queries(self, first, end):
        found = defaultdict(list)
        for arc in reversed(self.arcs):
            if first <= arc["step"] < end:
                found[arc["x"], arc["role"], arc["step"]].append(arc["y"])
        return found

    def matches(self, x, role, step):
        """Each as its kind, its candidate, the role that its rule names, and its age."""
        own = self.before(step, "x", x)[:3000]
        found = [
            (LINK, a["y"], a["role"], step - a["step"]) for a in first_of_each(own, "role", "y")
        ]
        for place, to_z in enumerate(first_of_each(own, "y")[:16]):
            beyond = [arc for arc in self.before(step, "x", to_z["y"])[:50] if arc["y"] != x]

            def age(*arcs, to_z=to_z):
                return step - min(arc["step"] for arc in (to_z, *arcs))

            found += [
                (TRIANGLE, a["y"], a["role"], age(a)) for a in first_of_each(beyond, "role", "y")
            ]
            for to_w in first_of_each(beyond, "y")[: 6 * (place < 6)]:
                for last in first_of_each(self.before(step, "x", to_w["y"])[:16], "role", "y"):
                    if last["y"] not in (x, to_z["y"]):
                        found.append((PEER, last["y"], last["role"], age(to_w, last)))
        anyones = first_of_each(self.before(step, "role", role)[:150], "y")
        return found + [(POPULAR, a["y"], role, step - a["step"]) for a in anyones if a["y"] != x]

    def records(self, until):
        """By (head, kind, body, band): cases and hits. The body is 0 for the head's own role."""
        cases, hits = Counter(), Counter()
        for (x, role, step), answers in self.queries(0, until).items():
            for kind, y, named, age in self.matches(x, role, step):
                rule = role, kind, 0 if named == role else 1 + named, band(age)
                cases[rule] += 1
                hits[rule] += y in answers
        return {rule: (cases[rule], hits[rule]) for rule in cases}

    def acting_records(self, until):
        """The same, where each vertex in each step is a case."""
        cases, hits, asked = Counter(), Counter(), self.queries(0, until)
        roles = {role for _, role, _ in asked}
        for x, step in np.ndindex(self.n, until):
            for arc in first_of_each(self.before(step, "x", x), "role"):
                for role in roles:
                    body = 0 if arc["role"] == role else 1 + arc["role"]
                    rule = role, ACTING, body, band(step - arc["step"])
                    cases[rule] += 1
                    hits[rule] += (x, role, step) in asked
        return {rule: (cases[rule], hits[rule]) for rule in cases}

    def heat(self, step, x, **wanted):
        arcs = [a for a in self.before(step, "x", x) if all(a[k] == v for k, v in wanted.items())]
        counts = [
            sum(
                a["rows"] ** power * 0.5 ** ((step - 1 - a["step"] + a["earliness"]) / life)
                for a in arcs
            )
            for life, power in HALF_LIVES.items()
        ]
        return np.array(counts), step - arcs[0]["step"] if arcs else 0

    def scores(self, x, role, step, confidence, lift, affinity, inner, outer):
        """By candidate. `lift` is a function of a role and two vertices."""
        strands = defaultdict(lambda: [[] for _ in SHARES])
        for kind, y, named, age in self.matches(x, role, step):
            chance = confidence[role, kind, 0 if named == role else 1 + named, band(age)]
            weight = math.ceil(-np.log1p(-chance) / UNIT)
            strands[y][REPEAT if (kind, named) == (LINK, role) else kind].append(weight)
        joint = {
            y: sum(s * sum(each) for s, each in zip(SHARES, strands[y], strict=True))
            for y in strands
        }
        plain = {y: -math.expm1(-joint[y] * UNIT / 16) for y in joint}
        if not len(outer):
            return plain
        bar = ([*sorted(joint.values(), reverse=True)] + [0] * (SHORTLIST + 1))[SHORTLIST]
        scores = {}
        for y in (y for y in joint if joint[y] > bar):
            totals = [joint[y], sum(joint.values()), max(joint.values())]
            values = self._features(x, role, y, step, strands[y])
            values += [*np.log1p(np.array(totals) * UNIT / 16 / 1e-4), lift(role, x, y)]
            values += [*self._profile(x, role, y, step, affinity), 1]
            odds = np.maximum(np.array(values) @ inner, 0) @ outer[:-1] + outer[-1]
            scores[y] = 1 / (1 + math.exp(-odds))
        lowest = min(scores.values(), default=1)
        shrink = min(1, 0.99 * lowest / -math.expm1(-bar * UNIT / 16)) if bar else 1
        return {y: scores.get(y, shrink * plain[y]) for y in joint}

    def _features(self, x, role, y, step, strands):
        values = []
        for weights in strands:
            values += [*np.log1p(np.array([sum(weights), max(weights, default=0)]) * UNIT / 1e-4)]
            values.append(math.log1p(len(weights)))
        (pair, pair_age), fact = self.heat(step, x, y=y), self.heat(step, x, y=y, role=role)
        others = np.maximum(pair - fact[0], 0)
        heats = [self.heat(step, x), self.heat(step, x, role=role), self.heat(step, y)]
        heats += [self.heat(step, y, role=role ^ self.is_directed)]
        heats += [(others, pair_age if others[-1] > 0.02 else fact[1]), fact]
        for counts, age in heats:
            values += [*np.log1p(counts / 0.02), math.log(2048 / age) if age else 0]
        return values

    def _profile(self, x, role, y, step, affinity):
        theirs, own = role ^ self.is_directed, self.before(step, "x", x)[:96]
        roles = [arc["role"] for arc in self.before(step, "x", y)[:64]]
        alike = sum(not self.is_directed or each % 2 == theirs % 2 for each in roles)
        beyond = (self.before(step, "x", arc["y"])[:96] for arc in own)
        walk = sum(np.mean([arc["y"] == y for arc in arcs]) / len(own) for arcs in beyond)
        fit = (sum(affinity[theirs, each] for each in roles) + 0.5) / (len(roles) + 0.5)
        return math.log(fit), (alike + 1) / (len(roles) + 2) - 0.5, math.log1p(walk / 1e-3)

    def repetition_scores(self, x, role, step, half_life):
        own = Counter()
        for arc in self.before(step, "x", x):
            if arc["role"] == role:
                own[arc["y"]] += math.ceil(2**30 * 0.5 ** ((step - arc["step"] - 1) / half_life))
        anyones = Counter(arc["y"] for arc in self.before(step, "role", role)[:2000])
        return {y: (own[y], anyones[y]) for y in range(self.n)}

    def rank(self, scores, answer, answers):
        rivals = [scores.get(y, 0) for y in range(self.n) if y not in answers]
        own = scores.get(answer, 0)
        return 1 + sum(each > own for each in rivals) + sum(each == own for each in rivals) / 2
