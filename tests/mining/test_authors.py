"""The measures of `authors` against their definitions."""

import random

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from graphlode.mining.authors import cohort as cohorts
from graphlode.mining.authors import drift, measuring, rates
from graphlode.mining.authors.calibration import Answers, as_if_all_were_known, threshold
from graphlode.mining.authors.features import CHANNELS, COMMON_WORDS, WORD_BITS, Bag, Extractor
from graphlode.mining.authors.roster import make_roster
from graphlode.mining.authors.trials import ASKED, HONEST, PEER, STRANGER, TRIAL, plan
from tests.reference import authors as reference

WORDS = ["a", "the", "The", "cat", "Émile", "42", "да", "it's", "so,", "end.", "\n", "x1", "–"]


def roster_of(authors, texts, known=None, seed=0):
    sizes = np.array(list(map(len, texts)))
    times = np.random.default_rng(seed).integers(9, size=known or len(texts))
    return make_roster(np.array(authors), times, sizes, sizes, np.array(list(map(hash, texts))))


@pytest.mark.parametrize(("seed", "members"), [(0, 16), (2, 7)])
def test_a_text_is_weighed_by_what_could_have_been_known(seed, members, monkeypatch):
    monkeypatch.setattr(cohorts, "COMMON_WORDS", 4)
    monkeypatch.setattr(cohorts, "MOST_MEMBERS", members)
    rng, authors = random.Random(seed), [each % 16 for each in range(48)]
    texts = [" ".join(rng.choices(WORDS, k=rng.randint(6, 14))) for _ in authors]
    roster = roster_of(authors, texts, seed=seed)
    cohort = cohorts.gather_cohort(roster, texts.__getitem__, seed, bits=23)
    words = Extractor(cohort.ranks, 16).words
    common = {w for w in reference.tokens(" ".join(WORDS)) if cohort.ranks[words(w)].any()}
    bags = [reference.sequences(text, common) for text in texts]
    measurer, k = measuring.Measurer(roster, texts.__getitem__, cohort), max(1, round(members / 10))
    assert len(common) == 4
    for author in range(4 if members == 16 else 8):
        own, false, start = roster.of(author), rng.choice(roster.of(author + 8)), rng.randrange(4)
        kind, text = [(ASKED, own[2]), (HONEST, own[2]), (STRANGER, false), (PEER, false)][
            author % 4
        ]
        trial = np.array([(author, 0, 2, text, kind, start, len(texts[text]) - start)], TRIAL)
        ((found, _),) = measurer.measure(trial)

        hidden = {author, authors[text]} if kind == STRANGER else {author}
        others = [t for t in range(48) if cohort.is_counted[t] and authors[t] not in hidden]
        others = [t for t in others if t != text]
        new, known = reference.sequences(texts[text][start:], common), [bags[t] for t in own[:2]]
        background = [bags[t] for t in others] + known
        expected = reference.likeness(new, known, roster.weights(author)[:2], background, k)
        assert found[:CHANNELS] == pytest.approx(expected, abs=1e-4)
        first = sum(reference.likeness(new, known, [1, 1], background, k))
        assert found[measuring.TO_FIRST] == pytest.approx(first, abs=1e-4)
        theirs = (
            [bags[t] for t in others if authors[t] == a] for a in {authors[t] for t in others}
        )
        rivals = [sum(reference.likeness(new, b, [1] * len(b), background, k)) for b in theirs]
        summary = found[[measuring.MEAN, measuring.SPREAD, measuring.BEST]]
        assert summary == pytest.approx([np.mean(rivals), np.std(rivals), max(rivals)], abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_rates_are_weighed_by_how_far_authors_differ(seed):
    rng, columns = np.random.default_rng(seed), [1, 2, COMMON_WORDS + 1, -1]

    def bag(tastes):
        common = rates.no_moments()[0]
        common[0] = rng.integers(300, 3000)
        common[columns] = rng.poisson(tastes * common[0] * rng.gamma(4, 1 / 4, 4))
        return Bag(None, None, common, None)

    authors = [[bag(t) for _ in range(4)] for t in rng.gamma([1, 9, 3, 1], 0.002, (9, 4))]
    (text, *known), others = authors[0], authors[1:]
    moments = sum(rates.of_author(sum(map(rates.moments, own))) for own in others)
    known = sum(each.common for each in known)
    expected = [
        reference.rate_ratio(
            text.common[[0, at]], known[[0, at]], [[b.common[[0, at]] for b in o] for o in others]
        )
        for at in columns
    ]
    found = 10 * np.sinh(rates.compare(text, known[None], moments)[0][0, 1:])
    assert found == pytest.approx([expected[0] + expected[1], *expected[2:]])


@pytest.mark.parametrize(
    ("text", "words", "sentences", "long_words"),
    [
        ("It's 3.5 metres. A remarkable table... Be positive!", 9, 3, 2),
        ("Он ушёл. Она осталась", 4, 2, 0),
        ("今天下雨。我不去！", 7, 2, 0),
        ("वह घर गया। ठीक है।", 5, 2, 0),
        ("", 0, 0, 0),
    ],
)
def test_words_and_sentences_are_counted_in_any_script(text, words, sentences, long_words):
    bag = Extractor(np.zeros(1 << WORD_BITS, np.int16), 16).bag(text)
    assert bag.measures.tolist() == [words, sentences, long_words]


def test_smog_is_for_english_only():
    counts = np.array([10, 2, 4])
    assert measuring.plain_measures("x the y of z", counts) == pytest.approx((10, 5, 11.208), 1e-3)
    assert np.isnan(measuring.plain_measures("x der y von z", counts)[2])


def test_trials_are_like_the_questions_and_never_know_their_own_text():
    authors = [each % 10 for each in range(160 + 20)]
    texts = [f"{n} ".ljust(1000 if n < 160 else 300 + n % 2 * 100, "x") for n in range(180)]
    roster = roster_of(authors, texts, 160)
    trials = plan(roster, 0)
    honest, false = trials[trials["kind"] == HONEST], trials[trials["kind"] >= STRANGER]
    assert np.unique(honest["length"], return_counts=True)[1].tolist() == [40, 40]
    assert set(honest["known"]) == {8, 10, 12, 14}
    for author, _, known, text, *_ in honest.tolist():
        assert text in roster.of(author)[known : known + 2]
    assert (roster.authors[false["text"]] != false["author"]).all()
    assert set(false["kind"]) == {STRANGER, PEER}
    assert set(false[["author", "known", "length"]].tolist()) == set(
        honest[["author", "known", "length"]].tolist()
    )


def test_honest_trials_are_raised_to_what_all_known_texts_would_give():
    roster = roster_of(
        [n % 10 for n in range(170)], [f"{n} ".ljust(500, "x") for n in range(170)], 160
    )
    trials = plan(roster, 0)
    odds = np.sin(trials["text"]) + 2 * np.log(trials["known"] - trials["since"])
    raised, is_honest = as_if_all_were_known(roster, trials, odds), trials["kind"] == HONEST
    assert raised[is_honest] == pytest.approx(np.sin(trials["text"][is_honest]) + 2 * np.log(16))
    assert (raised == odds)[~is_honest].all()


@pytest.mark.parametrize("honest", [12, 59, 500])
def test_the_stated_share_is_that_of_further_honest_scores(honest):
    rng, shares = np.random.default_rng(honest), []
    answers = Answers(np.arange(honest + 5) < honest, np.arange(honest + 5) >= honest)
    for _ in range(2000):
        limit = threshold(scores := rng.random(honest + 5), answers, 0.05)
        shares.append(limit.value)  # of uniform scores, that share lies below it
    assert np.mean(shares) == pytest.approx(limit.false_alarms, abs=0.004)
    assert limit.false_alarms == pytest.approx(0.05, abs=0.5 / (honest + 1))  # the nearest there is
    assert answers.auc(scores.round(1)) == pytest.approx(roc_auc_score(answers[0], scores.round(1)))


@pytest.mark.parametrize("seed", range(8))
def test_curves_are_clustered_on_their_common_prefix(seed):
    rng = np.random.default_rng(seed)
    curves, lengths = rng.random((20, 6)).cumsum(axis=1), rng.integers(1, 7, 20)
    has = np.arange(6) < lengths[:, None]
    first = np.random.default_rng(0).choice(20, 3, replace=False)
    expected = reference.k_means([list(c[:n]) for c, n in zip(curves, lengths, strict=True)], first)
    assert drift.k_means(curves, has, 3, np.random.default_rng(0))[1].tolist() == expected


def test_curves_that_only_differ_in_level_and_noise_are_one_cluster():
    rng, times = np.random.default_rng(0), np.arange(8.0)
    noise = [
        [drift.Profile(times, rng.random() + rng.random(8)) for _ in range(30)] for _ in range(40)
    ]
    found = [drift.cluster_profiles(profiles, 0) for profiles in noise]
    assert sum(len(each.curves) > 1 for each in found) <= 2
    assert sum(each.trend_p < drift.SIGNIFICANT for each in found) <= 2
