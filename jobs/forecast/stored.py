"""A model as plain numbers: in a run's tables, and on its way between workers."""

import io
from typing import NamedTuple

import numpy as np
import polars as pl

from graphlode.jobs.forecast.facts import Groups
from graphlode.mining.forecast.learning import Model
from graphlode.mining.forecast.network import network_of
from graphlode.mining.forecast.rulebook import RULE, Rulebook
from graphlode.storage.errors import InputError, quoted
from graphlode.storage.store import Manifest, Store

# Raise it, and keep reading the earlier ones, when features or rules come to mean something else.
LAYOUT = 1
_SCHEMA = {
    "part": pl.String,
    "name": pl.String,
    "row": pl.Int32,
    "col": pl.Int32,
    "value": pl.Float64,
}


class Learnt(NamedTuple):
    model: Model
    groups: Groups
    is_directed: bool
    last_step: str  # that it has seen


def earlier_run(store: Store, name: str) -> Manifest:
    if name == "latest":
        usable = [run for run in store.manifests() if "forecast_model" in run.files]
        if not usable:
            raise InputError(f"{store.name} has no forecast yet; leave out --using")
        return usable[-1]
    if "forecast_model" not in (run := store.find(name)).files:
        why = (
            "has not learnt its rules yet; resume it"
            if run.job == "forecast"
            else f"is of {run.job}, not of forecast"
        )
        raise InputError(f"run {quoted(name)} {why}")
    return run


def model_table(learnt: Learnt) -> pl.DataFrame:
    """All but the rules."""
    named = {
        "label": learnt.groups.labels,
        "vertex label": learnt.groups.vertex_labels,
        "last step": [learnt.last_step],
    }
    numbers = _matrices(learnt.model) | {
        "layout": np.array([[LAYOUT]]),
        "directed": np.array([[learnt.is_directed]]),
    }
    parts = [
        pl.DataFrame({"part": part, "name": names, "row": range(len(names))})
        for part, names in named.items()
    ]
    for part, matrix in numbers.items():
        row, col = np.indices(matrix.shape).reshape(2, -1)
        parts.append(
            pl.DataFrame(
                {"row": row, "col": col, "value": matrix.ravel().astype(float)}
            ).with_columns(part=pl.lit(part))
        )
    return pl.concat([pl.DataFrame(schema=_SCHEMA), *parts], how="diagonal_relaxed").cast(
        pl.Schema(_SCHEMA)
    )


def load(store: Store, run: Manifest) -> Learnt:
    table = pl.DataFrame(store.read_table(run, "forecast_model")).sort("row", "col")

    def names(part: str) -> list[str]:
        return table.filter(part=part)["name"].to_list()

    def matrix(part: str) -> np.ndarray:
        cells = table.filter(part=part)
        return cells["value"].to_numpy().reshape(cells["row"].n_unique(), cells["col"].n_unique())

    if matrix("layout").item() > LAYOUT:
        raise InputError(f"the rules of run {run.run_id} need a newer graphlode")
    listed = (
        pl.DataFrame(store.read_table(run, "forecast_rules"))
        .sort("rule_id")
        .rename({"rule_id": "id"})
    )
    rules = np.empty(listed.height, RULE)
    for name in RULE.names or ():
        rules[name] = listed[name]
    model = _model(rules, {part: matrix(part) for part in _PARTS})
    groups = Groups(names("label"), names("vertex label"))
    return Learnt(model, groups, bool(matrix("directed").item()), names("last step")[0])


def packed(model: Model) -> bytes:
    np.savez(file := io.BytesIO(), allow_pickle=False, rules=model.book.rules, **_matrices(model))
    return file.getvalue()


def unpacked(code: bytes) -> Model:
    with np.load(io.BytesIO(code)) as arrays:
        return _model(arrays["rules"], {part: arrays[part] for part in _PARTS})


_PARTS = (
    "answers by vertex labels",
    "answering inner",
    "answering outer",
    "acting inner",
    "acting outer",
    "half-life",
)


def _matrices(model: Model) -> dict[str, np.ndarray]:
    of_groups = model.book.of_groups
    layers = (
        layer
        for each in (model.answering, model.acting)
        for layer in (each.inner, each.outer[None])
    )
    matrices = of_groups.reshape(len(of_groups), -1), *layers, np.array([[model.half_life]])
    return dict(zip(_PARTS, matrices, strict=True))


def _model(rules: np.ndarray, matrices: dict[str, np.ndarray]) -> Model:
    of_groups, *layers, half_life = (matrices[part] for part in _PARTS)
    side = round(of_groups.shape[1] ** 0.5)
    book = Rulebook(rules, of_groups.reshape(-1, side, side).astype(np.int64))
    return Model(book, network_of(*layers[:2]), network_of(*layers[2:]), float(half_life.item()))
