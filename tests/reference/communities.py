"""The three models of communities, from their definitions, and their optima by brute force."""

import math
from itertools import combinations, pairwise, product


def partitions(n):
    """Each as colours in order of first use."""
    if n == 0:
        yield ()
        return
    for rest in partitions(n - 1):
        for colour in range(max(rest, default=-1) + 2):
            yield (*rest, colour)


class Groups:
    """`groups` has each one's time and members. Costs are functions of a gap and of a group."""

    def __init__(self, groups, switch, absence, visit, distinct):
        self.groups, self.distinct = groups, distinct
        self.switch, self.absence, self.visit = switch, absence, visit
        self.times = sorted({time for time, _ in groups})
        self.everyone = sorted(set().union(*(members for _, members in groups)))

    def at(self, who, time, own, colours):
        return sum(
            self.visit * (own != colour) if who in members else self.absence * (own == colour)
            for (when, members), colour in zip(self.groups, colours, strict=True)
            if when == time
        )

    def between(self, before, after, differ):
        """A switch that is likelier than not costs those who stay."""
        weight = self.switch(after - before)
        return max(0, weight if differ else -weight)

    def is_valid(self, colours):
        pairs = {(time, colour) for (time, _), colour in zip(self.groups, colours, strict=True)}
        return not self.distinct or len(pairs) == len(colours)

    def cost(self, colours, path):
        assert self.is_valid(colours)
        total = 0
        for who in self.everyone:
            total += sum(self.at(who, time, path[time, who], colours) for time in self.times)
            total += sum(
                self.between(a, b, path[a, who] != path[b, who]) for a, b in pairwise(self.times)
            )
        return total

    def with_best_paths(self, colours):
        total, options = 0, [*set(colours), "one", "another"]
        for who in self.everyone:
            best = {own: self.at(who, self.times[0], own, colours) for own in options}
            for before, time in pairwise(self.times):
                best = {
                    own: self.at(who, time, own, colours)
                    + min(
                        paid + self.between(before, time, own != old) for old, paid in best.items()
                    )
                    for own in options
                }
            total += min(best.values())
        return total

    def optimum(self):
        return min(map(self.with_best_paths, filter(self.is_valid, partitions(len(self.groups)))))


def log_odds_against(rate, length):
    chance = 1 - math.exp(-rate * length)
    return math.log((1 - chance) / chance)


class Network:
    def __init__(self, edges, switch, false_negative, false_positive, always_present=False):
        self.costs = switch, false_negative, false_positive
        self.edges = {(time, frozenset((u, v))) for time, u, v in edges}
        self.times = sorted({time for time, _ in self.edges})
        self.everyone = sorted({vertex for _, pair in self.edges for vertex in pair})
        self.present = {(time, vertex) for time, pair in self.edges for vertex in pair}
        if always_present:
            self.present = set(product(self.times, self.everyone))

    def at(self, time, colour):
        total = 0
        for u, v in combinations([v for v in self.everyone if (time, v) in self.present], 2):
            if (time, frozenset((u, v))) in self.edges:
                total += self.costs[2] * (colour[u] != colour[v])
            else:
                total += self.costs[1] * (colour[u] == colour[v])
        return total

    def cost(self, path):
        switches = sum(
            path[a, v] != path[b, v] for a, b in pairwise(self.times) for v in self.everyone
        )
        steps = (self.at(time, {v: path[time, v] for v in self.everyone}) for time in self.times)
        return self.costs[0] * switches + sum(steps)

    def optimum(self):
        """Step by step over all colourings. A new community may take any colour that is free."""
        n, best = len(self.everyone), None
        options = list(product(range(n + 1), repeat=n))
        for time in self.times:
            for place in range(n) if best else ():  # each vertex in turn may switch
                least = {}
                for colours, paid in best.items():
                    others = colours[:place] + colours[place + 1 :]
                    least[others] = min(least.get(others, math.inf), paid + self.costs[0])
                best = {c: min(paid, least[c[:place] + c[place + 1 :]]) for c, paid in best.items()}
            best = {
                c: (best[c] if best else 0)
                + self.at(time, dict(zip(self.everyone, c, strict=True)))
                for c in options
            }
        return min(best.values())
