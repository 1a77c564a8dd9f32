"""Each structure beside Python's own, on seeded operations."""

import heapq
from typing import NamedTuple

import networkx as nx
import numba
import numpy as np
import pytest

from graphlode.kernels import arrays, bag, bitset, buffer, disjoint_sets, heap, table
from graphlode.kernels.machine import mix
from graphlode.kernels.pipeline import Kernel, pipeline
from graphlode.kernels.state import by_reference, counters

compiled = numba.njit(_nrt=False, pipeline_class=pipeline(Kernel))  # a kernel, but not cached


@pytest.fixture(params=range(5))
def random(request):
    return np.random.default_rng(request.param)


@compiled
def mixed_twice(values, out):
    for i, value in enumerate(values):
        out[i] = mix(mix(value) + i)


def split_mix(value):
    value = (value + 0x9E3779B97F4A7C15) % 2**64
    value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    value = (value ^ value >> 27) * 0x94D049BB133111EB % 2**64
    return value ^ value >> 31


@pytest.mark.parametrize("kind", [np.int32, np.int64])
def test_mixing_wraps_round_however_narrow_its_input(kind):
    values, out = np.array([0, 1, -1, 2**31 - 1, 12345], kind), np.empty(5, np.int64)
    mixed_twice(values, out)
    wanted = [split_mix(split_mix(value) + i) for i, value in enumerate(values.tolist())]
    assert out.view(np.uint64).tolist() == wanted


@compiled
def number_all(numbers, keys, out):
    for i, key in enumerate(keys):
        out[i] = table.number(numbers, key)


@compiled
def look_up_in_a_copy(numbers, larger, keys, out):
    table.copy_into(numbers, larger)
    table.clear(numbers)
    for i, key in enumerate(keys):
        out[i] = table.get(larger, key)


def test_a_table_numbers_keys_as_they_come_until_it_is_full(random):
    odd = [0, -1, 2**63 - 1, -(2**63), *(np.arange(40) << 40), *random.integers(2**62, size=40)]
    keys, expected = random.choice(np.array(odd), 500), {}
    for key in keys.tolist():
        expected.setdefault(key, len(expected) if len(expected) < 64 else table.ABSENT)
    numbers, first, again = table.new_table(64), 0 * keys, 0 * keys
    number_all(numbers, keys, first)
    assert first.tolist() == [expected[key] for key in keys] and table.ABSENT in first
    assert [each.tolist() for each in numbers.items()] == [list(expected)[:64], list(range(64))]
    larger = table.new_table(65)
    look_up_in_a_copy(numbers, larger, keys, again)
    larger.clear()
    assert (again == first).all()
    for emptied in (numbers, larger):
        number_all(emptied, keys[-1:], again)
        assert (again[0], emptied.tally.keys) == (0, 1)


@compiled
def key_of(numbers, rows, row):
    return table.key_of_row(numbers, rows, row)


def test_rows_whose_hashes_collide_get_different_keys():
    numbers, row, out = table.new_table(4), np.array([1, 2]), np.zeros(1, np.int64)
    number_all(numbers, np.array([key := key_of(numbers, np.zeros((4, 3), int), row)]), out)
    assert key_of(numbers, np.array([[1, 2, 9]]), row) == key
    assert key_of(numbers, np.array([[1, 3, 9]]), row) != key


@compiled
def push_or_pop(waiting, key):
    if key < 0:
        return heap.pop(waiting)
    heap.push(waiting, key)
    return key


def test_a_heap_gives_its_largest_first(random):
    ours, theirs = heap.new_heap(300), []
    for key in [*random.integers(-25, 50, 300).tolist(), *[-1] * 300]:
        if key >= 0:
            heapq.heappush(theirs, -push_or_pop(ours, key))
        elif theirs:
            assert push_or_pop(ours, key) == -heapq.heappop(theirs)
    assert ours.tally.keys == 0


@compiled
def unite_all(sets, pairs, roots):
    joined = 0
    for i in range(len(pairs)):
        joined += disjoint_sets.unite(sets, pairs[i, 0], pairs[i, 1])
    for i in range(len(roots)):
        roots[i] = disjoint_sets.find(sets.leader, i)
    return joined


def test_disjoint_sets_are_the_components(random):
    pairs, roots = random.integers(60, size=(45, 2)), np.zeros(60, int)
    graph = nx.empty_graph(60)
    graph.add_edges_from(pairs.tolist())
    components = sorted(map(sorted, nx.connected_components(graph)))
    assert unite_all(disjoint_sets.singletons(60), pairs, roots) == 60 - len(components)
    assert sorted(np.flatnonzero(roots == root).tolist() for root in set(roots)) == components


