"""A rule's anomalies (Vaculík 2018, chapter 5): its sightings, merged where they are isomorphic."""

from fractions import Fraction

import numpy as np

from graphlode.kernels.arrays import copy
from graphlode.kernels.jit import search_kernel
from graphlode.kernels.machine import mix
from graphlode.mining.rules.anomaly_scan import Scan, Sightings, new_sightings, scan_steps
from graphlode.mining.rules.canonical import Labeller, canonicalise, code_hash, new_labeller
from graphlode.mining.rules.element_types import Types, with_missing
from graphlode.mining.rules.harvest import RULE, Harvest, as_edges
from graphlode.mining.rules.match_plan import new_plan
from graphlode.mining.rules.matcher import new_matcher
from graphlode.mining.rules.pattern import HEADER, n_vertices
from graphlode.mining.rules.step_index import StepIndex
from graphlode.mining.rules.walk_plan import plan_walk
from graphlode.mining.rules.walker import Walkable
from graphlode.mining.slices import ABORT


class AnomalyFinder:
    def __init__(
        self,
        graph: Walkable,
        index: StepIndex,
        types: Types,
        unit: np.ndarray,
        min_outlierness: Fraction,
        max_occurrences: int,
    ) -> None:
        self._graph, self._index, self._unit = graph, index, unit
        self._types, self._missing = with_missing(types)
        self._min_outlierness, self._max_occurrences = min_outlierness, max_occurrences
        self._matcher = new_matcher(index, 0)

    def find(self, code: np.ndarray, antecedent_count: int, alarm: np.ndarray) -> Harvest | None:
        """The anomalies of a canonical rule, or None if the search was told to stop."""
        n, m = code[:HEADER].tolist()
        seen = self._scan(code, alarm)
        if alarm[0] == ABORT:
            return None
        rule_id, ids, codes, orders = self._name(code, seen.kinds[: seen.known.tally.keys])
        ids, first, anomaly = np.unique(ids, return_index=True, return_inverse=True)
        sighting, step = seen.hits.filled()["sighting"], seen.hits.filled()["step"]
        # An anomaly's first hit in each unit, by anomaly.
        _, hits = np.unique(anomaly[sighting] * len(self._unit) + self._unit[step], True)
        units = np.bincount(anomaly[sighting[hits]], minlength=len(ids))
        is_rare = units <= int((1 - self._min_outlierness) * antecedent_count)
        listed = np.where(is_rare, np.minimum(units, self._max_occurrences), 0)
        hits = hits[np.arange(len(hits)) < np.repeat(np.cumsum(units) - units + listed, units)]

        rows = np.zeros(len(ids), RULE)
        rows["id"], rows["n_vertices"], rows["n_edges"], rows["broken_rule"] = ids, n, m, rule_id
        rows["support"], rows["antecedent"], rows["n_occurrences"] = units, antecedent_count, listed
        _, vertex_types, edges = np.hsplit(codes[first[is_rare]], [HEADER, HEADER + n])
        nodes = np.take_along_axis(seen.hit_nodes[hits], orders[sighting[hits]], axis=1)
        places = step[hits].astype(np.int32), nodes.astype(np.int32).ravel()
        return Harvest(rows[is_rare], vertex_types.flatten(), as_edges(edges), *places)

    def _name(
        self, code: np.ndarray, sighted: np.ndarray
    ) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
        """The rule's id; and by sighting an id, a canonical code and the order of its vertices."""
        n, m = code[:HEADER].tolist()
        sighted = np.where(sighted < 0, self._missing[~np.minimum(sighted, -1)], sighted)
        codes = np.tile(code, (len(sighted), 1))
        codes[:, HEADER : HEADER + n], codes[:, HEADER + n + 2 :: 3] = np.hsplit(sighted, [n])
        orders, ids = np.empty((len(codes), n), np.int64), np.empty(len(codes), np.int64)
        labeller = new_labeller(self._types.hash, self._types.directed, m)
        rule_id = _canonicalise_all(code, codes, labeller, np.empty_like(code), orders, ids)
        return rule_id, ids, codes, orders

    def _scan(self, code: np.ndarray, alarm: np.ndarray) -> Sightings:
        graph, (n, m) = self._graph, code[:HEADER].tolist()
        walk, required = plan_walk(code, graph.before)
        matters = np.zeros(len(graph.before), np.bool_)
        matters[graph.family[walk.kinds[n:]]] = True
        matcher = self._matcher._replace(queue=np.zeros(m + 2, np.int64), alarm=alarm)
        scratch = np.full(self._index.steps.shape[1], -1), matters, np.empty_like(graph.before)
        scan, room = Scan(graph, self._index, new_plan(m), matcher, self._unit, *scratch), 256
        while True:
            scan_steps(code, walk, required, scan, out := new_sightings(code, room))
            if not out.tally.overflowed:
                return out
            room *= 8


@search_kernel
def _canonicalise_all(
    rule: np.ndarray,
    codes: np.ndarray,
    labeller: Labeller,
    scratch: np.ndarray,
    orders: np.ndarray,
    ids: np.ndarray,
) -> int:
    """Rewrite the codes, and give each one's order of vertices and its id. Return the rule's id."""
    rule_id = code_hash(rule, labeller.type_hash)
    for i in range(len(codes)):
        canonicalise(codes[i], labeller, scratch)
        copy(scratch, codes[i], len(scratch))
        copy(labeller.best_order, orders[i], n_vertices(rule))
        ids[i] = mix(mix(rule_id) ^ code_hash(scratch, labeller.type_hash))
    return rule_id
