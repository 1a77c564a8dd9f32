"""Cases, hits and lift by brute force, straight from their definition.

Histories and patterns are as in `rules.py`. An age of None is any age.
"""

from collections import Counter
from itertools import combinations, permutations, product

from tests.reference import rules


def graphs_before(history, window, abstraction):
    """For each step from 1, and one more: the graph before it, and what the step does."""
    alive, touched = {}, {}
    for step, changes in enumerate([*history, []]):
        before, last = dict(alive), {}
        active = {vertex for vertex, when in touched.items() if step - when < window}
        for change, kind, name, *rest in changes:
            old = alive.pop((kind, name), None)
            ends = tuple(rest[1:]) if change == "add" else old["ends"]
            if change != "delete":
                alive[kind, name] = {"label": rest[0], "ends": ends, "changed": step}
            last[kind, name] = change, rest[0] if rest else "", ends
            touched.update(dict.fromkeys(ends[:2] or [name], step))
        graph = {"v": {}, "e": {}, "active": active, "last": last, "after": dict(alive)}
        for (kind, name), state in before.items():
            age = step - state["changed"]
            forgets = abstraction == "all" or (abstraction == "vertices" and kind == "v")
            seen = {"age": 1 if forgets else age, "is_recent": age < window}
            graph[kind][name] = state | seen
        if step:
            yield step, graph


def subject_of(pattern):
    vertices, edges = pattern
    touched = {v for edge in edges if edge[3][0] != "keep" for v in edge[:2]}
    return [
        v
        for v, kind in vertices.items()
        if kind[0] != "add" and (kind[0] != "keep" or v in touched)
    ]


def _joins(ends, src, dst, directed):
    return ends[2] == directed and (
        ends[:2] == (src, dst) or (not directed and ends[:2] == (dst, src))
    )


def _edge_choices(edges, graph, image, used=()):
    if not edges:
        yield used
        return
    (a, b, directed, (change, label, _, age)), *rest = edges
    for name, edge in graph["e"].items():
        fits = edge["label"] == label and age in (None, edge["age"]) and name not in used
        visible = edge["is_recent"] or change != "keep"
        if fits and visible and _joins(edge["ends"], image[a], image[b], directed):
            yield from _edge_choices(rest, graph, image, (*used, name))


def matches(pattern, graph):
    """Each match of the antecedent, as an image of the old vertices and whether it is a hit."""
    vertices, edges = pattern
    old = [v for v in vertices if vertices[v][0] != "add"]
    old_edges = [edge for edge in edges if edge[3][0] != "add"]
    reached = {v for edge in old_edges for v in edge[:2]}
    choices = [
        [
            x
            for x, vertex in graph["v"].items()
            if (vertex["label"], vertex["age"]) == vertices[v][1::2]
            and (v in reached or x in graph["active"])
        ]
        for v in old
    ]
    joined = {frozenset(edge["ends"][:2]) for edge in graph["e"].values()}
    for chosen in (each for each in product(*choices) if len(set(each)) == len(each)):
        image = dict(zip(old, chosen, strict=True))
        if all(frozenset((image[a], image[b])) in joined for a, b, *_ in old_edges):
            for names in _edge_choices(old_edges, graph, image):
                yield (
                    image,
                    _is_hit(pattern, graph, image, dict(zip(names, old_edges, strict=True))),
                )


def _is_hit(pattern, graph, image, matched_edges):
    vertices, edges = pattern
    old = [(("v", x), vertices[v]) for v, x in image.items()]
    old += [(("e", name), edge[3]) for name, edge in matched_edges.items()]
    if any(
        change != "keep" and graph["last"].get(key, ())[:2] != (change, new_label)
        for key, (change, _, new_label, _) in old
    ):
        return False

    def choices(v):
        if v in image:
            return [image[v]]
        made = ("add", vertices[v][1], ())
        return [x for (_, x), last in graph["last"].items() if last == made and x not in graph["v"]]

    return all(
        any(
            key[0] == "e" and last[:2] == kind[:2] and _joins(last[2], x, y, directed)
            for key, last in graph["last"].items()
            for x in choices(a)
            for y in choices(b)
        )
        for a, b, directed, kind in edges
        if kind[0] == "add"
    )


