"""Made-up tables of people with typing errors: `python -m benchmarks.spelt_records`.

The default threshold for records is the one with the best mean here.
"""

import tempfile
from itertools import product

import numpy as np
import polars as pl

import graphlode
from benchmarks.measure import row
from benchmarks.records import clusters_of, pairwise_f1

THRESHOLDS = (0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6)
RECORDS, RELATIVES = 2000, 0.1  # the second share a surname and an address
SYLLABLES = [a + b + c for a in "bcdfghjklmnprstvw" for b in "aeiou" for c in ("", "n", "r", "l")]


def people(count: int, random: np.random.Generator) -> dict[str, np.ndarray]:
    def drawn(kinds: int) -> np.ndarray:
        words = ["".join(random.choice(SYLLABLES, random.integers(2, 4))) for _ in range(kinds)]
        odds = 1 / (np.arange(kinds) + kinds / 50)
        return random.choice(np.array(words, object), count, p=odds / odds.sum())

    home = np.where(
        random.random(count) < RELATIVES, random.integers(count, size=count), range(count)
    )
    first, last = drawn(400), drawn(2000)[home]
    born = np.datetime64("1940-01-01") + random.integers(22_000, size=count)
    street = random.integers(1, 200, count).astype(str).astype(object) + " " + drawn(800) + " road"
    named = {"first_name": first, "surname": last, "birth_date": born.astype(str).astype(object)}
    email = first + "." + last + "@" + drawn(8) + ".com"
    return named | {"city": drawn(60)[home], "street": street[home], "email": email}


def records(copies: float, errors: float, fields: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """And the truth. A wrong field is misspelt, blank or another person's, as 3 to 2 to 1."""
    random, count = np.random.default_rng(0), int(RECORDS / copies)
    person = random.permutation(np.repeat(np.arange(count), 1 + random.poisson(copies - 1, count)))

    def spoilt(text: str, others: np.ndarray) -> str | None:
        at = random.integers(len(text))
        misspelt = text[:at] + random.choice(["", *text]) + text[at + random.integers(2) :]
        wrong = [misspelt] * 3 + [None] * 2 + [random.choice(others)]
        return wrong[random.integers(len(wrong))] if random.random() < errors else text

    ids, chosen = [f"r{number}" for number in range(len(person))], people(count, random).items()
    table = {name: [spoilt(x, true) for x in true[person]] for name, true in list(chosen)[:fields]}
    return pl.DataFrame({"id": ids} | table), pl.DataFrame({"id": ids, "person": person})


def main() -> None:
    row("records a person", "fields wrong", "fields", "equal rows alone", *THRESHOLDS)
    scores = []
    for case in product((1.5, 5), (0.15, 0.35), (4, 6)):
        table, truth = records(*case)
        equal = table.select(pl.struct(pl.exclude("id")).rank("dense")).to_series().to_numpy()
        scores.append([pairwise_f1(equal, truth)])
        with tempfile.TemporaryDirectory() as store:
            for threshold in THRESHOLDS:
                how = {"store": store, "ray": "off", "quiet": True, "time_limit": 2}
                run = graphlode.cluster_edit(table, threshold=threshold, **how)
                scores[-1].append(pairwise_f1(clusters_of(run.cluster_members, truth), truth))
        row(*case, *scores[-1])
    row("mean", "", "", *np.mean(scores, axis=0).tolist())


if __name__ == "__main__":
    main()
