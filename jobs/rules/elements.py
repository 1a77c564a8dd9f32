"""Findings in the rule miner's terms, so that they get the ids, texts and rows of any rule."""

from typing import NamedTuple

import numpy as np

from graphlode.mining.change_log import ADD, KEEP
from graphlode.mining.findings.changes import NEW_NEIGHBOUR, OLD_VERTEX
from graphlode.mining.findings.rule import FIRST, SECOND, Grammar, Rule
from graphlode.mining.findings.scenes import IN, UNDIRECTED
from graphlode.mining.findings.support import Support
from graphlode.mining.findings.timeline import AGE_BITS
from graphlode.mining.rules import harvest
from graphlode.mining.rules.element_types import (
    CHANGE_AT,
    DIRECTED_AT,
    LABEL_AT,
    NEW_LABEL_AT,
    Types,
    tabulate,
)
from graphlode.mining.rules.harvest import Harvest
from graphlode.mining.rules.naming import named
from graphlode.mining.rules.pattern import HEADER


class Element(NamedTuple):
    change: int
    label: int
    new_label: int
    age: int
    way: int = UNDIRECTED  # the last three are an edge's
    src: int = 0
    dst: int = 0

    @property
    def packed(self) -> int:
        labels = self.label << LABEL_AT | self.new_label << NEW_LABEL_AT
        return (
            self.change << CHANGE_AT | labels | (self.way != UNDIRECTED) << DIRECTED_AT | self.age
        )


class Named(NamedTuple):
    id: int
    code: np.ndarray
    order: list[int]  # by row of `rule_vertices`: the finding's vertex


def elements_of(rule: Rule, grammar: Grammar) -> tuple[dict[int, Element], list[Element]]:
    """Its vertices; and its edges, each from its source, the kept ones first and in their order."""
    change = grammar.changes[rule.change]
    vertices = {
        vertex: Element(KEEP, packed >> AGE_BITS, 0, packed & (1 << AGE_BITS) - 1)
        for vertex, packed in enumerate(grammar.vertex_types(rule))
    }
    kept = [(grammar.kinds[kind], low, high) for low, high, kind in rule.edges]
    edges = [Element(KEEP, kind.label, 0, kind.age, kind.way, *ends) for kind, *ends in kept]
    if change.what == OLD_VERTEX:
        vertices[FIRST] = vertices[FIRST]._replace(change=change.verb, new_label=change.new_label)
        del vertices[SECOND]
    else:
        edges.append(
            Element(
                change.verb, change.label, change.new_label, change.age, change.way, FIRST, SECOND
            )
        )
    if change.what == NEW_NEIGHBOUR:
        vertices[SECOND] = vertices[SECOND]._replace(change=ADD)
    return vertices, [e._replace(src=e.dst, dst=e.src) if e.way == IN else e for e in edges]


def name_all(
    rules: list[Rule], grammar: Grammar, label_hashes: np.ndarray
) -> tuple[list[Named], Types]:
    patterns = [elements_of(rule, grammar) for rule in rules]
    packed = [each.packed for vertices, edges in patterns for each in (*vertices.values(), *edges)]
    types, places = tabulate(np.array(packed, np.int64), label_hashes)
    place, names = dict(zip(packed, places.tolist(), strict=True)), []
    for vertices, edges in patterns:
        own = list(vertices)
        code = [len(own), len(edges), *(place[each.packed] for each in vertices.values())]
        code += [n for e in edges for n in (own.index(e.src), own.index(e.dst), place[e.packed])]
        rule_id, canonical, order = named(np.array(code, np.int32), types)
        names.append(Named(rule_id, canonical, [own[at] for at in order]))
    return names, types


def as_harvest(
    names: list[Named], supports: list[Support], most_occurrences: int | None
) -> Harvest:
    """Its nodes are vertices, and its steps are scenes."""
    batches = []
    for name, (found, antecedent_count) in zip(names, supports, strict=True):
        (n, m), scenes = name.code[:HEADER].tolist(), found.scene[:most_occurrences]
        row = np.zeros(1, harvest.RULE)
        row["id"], row["n_vertices"], row["n_edges"] = name.id, n, m
        row["support"], row["antecedent"] = len(found.scene), antecedent_count
        row["n_occurrences"] = len(scenes)
        _, vertex_types, edges = np.split(name.code, [HEADER, HEADER + n])
        places = scenes.astype(np.int32), found.vertices[:most_occurrences, name.order].ravel()
        batches.append(Harvest(row, vertex_types, harvest.as_edges(edges), *places))
    return harvest.joined(batches)