def _symmetries(pattern):
    vertices, edges = pattern

    def placed(move):
        return Counter(
            ((move[a], move[b]) if directed else frozenset((move[a], move[b])), kind)
            for a, b, directed, kind in edges
        )

    moves = (dict(zip(vertices, order, strict=True)) for order in permutations(vertices))
    same = placed({v: v for v in vertices})
    return [m for m in moves if placed(m) == same and all(vertices[m[v]] == vertices[v] for v in m)]


def cases_in(pattern, graph):
    """By case, whether it is a hit."""
    subject, symmetries, cases = subject_of(pattern), _symmetries(pattern), {}
    for image, is_hit in matches(pattern, graph):
        case = min(tuple(image[move[v]] for v in subject) for move in symmetries)
        cases[case] = cases.get(case, False) or is_hit
    return cases


def tally(pattern, histories, window, abstraction):
    """Cases and hits, each by the number of the step."""
    cases, hits = Counter(), Counter()
    for history in histories:
        for step, graph in list(graphs_before(history, window, abstraction))[:-1]:
            found = cases_in(pattern, graph)
            cases[step] += len(found)
            hits[step] += sum(found.values())
    return cases, hits


def rules_that_add_an_edge(history, window, most_kept):
    """The canonical form of each with a hit, where vertices never change."""
    forms = set()
    for _, graph in graphs_before(history, window, "vertices"):
        kept = [
            (*e["ends"], ("keep", e["label"], "", e["age"]))
            for e in graph["e"].values()
            if e["is_recent"]
        ]
        for change, label, ends in graph["last"].values():
            if change == "add" and set(ends[:2]) <= graph["active"]:
                for chosen in (c for n in range(1, most_kept + 1) for c in combinations(kept, n)):
                    edges, reached = [*chosen, (*ends, ("add", label, "", 0))], set(ends[:2])
                    for _ in chosen:
                        reached.update(*(e[:2] for e in chosen if reached & set(e[:2])))
                    if all(edge[0] in reached for edge in chosen):
                        vertices = {v: ("keep", graph["v"][v]["label"], "", 1) for v in reached}
                        forms.add(rules.canonical((vertices, edges)))
    return forms


def simpler(pattern):
    vertices, edges = pattern
    for at in (at for at, edge in enumerate(edges) if edge[3][0] == "keep"):
        rest = edges[:at] + edges[at + 1 :]
        left = {v for edge in rest for v in edge[:2]}
        yield {v: kind for v, kind in vertices.items() if v in left or kind[0] != "keep"}, rest


def figures(pattern, histories, window, abstraction):
    """Cases, hits and lift."""
    cases, hits = tally(pattern, histories, window, abstraction)
    expected = max(
        sum(cases[step] * their_hits[step] / their_cases[step] for step in +cases)
        for other in simpler(pattern)
        for their_cases, their_hits in [tally(other, histories, window, abstraction)]
    )
    return cases.total(), hits.total(), hits.total() / expected


def support(pattern, histories, window, abstraction):
    """The units with the rule in their union graphs, and the number with its antecedent."""
    units = rules._units(histories, window, abstraction)
    vertices, edges = pattern
    aged = [
        (vertices, [(*e[:3], (*e[3][:3], age if e[3][3] is None else e[3][3])) for e in edges])
        for age in range(1, max(map(len, histories)) if any(e[3][3] is None for e in edges) else 2)
    ]
    return [
        unit
        for unit, graphs in units.items()
        if any(rules.occurs(p, g) for p in aged for g in graphs)
    ], sum(
        any(rules.occurs(rules.antecedent(p), rules.antecedent(g)) for p in aged for g in graphs)
        for graphs in units.values()
    )
