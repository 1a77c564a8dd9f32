"""Rules by brute force, straight from their definition. It shares no code with the product.

A history is a list of steps from step 0, each a list of changes:
("add", "v", id, label), ("add", "e", id, label, src, dst, directed), ("relabel", kind, id, label)
or ("delete", kind, id). A pattern is ({vertex: type}, [(src, dst, directed, type)]), and a type
is (change, label, new label, age).
"""

from collections import Counter, defaultdict
from fractions import Fraction
from itertools import chain, combinations, groupby, permutations, product


def union_graphs(history, window, abstraction):
    alive, edge_changed = {}, {}
    for step, changes in enumerate(history):
        now = {}
        for change, kind, name, *rest in changes:
            key = kind, name
            if change == "add":
                alive[key] = {"label": rest[0], "ends": tuple(rest[1:]), "changed": step}
                now[key] = ("add", rest[0], "", 0), alive[key]["ends"]
            else:
                old = alive.pop(key)
                new_label = rest[0] if change == "relabel" else ""
                now[key] = (change, old["label"], new_label, step - old["changed"]), old["ends"]
                if change == "relabel":
                    alive[key] = old | {"label": new_label, "changed": step}
            edge_changed.update(dict.fromkeys(now[key][1][:2], step))
        for key, state in alive.items():
            age = step - state["changed"]
            near = key[0] == "v" and step - edge_changed.get(key[1], -window) < window
            if key not in now and (age < window or near):
                now[key] = ("keep", state["label"], "", age), state["ends"]
        vertices, edges = {}, []
        for (kind, name), (kind_of, ends) in now.items():
            if abstraction == "all" or (abstraction == "vertices" and kind == "v"):
                kind_of = (*kind_of[:3], min(kind_of[3], 1))
            if kind == "v":
                vertices[name] = kind_of
            else:
                edges.append((*ends, kind_of))
        if step:
            yield vertices, edges


def canonical(pattern):
    """The least form over all numberings that sort the vertices by type and incident edges."""
    vertices, edges = pattern

    def looks(v):
        return vertices[v], sorted((t, d and a == v) for a, b, d, t in edges if v in (a, b))

    classes = [list(group) for _, group in groupby(sorted(vertices, key=looks), looks)]
    forms = []
    for choice in product(*map(permutations, classes)):
        place = {v: i for i, v in enumerate(chain(*choice))}
        forms.append(tuple(sorted(_placed(edge, place) for edge in edges)))
    return tuple(vertices[v] for v in chain(*classes)), min(forms)


def _placed(edge, place):
    a, b, directed, kind = edge
    ends = place[a], place[b]
    return *(ends if directed else sorted(ends)), directed, kind


def _edges_of(graph):
    same = {v: v for v in graph[0]}
    return Counter(_placed(edge, same) for edge in graph[1])


def _has_edges(pattern, have, image):
    wanted = [_placed(edge, image) for edge in pattern[1]]
    return all(wanted.count(edge) <= have[edge] for edge in wanted)


def is_match(pattern, graph, image):
    return (
        len(set(image.values())) == len(pattern[0])
        and all(graph[0].get(image[v]) == kind for v, kind in pattern[0].items())
        and _has_edges(pattern, _edges_of(graph), image)
    )


def images(pattern, graph):
    have = _edges_of(graph)
    if not {edge[3] for edge in pattern[1]} <= {edge[3] for edge in have}:
        return iter(())
    choices = [[x for x in graph[0] if graph[0][x] == kind] for kind in pattern[0].values()]
    distinct = (image for image in product(*choices) if len(set(image)) == len(image))
    every = (dict(zip(pattern[0], image, strict=True)) for image in distinct)
    return (image for image in every if _has_edges(pattern, have, image))


def occurs(pattern, graph):
    return any(images(pattern, graph))


def antecedent(pattern):
    def kept(kind):
        return "keep", kind[1], "", kind[3]

    vertices = {v: kept(kind) for v, kind in pattern[0].items() if kind[0] != "add"}
    edges = [
        (a, b, directed, kept(kind))
        for a, b, directed, kind in pattern[1]
        if kind[0] != "add" and a in vertices and b in vertices
    ]
    return vertices, edges


def _connected_subgraphs(graph, max_edges):
    vertices, edges = graph
    yield from (({v: kind}, []) for v, kind in vertices.items())
    for size in range(1, min(len(edges), max_edges) + 1):
        for chosen in combinations(edges, size):
            reached = set(chosen[0][:2])
            for _ in chosen:
                reached.update(*(edge[:2] for edge in chosen if reached & set(edge[:2])))
            if all(edge[0] in reached for edge in chosen):
                yield {v: vertices[v] for v in reached}, list(chosen)


