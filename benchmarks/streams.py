"""Generated timed edges: noise of several kinds, and rules planted in it."""

import numpy as np
import polars as pl

MIDNIGHT = 1_700_006_400
NOISE = ("uniform", "uneven steps", "uneven labels", "hubs")
# Each edge as its two vertices, its label and its age. The last is the change.
PLANTED = {
    1: [(0, 1, "asks", 1), (1, 0, "answers", 0)],
    2: [(0, 1, "pays", 2), (1, 2, "ships", 1), (0, 2, "thanks", 0)],
    3: [(0, 1, "calls", 3), (1, 2, "texts", 2), (2, 3, "mails", 1), (3, 0, "visits", 0)],
}


def noise(kind, seed, vertices=300, steps=200, edges=10_000, labels=("p", "q", "r")):
    """Each edge is drawn with no regard to any other."""
    rng = np.random.default_rng(seed)

    def drawn(weights, size):
        return rng.choice(len(weights), size, p=weights / weights.sum())

    ranks = np.arange(1.0, vertices + 1)
    src, dst = drawn(ranks ** -float(kind == "hubs"), (2, edges))
    time = drawn(rng.lognormal(0, 1.5 * (kind == "uneven steps"), steps), edges)
    label = drawn((8.0 if kind == "uneven labels" else 1.0) ** -np.arange(len(labels)), edges)
    frame = pl.DataFrame({"src": src, "dst": dst, "label": np.array(labels)[label], "time": time})
    return frame.filter(pl.col("src") != pl.col("dst")).sort("time")


def planted(background, rule, times, hit_rate, seed):
    """The background with a rule's antecedent put in so many times, among vertices of any kind."""
    rng, rows = np.random.default_rng([seed, len(rule)]), []
    vertices, steps = background["src"].max() + 1, background["time"].max() + 1
    for step in rng.integers(rule[0][3], steps, times):
        who = rng.choice(vertices, 4, replace=False)
        edges = rule if rng.random() < hit_rate else rule[:-1]
        rows += [(who[a], who[b], label, step - age) for a, b, label, age in edges]
    return pl.concat([background, pl.DataFrame(rows, background.schema, orient="row")]).sort("time")


def at_any_moment(edges, seconds):
    """With clock times: each step lasts so long, and an edge comes at any moment of its step."""
    moments = np.random.default_rng(0).integers(seconds, size=edges.height)
    return edges.with_columns(time=MIDNIGHT + pl.col("time") * seconds + moments)


def labels_of(*rules):
    return tuple(dict.fromkeys(label for rule in rules for _, _, label, _ in rule))


def rank_of(run, rule):
    """Where a run lists a planted rule, or None."""
    wanted = _form((a, b, label, age) for a, b, label, age in rule)
    for rank, rule_id in run.findings.select("rank", "rule_id").rows():
        edges = run.rule_edges.filter(rule_id=rule_id).select("src", "dst", "label", "age").rows()
        if _form(edges) == wanted:
            return rank
    return None


def _form(edges):
    """With vertices numbered as the edges meet them, oldest first; planted ages all differ."""
    edges = sorted(edges, key=lambda edge: -edge[3])
    met = list(dict.fromkeys(vertex for edge in edges for vertex in edge[:2]))
    return [(met.index(a), met.index(b), label, age) for a, b, label, age in edges]
