"""Random histories for the rule tests, and the way from a run back to the reference's terms."""

import csv
import gzip
import json
from collections import defaultdict

import polars as pl

from tests.reference.rules import canonical


def random_history(rng, steps, vertices, max_edges, labels, busy=3):
    def label():
        return rng.choice(labels)

    alive, edges = {f"v{i}" for i in range(vertices)}, {}
    history = [[("add", "v", v, label()) for v in sorted(alive)]]
    directions = rng.choice([[True], [False], [True, False]])
    still_vertices = rng.random() < 0.5
    for step in range(steps + 1):
        changes = history[0] if step == 0 else []
        for _ in range(rng.randint(0, busy)):
            roll, vertex, edge = (
                rng.random(),
                f"v{rng.randrange(vertices)}",
                f"e{rng.randrange(max_edges)}",
            )
            if roll < 0.55 and len(alive) > 1:
                ends = edges.setdefault(
                    edge, (*rng.sample(sorted(alive), 2), rng.choice(directions))
                )
                changes.append(("add", "e", edge, label(), *ends))
            elif roll < 0.65 and edge in edges:
                changes.append(("relabel", "e", edge, label()))
            elif roll < 0.75 and edge in edges:
                del edges[edge]
                changes.append(("delete", "e", edge))
            elif still_vertices:
                continue
            elif roll < 0.85:
                alive.add(vertex)
                changes.append(("add", "v", vertex, label()))
            elif roll < 0.95 and vertex in alive:
                changes.append(("relabel", "v", vertex, label()))
            elif vertex in alive:
                alive.remove(vertex)
                changes.append(("delete", "v", vertex))
                for name in [name for name, ends in edges.items() if vertex in ends]:
                    del edges[name]
                    changes.append(("delete", "e", name))
        if step:
            history.append(changes)
    history[-1].append(("add", "v", "last", label()))  # so that a change log has the last step
    return history


def timed_history(rng, directed, keep_edges):
    """Timed edges, their vertices, and the history that they stand for."""
    people = {f"v{i}": rng.choice(rng.choice(["a", "ab"])) for i in range(rng.randint(4, 6))}
    labels, rows, earlier = rng.choice(["x", "xy"]), [], set()
    history = [[("add", "v", name, label) for name, label in people.items()]]
    for step in range(8):
        now = {
            (*rng.sample(sorted(people), 2), rng.choice(labels)) for _ in range(rng.randint(1, 6))
        }
        now = now if directed else {(*sorted(edge[:2]), edge[2]) for edge in now}
        added, ended = (now, ()) if keep_edges else (now - earlier, earlier - now)
        changes = [("add", "e", edge, edge[2], *edge[:2], directed) for edge in sorted(added)]
        changes += [("delete", "e", edge) for edge in sorted(ended)]
        history += [changes] * bool(changes)
        rows, earlier = rows + [(*edge, step) for edge in sorted(now)], now
    edges = pl.DataFrame(rows, ["src", "dst", "label", "time"], orient="row")
    return edges, pl.DataFrame(list(people.items()), ["id", "label"], orient="row"), history


def as_dgr(histories):
    words = {"add": "a", "relabel": "c", "delete": "d"}
    lines = []
    for history in histories:
        lines += ["init", "changes" if not history[0] else ""]
        for step, changes in enumerate(history):
            lines += [f"t # {step}"] if step else []
            for change, kind, name, *rest in changes:
                start = words[change] + ("n" if kind == "v" else "e")
                if len(rest) > 1:
                    start = ("ae " if step else "") + ("d" if rest[3] else "u")
                    rest = [*rest[1:3], rest[0]]
                lines.append(" ".join([start if step or kind == "e" else "v", name, *rest]))
            lines += ["changes"] if changes and not step else []
        lines.append("end")
    return "\n".join(lines)


def as_change_log(histories):
    names = ["graph", "step", "change", "element", "id", "label", "src", "dst", "directed"]
    rows = [
        dict(
            zip(
                names,
                (graph, step, change, {"v": "vertex", "e": "edge"}[kind], *rest),
                strict=False,
            )
        )
        for graph, history in enumerate(histories, 1)
        for step, changes in enumerate(history)
        for change, kind, *rest in changes
    ]
    return pl.DataFrame([dict.fromkeys(names) | row for row in rows], infer_schema_length=None)


def type_of(row):
    return row["change"], row["label"], row["new_label"] or "", row["age"]


def patterns_of(run, noun="rule"):
    patterns, key = defaultdict(lambda: ({}, [])), f"{noun}_id"
    for row in run.table(f"{noun}_vertices").iter_rows(named=True):
        patterns[row[key]][0][row["vertex"]] = type_of(row)
    for row in run.table(f"{noun}_edges").iter_rows(named=True):
        patterns[row[key]][1].append((row["src"], row["dst"], row["directed"], type_of(row)))
    return patterns


def published_form(rule):
    edges = [(e["src"], e["dst"], e["directed"], type_of(e)) for e in rule["edges"]]
    return canonical((dict(enumerate(map(type_of, rule["vertices"]))), edges))


def published_case(data, case):
    """Its input, its options, its expected rules, and whether the input is a set of graphs."""
    with (data / "rules" / "cases.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["case"] == case)
    shares = {name: float(row[name]) for name in row if name.startswith("min_") and row[name]}
    with gzip.open(data / "rules" / "expected" / f"{case}.jsonl.gz") as file:
        rules = list(map(json.loads, file))
    path = data / "rules" / row["file"]
    options = shares | {"time_abstraction": row["time_abstraction"]}
    return path, options, rules, path.read_bytes().count(b"init") > 1


def rules_of(run, is_set):
    """As `reference.rules.mine` gives them."""
    patterns, units = patterns_of(run), defaultdict(list)
    for rule_id, unit in run.rule_occurrences.select(
        "rule_id", "graph" if is_set else "step"
    ).rows():
        units[rule_id].append(int(unit))
    rules = {}
    for rule in run.rules.iter_rows(named=True):
        assert rule["support_count"] == len(units[rule["rule_id"]])
        form = canonical(patterns[rule["rule_id"]])
        assert form not in rules, f"found twice: {rule['text']}"
        rules[form] = sorted(units[rule["rule_id"]]), rule["antecedent_count"]
    return rules
