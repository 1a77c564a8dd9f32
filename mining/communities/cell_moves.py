"""The one move of the network search: give a set of cells its best colour at each of its steps.

The set is a vertex through time, or a whole community, or a piece of one. Its cells of one step
share a colour, so its best colours are a shortest path. No move raises the cost.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel, routine
from graphlode.mining.communities.contacts import Contacts

WINDOW = 128  # the most steps that a set spans
_RIVALS = 32  # colours that a set considers, besides its own: those it has most edges to
_SLOTS = WINDOW + _RIVALS + 1
_LIFTED = _NONE = -1


class Prices(NamedTuple):
    edge: int  # gained for each edge within a colour
    pair: int  # paid for each present pair within one
    inner: int  # for a switch between two cells of the set
    outer: int  # for one between a cell of it and another


class Sets(NamedTuple):
    start: np.ndarray
    cells: np.ndarray  # rising within a set


class Scratch(NamedTuple):
    pull: np.ndarray  # by colour; 0 between uses
    touched: np.ndarray
    slot: np.ndarray  # by colour; none between uses
    colour: np.ndarray  # by slot
    gain: np.ndarray  # by row and slot. A row is a step of the set, counted from its first.
    switched: np.ndarray
    old: np.ndarray  # by row, as are the rest
    present: np.ndarray
    links: np.ndarray  # to the row before
    source: np.ndarray
    new: np.ndarray


def new_scratch(colours: int) -> Scratch:
    by_colour = np.zeros(colours, np.int64), np.zeros(colours, np.int64), np.full(colours, _NONE)
    tables = np.zeros((WINDOW, _SLOTS), np.int64), np.zeros((WINDOW, _SLOTS), np.bool_)
    return Scratch(
        *by_colour, np.zeros(_SLOTS, np.int64), *tables, *np.zeros((5, WINDOW), np.int64)
    )


@kernel
def move_sets(
    network: Contacts,
    prices: Prices,
    sets: Sets,
    order: np.ndarray,
    colour: np.ndarray,
    size: np.ndarray,
    work: Scratch,
) -> int:
    """`colour` is by cell. Return what was saved."""
    n, saved = network.present.shape[1], 0
    for number in order:
        cells = sets.cells[sets.start[number] : sets.start[number + 1]]
        low, rows = cells[0] // n, cells[-1] // n - cells[0] // n + 1
        _lift(network, cells, low, rows, colour, size, work)
        slots = _choose_colours(network, cells, low, rows, colour, size, work)
        _fill_gains(network, prices, cells, low, rows, slots, colour, size, work)
        saved += _best_path(prices.inner, rows, slots, work)
        for cell in cells:
            colour[cell] = work.new[cell // n - low]
        for row in range(rows):
            size[work.new[row], low + row] += work.present[row]
        for slot in range(slots):
            work.slot[work.colour[slot]] = _NONE
    return saved


@routine
def _lift(
    network: Contacts,
    cells: np.ndarray,
    low: int,
    rows: int,
    colour: np.ndarray,
    size: np.ndarray,
    work: Scratch,
) -> None:
    n = network.present.shape[1]
    for row in range(rows):
        work.old[row], work.present[row], work.links[row] = colour[cells[0]], 0, 0
    for cell in cells:
        step = cell // n
        work.old[step - low], colour[cell] = colour[cell], _LIFTED
        work.present[step - low] += network.present[step, cell - step * n]
        work.links[step - low] += cell >= n and colour[cell - n] == _LIFTED
    for row in range(rows):
        size[work.old[row], low + row] -= work.present[row]


@routine
def _choose_colours(
    network: Contacts,
    cells: np.ndarray,
    low: int,
    rows: int,
    colour: np.ndarray,
    size: np.ndarray,
    work: Scratch,
) -> int:
    n, touched, slots = network.present.shape[1], 0, 0
    for cell in cells:
        for other in network.to[network.start[cell] : network.start[cell + 1]]:
            touched = _pull(work, touched, colour[other])
        for other in (cell - n, cell + n):
            if 0 <= other < len(colour):
                touched = _pull(work, touched, colour[other])
    rivals, weakest = min(touched, _RIVALS), _weakest(work) if touched > _RIVALS else 0
    for at in range(rivals, touched):
        if work.pull[work.touched[at]] > work.pull[work.touched[weakest]]:
            work.touched[weakest], work.touched[at] = work.touched[at], work.touched[weakest]
            weakest = _weakest(work)
    for row in range(rows):
        slots = _offer(work, slots, work.old[row])
    for at in range(touched):
        work.pull[work.touched[at]] = 0
        if at < rivals:
            slots = _offer(work, slots, work.touched[at])
    for attempt in range(16):  # at any step, half of the colours are free
        free = (cells[0] * 7919 + attempt * 104_729) % len(size)
        if _is_empty(size[free, low : low + rows]):
            return _offer(work, slots, free)
    return slots


@routine
def _fill_gains(
    network: Contacts,
    prices: Prices,
    cells: np.ndarray,
    low: int,
    rows: int,
    slots: int,
    colour: np.ndarray,
    size: np.ndarray,
    work: Scratch,
) -> None:
    n = network.present.shape[1]
    for slot in range(slots):
        for row in range(rows):
            work.gain[row, slot] = (
                -prices.pair * work.present[row] * size[work.colour[slot], low + row]
            )
    for cell in cells:
        gain = work.gain[cell // n - low]
        for other in network.to[network.start[cell] : network.start[cell + 1]]:
            _add(gain, work, colour[other], prices.edge)
        for other in (cell - n, cell + n):
            if 0 <= other < len(colour):
                _add(gain, work, colour[other], prices.outer)


@routine
def _best_path(switch: int, rows: int, slots: int, work: Scratch) -> int:
    """Fill `work.new`, and return how much better it is than `work.old`."""
    present = work.gain[0, work.slot[work.old[0]]]
    for row in range(1, rows):
        cost, before = switch * work.links[row], work.gain[row - 1]
        present += work.gain[row, work.slot[work.old[row]]] - cost * (
            work.old[row] != work.old[row - 1]
        )
        work.source[row] = _greatest(before, slots)
        floor = before[work.source[row]] - cost
        for slot in range(slots):
            work.switched[row, slot] = before[slot] < floor
            work.gain[row, slot] += max(before[slot], floor)
    slot = _greatest(work.gain[rows - 1], slots)
    saved = work.gain[rows - 1, slot] - present
    for row in range(rows - 1, -1, -1):
        work.new[row] = work.colour[slot] if saved else work.old[row]
        if row and work.switched[row, slot]:
            slot = work.source[row]
    return saved


@inline
def _pull(work: Scratch, touched: int, colour: int) -> int:
    if colour == _LIFTED:
        return touched
    work.pull[colour] += 1
    if work.pull[colour] > 1:
        return touched
    work.touched[touched] = colour
    return touched + 1


@inline
def _weakest(work: Scratch) -> int:
    weakest = 0
    for at in range(1, _RIVALS):
        if work.pull[work.touched[at]] < work.pull[work.touched[weakest]]:
            weakest = at
    return weakest


@inline
def _offer(work: Scratch, slots: int, colour: int) -> int:
    if work.slot[colour] != _NONE:
        return slots
    work.slot[colour], work.colour[slots] = slots, colour
    return slots + 1


@inline
def _add(gain: np.ndarray, work: Scratch, colour: int, amount: int) -> None:
    if colour != _LIFTED and work.slot[colour] != _NONE:
        gain[work.slot[colour]] += amount


@inline
def _is_empty(sizes: np.ndarray) -> bool:
    for size in sizes:  # noqa: SIM110
        if size:
            return False
    return True


@inline
def _greatest(values: np.ndarray, count: int) -> int:
    best = 0
    for at in range(1, count):
        if values[at] > values[best]:
            best = at
    return best
