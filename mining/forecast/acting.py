"""Which queries will be asked: who is likely to take which role in a step.

Its rules are h(x, anyone) from b(x, anyone) at some age, and every step is a case of them.
"""

import math
from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel
from graphlode.kernels.state import by_reference
from graphlode.mining.forecast.features import LITTLE_HEAT
from graphlode.mining.forecast.fitting import Examples
from graphlode.mining.forecast.heat import OLDEST, SPANS, read_heat
from graphlode.mining.forecast.matches import ACTING, BAND_OF_AGE
from graphlode.mining.forecast.network import Network, probabilities
from graphlode.mining.forecast.past import Past, Queries, arcs_before
from graphlode.mining.forecast.rulebook import OWN_ROLE, Rulebook

FEATURES = 3 + 2 * (SPANS + 1)  # the strongest rule, repetition and all rules; two heats with ages
UPDATES = 300
_LITTLE = 1e-4  # a confidence
LATEST_ARCS, ROLES_A_VERTEX = 60, 6
_TRAINING_STEPS, _TRAINING_ROWS, _VERTICES_A_STEP = 200, 150_000, 3000
_VERTICES_AT_ONCE = 30_000


@by_reference
class _Scratch(NamedTuple):
    confidence: np.ndarray  # by body, band and head
    band_of_age: np.ndarray
    best: np.ndarray  # by role
    own: np.ndarray
    total: np.ndarray
    met: np.ndarray
    heat: np.ndarray


def chances(past: Past, book: Rulebook, network: Network, queries: Queries) -> np.ndarray:
    """For queries that are all of one step."""
    rows = np.zeros((len(queries.step), FEATURES), np.float32)
    roles = queries.role[:, None].astype(np.int64)
    _describe(
        past,
        queries.vertex.astype(np.int64),
        int(queries.step.max(initial=0)),
        _scratch(past, book),
        roles,
        rows,
        False,
    )
    return _judged(network, rows)


def likeliest(
    past: Past, book: Rulebook, network: Network, step: int, sides: int, most: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Vertices, roles and their chances, falling. Of a label's `sides`, only the first."""
    known, scratch = _known_before(past, step), _scratch(past, book)
    best = [np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)]
    for some in np.array_split(known, len(known) // _VERTICES_AT_ONCE + 1):
        vertex, role, rows = _candidates(past, scratch, some, step)
        found = vertex, role, np.where(role % sides == 0, _judged(network, rows), 0)
        best = list(map(np.append, best, found))
        order = np.argsort(-best[-1], kind="stable")[: min(most, np.count_nonzero(best[-1]))]
        best = [column[order] for column in best]
    return best[0], best[1], best[2]


def examples(past: Past, asked: Queries, book: Rulebook, first: int, until: int) -> Examples:
    """Whether queries were asked, from steps all over the stretch."""
    random, scratch, roles = np.random.default_rng(0), _scratch(past, book), len(past.opposite)
    rows, outcomes = [np.zeros((0, FEATURES), np.float32)], [np.zeros(0, np.bool_)]
    for step in random.permutation(np.arange(first, until))[:_TRAINING_STEPS].tolist():
        some = random.permutation(_known_before(past, step))[:_VERTICES_A_STEP]
        vertex, role, described = _candidates(past, scratch, some, step)
        then = asked.within(step, step + 1)
        rows.append(described)
        outcomes.append(np.isin(vertex * roles + role, then.vertex * np.int64(roles) + then.role))
        if sum(map(len, outcomes)) > _TRAINING_ROWS:
            break
    is_asked = np.concatenate(outcomes)
    return Examples(np.concatenate(rows), is_asked, np.ones(len(is_asked), np.float32))


def _judged(network: Network, rows: np.ndarray) -> np.ndarray:
    return (
        probabilities(network, rows)
        if len(network.units)
        else np.expm1(rows[:, 0].astype(float)) * _LITTLE
    )


def _known_before(past: Past, step: int) -> np.ndarray:
    has_arcs = np.flatnonzero(np.diff(past.start))
    return has_arcs[past.arc_steps[past.start[has_arcs]] < step]


def _scratch(past: Past, book: Rulebook) -> _Scratch:
    by_head = book.spread(book.rules["confidence"].astype(np.float32), range(ACTING, ACTING + 1))
    confidence = np.ascontiguousarray(by_head[:, 0].transpose(1, 2, 0))
    best, own, total = np.zeros((3, len(past.opposite)), np.float32)
    return _Scratch(
        confidence,
        BAND_OF_AGE,
        best,
        own,
        total,
        np.zeros(len(past.opposite), np.bool_),
        np.zeros(SPANS),
    )


def _candidates(
    past: Past, scratch: _Scratch, vertices: np.ndarray, step: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    roles = np.full((len(vertices), min(ROLES_A_VERTEX, len(past.opposite))), -1)
    rows = np.zeros((roles.size, FEATURES), np.float32)
    _describe(past, vertices, step, scratch, roles, rows, True)
    is_used = roles.ravel() >= 0
    return vertices.repeat(roles.shape[1])[is_used], roles.ravel()[is_used], rows[is_used]


@kernel
def _describe(
    past: Past,
    vertices: np.ndarray,
    step: int,
    work: _Scratch,
    roles: np.ndarray,
    rows: np.ndarray,
    chooses: bool,
) -> None:
    """A row for each role of each vertex. If it `chooses`, it writes the roles too."""
    for number, x in enumerate(vertices):
        _fire(past, x, step, work)
        for column in range(roles.shape[1]):
            role = roles[number, column] = (
                _strongest(work.best) if chooses else roles[number, column]
            )
            if role < 0:
                break
            row = rows[number * roles.shape[1] + column]
            row[0], row[1] = (
                math.log1p(work.best[role] / _LITTLE),
                math.log1p(work.own[role] / _LITTLE),
            )
            row[2], work.best[role] = math.log1p(work.total[role] / _LITTLE), 0
            _add_heat(read_heat(past.of_vertex, x, 0, step, work.heat), work.heat, row, 3)
            _add_heat(read_heat(past.of_role, x, role, step, work.heat), work.heat, row, 4 + SPANS)


@inline
def _fire(past: Past, x: int, step: int, work: _Scratch) -> None:
    for role in range(len(work.best)):
        work.best[role] = work.own[role] = work.total[role] = work.met[role] = 0
    for arc in arcs_before(past, x, step, LATEST_ARCS):
        body, band = past.arcs[arc].role, work.band_of_age[min(step - past.arcs[arc].step, OLDEST)]
        if work.met[body]:
            continue
        work.met[body], work.own[body] = True, work.confidence[OWN_ROLE, band, past.group[body]]
        by_head = work.confidence[1 + past.group[body], band]
        for role in range(len(work.best)):
            confidence = work.own[role] if role == body else by_head[past.group[role]]
            work.best[role], work.total[role] = (
                max(work.best[role], confidence),
                work.total[role] + confidence,
            )


@inline
def _strongest(best: np.ndarray) -> int:
    role = 0
    for other in range(len(best)):
        role = other if best[other] > best[role] else role
    return role if best[role] > 0 else -1


@inline
def _add_heat(age: int, heat: np.ndarray, row: np.ndarray, at: int) -> None:
    for span in range(SPANS):
        row[at + span] = math.log1p(heat[span] / LITTLE_HEAT)
    row[at + SPANS] = age**-0.5 if age else 0.0
