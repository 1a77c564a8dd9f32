"""A change's *field* is every place where it could be made: the cases of its base rate."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from graphlode.kernels.state import counters
from graphlode.mining.findings import counting
from graphlode.mining.findings.busyness import busyness, without_hubs
from graphlode.mining.findings.changes import Change, Events
from graphlode.mining.findings.counting import DONE, Busyness, Count, Draw, Seconds
from graphlode.mining.findings.matching import Places, new_matcher
from graphlode.mining.findings.plans import WAY, Plan
from graphlode.mining.findings.scenes import Stage

EVENTFUL, EVERYWHERE, QUIET = range(3)  # as in `Parts`
MOSTLY = 0.8  # from this share of eventful scenes, one count serves for the test and the list


class Counted(NamedTuple):
    """By scene. Where `scale` is above 1, this is a sample with one in so many of the misses."""

    cases: np.ndarray
    mass: np.ndarray
    thinning: int
    scale: int


class Drawn(NamedTuple):
    places: Places
    weights: np.ndarray
    events: Events  # the places again, as vertices


class Field(Protocol):
    """Some part of one. Every part lists all the hits."""

    part: int
    hits: Places
    events: Events  # the hits again, as vertices
    is_uneven: bool  # whether some of its vertices are always busier than others

    def count(self, plan: Plan, thinning: int, most_work: int) -> Counted:
        """Thinned at least that much, and more if the work asks for it."""

    def sampled(self, hit_rows: np.ndarray, thinning: int) -> np.ndarray:
        """Those of these hits that a count so thinned has."""

    def draw(self, plan: Plan, rate: np.ndarray, most: int, thinning: int, seed: int) -> Drawn:
        """Cases, at so many for each unit of mass in each scene, and their weights."""


def places_of(stage: Stage, change: Change, events: Events) -> Places:
    first = stage.nodes(events.first, events.scene)
    second = stage.nodes(events.second, events.scene) if change.is_of_a_pair else first * 0 - 1
    first[first < 0], second[second < 0] = stage.n_nodes, stage.n_nodes + 1
    return Places(events.scene.astype(np.int32), first, second)


class Parts(NamedTuple):
    eventful: Field  # the scenes in which the change is made, since no others bear on a test
    everywhere: Field
    quiet: Field | None  # the first without its hubs, if it has any


def active_vertices(
    stage: Stage, change: Change, events: Events, lot: np.ndarray, scratch: Seconds
) -> Parts:
    places = places_of(stage, change, events)
    last = np.maximum(places.first, places.second) if change.is_of_a_pair else places.first
    rows = np.flatnonzero(last < stage.n_nodes)
    hits = places.some(rows)
    busy, is_uneven = busyness(stage, change, hits)
    everywhere = ActiveVertices(
        EVERYWHERE, hits, events.some(rows), is_uneven, busy, stage, change, lot, scratch
    )
    is_eventful = stage.timeline.pooled(np.bincount(hits.scene, minlength=len(busy.scene))) > 0
    eventful = everywhere
    if is_eventful.mean() < MOSTLY:
        eventful = replace(
            everywhere, part=EVENTFUL, busy=busy._replace(scene=busy.scene * is_eventful)
        )
    calm = without_hubs(stage, change, eventful.busy, hits) if is_uneven and len(rows) else None
    return Parts(eventful, everywhere, replace(eventful, part=QUIET, busy=calm) if calm else None)


@dataclass(eq=False)
class ActiveVertices:
    """The field of a change that can come to any active vertex, or to any two."""

    part: int
    hits: Places
    events: Events
    is_uneven: bool
    busy: Busyness
    stage: Stage
    change: Change
    lot: np.ndarray
    scratch: Seconds

    def count(self, plan: Plan, thinning: int, most_work: int) -> Counted:
        while True:
            out, stopped_at = self._walk(plan, thinning, most_work, _NO_DRAW)
            if stopped_at == DONE:
                return Counted(out.cases, out.mass, thinning, 1 << thinning)
            reached = (stopped_at + 1) / len(self.stage.holders(plan.anchors[0]))
            thinning += max(1, math.ceil(-math.log2(reached)))

    def sampled(self, hit_rows: np.ndarray, thinning: int) -> np.ndarray:
        if self.part == QUIET:
            hit_rows = hit_rows[self.busy.first[self.events.first[hit_rows]] > 0]
            if self.change.is_of_a_pair:
                hit_rows = hit_rows[self.busy.second[self.events.second[hit_rows]] > 0]
        return hit_rows[self.lot[self.hits.first[hit_rows]] >= thinning] if thinning else hit_rows

    def draw(self, plan: Plan, rate: np.ndarray, most: int, thinning: int, seed: int) -> Drawn:
        draw = _new_draw(rate, most, seed)
        self._walk(plan, thinning, 1 << 62, draw)
        places = draw.places.some(np.arange(draw.tally.drawn))
        vertices = (self.stage.scenes.node_vertex.take(each, mode="clip") for each in places[1:])
        return Drawn(places, draw.weight[: draw.tally.drawn], Events(places.scene, *vertices))

    def _walk(self, plan: Plan, thinning: int, most_work: int, draw: Draw) -> tuple[Count, int]:
        cases, mass = np.zeros((2, self.stage.timeline.n_scenes))
        out = Count(cases, mass, self.lot, thinning, most_work)
        given = self.stage.scenes, plan, self.busy, out, draw, self.scratch, new_matcher()
        if plan.slots[WAY] > 1:
            return out, counting.count_linked(*given)
        return out, counting.count_apart(*given, self.change.is_of_a_pair)


def _new_draw(rate: np.ndarray, most: int, seed: int) -> Draw:
    places = Places(*np.empty((3, most), np.int32))
    return Draw(rate, places, np.empty(most), counters("drawn"), np.array([seed], np.int64))


_NO_DRAW = _new_draw(np.zeros(0), 0, 0)
