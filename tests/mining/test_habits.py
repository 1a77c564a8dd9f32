import numpy as np
import pytest

from graphlode.mining.habits import factors, starts, trials
from graphlode.mining.habits.factors import Prior, Table, fit, weigh
from tests.reference import habits as reference


def random_case(seed, rows=30):
    rng = np.random.default_rng(seed)
    features, k = rng.integers(5, 10), rng.integers(1, 4)
    cells = rng.gamma(1, 1, (rows, k)) @ rng.random((k, features)) ** 2
    cells += 0.3 * rng.random(cells.shape)
    # With many rows, some blocks have blanks and some have none.
    cells[:600][rng.random(cells[:600].shape) < (0, 0.1, 0.3)[seed % 3]] = np.nan
    bounds = np.nanquantile(cells, 0.6, 0) if seed % 2 else np.full(features, 1e9)
    return rng, cells, bounds, starts.grown(np.empty((0, features)), k, rng)


@pytest.mark.parametrize("seed", range(18))
def test_the_thesis_updates_cannot_improve_a_fit(seed):
    _, cells, bounds, start = random_case(seed, 30 if seed < 15 else 1100)
    found = fit(Table(cells.T, bounds), start, 1e-9)
    weights, habits = np.hstack(found.weights).T, found.habits
    assert weights.min() >= 0 and habits.min() >= 0
    assert found.error == pytest.approx(reference.cost(cells, weights, habits, bounds), rel=1e-3)

    balance = np.sqrt(np.linalg.norm(weights, axis=0) / np.linalg.norm(habits, axis=1))
    weights, habits = weights / balance, habits * balance[:, None]
    ridge = factors.RIDGE * np.sqrt(np.isnan(cells).mean() * found.error / cells.shape[1])
    better = reference.improved(cells, weights, habits, bounds, ridge, 200)
    ours, theirs = (
        reference.cost(cells, *each, bounds, ridge) for each in ((weights, habits), better)
    )
    assert ours <= theirs * 1.001


@pytest.mark.parametrize("seed", range(0, 18, 2))
def test_each_row_gets_its_likeliest_weights(seed):
    rng, cells, bounds, start = random_case(seed)
    cells[0] = np.nan
    found = fit(table := Table(cells.T, bounds), start, 1e-3)
    root = rng.random((len(start), len(start)))
    precision = root @ root.T + np.eye(len(start))
    prior = Prior(rng.uniform(0.5, 3, cells.shape[1]), precision, rng.random(len(start)))
    expected = [reference.likeliest(row, found.habits, *prior) for row in cells]
    assert np.allclose(np.hstack(weigh(table, found, prior, 2000)).T, expected, atol=1e-5)


def test_the_smallest_k_that_is_about_as_good_is_chosen():
    rng = np.random.default_rng(0)

    def chosen(*errors, doubt=0.001):
        return trials.choose({k: rng.normal(each, doubt, 40) for k, each in enumerate(errors)})

    assert chosen(1, 0.5, 0.2, 0.199, 0.198) == 2
    assert chosen(1, 0.5, 0.2, 0.15, 0.16) == 3
    assert chosen(1, 0.97, 0.98) == 1
    assert chosen(1, 0.97, 0.98, doubt=0.5) == 0


def test_one_huge_row_leaves_no_clear_gain_in_doubt():
    means = np.append(np.ones(39), 1e6)
    assert trials.choose({0: means, 1: means / 2, 2: means / 9}) == 2
