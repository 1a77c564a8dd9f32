"""The whole log in two sentences: the order in which its actions usually come, and how it ends."""

import numpy as np
import polars as pl

from graphlode.jobs.sequences.cases import Cases
from graphlode.mining.sequences.log import BORDER, some_cases

MOST_CASES, MOST_ACTIONS = 30_000, 1_000_000  # that are looked at
_MOST_STEPS, _LEAST_SHARE, _MOST_ENDINGS = 12, 0.2, 4
_TOGETHER = 0.25  # of the cases with an action, the share that must have each commoner one too
_IN_ORDER = 0.8  # the share of pairs of actions that must come in the order that is given


def outline(cases: Cases, seed: int) -> list[str]:
    some = some_cases(cases.log, cases.rows, MOST_CASES, MOST_ACTIONS, seed)
    log = cases.log.of_cases(cases.rows[some])[0]
    row = np.cumsum(log.text == BORDER)[:-1] - 1
    events = pl.DataFrame({"row": row, "action": log.text[:-1], "weight": log.weights[row]})
    events = events.filter(pl.col("action") != BORDER)

    def listed(actions: pl.DataFrame, joint: str) -> str:
        shares = actions.select("action", pl.col("weight") / len(some)).rows()
        return joint.join(f"{cases.names[action]} ({share:.0%})" for action, share in shares)

    order = _usual_order(events.unique(["row", "action"], keep="first", maintain_order=True), some)
    endings = _commonest(events.unique("row", keep="last"), _MOST_ENDINGS)
    usual = f"The usual order, with the share of {cases.noun}s that have each action"
    lengths = f"The median {cases.noun} has {np.median(cases.about['length']):,.10g} actions"
    return [
        *[f"{usual}: {listed(order, ' → ')}."] * (len(order) > 1),
        *[f"{lengths}. The commonest last ones: {listed(endings, ', ')}."] * (len(endings) > 0),
    ]


def _commonest(events: pl.DataFrame, most: int) -> pl.DataFrame:
    totals = events.group_by("action").agg(pl.sum("weight"))
    return totals.sort("weight", "action", descending=[True, False]).head(most)


def _usual_order(firsts: pl.DataFrame, cases: np.ndarray) -> pl.DataFrame:
    """By how many others each mostly precedes. Nothing, if the cases keep to no one order."""
    common = _commonest(firsts, _MOST_STEPS).filter(pl.col("weight") >= _LEAST_SHARE * len(cases))
    common = common.with_row_index("number")
    own = firsts.with_row_index("place").join(common.drop("weight"), "action")
    pairs = own.join(own, "row").filter(pl.col("place") < pl.col("place_right"))
    before = np.zeros((len(common), len(common)))
    np.add.at(before, (pairs["number"], pairs["number_right"]), pairs["weight"].to_numpy())
    kept, weights = list[int](), common["weight"].to_numpy()
    for action in range(len(common)):  # one that stands in for a commoner one is another way
        if ((before + before.T)[action, kept] >= _TOGETHER * weights[action]).all():
            kept.append(action)
    common, before = common[kept], before[np.ix_(kept, kept)]
    leads = (before - before.T) / np.maximum(1, before + before.T)
    order = np.argsort(-leads.sum(1), kind="stable")
    is_kept = np.triu(before[np.ix_(order, order)]).sum() >= _IN_ORDER * max(1, before.sum())
    return common[order] if is_kept else common.clear()
