"""A finding's row among the rules: its support and antecedent count, as union graphs give them.

A union graph differs from the graph before in what its step hides or shows. So the scenes serve,
less the links that the step changes, and the far larger union graphs need not be built.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from graphlode.mining.change_log import ANY_AGE
from graphlode.mining.findings.arrays import is_first, spread
from graphlode.mining.findings.census import Census
from graphlode.mining.findings.changes import NEW_EDGE, OLD_EDGE, Made, changes_made, joined
from graphlode.mining.findings.fields import places_in
from graphlode.mining.findings.layout import Range, Sizes
from graphlode.mining.findings.matches import Matches, joined_matches, matches_in
from graphlode.mining.findings.matching import Places, rows_in_range
from graphlode.mining.findings.old_edges import lives, with_typed_ends
from graphlode.mining.findings.plans import UNBOUND
from graphlode.mining.findings.rule import FIRST, SECOND, Rule
from graphlode.mining.findings.scenes import OUT
from graphlode.mining.findings.shelf import runs
from graphlode.mining.findings.survey import step_bytes
from graphlode.mining.findings.timeline import Versions
from graphlode.mining.findings.unfolding import NODE_MASK, SHOWN, UNCHANGED

LINKS_AT_ONCE = 4_000_000  # in the scenes that a thread takes


class Support(NamedTuple):
    occurrences: Matches  # the first in each unit that has one
    antecedent_count: int


class Unions:
    """All rules share each pass over the scenes."""

    def __init__(self, census: Census, rules: list[Rule], threads: int = 1) -> None:
        self._census, self._rules, self._timeline = census, rules, census.timeline
        timeline, spans = census.timeline, 1 + census.stage.n_links // LINKS_AT_ONCE
        self._spans = np.array_split(census.stage.every_scene, min(spans, timeline.n_scenes))
        step = int(step_bytes(timeline).max() + Sizes.bound(timeline, SHOWN).memory.max())
        self._threads = min(threads, spans, 1 + census.shares.passing // (3 * step + (16 << 20)))
        self._room = census.shares.passing // (3 * self._threads)
        self._unit = timeline.open_scene if timeline.is_a_set else np.arange(timeline.n_scenes)
        self._kinds = {kind for rule in rules for kind in census.plan(rule)[0].kinds()}

    def supports(self, tell: Callable[[float], None] = lambda share: None) -> list[Support]:
        """`tell` hears what share is done."""
        timeline, found = self._timeline, []
        holds = np.zeros((len(self._rules), timeline.n_scenes), bool)

        def look(scenes: np.ndarray) -> list[Matches]:
            self._mark_antecedents(scenes, holds)
            return self._occurrences(scenes)

        with ThreadPoolExecutor(self._threads) as threads:
            for some in (threads.map if self._threads > 1 else map)(look, self._spans):
                found.append(some)
                tell(len(found) / len(self._spans))
        return [
            Support(
                self._firsts(joined_matches(rule, parts)),
                len(np.unique(self._unit[held & (timeline.step > 0)])),
            )
            for rule, held, *parts in zip(self._rules, holds, *found, strict=True)
        ]

    def _occurrences(self, wanted: np.ndarray) -> list[Matches]:
        timeline, found = self._timeline, [list[Matches]() for _ in self._rules]
        sizes = step_bytes(timeline)
        for each in self._census.stage.sweep(wanted, self._kinds, UNCHANGED, self._room):
            if not timeline.vertices_stay:
                # Links from a vertex that changes stay, since it may be the subject.
                scene = each.scenes.node_scene
                changes = timeline.changes_in(
                    timeline.version(each.scenes.node_vertex, scene), scene
                )
                each.hide(changes[each.scenes.links & NODE_MASK])
            for steps in runs(sizes[each.first : each.end], self._room):
                made = changes_made(
                    timeline, each.first + steps.start, each.first + steps.stop, True
                )
                for rule, parts in zip(self._rules, found, strict=True):
                    parts += self._made_in(each, rule, made)
        return [
            self._firsts(joined_matches(*each)) for each in zip(self._rules, found, strict=True)
        ]

    def _made_in(self, scenes: Range, rule: Rule, made: Made) -> list[Matches]:
        census, change = self._census, self._census.changes[rule.change]
        fitting = [made[change]] if change in made else []
        if change.age == ANY_AGE:
            fitting = [made[other] for other in made if other._replace(age=ANY_AGE) == change]
        if not fitting:
            return []
        events = joined(change, fitting) if len(fitting) > 1 else fitting[0]
        return [self._firsts(matches_in(scenes, census, rule, events))]

    def _firsts(self, found: Matches) -> Matches:
        rows = is_first(self._unit[found.scene])
        return Matches(found.scene[rows], found.vertices[rows])

    def _mark_antecedents(self, wanted: np.ndarray, holds: np.ndarray) -> None:
        """`holds` is by rule and scene."""
        census, timeline, stage = self._census, self._timeline, self._census.stage
        types = {stage.holding(each) for rule in self._rules for each in self._lone_types(rule)}
        for each in stage.sweep(wanted, self._kinds | types, SHOWN, self._room):
            scenes = each.scenes
            is_replaced = np.zeros(len(scenes.node_scene), bool)
            if not timeline.vertices_stay:
                version = timeline.version(scenes.node_vertex, scenes.node_scene)
                is_replaced = timeline.is_replaced_in(version, scenes.node_scene)
                at_owner = np.repeat(is_replaced, np.diff(scenes.link_start)[:-2])
                each.hide(at_owner | is_replaced[scenes.links & NODE_MASK])
            for rule, out in zip(self._rules, holds, strict=True):
                if census.changes[rule.change].what == OLD_EDGE:
                    out[self._at_old_edges(each, rule)] = True
                else:
                    out[self._anywhere(each, rule, is_replaced)] = True

    def _lone_types(self, rule: Rule) -> dict[int, int]:
        """Of the ends of a new edge that no kept edge reaches: how many such vertices it has."""
        types = self._census.grammar.vertex_types(rule)
        is_new = self._census.changes[rule.change].what == NEW_EDGE
        return {
            types[at]: types.count(types[at]) for at in {FIRST, SECOND} - rule.touched if is_new
        }

    def _anywhere(self, scenes: Range, rule: Rule, is_replaced: np.ndarray) -> np.ndarray:
        """The scenes in whose union graph the antecedent occurs."""
        scene, plan = (
            np.arange(scenes.first, scenes.end, dtype=np.int32),
            self._census.plan(rule)[0],
        )
        held = rows_in_range(scenes.scenes, plan, Places(scene, scene, scene), UNBOUND)
        for vertex_type, needed in self._lone_types(rule).items():
            nodes = scenes.holders(self._census.stage.holding(vertex_type))
            visible = scenes.scenes.node_scene[nodes[~is_replaced[nodes]]] - scenes.first
            held = held[np.bincount(visible, minlength=len(scene))[held] >= needed]
        return scene[held]

    def _at_old_edges(self, scenes: Range, rule: Rule) -> np.ndarray:
        """A union graph shows an old edge while it is recent, and in the step that ends it."""
        timeline, change = self._timeline, self._census.changes[rule.change]
        recent, ending = (
            edges.some((edges.label == change.label) & (edges.directed == (change.way == OUT)))
            for edges in (
                timeline.born_in(timeline.horizon[scenes.first], scenes.end),
                timeline.ending_in(scenes.first, scenes.end),
            )
        )
        first, last = lives(timeline, change, recent)
        last = np.minimum(np.minimum(last, recent.born + timeline.view.window - 1), scenes.end - 1)
        life, scene = spread(np.maximum(first, scenes.first), last)
        first, last = lives(timeline, change, ending)
        ending = ending.some((ending.last == last) & (first <= last))
        shown = self._held(scenes, rule, recent.some(life), scene)
        return np.append(shown, self._held(scenes, rule, ending, ending.last))

    def _held(self, scenes: Range, rule: Rule, edges: Versions, scene: np.ndarray) -> np.ndarray:
        """Of these edges' scenes."""
        timeline, change = self._timeline, self._census.changes[rule.change]
        shown = ~(edges.is_replaced & (edges.last == scene))
        for end in (edges.src, edges.dst):
            shown &= ~timeline.is_replaced_in(timeline.version(end, scene), scene)
        events = with_typed_ends(timeline, change, edges.some(shown), scene[shown])
        places = places_in(scenes, change, events)
        return places.scene[rows_in_range(scenes.scenes, self._census.plan(rule)[0], places)]
