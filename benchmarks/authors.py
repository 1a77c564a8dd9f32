"""`python -m benchmarks.authors accuracy tuning|test [ROW…]`, `network tuning|test` or `large N`.

Reuters' authors are halved by their names' order. Every choice of method was made on `tuning`.
Each author's stories are cut at five places: those before are known, and the next three are
checked, under their own name, under the name of the author closest in topic, and under others.
"""

import json
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from sklearn.feature_extraction.text import CountVectorizer, TfidfVectorizer
from sklearn.metrics import roc_auc_score
from sklearn.preprocessing import normalize

import graphlode
from benchmarks.measure import DATA, GRAPHLODE, require_data, row
from benchmarks.peak import peak
from graphlode.storage.store import Store

CUTS, CHECKED, OTHERS, OUTSIDERS = (10, 13, 16, 19, 22), 3, 2, 5
# The characters kept of known texts and of checked ones, and how many known texts at most.
ROWS = {
    "whole": (None, None, None),
    "outsiders": (None, None, None),
    "short-checks": (None, 500, None),
    "all-short": (500, 500, None),
    "few-short": (500, 500, 5),
    "informal": (600, 600, 10),
    "shuffled": (500, 500, None),
}
HABITS = {r"\b[A-Z]": None, r"\.(?=\s)": "...", ", ": " - ", "'": "", r"\band\b": "&"}
HABITS |= {r"\bto\b": "2", r"ing\b": "in", r"\bsaid\b": "was like", r"\n": " lol\n", '"': "*"}
ESSAY_WORDS, ESSAYS_EACH = 880, 13


def stories(half: str) -> pl.DataFrame:
    frame = pl.read_csv(DATA / "collections" / "reuters.csv.gz").sort("author", "time")
    names = frame["author"].unique().sort()[("tuning", "test").index(half) :: 2]
    frame = frame.filter(pl.col("author").is_in(names.implode()))
    return frame.with_columns(place=pl.int_range(pl.len()).over("author"))


def cut_short(frame: pl.DataFrame, length: int | None, random) -> pl.DataFrame:
    if not length:
        return frame
    starts = random.integers((frame["text"].str.len_chars().cast(int) - length).clip(1).to_numpy())
    return frame.with_columns(pl.col("text").str.slice(pl.Series(starts), length))


def with_typing_habits(frame: pl.DataFrame, random) -> pl.DataFrame:
    """The stories go to new authors, so that only how often each has a habit tells them apart."""
    tastes = {name: random.beta(0.4, 1.5, len(HABITS)) for name in sorted(set(frame["author"]))}
    texts = []
    for name, text in zip(frame["author"], frame["text"].shuffle(0), strict=True):
        for (pattern, change), taste in zip(HABITS.items(), tastes[name], strict=True):
            for found in reversed(list(re.finditer(pattern, text))):
                if random.random() < taste:
                    new = found[0].lower() if change is None else change
                    text = text[: found.start()] + new + text[found.end() :]
        texts.append(text)
    return frame.with_columns(text=pl.Series(texts))


def centroids(vectors, authors: np.ndarray) -> np.ndarray:
    members = np.eye(authors.max() + 1)[authors].T
    return members @ vectors / members.sum(axis=1, keepdims=True)


def baselines(known: pl.DataFrame, new: pl.DataFrame, authors: np.ndarray) -> list[np.ndarray]:
    """By new text and author: the cosine of standardised trigrams, Delta, and that of topics."""
    found = []
    for counter in (
        CountVectorizer(analyzer="char", ngram_range=(3, 3), lowercase=False, max_features=3000),
        CountVectorizer(max_features=150),
    ):
        counter.fit(known["text"])
        old, fresh = (normalize(counter.transform(f["text"]), "l1").toarray() for f in (known, new))
        old, fresh = ((each - old.mean(0)) / old.std(0).clip(1e-12) for each in (old, fresh))
        found.append((fresh, centroids(old, authors)))
    topics = TfidfVectorizer(stop_words="english", sublinear_tf=True, token_pattern=r"[a-z]{4,}")
    themes = normalize(centroids(topics.fit_transform(known["text"]), authors))
    return [
        normalize(found[0][0]) @ normalize(found[0][1]).T,
        -np.abs(found[1][0][:, None] - found[1][1]).mean(axis=2),
        topics.transform(new["text"]) @ themes.T,
    ]


