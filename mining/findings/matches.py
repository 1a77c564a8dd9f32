"""Particular cases of a rule, with a vertex for each of its own: hits, misses and open cases."""

from typing import NamedTuple

import numpy as np

from graphlode.mining.findings.census import Census
from graphlode.mining.findings.changes import NEW_EDGE, Events
from graphlode.mining.findings.fields import places_of
from graphlode.mining.findings.matching import matching_rows
from graphlode.mining.findings.plans import WHOLE
from graphlode.mining.findings.rule import FIRST, SECOND, Rule
from graphlode.mining.findings.scenes import Scenes
from graphlode.mining.findings.timeline import ABSENT

_EVERY_CASE = 1e200  # as a rate of drawing
_DRAWN_FOR_A_MISS = 200


class Matches(NamedTuple):
    scene: np.ndarray
    vertices: np.ndarray  # by match and by the rule's vertex; ABSENT for any, or for one to come


def matches_at(census: Census, rule: Rule, events: Events, scenes: Scenes | None = None) -> Matches:
    """For those of the events at which the antecedent holds."""
    stage, (plan, order) = census.stage, census.plan(rule)
    places = places_of(stage, census.changes[rule.change], events)
    images = np.zeros((len(events.scene), len(order)), np.int64)
    rows = matching_rows(scenes or stage.scenes, plan, places, WHOLE, images)
    vertices = stage.scenes.node_vertex.take(images[: len(rows), np.argsort(order)], mode="clip")
    vertices[:, FIRST], vertices[:, SECOND] = events.first[rows], events.second[rows]
    return Matches(events.scene[rows], vertices)


def some_hits(census: Census, rule: Rule, most: int) -> Matches:
    events = _each_once(census, rule, census.field(rule.change).events.some(census.hit_rows(rule)))
    rows = np.unique(np.linspace(len(events.scene) - 1, 0, most).astype(int))
    return matches_at(census, rule, events.some(rows))


def some_misses(census: Census, rule: Rule, most: int) -> Matches:
    """One from each of some scenes that have any."""
    field, hit_rows = census.parts(rule.change).everywhere, census.hit_rows(rule)
    counted = census.count(rule, field)
    missed = counted.cases - census.by_scene(field, field.sampled(hit_rows, counted.thinning))
    scenes = np.flatnonzero((missed > 0) & (census.timeline.step > 0))
    scenes = scenes[np.linspace(len(scenes) - 1, 0, min(most, len(scenes))).astype(int)]
    rate, room = np.zeros(len(missed)), 4 * most * _DRAWN_FOR_A_MISS
    rate[scenes] = _DRAWN_FOR_A_MISS / np.maximum(counted.mass[scenes], 1e-12)
    drawn = field.draw(census.plan(rule)[0], rate, room, counted.thinning, 0)
    found = _cases_at(census, rule, drawn.events)
    width = 1 + len(census.changes[rule.change].subject_types)  # a case is a scene and a subject
    hits = np.column_stack(field.events.some(hit_rows))[:, :width]
    known = set(map(tuple, hits[np.isin(hits[:, 0], scenes)].tolist()))
    cases = np.column_stack(found)[:, :width].tolist()
    misses = {case[0]: row for row, case in enumerate(cases) if tuple(case) not in known}
    return Matches(*(column[list(misses.values())] for column in found))


def open_cases(census: Census, rule: Rule, most: int) -> tuple[Matches, bool]:
    """Where the antecedent holds when the input ends; and whether those are all."""
    stage, plan, is_open = census.stage, census.plan(rule)[0], census.timeline.step == 0
    lone = {FIRST, SECOND} - rule.touched
    if census.changes[rule.change].what == NEW_EDGE and lone:
        (free,) = lone
        nodes = stage.holders(plan.anchors[1 - free])
        nodes = nodes[is_open[stage.scenes.node_scene[nodes]]]
        ends = [stage.scenes.node_vertex[nodes]] * 2
        ends[free] = np.full(len(nodes), ABSENT, np.int32)
        events, is_whole = Events(stage.scenes.node_scene[nodes], *ends), True
    else:
        field = census.parts(rule.change).everywhere
        events = field.draw(plan, is_open * _EVERY_CASE, 4 * most, 0, 0).events
        is_whole = len(events.scene) < 4 * most
    found = _cases_at(census, rule, events)
    return Matches(found.scene[:most], found.vertices[:most]), is_whole and len(found.scene) <= most


def _each_once(census: Census, rule: Rule, events: Events) -> Events:
    if census.grammar.orders_of_a_case(rule) == 1:
        return events
    return events.some(events.first < events.second)


def _cases_at(census: Census, rule: Rule, events: Events) -> Matches:
    """Each once, and with no vertex for a new neighbour, who has not come."""
    found = matches_at(census, rule, _each_once(census, rule, events))
    if not census.changes[rule.change].is_of_a_pair:
        found.vertices[:, SECOND] = ABSENT
    return found
