"""A run's frequent children, each with the places where its matches end.

With gaps only a sequence's first match counts, as in PrefixSpan (Pei et al., 2001).
"""

from graphlode.kernels.jit import inline, routine
from graphlode.mining.sequences.workspace import Workspace, end_at, sequence_at


@routine
def extend(space: Workspace, depth: int) -> bool:
    """List the children of `path[:depth]`. False if there is no room for them."""
    level = space.levels[depth]
    space.now.needed = 0
    if level.first + len(space.tallies) > len(space.children):
        return False
    level.last = level.first
    if depth and len(space.jumps):
        parent = space.levels[depth - 1]
        if parent.last - parent.first <= space.now.few:
            return _by_jumps(space, depth)
    return _by_scanning(space, depth)


@routine
def _by_jumps(space: Workspace, depth: int) -> bool:
    """With gaps, only what extends the parent can extend the run. The loop has no branch."""
    level, parent = space.levels[depth], space.levels[depth - 1]
    ends, weight_at, top = space.ends, space.weight_at, level.top
    space.now.needed = top + (parent.last - parent.first) * (level.high - level.low)
    if space.now.needed > len(ends):
        return False
    for sibling in range(parent.first, parent.last):
        action = space.children[sibling].action
        jumps, high, support = space.jumps[action], top, 0
        for at in range(level.low, level.high):
            place = jumps[ends[at]]
            ends[high] = place
            high += place != 0
            support += weight_at[place]
        if support >= space.now.threshold:
            _add_child(space, depth, action, support, top, high)
            top = high
    level.top = top
    return True


@routine
def _by_scanning(space: Workspace, depth: int) -> bool:
    level, touched = space.levels[depth], _count(space, depth)
    top = level.top
    for action in space.touched[:touched]:
        tally = space.tallies[action]
        tally.cursor = -1
        if tally.support >= space.now.threshold:
            _add_child(space, depth, action, tally.support, top, top + tally.matches)
            tally.cursor = top
            top += tally.matches
        tally.support = tally.matches = 0
    space.now.needed = top
    if top > len(space.ends):
        return False
    if top > level.top:
        _deal(space, depth)
    level.top = top
    return True


@routine
def _count(space: Workspace, depth: int) -> int:
    level, text, tallies, gaps = space.levels[depth], space.text, space.tallies, space.now.gaps
    touched, end, weight, tick = 0, 0, 0, space.now.tick
    for at in range(level.low, level.high):
        place = end_at(space, at)
        if place >= end:
            row = sequence_at(space, place)
            end, weight, tick = space.starts[row + 1], space.weights[row], tick + 1
        for later in range(place + 1, end if gaps or not depth else min(end, place + 2)):
            action = text[later]
            tally = tallies[action]
            if not tally.matches:
                space.touched[touched] = action
                touched += 1
            is_first = tally.seen != tick
            tally.support += weight * is_first
            tally.matches += is_first | (not gaps)
            tally.seen = tick
    space.now.tick = tick
    return touched


@routine
def _deal(space: Workspace, depth: int) -> None:
    level, text, ends, gaps = space.levels[depth], space.text, space.ends, space.now.gaps
    tick = space.now.tick
    for at in range(level.low, level.high):
        later, tick = end_at(space, at) + 1, tick + 1
        while text[later]:
            tally = space.tallies[text[later]]
            if tally.cursor >= 0 and not (gaps and tally.seen == tick):
                ends[tally.cursor] = later
                tally.cursor, tally.seen = tally.cursor + 1, tick
            if depth and not gaps:
                break
            later += 1
    space.now.tick = tick


@inline
def _add_child(
    space: Workspace, depth: int, action: int, support: int, low: int, high: int
) -> None:
    child = space.children[space.levels[depth].last]
    child.action, child.support, child.low, child.high = action, support, low, high
    space.levels[depth].last += 1
