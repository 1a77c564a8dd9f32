"""How a backtest went: as figures, and in words."""

import numpy as np
import polars as pl

from graphlode.jobs.machinery.job import Conclusion
from graphlode.jobs.rules.sentences import percent
from graphlode.mining.forecast.backtest import BINS
from graphlode.storage.errors import counted

_FIGURES = ("mrr", "hits_at_1", "hits_at_10", "repetition_mrr", "new_mrr", "new_repetition_mrr")
_DEVIATIONS = 2.5  # that a lead must have, to be more than luck
_WELL_CALIBRATED = 0.03  # the mean distance, beyond luck, of a score from the share that was right


def verdict(records: list[dict[str, np.ndarray]], vertices: int, forecasts: int) -> Conclusion:
    """The records are summed in their own order, so that no figure depends on the workers'."""
    records = sorted(records, key=lambda record: record["item"].tolist())
    names = {name for record in records for name in record} - {"item"}
    sums = {name: np.sum([each[name] for each in records if name in each], 0) for name in names}
    result = Conclusion(
        counted(forecasts, "forecast"), {"forecasts": forecasts} | dict.fromkeys(_FIGURES)
    )
    if "answers" not in sums:
        result.notes.append("No step has been tested.")
        return result
    count, new = sums["answers"].sum(), sums["answers"][1]
    shares = [sums[name].sum() / count for name in ("reciprocal", "at_1", "at_10", "repetition")]
    shares += [sums[name][1] / new if new else None for name in ("reciprocal", "repetition")]
    result.figures |= {
        name: share and float(share) for name, share in zip(_FIGURES, shares, strict=True)
    }
    mrr, at_1, at_10, plain, new_mrr, new_plain = shares
    result.headline += f", with a mean reciprocal rank of {mrr:.3f} in the test"
    result.notes += [
        f"Of {counted(int(count), 'question')} with one end of a fact left out, the right answer "
        f"came first in {percent(at_1)}, and in the first ten in {percent(at_10)}.",
        _beside_repetition(mrr, plain, sums["lead_squared"].sum() / count, count, vertices),
    ]
    if new:
        result.notes.append(
            f"On facts never seen before, {percent(new / count)} of all, the rules score "
            f"{new_mrr:.3f} and the plain guess {new_plain:.3f}."
        )
    result.notes += _about_calibration(sums)
    result.tables = {"backtest_calibration": _calibration(sums).to_arrow()}
    return result


def _beside_repetition(
    mrr: float, plain: float, lead_squared: float, count: float, vertices: int
) -> str:
    facts = count / 2  # a fact's two questions are much alike
    luck = _DEVIATIONS * (max(0.0, lead_squared - (mrr - plain) ** 2) / facts) ** 0.5
    chance = float(np.mean(1 / np.arange(1, vertices + 1)))
    guess = f"The plain guess that what happened lately happens again scores {plain:.3f}"
    # A vertex is never its own answer, and a random reciprocal rank has a variance under 1.65 / n.
    if mrr - chance * vertices / (vertices - 1) < _DEVIATIONS * (1.65 / vertices / facts) ** 0.5:
        advice = "The rules do no better than chance here: do not act on them."
        return f"{guess}, and a blind one {chance:.3f}. {advice}"
    if mrr - plain > luck:
        return f"{guess}, so the rules do better."
    return f"{guess}. The rules do {'worse' if plain - mrr > luck else 'no better'} here."


def _about_calibration(sums: dict[str, np.ndarray]) -> list[str]:
    queries = sums["queries"].sum()
    expected, counts = sums["expected"], np.maximum(sums["queries"], 1)
    luck = 2 * np.sqrt(expected * (1 - expected / counts))
    distance = np.maximum(np.abs(expected - sums["right"]) - luck, 0).sum() / queries
    said, right = (percent(sums[name].sum() / queries) for name in ("expected", "right"))
    meaning = (
        "A score is the probability of an answer, given the other end and that it has such a link"
        if distance <= _WELL_CALIBRATED
        else f"The scores are rough as probabilities here, {100 * distance:.0f} points off or more"
    )
    notes = [f"{meaning}: best answers had {said} in the mean, and {right} were right."]
    if "likeliest" in sums and sums["likeliest"][0]:
        listed, expected, came = sums["likeliest"]
        notes.append(
            f"A chance is the probability of a fact in the next step: of {listed:,.0f} "
            f"likeliest in the test, {came:,.0f} came true, where {expected:,.0f} should have."
        )
    return notes


def _calibration(sums: dict[str, np.ndarray]) -> pl.DataFrame:
    counts = {name: sums[name].astype(np.int64) for name in ("queries", "right")}
    columns = {
        "score_from": np.arange(BINS) / BINS,
        "queries": counts["queries"],
        "expected": sums["expected"],
        "hits": counts["right"],
    }
    return pl.DataFrame(columns).filter(pl.col("queries") > 0)
