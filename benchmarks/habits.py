"""`python -m benchmarks.habits [planted | algebra | complete | size]`

Errors are root mean squares, on columns scaled to a root mean square of 1. Times are of the CPU,
with one thread, except for `size`.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from scipy.optimize import linear_sum_assignment
from sklearn.datasets import load_digits
from sklearn.decomposition import NMF
from threadpoolctl import threadpool_limits

import graphlode
from benchmarks.measure import DATA, ONE_CORE, job, require_data, row
from graphlode.mining.habits.factors import MOST_ROUNDS, Table, rounds
from graphlode.mining.habits.starts import grown, leading
from graphlode.mining.habits.trials import GAIN


class Planted(NamedTuple):
    whole: np.ndarray
    habits: np.ndarray


def planted(
    rng: np.random.Generator, rows: int, features: int, k: int, noise: float = 0.05
) -> Planted:
    """Each feature has a main habit, and some have others too."""
    habits = rng.random((k, features)) * (rng.random((k, features)) < 0.25) / 2
    habits[np.arange(features) % k, np.arange(features)] = rng.uniform(0.5, 1, features)
    whole = rng.gamma(0.7, 1, (rows, k)) @ habits
    return Planted(np.maximum(0, whole + noise * rng.normal(size=whole.shape)), habits)


def as_table(cells: np.ndarray) -> pl.DataFrame:
    table = pl.DataFrame(cells, [f"f{j}" for j in range(cells.shape[1])], orient="row")
    return table.fill_nan(None).with_row_index("id")


def run(cells: np.ndarray, **options: Any) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as store:
        done = graphlode.habits(as_table(cells), ray="off", quiet=True, store=store, **options)
        filled, blanks = cells.copy(), done.filled_cells
        columns = blanks["feature"].str.slice(1).cast(int)
        filled[blanks["id"].cast(int), columns] = blanks["value"]
        habits = done.habit_features["value"].to_numpy().reshape(done.k, cells.shape[1])
        weights = done.habit_weights["weight"].to_numpy().reshape(len(cells), done.k)
        found = {"filled": filled, "habits": habits, "fitted": weights @ habits}
        return found | {"k": done.k, "seconds": done.seconds["search"]}


def errors(whole: np.ndarray, shown: np.ndarray, filled: np.ndarray) -> tuple[float, float]:
    """On the cells that were hidden: of the estimates, and of the column means."""
    scales = np.sqrt(np.nanmean(whole**2, 0))
    hidden = np.isnan(shown) & ~np.isnan(whole) & (scales > 0)
    one, other = (
        float(np.sqrt(np.mean((((guess - whole) / np.where(scales, scales, 1))[hidden]) ** 2)))
        for guess in (filled, np.nanmean(shown, 0))
    )
    return one, other


def likeness(true: np.ndarray, found: np.ndarray) -> float:
    """The least cosine between a planted habit and its match."""
    if len(found) < len(true):
        return 0.0
    one, other = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (true, found))
    cosines = one @ other.T
    return float(cosines[linear_sum_assignment(cosines, maximize=True)].min())


def recover() -> None:
    row("rows × features", "k", "right k", "least cosine", "error / means' (worst)", "search s")
    for rows, features, k in ((2000, 14, 3), (2000, 14, 5), (100, 14, 3), (1000, 60, 10)):
        results = []
        for seed in range(5):
            whole, habits = planted(rng := np.random.default_rng(seed), rows, features, k)
            found = run(shown := np.where(rng.random(whole.shape) < 0.2, np.nan, whole))
            ours, means = errors(whole, shown, found["filled"])
            cosine = likeness(habits, found["habits"])
            results.append((found["k"] == k, cosine, ours / means, found["seconds"]))
        right, cosines, ratios, seconds = np.array(results).T
        ratio = f"{ratios.mean():.3f} ({ratios.max():.3f})"
        row(
            f"{rows} × {features}",
            k,
            f"{right.sum():.0f} of 5",
            cosines.min(),
            ratio,
            seconds.mean(),
        )


def algebra_weeks() -> np.ndarray:
    """The thesis's 14 columns, as far as the log allows. It has no clock, subjects or levels.

    So hours count from its start, a subject is a topic's number modulo 3, and a level is a quartile
    of the topics' difficulty. An activity is a first try at a topic, a repeat, or a return to it.
    """
    log = pl.read_csv(DATA / "collections" / "algebra.csv.gz").sort(
        "student", "time", maintain_order=True
    )
    gap = pl.col("time").diff().over("student")
    is_start = (gap >= 600).fill_null(True)
    ease = pl.col("correct").mean().over("topic").rank("min") - 1
    log = log.with_columns(
        hours=pl.when(is_start).then(0).otherwise(gap) / 3600,
        visit=is_start.cum_sum(),
        week=pl.col("time") // 604_800,
        clock=pl.col("time") % 86_400 // 43_200,
        subject=pl.col("topic") % 3,
        level=4 * ease // pl.len(),
        activity=pl.when(pl.col("topic").is_first_distinct().over("student"))
        .then(0)
        .otherwise(1 + (pl.col("topic").diff() != 0)),
    )
    kinds = {"clock": 2, "activity": 3, "subject": 3, "level": 4}
    hours = [
        pl.col("hours").filter(pl.col(name) == value).sum().alias(f"{name} {value}")
        for name, values in kinds.items()
        for value in range(values)
    ]
    weeks = log.group_by("student", "week", maintain_order=True).agg(
        *hours, length=pl.sum("hours") / pl.n_unique("visit"), score=pl.mean("correct")
    )
    return weeks.drop("student", "week").to_numpy()


def algebra() -> None:
    require_data()
    whole = algebra_weeks()
    row("hidden", "k", "error", "column means")
    for share in (0.1, 0.2):
        for k in (5, None):
            results = []
            for seed in range(3):
                is_hidden = np.random.default_rng(seed).random(whole.shape) < share
                found = run(shown := np.where(is_hidden, np.nan, whole), k=k)
                results.append((found["k"], *errors(whole, shown, found["filled"])))
            chosen = k or "chosen: " + ", ".join(str(each[0]) for each in results)
            row(f"{share:.0%}", chosen, *np.mean(results, 0)[1:])


def complete() -> None:
    """The job also hides cells, races starts, fits to the end and writes its tables."""
    require_data()
    rng, digits = np.random.default_rng(0), load_digits().data
    tables = {
        "algebra": (algebra_weeks(), 5),
        "digits": (digits[:, digits.any(0)], 10),
        "planted": (planted(rng, 20_000, 14, 5).whole, 5),
        "alike": (rng.random((5000, 6)) @ rng.random((6, 30)) + rng.random((5000, 30)) / 10, 6),
        "wide": (planted(rng, 2000, 500, 10).whole, 10),
        "tall": (planted(rng, 677_000, 14, 5).whole, 5),
    }
    row("table", "shape", "k", "scikit-learn", "s", "to reach it", "s", "the job", "s of search")
    run(digits[:9], k=1)
    for name, (cells, k) in tables.items():
        cells, results = cells / np.sqrt((cells**2).mean(0)), []
        began = time.process_time()
        weights, habits = _by_peer(cells, k)
        results.append((time.process_time() - began, weights @ habits))
        error, began = ((cells - results[0][1]) ** 2).sum(), time.process_time()
        weights, habits = _until_as_good(cells, k, error)
        results.append((time.process_time() - began, weights @ habits))
        results.append(((found := run(cells, k=k))["seconds"], found["fitted"]))
        pairs = [(f"{np.sqrt(np.mean((cells - fitted) ** 2)):.5f}", s) for s, fitted in results]
        row(name, "{} × {}".format(*cells.shape), k, *(each for pair in pairs for each in pair))


def _by_peer(cells: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    with warnings.catch_warnings(action="ignore"):
        return (peer := NMF(k, random_state=0)).fit_transform(cells), peer.components_


def _until_as_good(cells: np.ndarray, k: int, error: float) -> tuple[np.ndarray, np.ndarray]:
    """Fits from one start after another, until one has that sum of squares. It tries 20."""
    table, rng = Table(cells.T, np.full(cells.shape[1], np.inf)), np.random.default_rng(0)
    start = leading(cells[:: 1 + len(cells) // 10_000].T, k, rng)
    for _ in range(20):
        for found in rounds(table, start, GAIN, MOST_ROUNDS):
            if found.error <= error * (1 + GAIN):
                return np.hstack(found.weights).T, found.habits
        start = grown(start[:0], k, rng)
    return np.hstack(found.weights).T, found.habits


def size() -> None:
    whole, _ = planted(rng := np.random.default_rng(0), 677_000, 14, 5)
    table = as_table(np.where(rng.random(whole.shape) < 0.2, np.nan, whole.round(3)))
    row("flags", "k", "s in all", "read", "search", "MB")
    with tempfile.TemporaryDirectory() as folder:
        weeks = table.with_columns(id=pl.col("id") // 46, week=pl.col("id") % 46)
        weeks.write_csv(source := Path(folder, "weeks.csv"))
        for flags in (("--k", "5"), ()):
            done = job("habits", source, *flags, *ONE_CORE)
            times = (done[phase] for phase in ("wall", "read", "search"))
            row(" ".join(flags) or "none", done["k"], *times, round(done["megabytes"]))


def main() -> None:
    parts = {"planted": recover, "algebra": algebra, "complete": complete, "size": size}
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()


if __name__ == "__main__":
    main()