def claims(frame: pl.DataFrame, cut: int, name: str, **options) -> pl.DataFrame:
    """A row for each claim that was checked, with its kind and each method's score."""
    (known_length, new_length, most), random = ROWS[name], np.random.default_rng(cut)
    if name == "shuffled":
        frame = frame.with_columns(pl.col("text").shuffle(cut))
    if name == "informal":
        frame = with_typing_habits(frame, random)
    known = frame.filter(pl.col("place").is_between(cut - (most or cut), cut - 1))
    new = frame.filter(pl.col("place").is_between(cut, cut + CHECKED - 1))
    if name == "outsiders":
        hidden = frame["author"].unique().sort()[CUTS.index(cut) :: len(CUTS)][:OUTSIDERS]
        known = known.filter(~pl.col("author").is_in(hidden.implode()))
    known, new = cut_short(known, known_length, random), cut_short(new, new_length, random)
    names, authors = np.unique(known["author"], return_inverse=True)
    trigrams, delta, topic = baselines(known, new, authors)
    rows = []
    for text, writer in enumerate(new["author"]):
        own, others = np.flatnonzero(names == writer), np.flatnonzero(names != writer)
        rows += [(text, each, "honest") for each in own]
        if name != "outsiders" or not len(own):
            rows.append((text, others[topic[text, others].argmax()], "topic"))
            count = OTHERS * (1 if len(own) else len(CUTS))
            rows += [(text, each, "false") for each in random.choice(others, count, replace=False)]
    texts, stated, kinds = map(np.array, zip(*rows, strict=True))
    check = pl.DataFrame({"author": names[stated].tolist(), "text": new["text"][texts]})
    with tempfile.TemporaryDirectory() as store:
        run = graphlode.authors(known, check=check, store=store, ray="off", quiet=True, **options)
        found = run.sql("SELECT score, flagged, false_alarms FROM author_checks ORDER BY id::INT")
        if options:
            print(*(note for note in Store(store).find(run.run_id).notes if "network" in note))
    scores = {"trigrams": trigrams[texts, stated], "delta": delta[texts, stated]}
    return pl.DataFrame(found).with_columns(kind=kinds, **scores)


def accuracy(half: str, *names: str) -> None:
    methods = "score", "trigrams", "delta"
    row(
        "texts",
        *(f"{m} {of}" for of in ("AUC", "same topic") for m in methods),
        "accuracy",
        "honest flagged",
        "stated",
    )
    for name in names or ROWS:
        found = pl.concat(claims(stories(half), cut, name) for cut in CUTS)
        honest, false, topic = (found.filter(kind=each) for each in ("honest", "false", "topic"))
        both = [pl.concat([honest, each]) for each in (false, topic)]
        aucs = [f"{roc_auc_score(f['kind'] == 'honest', f[m]):.3f}" for f in both for m in methods]
        alarms, caught = honest["flagged"].mean(), false["flagged"].mean()
        row(name, *aucs, (1 - alarms + caught) / 2, alarms, found["false_alarms"].mean())


def network(half: str) -> None:
    claims(stories(half), CUTS[-1], "whole", network=True)


def write_essays(path: Path, essays: int) -> None:
    """Words from a Zipf law, which each author bends a little and each essay a little more."""
    random, letters = np.random.default_rng(0), np.array(list("etaoinshrdlcumwfgypbvk"))
    shares = (shares := 1 / np.arange(4, 4 + len(letters))) / shares.sum()
    lengths = (2.3 + np.log(np.arange(1, 50_001)) * 0.55 * random.uniform(0.5, 1.5, 50_000)).round()
    words = ["".join(random.choice(letters, int(length), p=shares)) for length in lengths]
    words[1], words[4] = f"{words[1]},", f"{words[4]}."
    vocabulary, zipf = pl.Series(words), 1 / np.arange(2, len(words) + 2)
    with path.open("wb") as file:
        for author in range(essays // ESSAYS_EACH):
            own = np.cumsum(zipf * np.exp(0.25 * random.standard_normal(len(words), np.float32)))
            drawn = np.searchsorted(own, own[-1] * random.random((ESSAYS_EACH, ESSAY_WORDS)))
            topics = random.integers(300, len(words), (ESSAYS_EACH, 20))
            drawn[:, ::10] = topics[:, random.integers(20, size=drawn[:, ::10].shape[1])]
            texts = vocabulary[drawn.ravel()].reshape(drawn.shape).arr.join(" ")
            rows = {"author": f"s{author}", "time": np.arange(ESSAYS_EACH), "text": texts}
            pl.DataFrame(rows).write_csv(file, include_header=not author)


def large(essays: str, *flags: str) -> None:
    row("essays", "file MB", "AUC", "Delta's", "command s", "peak MB")
    with tempfile.TemporaryDirectory() as folder:
        write_essays(path := Path(folder) / "essays.csv", int(essays))
        run = peak(GRAPHLODE, "authors", path, "--store", Path(folder) / "store", "--json", *flags)
        found, size = json.loads(run.output), round(path.stat().st_size / 1e6)
        row(essays, size, found["auc"], found["delta_auc"], run.seconds, round(run.megabytes))


if __name__ == "__main__":
    what, *arguments = sys.argv[1:]
    if what != "large":
        require_data()
    {"accuracy": accuracy, "network": network, "large": large}[what](*arguments)
