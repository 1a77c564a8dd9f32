"""A rule's anomalies (Vaculík 2018, chapter 5): its sightings, merged where they are isomorphic."""

from fractions import Fraction

import numpy as np

from graphlode.kernels.jit import kernel
from graphlode.kernels.machine import mix
from graphlode.mining.rules.anomaly_scan import (
    FULL,
    HITS,
    NODES,
    SIGHTING,
    SIGHTINGS,
    STEP,
    Scan,
    new_sightings,
    scan_steps,
)
from graphlode.mining.rules.canonical import Labeller, canonicalise, code_hash, new_labeller
from graphlode.mining.rules.element_types import Types, with_missing
from graphlode.mining.rules.harvest import (
    ANTECEDENT,
    BROKEN_RULE,
    ID,
    N_EDGES,
    N_OCCURRENCES,
    N_VERTICES,
    RULE_COLUMNS,
    SUPPORT,
    Harvest,
)
from graphlode.mining.rules.match_plan import new_plan
from graphlode.mining.rules.matcher import new_matcher
from graphlode.mining.rules.pattern import HEADER, copy
from graphlode.mining.rules.step_index import StepIndex
from graphlode.mining.rules.walker import Walkable, plan_walk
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
        n, m = code[:HEADER]
        sighted, hits = self._scan(code, alarm)
        if alarm[0] == ABORT:
            return None
        sighted = np.where(sighted < 0, self._missing[~np.minimum(sighted, -1)], sighted)
        codes = np.tile(code, (len(sighted), 1))
        codes[:, HEADER : HEADER + n], codes[:, HEADER + n + 2 :: 3] = np.hsplit(sighted, [n])
        orders, ids = np.empty((len(codes), n), np.int64), np.empty(len(codes), np.int64)
        labeller = new_labeller(self._types.hash, self._types.directed, m)
        rule_id = _canonicalise_all(code, codes, labeller, np.empty_like(code), orders, ids)

        ids, first, anomaly = np.unique(ids, return_index=True, return_inverse=True)
        where = anomaly[hits[:, SIGHTING]] * len(self._unit) + self._unit[hits[:, STEP]]
        hits = hits[np.unique(where, return_index=True)[1]]
        units = np.bincount(anomaly[hits[:, SIGHTING]], minlength=len(ids))
        is_rare = units <= int((1 - self._min_outlierness) * antecedent_count)
        listed = np.where(is_rare, np.minimum(units, self._max_occurrences), 0)
        hits = hits[np.arange(len(hits)) < np.repeat(np.cumsum(units) - units + listed, units)]

        rows = np.zeros((len(ids), RULE_COLUMNS), np.int64)
        rows[:, [N_VERTICES, N_EDGES, ANTECEDENT, BROKEN_RULE]] = n, m, antecedent_count, rule_id
        rows[:, ID], rows[:, SUPPORT], rows[:, N_OCCURRENCES] = ids, units, listed
        codes = codes[first[is_rare]]
        nodes = np.take_along_axis(hits[:, NODES:], orders[hits[:, SIGHTING]], axis=1)
        return Harvest(
            rows[is_rare],
            codes[:, HEADER : HEADER + n].flatten(),
            codes[:, HEADER + n :].reshape(-1, 3).copy(),
            hits[:, STEP].astype(np.int32),
            nodes.astype(np.int32).ravel(),
            np.zeros(0, np.int64),
        )

    def _scan(self, code: np.ndarray, alarm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        graph, edges = self._graph, int(code[1])
        walk, required = plan_walk(code, graph.before)
        matters = np.zeros(len(graph.before), np.bool_)
        matters[graph.family[walk.kinds[code[0] :]]] = True
        matcher = self._matcher._replace(queue=np.zeros(edges + 2, np.int64), alarm=alarm)
        scratch = (
            np.empty(self._index.steps.shape[1], np.int64),
            matters,
            np.empty_like(graph.before),
        )
        scan, room = Scan(graph, self._index, new_plan(edges), matcher, self._unit, *scratch), 256
        while True:
            out = new_sightings(code, room)
            scan_steps(code, walk, required, scan, out)
            if not out.tally[FULL]:
                return out.kinds[: out.tally[SIGHTINGS]], out.hits[: out.tally[HITS]]
            room *= 8


@kernel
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
        copy(labeller.best_order, orders[i], rule[0])
        ids[i] = mix(mix(rule_id) ^ code_hash(scratch, labeller.type_hash))
    return rule_id
