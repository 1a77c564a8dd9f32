"""Made-up records of people, scored as a record-linkage tool would, and how well we match them.

python -m benchmarks.records
"""

import tempfile
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse import csgraph

import graphlode
from benchmarks.measure import DATA, require_data, row

THRESHOLDS = (0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99, 0.999, 0.9999, 0.999999)
VALUES = (400, 2000, 3000, 300, 5000, 40)  # how many each field can take; some are far commoner
BLOCKS = ((0, 1), (2,), (4,), (1, 3))  # pairs are scored if they agree on all the fields of one


def scored_records(
    people: int,
    mean_size: float,
    errors: float = 0.25,
    stretch: float = 1.0,
    shift: float = 0.0,
    relatives: float = 0.1,
    seed: int = 0,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The pairs in Splink's columns, and each record's `id` and `person`.

    Scores are those of Fellegi and Sunter's model with its true parameters, but for relatives, who
    share three fields. `stretch` and `shift` then distort their log-odds.
    """
    random = np.random.default_rng(seed)
    person = np.repeat(np.arange(people), 1 + random.poisson(mean_size - 1, people))
    n, fields = len(person), {}
    family = np.where(random.random(people) < relatives, random.integers(people, size=people), -1)
    for field, count in enumerate(VALUES):
        odds = 1 / (np.arange(count) + count / 50)
        true = random.choice(count, people, p=odds / odds.sum())
        if field in (1, 3, 4):
            true = np.where(family < 0, true, true[family])
        is_wrong = random.random(n) < errors
        fields[str(field)] = np.where(is_wrong, count + np.arange(n), true[person])
    records = pl.DataFrame(fields).with_row_index("id")
    blocked = (records.join(records, on=list(map(str, block))) for block in BLOCKS)
    ends = pl.concat(pairs.select("id", "id_right") for pairs in blocked)
    u, v = ends.filter(pl.col("id") < pl.col("id_right")).unique().sort(pl.all()).to_numpy().T
    matches = (np.bincount(person) * (np.bincount(person) - 1)).sum()
    log_odds = np.full(len(u), np.log(matches / n / (n - 1)))
    for values in fields.values():
        if_same, if_not = (
            (1 - errors) ** 2,
            ((np.bincount(values) / n) ** 2).sum() - (1 + matches / n) / n,
        )
        if_not = max(if_not, 1 / n)
        agrees = values[u] == values[v]
        log_odds += np.log(np.where(agrees, if_same / if_not, (1 - if_same) / (1 - if_not)))
    probability = 1 / (1 + np.exp(-stretch * log_odds - shift))
    ids = "r" + records["id"].cast(pl.String)
    pairs = {"unique_id_l": ids[u], "unique_id_r": ids[v], "match_probability": probability}
    return pl.DataFrame(pairs), pl.DataFrame({"id": ids, "person": person})


def clusters_of(members: pl.DataFrame, truth: pl.DataFrame) -> np.ndarray:
    """By row of the truth. A record in no pair is alone."""
    found = truth.join(members, left_on="id", right_on="vertex", how="left", maintain_order="left")
    return found.select(pl.coalesce("cluster", -1 - pl.int_range(pl.len())))["cluster"].to_numpy()


def components_of(pairs: pl.DataFrame, truth: pl.DataFrame, least: float) -> np.ndarray:
    links, rows = pairs.filter(pl.col("match_probability") >= least), range(truth.height)
    ends = [links[f"unique_id_{side}"].replace_strict(truth["id"], rows) for side in "lr"]
    matrix = sparse.coo_array((np.ones(links.height), tuple(ends)), (truth.height,) * 2)
    return csgraph.connected_components(matrix, directed=False)[1]


def pairwise_f1(found: np.ndarray, truth: pl.DataFrame) -> float:
    both = truth.with_columns(cluster=found)

    def pairs(*labels: str) -> int:
        sizes = both.group_by(labels).len()["len"].cast(pl.Int64)
        return int((sizes * (sizes - 1)).sum())

    return 2 * pairs("cluster", "person") / (pairs("cluster") + pairs("person"))


GENERATED: dict[str, dict[str, Any]] = {
    "2 a person": {"people": 3000, "mean_size": 2},
    "25 a person": {"people": 250, "mean_size": 25},
    "6 a person, 40% of fields wrong": {"people": 1000, "mean_size": 6, "errors": 0.4},
    "4 a person, no relatives": {"people": 1500, "mean_size": 4, "relatives": 0},
    "6 a person, log-odds less 4": {"people": 1000, "mean_size": 6, "shift": -4},
    "6 a person, log-odds plus 4": {"people": 1000, "mean_size": 6, "shift": 4},
    "2 a person, log-odds doubled, plus 4": {
        "people": 3000,
        "mean_size": 2,
        "stretch": 2,
        "shift": 4,
    },
}


def compare(name: str, pairs: pl.DataFrame, truth: pl.DataFrame) -> None:
    with tempfile.TemporaryDirectory() as store:
        run = graphlode.cluster_edit(pairs, store=store, ray="off", quiet=True)
        ours = pairwise_f1(clusters_of(run.cluster_members, truth), truth)
    plain = [pairwise_f1(components_of(pairs, truth, least), truth) for least in THRESHOLDS]
    row(name, ours, plain[THRESHOLDS.index(0.5)], max(plain), run.optimal)


if __name__ == "__main__":
    require_data()
    row("records", "F1", "components at 0.5", "at their best threshold", "proved")
    folder = DATA / "cluster-editing" / "records"
    compare("Splink's", *(pl.read_parquet(folder / f"people{n}.parquet") for n in ("-pairs", "")))
    for title, how in GENERATED.items():
        compare(title, *scored_records(**how, seed=7))
