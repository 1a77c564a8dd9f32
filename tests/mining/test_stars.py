"""The kernels of the star packing, against the same steps in plain Python."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from graphlode.mining.editing import star_ascent, star_separation, stars
from graphlode.mining.editing.lanes import LANES


def random_stars(rng, n, count):
    """Pairs of a star, centre first, and its amount. Some are out of use."""
    listed = {}
    for _ in range(count):
        centre, *leaves = rng.choice(n, rng.integers(3, min(n, 7) + 1), replace=False).tolist()
        listed[centre, *sorted(leaves)] = rng.choice([0, rng.random(), rng.random() / 50])
    return list(listed.items())


def packed(listed, more=0):
    result = stars.room_for(len(listed) + more, 50 * (len(listed) + more + 1))
    for star, (vertices, amount) in enumerate(listed):
        end = result.start[star + 1] = result.start[star] + len(vertices)
        result.vertices[result.start[star] : end], result.amount[star] = vertices, amount
    result.tally[0] = len(listed)
    return result


def unpacked(given):
    return [
        (tuple(given.vertices[given.start[i] : given.start[i + 1]].tolist()), given.amount[i])
        for i in range(given.tally[0])
    ]


def shuffled(listed, seed):
    result, ends = packed([], len(listed)), np.empty((2, stars.MAX_LEAVES + 1), np.int64)
    order = np.empty(len(listed), np.int32)
    stars.shuffle_by_size(packed(listed), result, ends, order, np.array([seed]))
    return result, ends


def signed_pairs(star):
    centre, *leaves = star
    inner = [((min(centre, leaf), max(centre, leaf)), 1) for leaf in leaves]
    return inner + [(pair, -1) for pair in combinations(leaves, 2)]


def plain_ascent(listed, width, y, z, rate, sweeps):
    amount, reach = {star: each * rate for star, each in listed}, star_ascent.REACH
    sizes = [[star for star in amount if len(star) == size] for size in range(8)]
    blocks = [alike[at : at + width] for alike in sizes for at in range(0, len(alike), width)]
    for _ in range(sweeps):
        for block in blocks:
            before = z.copy()
            for star in block:
                pairs = signed_pairs(star)
                broken = sum(sign * np.clip(before[pair], 0, 1) for pair, sign in pairs) - 1
                mobile = sum(-reach < before[pair] < 1 + reach for pair, _ in pairs)
                step = np.clip(broken / max(mobile, 1), -min(reach, amount[star]), reach)
                amount[star] += step
                for pair, sign in pairs:
                    z[pair] -= sign * step
        move = star_ascent.PACE * (np.clip(z, 0, 1) - y)
        y, z = y + move, z + move
    return np.array(list(amount.values())) / rate, y, z


def random_symmetric(rng, n, low, high):
    upper = np.triu(rng.uniform(low, high, (n, n)), 1).astype(np.float32)
    return upper + upper.T


def test_shuffling_keeps_the_stars_in_use_and_puts_the_small_first():
    for seed in range(30):
        listed = random_stars(np.random.default_rng(seed), 9, 2 * seed)
        result, ends = shuffled(listed, seed)
        assert sorted(unpacked(result)) == sorted(each for each in listed if each[1])
        leaves = [len(star) - 1 for star, _ in unpacked(result)]
        assert leaves == np.repeat(np.arange(ends.shape[1]), ends[1] - ends[0]).tolist()
    assert unpacked(shuffled(listed, 1)[0]) != unpacked(shuffled(listed, 2)[0])


@pytest.mark.parametrize("width", [1, 3, LANES])
def test_sweeps_in_lanes_equal_plain_ones_even_where_stars_share_pairs(width):
    for seed in range(15):
        rng, n = np.random.default_rng(seed), 4 + seed
        given, ends = shuffled(random_stars(rng, n, 6 * seed), seed)
        y, z = random_symmetric(rng, n, 0, 1), random_symmetric(rng, n, -1, 2)
        z[1, 2] = star_ascent.NEVER
        amount, plain_y, plain_z = plain_ascent(unpacked(given), width, y.copy(), z.copy(), 0.7, 3)
        star_ascent.ascend(given, star_ascent.blocks_for(ends, width), y, z, 0.7, 3)
        assert np.allclose(given.amount[: given.tally[0]], amount, atol=1e-4)
        assert np.allclose(np.triu(z, 1), np.triu(plain_z, 1), atol=1e-4)
        assert np.allclose(y, np.triu(plain_y, 1) + np.triu(plain_y, 1).T, atol=1e-4)


def separated(listed, y, seed, room):
    given = packed(listed, room)
    scratch = star_separation.scratch_for(given, len(y), np.array([seed]))
    star_separation.separate(given, y, scratch, 20)
    return [star for star, _ in unpacked(given)[len(listed) :]]


def test_new_stars_are_broken_unlike_those_in_use_and_have_no_leaf_to_gain():
    total = 0
    for seed in range(40):
        rng, n = np.random.default_rng(seed), 4 + seed
        y, listed = random_symmetric(rng, n, 0, 1) ** 2, random_stars(rng, n, 30)
        found = separated(listed, y, seed, 20 * n if seed % 4 else 3)
        counts = Counter(found + [star for star, amount in listed if amount])
        assert set(counts.values()) == {1}
        for centre, *leaves in found:
            assert leaves == sorted(set(leaves) - {centre})
            assert sum(sign * y[pair] for pair, sign in signed_pairs((centre, *leaves))) > 1.01
            others = [v for v in range(n) if v != centre and v not in leaves]
            assert all(y[centre, v] - y[v, leaves].sum() < 0.01 for v in others)
        total += len(found)
    assert total > 1000


def test_a_star_stops_at_the_most_leaves():
    y = np.zeros((60, 60), np.float32)
    y[0, 1:] = y[1:, 0] = 1
    assert {len(star) - 1 for star in separated([], y, 0, 100)} == {stars.MAX_LEAVES}
