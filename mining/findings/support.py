"""A finding's row among the rules: its support and antecedent count, as union graphs give them.

A union graph differs from the graph before in what its step hides or shows. So the scenes serve,
less the links that the step changes, and the far larger union graphs need not be built.
"""

import functools
from typing import NamedTuple

import numpy as np

from graphlode.mining.change_log import ANY_AGE, KEEP
from graphlode.mining.findings.arrays import is_first, spread
from graphlode.mining.findings.census import Census
from graphlode.mining.findings.changes import NEW_EDGE, OLD_EDGE, Events, changes_made, joined
from graphlode.mining.findings.fields import places_of
from graphlode.mining.findings.matches import Matches, matches_at
from graphlode.mining.findings.matching import Places, matching_rows
from graphlode.mining.findings.old_edges import lives, with_typed_ends
from graphlode.mining.findings.plans import UNBOUND, Plan, plan_for
from graphlode.mining.findings.rule import FIRST, SECOND, Rule
from graphlode.mining.findings.scenes import IS_REPLACED, NODE_MASK, STAYS, Stage
from graphlode.mining.findings.timeline import ABSENT


class Support(NamedTuple):
    occurrences: Matches  # the first in each unit that has one
    antecedent_count: int


class Unions:
    def __init__(self, census: Census) -> None:
        self._census, self._timeline = census, census.timeline
        timeline, edges, scenes = census.timeline, census.timeline.edges, census.stage.scenes
        self._made = changes_made(timeline, in_unions=True)
        self._unit = timeline.open_scene if timeline.is_a_set else np.arange(timeline.n_scenes)
        version = timeline.version(scenes.node_vertex, scenes.node_scene)
        # Links from a vertex that changes stay, since it may be the subject.
        changes = timeline.changes_in(version, scenes.node_scene)
        self._unchanged = census.stage.without(
            (census.stage.link_fate != STAYS) | changes[scenes.links & NODE_MASK]
        )
        # With ages forgotten, an antecedent also matches old edges in the step that ends them.
        is_old = (edges.last - edges.born >= timeline.view.window) & (
            timeline.view.edge_age_cap == 1
        )
        old_edges = np.flatnonzero(is_old & (edges.fate != KEEP))
        self._stage = stage = Stage(timeline, old_edges) if len(old_edges) else census.stage
        version = timeline.version(stage.scenes.node_vertex, stage.scenes.node_scene)
        self._is_replaced = timeline.is_replaced_in(version, stage.scenes.node_scene)
        is_hidden = (stage.link_fate == IS_REPLACED) | self._is_replaced[
            stage.scenes.links & NODE_MASK
        ]
        is_hidden |= np.repeat(self._is_replaced, np.diff(stage.scenes.link_start)[:-2])
        self._antecedents = stage.without(is_hidden)
        self._visible = functools.cache(self._count_visible)

    def support(self, rule: Rule) -> Support:
        change, plan = self._census.changes[rule.change], self._census.plan(rule)[0]
        fitting = [
            events
            for other, events in self._made.items()
            if change in (other, other._replace(age=ANY_AGE))
        ]
        events = joined(change, [Events(*np.zeros((3, 0), np.int32)), *fitting])
        rows = matching_rows(self._unchanged, plan, places_of(self._census.stage, change, events))
        firsts = events.some(rows[is_first(self._unit[events.scene[rows]])])
        held = self._at_old_edges(rule) if change.what == OLD_EDGE else self._anywhere(rule)
        units = np.unique(self._unit[held[self._timeline.step[held] > 0]])
        return Support(matches_at(self._census, rule, firsts, self._unchanged), len(units))

    def _plan(self, rule: Rule) -> Plan:
        """For the antecedents' scenes, which may number their kinds otherwise."""
        kinds, types = self._census.stage.kinds, self._census.grammar.vertex_types(rule)
        edges = tuple((u, v, self._stage.kind_number[kinds[kind]]) for u, v, kind in rule.edges)
        return plan_for(rule._replace(edges=edges), types[:2], self._stage)[0]

    def _anywhere(self, rule: Rule) -> np.ndarray:
        """The scenes in whose union graph the antecedent occurs."""
        scene = np.arange(self._timeline.n_scenes, dtype=np.int32)
        plan, types = self._plan(rule), self._census.grammar.vertex_types(rule)
        held = matching_rows(self._antecedents, plan, Places(scene, scene, scene), UNBOUND)
        if self._census.changes[rule.change].what == NEW_EDGE:
            for lone in {FIRST, SECOND} - rule.touched:
                held = held[self._visible(types[lone])[held] >= types.count(types[lone])]
        return held

    def _count_visible(self, vertex_type: int) -> np.ndarray:
        """By scene: the active vertices of a type, and those that the step itself wakes."""
        stage, timeline = self._stage, self._timeline
        nodes = stage.holders(stage.holding(vertex_type))
        active = stage.scenes.node_scene[nodes[~self._is_replaced[nodes]]]
        vertex, scene = timeline.touched, timeline.touched_in
        version = timeline.version(vertex, scene)
        woken = (version != ABSENT) & (timeline.vertex_type(version, scene) == vertex_type)
        woken &= ~timeline.is_replaced_in(version, scene) & (stage.nodes(vertex, scene) == ABSENT)
        return np.bincount(np.append(active, scene[woken]), minlength=timeline.n_scenes)

    def _at_old_edges(self, rule: Rule) -> np.ndarray:
        """A union graph shows an old edge while it is recent, and in the step that ends it."""
        timeline, known = self._timeline, self._timeline.edges
        change = self._census.changes[rule.change]
        edges, first, last = lives(self._stage, change)
        life, scene = spread(first, np.minimum(last, known.born[edges] + timeline.view.window - 1))
        ends = (known.fate[edges] != KEEP) & (known.last[edges] == last) & (first <= last)
        edges, scene = np.append(edges[life], edges[ends]), np.append(scene, last[ends])
        shown = ~(known.is_replaced[edges] & (known.last[edges] == scene))
        for end in (known.src, known.dst):
            shown &= ~timeline.is_replaced_in(timeline.version(end[edges], scene), scene)
        events = with_typed_ends(self._stage, change, edges[shown], scene[shown])
        places = places_of(self._stage, change, events)
        return places.scene[matching_rows(self._antecedents, self._plan(rule), places)]