@compiled
def unite_and_regret(unions, pairs, kept, roots):
    mark = 0
    for i in range(len(pairs)):
        mark = unions.trail.tally.rows if i == kept else mark
        disjoint_sets.unite_for_now(unions, pairs[i, 0], pairs[i, 1])
    disjoint_sets.undo_to(unions, mark)
    for i in range(len(roots)):
        roots[i] = disjoint_sets.root(unions.sets.leader, i)


def test_undoing_unions_leaves_the_sets_of_the_first_ones(random):
    pairs, (roots, expected) = random.integers(60, size=(90, 2)), np.zeros((2, 60), int)
    unions, plain = disjoint_sets.undoable_singletons(60), disjoint_sets.singletons(60)
    unite_and_regret(unions, pairs, 35, roots)
    unite_all(plain, pairs[:35], expected)
    assert (roots == expected).all() and (unions.sets.rank == plain.rank).all()


@compiled
def combine(sets, numbers, first, out):
    """The second set's members of the first, with the third's from `first` on; less the even."""
    for which in range(3):
        for number in numbers[which]:
            bitset.add(sets[which], number)
    bitset.intersect(sets[0], sets[1])
    bitset.add_from(sets[0], sets[2], first)
    for number in bitset.members(sets[0]):
        buffer.append(out, number if bitset.has(sets[0], number) else -1)
        if number % 2 == 0:
            bitset.discard(sets[0], number)
    return bitset.size(sets[0])


@pytest.mark.parametrize("below", [1, 64, 65, 700])
def test_bitsets_are_sets(random, below):
    numbers, first = random.integers(below, size=(3, 60)), int(random.integers(below))
    sets, out = np.zeros((3, bitset.words_for(below)), np.int64), buffer.new_buffer(200, int)
    a, b, c = (set(each.tolist()) for each in numbers)
    expected = sorted(a & b | {number for number in c if number >= first})
    odd = [number for number in expected if number % 2]
    assert combine(sets, numbers, first, out) == len(odd)
    assert out.filled().tolist() == expected and list(bitset.members(sets[0])) == odd


@compiled
def append_what_fits(out, values):
    taken = min(len(values), buffer.room_left(out))
    arrays.copy(values, out.rows[buffer.claim(out, taken) :], taken)
    return taken


def test_a_buffer_keeps_its_rows_as_it_grows(random):
    values, out, done, sizes = random.integers(99, size=100), buffer.new_buffer(3, int), 0, []
    while done < len(values):
        out = out.with_room(1)
        assert out.with_room(1) is out
        done += append_what_fits(out, values[done:])
        sizes.append(len(out.rows))
    assert (out.filled() == values).all() and sizes == [3, 6, 12, 24, 48, 96, 192]


@compiled
def put_or_discard(held, changes):
    for change in changes:
        if change >= 0:
            bag.put(held, change)
        else:
            bag.discard(held, ~change)
    return bag.take(held)


def test_a_bag_is_a_set(random):
    changes, held, expected = random.integers(-30, 30, 200), bag.empty_bag(30), set()
    for change in changes.tolist():
        expected = expected | {change} if change >= 0 else expected - {~change}
    taken = [put_or_discard(held, changes[: 200 * (not i)]) for i in range(len(expected))]
    assert sorted(taken) == sorted(expected) and (held.place < 0).all()


@compiled
def search(values, low, high, wanted):
    return arrays.first_at_least(values, low, high, wanted)


def test_binary_search_agrees_with_numpy(random):
    values = np.sort(random.integers(20, size=30))
    for low, high, wanted in np.sort(random.integers(31, size=(100, 3)))[:, [0, 2, 1]]:
        assert search(values, low, high, wanted) == low + np.searchsorted(values[low:high], wanted)


@by_reference
class Inner(NamedTuple):
    values: np.ndarray
    tally: np.record


@by_reference
class Outer(NamedTuple):
    is_wanted: bool
    inner: Inner
    factor: float


@compiled
def scale(outer):
    for i in range(len(outer.inner.values) * outer.is_wanted):
        outer.inner.values[i] *= outer.factor
        outer.inner.tally.scaled += 1


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_tuple_by_reference_has_its_fields_whatever_their_types(kind):
    inner = Inner(np.arange(3, dtype=kind), counters("unused", "scaled"))
    for is_wanted in (True, False):
        scale(Outer(is_wanted, inner, 0.5))
    assert inner.values.tolist() == [0, 0.5, 1] and inner.tally.tolist() == (0, 3)


def test_a_written_index_counts_from_the_end_and_a_computed_one_is_never_tested():
    def corners(table, row):
        table[row, -1] += table[-1, row]
        return table[row][-1]

    def cell(table, row):
        return table[row, row]

    assert compiled(corners)(np.arange(9).reshape(3, 3), 1) == 5 + 7
    checked = numba.njit(boundscheck=True, pipeline_class=pipeline(Kernel))(cell)
    with pytest.raises(IndexError):
        checked(np.zeros((3, 3)), -1)
