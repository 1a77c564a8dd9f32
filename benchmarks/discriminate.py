"""Accuracy and speed of `discriminate`, on one core: `python -m benchmarks.discriminate [folds]`.

`folds` cross-validates on the training events alone, and is what choices are made by.
"""

import statistics
import sys
import tempfile

import numpy as np
import polars as pl

import graphlode
from benchmarks.measure import DATA, ONE_CORE, job, require_data, row

FOLDER = DATA / "discriminative"
DBLP = FOLDER / "dblp-edges.csv.gz", "--undirected"
ENRON = FOLDER / "enron-edges.csv.gz", "--vertices", FOLDER / "enron-vertices.csv"
DBLP_THESIS = "--time-scale", 1, "--time-tolerance", 0.5, "--sample-size", 30
ENRON_THESIS = "--time-scale", "20d", "--time-tolerance", "4d", "--sample-size", 10, "--walks", 3000
TASKS = {
    "dblp-kdd-icml": (DBLP, DBLP_THESIS),
    "dblp-nips-icml": (DBLP, DBLP_THESIS),
    "enron": (ENRON, (*ENRON_THESIS, "--restart", 0.1)),
}
SEEDS = range(5)
FOLDS, ROUNDS = 5, range(2, 6)  # the classifier was chosen on the splits of rounds 0 and 1


def in_folds(task: str) -> list[dict]:
    (edges, flag, *value), _ = TASKS[task]
    options = {flag[2:]: value[0] if value else True, "ray": "off", "quiet": True}
    events = pl.read_csv(FOLDER / f"{task}-events.csv").filter(split="train")
    found = []
    with tempfile.TemporaryDirectory() as store:
        for seed in ROUNDS:
            folds = np.random.default_rng(seed).permutation(len(events)) % FOLDS
            for fold in range(FOLDS):
                held = events.with_columns(split=np.where(folds == fold, "test", "train"))
                run = graphlode.discriminate(edges, events=held, store=store, seed=seed, **options)
                found.append(run.summary)
    return found


def folds() -> None:
    row("task", "auto", "label count", "lead", "its standard error over folds")
    for task in TASKS:
        both = np.array(
            [(run["test_accuracy"], run["label_count_accuracy"]) for run in in_folds(task)]
        )
        lead = both[:, 0] - both[:, 1]
        figures = *both.mean(axis=0), lead.mean(), lead.std(ddof=1) / FOLDS**0.5
        row(task, *(f"{each:.1%}" for each in figures))


def main() -> None:
    row("task", "method", "mean", "least", "most", "label count", "s a pattern", "MB")
    for task, (graph, thesis) in TASKS.items():
        for method in ("auto", "greedy", "genetic"):
            options = "--events", FOLDER / f"{task}-events.csv", "--method", method, *ONE_CORE
            options += () if method == "auto" else thesis
            runs = [job("discriminate", *graph, *options, "--seed", seed) for seed in SEEDS]
            scores = [run["test_accuracy"] for run in runs]
            shares = (
                statistics.mean(scores),
                min(scores),
                max(scores),
                runs[0]["label_count_accuracy"],
            )
            each = statistics.median(run["search"] / run["patterns"] for run in runs)
            megabytes = round(statistics.median(run["megabytes"] for run in runs))
            row(task, method, *(f"{share:.1%}" for share in shares), each, megabytes)


if __name__ == "__main__":
    require_data()
    (folds if sys.argv[1:] == ["folds"] else main)()
