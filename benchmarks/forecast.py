"""Forecasts: `python -m benchmarks.forecast [parts | noise | final | growth]`.

Only `final` looks at the test splits. `parts` uses the steps before them.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import graphlode
from benchmarks import streams
from benchmarks.measure import DATA, job, require_data, row
from graphlode.jobs.forecast.facts import read_facts
from graphlode.mining.forecast import matches, network, scoring
from graphlode.mining.forecast.learning import Learner
from graphlode.mining.forecast.repetition import repetition_ranks
from graphlode.mining.forecast.rulebook import OWN_ROLE
from graphlode.mining.slices import finished
from graphlode.storage.budget import Budget
from graphlode.storage.importing import import_input
from graphlode.storage.reading import Reading
from graphlode.storage.store import Store

# The step, and where the validation and the test start.
INPUTS = {
    "icews14.csv.gz": ("1", "304", "335"),
    "yago.csv.gz": ("1", "178", "183"),
    "college-messages.txt.gz": ("1d", "2004-06-10", "2004-07-02"),
}
ADDED = {
    "other links": [matches.LINK],
    "popularity": [matches.POPULAR],
    "triangles": [matches.TRIANGLE],
    "peers": [matches.PEER],
}


def ablate(name: str, source: object, step: str, first: str, end: str) -> None:
    with tempfile.TemporaryDirectory() as store:
        snapshot = import_input(Store(store), source, Reading(True))[2]
        given = read_facts(snapshot, step, Budget(4 << 30))
    (past, asked, _), names = given.indexed, given.names
    learner = Learner(past, asked, given.role_groups, len(given.groups.vertex_labels) + 1, 0)
    since, until = (int(names.steps.str.starts_with(each).arg_true()[0]) for each in (first, end))
    model, queries = finished(learner.learn(since)), learner.asked.within(since, until)
    _, kind, body, _ = np.unravel_index(model.book.rules["id"], model.book.shape)

    def score(is_used: np.ndarray, joined_by: network.Network) -> str:
        rules = model.book.rules.copy()
        rules["confidence"] *= is_used
        scorer = scoring.new_scorer(learner.past, model.book._replace(rules=rules), joined_by)
        return f"{np.mean(1 / scoring.ranks(scorer, queries).rank):.3f}"

    used = [(kind == matches.LINK) & (body == OWN_ROLE)]
    for kinds in ADDED.values():
        used.append(used[-1] | np.isin(kind, kinds))
    plain = np.mean(1 / repetition_ranks(learner.past, queries, model.half_life))
    row(
        name,
        plain,
        *(score(each, network.no_network()) for each in used),
        score(kind >= 0, model.answering),
    )


def parts() -> None:
    row("input", "repetition", "repeat rules", *(f"+ {name}" for name in ADDED), "+ network")
    for name, about in INPUTS.items():
        ablate(name, DATA / "forecast" / name, *about)
    rule = streams.PLANTED[2]
    noise = streams.noise("uniform", 0, 300, labels=streams.labels_of(rule))
    ablate("planted", streams.planted(noise, rule, 1500, 0.8, 0), "1", "170", "199")


def noise() -> None:
    row("noise", "mrr", "repetition", "what it says")
    for kind in streams.NOISE:
        with tempfile.TemporaryDirectory() as store:
            run = graphlode.forecast(streams.noise(kind, 0), store=store, ray="off", quiet=True)
            row(kind, run.mrr, run.repetition_mrr, Store(store).find("latest").notes[1])


def final() -> None:
    keys = "mrr", "hits_at_1", "hits_at_10", "repetition_mrr", "new_mrr", "new_repetition_mrr"
    row("input", *keys, "command s", "MB")
    for name, (step, _, first) in INPUTS.items():
        run = job(
            "forecast", DATA / "forecast" / name, "--step", step, "--test-from", first, pinned=False
        )
        row(name, *(f"{run[key]:.4f}" for key in keys), run["wall"], round(run["megabytes"]))


def growth() -> None:
    """Copies of ICEWS14's first 304 days, end to end. Each renames a third of the vertices."""
    events = pl.read_csv(
        DATA / "forecast" / "icews14.csv.gz", schema_overrides={"src": pl.String, "dst": pl.String}
    )
    events = events.filter(pl.col("time") < 304)
    row("facts", "vertices", "command s", "MB")
    for copies in (2, 6):

        def renamed(end: str, copy: int) -> pl.Expr:
            return (
                pl.when(pl.col(end).hash() % 3 == 0)
                .then(pl.col(end) + f"/{copy}")
                .otherwise(end)
                .alias(end)
            )

        longer = pl.concat(
            events.with_columns(
                renamed("src", copy), renamed("dst", copy), pl.col("time") + 304 * copy
            )
            for copy in range(copies)
        )
        with tempfile.TemporaryDirectory() as folder:
            longer.write_parquet(path := Path(folder, "events.parquet"))
            run = job("forecast", path, "--step", 1, "--ray", "off", pinned=False)
        vertices = pl.concat([longer["src"], longer["dst"]]).n_unique()
        row(f"{longer.height:,}", f"{vertices:,}", run["wall"], round(run["megabytes"]))


if __name__ == "__main__":
    require_data()
    for part in sys.argv[1:] or ["parts", "noise", "final", "growth"]:
        globals()[part]()