def mine(histories, min_support, min_confidence, window, abstraction, max_edges):
    """By canonical form: the units in which the rule occurs, and its antecedent count."""
    units = _units(histories, window, abstraction)
    found = defaultdict(set)
    for unit, members in units.items():
        for pattern in chain(*(_connected_subgraphs(graph, max_edges) for graph in members)):
            kinds = [*pattern[0].values(), *(edge[3] for edge in pattern[1])]
            if any(kind[0] != "keep" for kind in kinds):
                found[canonical(pattern)].add(unit)
    rules = {}
    for form, where in found.items():
        if len(where) >= Fraction(str(min_support)) * len(units):
            before = antecedent(as_pattern(form))
            count = sum(
                not before[0] or any(occurs(before, antecedent(graph)) for graph in members)
                for members in units.values()
            )
            if len(where) >= Fraction(str(min_confidence)) * count:
                rules[form] = sorted(where), count
    return rules


def _units(histories, window, abstraction):
    graphs = [list(union_graphs(history, window, abstraction)) for history in histories]
    if len(graphs) == 1:
        return {step: [graph] for step, graph in enumerate(graphs[0], 1)}
    return dict(enumerate(graphs, 1))


def as_pattern(form):
    return dict(enumerate(form[0])), form[1]


def closed(rules):
    """Of the result of `mine` with no confidence threshold."""
    return {
        form: value
        for form, value in rules.items()
        if not any(
            len(other[1]) == len(form[1]) + 1
            and len(units) == len(value[0])
            and occurs(as_pattern(form), as_pattern(other))
            for other, (units, _) in rules.items()
        )
    }


def separate_count(form, histories, window, abstraction):
    def most(sets):
        if not sets:
            return 0
        first, *rest = sets
        return max(most(rest), 1 + most([other for other in rest if not other & first]))

    return sum(
        most(list({frozenset(image.values()) for image in images(as_pattern(form), graph)}))
        for graph in chain(*_units(histories, window, abstraction).values())
    )


def anomalies(form, histories, window, abstraction):
    """By canonical form, the units in which each of a rule's anomalies is found."""
    rule, found = as_pattern(form), defaultdict(set)
    for unit, members in _units(histories, window, abstraction).items():
        for vertices, edges in members:
            used = {x for image in images(rule, (vertices, edges)) for x in image.values()}
            rest = {x: kind for x, kind in vertices.items() if x not in used}
            ways = _ways(rule, rest, [edge for edge in edges if used.isdisjoint(edge[:2])])
            for match in ways.values():
                for matched, anomaly in match:
                    is_largest = not any(matched < other for other, _ in match)
                    if is_largest and (matched or not used):
                        found[canonical(anomaly)].add(unit)
    return found


def _ways(rule, vertices, edges):
    """By match of the antecedent: each set of elements that can be matched, with its anomaly."""

    def options(kind, is_old, elements):
        if is_old:
            return [x for x, real in elements if real[0] != "add" and real[1::2] == kind[1::2]]
        return [None, *(x for x, real in elements if real == kind)]

    def seen_as(kind, real):
        return real or ("missing", kind[1], "", 0)

    old_vertices = [kind[0] != "add" for kind in rule[0].values()]
    is_old = old_vertices + [
        kind[0] != "add" and old_vertices[a] and old_vertices[b] for a, b, _, kind in rule[1]
    ]
    same, ways = {x: x for x in vertices}, defaultdict(list)
    for image in product(*(options(k, is_old[v], vertices.items()) for v, k in rule[0].items())):
        choices = []
        for (a, b, directed, kind), old in zip(rule[1], is_old[len(image) :], strict=True):
            ends = None not in (image[a], image[b]) and _placed((a, b, directed, kind), image)[:3]
            between = [(i, e[3]) for i, e in enumerate(edges) if _placed(e, same)[:3] == ends]
            choices.append(options(kind, old, between))
        for chosen in product(*choices):
            taken = [x for x in (*image, *chosen) if x is not None]
            if len(set(taken)) < len(taken):
                continue
            anomaly = (
                {v: seen_as(kind, vertices.get(image[v])) for v, kind in rule[0].items()},
                [
                    (*edge[:3], seen_as(edge[3], i is not None and edges[i][3]))
                    for edge, i in zip(rule[1], chosen, strict=True)
                ],
            )
            whole = (*image, *chosen)
            match = tuple(x for x, old in zip(whole, is_old, strict=True) if old)
            ways[match].append(({i for i, x in enumerate(whole) if x is not None}, anomaly))
    return ways
