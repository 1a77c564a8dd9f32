"""The tables of a `habits` run, in the user's own ids and units."""

import numpy as np
import pyarrow as pa

from graphlode.jobs.habits.amounts import Amounts
from graphlode.jobs.machinery.declared_tables import COUNT, FLAG, REAL, TEXT, DeclaredTables
from graphlode.jobs.machinery.result_files import coded

_NAMED_BY, _MINOR = 4, 0.25  # of the habit's first feature
DECLARED = DeclaredTables({
    "habits": {"habit": COUNT, "text": TEXT, "share": REAL, "rows": COUNT},
    "habit_features": {"habit": COUNT, "feature": TEXT, "value": REAL, "share": REAL},
    "habit_weights": {"id": TEXT, "step": COUNT, "time": TEXT, "habit": COUNT}
    | {"weight": REAL, "share": REAL},
    "filled_cells": {"id": TEXT, "time": TEXT, "feature": TEXT, "value": REAL},
    "habit_choices": {"k": COUNT, "error": REAL, "chosen": FLAG},
    "habit_errors": {"feature": TEXT, "blanks": COUNT, "error": REAL, "mean_error": REAL},
})  # fmt: skip


def normalised(habits: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The largest habit first. All get one sum, such that the average row's weights add up to 1."""
    sums = habits.sum(1)
    sizes = sums * weights.mean(1)
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > 1e-9 * sizes.sum())]
    factors = (sizes.sum() / sums[order])[:, None]
    return habits[order] * factors, weights[order] / factors


def results(amounts: Amounts, habits: np.ndarray, weights: np.ndarray) -> dict[str, pa.Table]:
    habits, (k, rows) = _widened(habits, amounts.is_used), weights.shape
    filled = _filled(amounts, habits, weights)
    shares, values = habits / habits.sum(1, keepdims=True), habits * amounts.scales
    numbers, totals = np.arange(1, k + 1), weights.sum(0)
    leads = np.bincount(weights.argmax(0)[totals > 0], minlength=k) if k else numbers
    texts = [_text(amounts.features, *each) for each in zip(shares, values, strict=True)]
    features = numbers.repeat(len(amounts.features)), amounts.features * k
    row = np.arange(rows, dtype=np.int32).repeat(k)
    mixes = weights.T.ravel(), (weights / np.where(totals > 0, totals, 1)).T.ravel()
    return {
        "habits": DECLARED.of_columns("habits", numbers, texts, weights.mean(1), leads),
        "habit_features": DECLARED.of_columns(
            "habit_features", *features, values.ravel(), shares.ravel()
        ),
        "habit_weights": DECLARED.of_columns(
            "habit_weights", *_of(amounts, row), np.tile(numbers, rows), *mixes
        ),
        "filled_cells": filled,
    }


def errors(
    amounts: Amounts,
    curve: dict[int, float],
    k: int,
    own: np.ndarray,
    means: np.ndarray,
    hidden: np.ndarray,
) -> dict[str, pa.Table]:
    """`own` and `means` are sums of squares by feature, over that many `hidden` cells."""
    blanks = np.isnan(amounts.cells).sum(1)
    own, means, hidden = _widened(np.array([own, means, hidden]), amounts.is_used)
    both = (
        pa.array(amounts.scales * np.sqrt(each / np.maximum(1, hidden)), mask=hidden == 0)
        for each in (own, means)
    )
    chosen = [each == k for each in curve]
    return {
        "habit_choices": DECLARED.of_columns(
            "habit_choices", list(curve), list(curve.values()), chosen
        ),
        "habit_errors": DECLARED.of_columns("habit_errors", amounts.features, blanks, *both),
    }


def _widened(values: np.ndarray, is_used: np.ndarray) -> np.ndarray:
    wide = np.zeros((len(values), len(is_used)))
    wide[:, is_used] = values
    return wide


def _filled(amounts: Amounts, habits: np.ndarray, weights: np.ndarray) -> pa.Table:
    row, feature = (each.astype(np.int32) for each in np.nonzero(np.isnan(amounts.cells.T)))
    means = np.zeros(len(amounts.features))
    for at in np.flatnonzero(~habits.any(0)):
        means[at] = np.nanmean(amounts.cells[at])
    values = means[feature]
    for habit, weight in zip(habits, weights, strict=True):
        values += habit[feature] * weight[row]
    values = np.minimum(values, amounts.bounds[feature]) * amounts.scales[feature]
    ids, _, times = _of(amounts, row)
    return DECLARED.of_columns(
        "filled_cells", ids, times, coded(feature, pa.array(amounts.features)), values
    )


def _of(amounts: Amounts, row: np.ndarray) -> tuple[pa.Array, pa.Array, pa.Array]:
    """The id, step and time of these rows."""
    ids = coded(row, amounts.rows["id"].to_arrow())
    if "step" not in amounts.rows:
        return ids, pa.nulls(len(row), COUNT), pa.nulls(len(row), TEXT)
    step = amounts.rows["step"].to_numpy().astype(np.int32)[row]
    return ids, pa.array(step + 1, COUNT), coded(step, amounts.times.to_arrow())


def _text(features: list[str], shares: np.ndarray, values: np.ndarray) -> str:
    main = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares >= _MINOR * shares.max())]
    named = (f"{features[at]}: {rounded(values[at])}" for at in main[:_NAMED_BY])
    return ", ".join(named) + (f", and {len(main) - _NAMED_BY} more" * (len(main) > _NAMED_BY))


def rounded(value: float) -> str:
    return f"{value:,.0f}" if 10 <= value < 1e12 else f"{value:.2g}"
