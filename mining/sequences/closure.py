"""Whether an action can go before or inside a run without losing a case.

If one can, the run is *open*. If it can without moving the end of any match, the run is *absorbed*:
every run that starts with it is open too. With gaps these are BIDE's tests (Wang and Han, 2004).
"""

import numpy as np

from graphlode.kernels.jit import routine
from graphlode.kernels.machine import lowest_bit
from graphlode.mining.sequences.log import BORDER
from graphlode.mining.sequences.workspace import Workspace, end_at, sequence_at


@routine
def is_open(space: Workspace, depth: int) -> bool:
    return _fits_between(space, depth, False) if space.now.gaps else _fits_before(space, depth)


@routine
def is_absorbed(space: Workspace, depth: int) -> bool:
    if space.now.gaps:
        return _fits_between(space, depth, True)
    level = space.levels[depth]
    action = space.text[space.ends[level.low] - depth]
    for at in range(level.low, level.high):
        if space.text[space.ends[at] - depth] != action:
            return False
    return action != BORDER


@routine
def _fits_before(space: Workspace, depth: int) -> bool:
    """An action is still in the running if it was `seen` in the previous sequence."""
    level, now, end, is_alive = space.levels[depth], space.now, 0, True
    now.tick += 1
    first = now.tick + 1
    for at in range(level.low, level.high):
        place = end_at(space, at)
        if place >= end:
            if not is_alive:
                return False
            end, is_alive = space.starts[sequence_at(space, place) + 1], False
            now.tick += 1
        action = space.text[place - depth]
        if action != BORDER and (now.tick == first or space.tallies[action].seen == now.tick - 1):
            space.tallies[action].seen, is_alive = now.tick, True
    return is_alive


@routine
def _fits_between(space: Workspace, depth: int, keeps_ends: bool) -> bool:
    """It tries 64 actions at a time, and only words that have one of the first sequence's."""
    row, word = sequence_at(space, space.ends[space.levels[depth].low]), 0
    words = (len(space.tallies) + 63) >> 6
    while word < words:
        if _word_fits(space, depth, keeps_ends, word):
            return True
        following = words
        for place in range(space.starts[row], space.starts[row + 1] if words > 1 else 0):
            own = int(np.int64(space.text[place]) >> 6)  # unsigned, it would make `word` a float
            if word < own < following:
                following = own
        word = following
    return False


@routine
def _word_fits(space: Workspace, depth: int, keeps_ends: bool, word: int) -> bool:
    """What fits before `path[i]` lies after the first match of the run's head, and before the
    last match of its tail. Only the i in low..high still have such an action in every sequence.
    """
    level, text, path = space.levels[depth], space.text, space.path
    earliest, between, low, high = space.earliest, space.between, 0, depth
    for i in range(depth):
        between[i] = -1
    for at in range(level.low, level.high):
        row = sequence_at(space, space.ends[at])
        place = earliest[0] = space.starts[row]
        for i in range(high - 1):
            place += 1
            while text[place] != path[i]:
                place += 1
            earliest[i + 1] = place
        place = space.ends[at] + 1 if keeps_ends else space.starts[row + 1]
        for i in range(depth - 1, low - 1, -1):
            place -= 1
            while text[place] != path[i]:
                place -= 1
            missing, inner = between[i], place - 1
            while missing and inner > earliest[i]:
                action = np.int64(text[inner])
                missing &= ~(np.int64(action >> 6 == word) << (action & 63))
                inner -= 1
            between[i] &= ~missing
        while low < high and not between[low]:
            low += 1
        while low < high and not between[high - 1]:
            high -= 1
        if low == high:
            return False
        if len(space.jumps):
            return _a_candidate_fits(space, depth, keeps_ends, word)
    return True


@routine
def _a_candidate_fits(space: Workspace, depth: int, keeps_ends: bool, word: int) -> bool:
    """With jumps, it is quicker to match each longer run that the first sequence allows.

    The sequence that lacked one is likely to lack the next, so each search starts there.
    """
    level, jumps, path = space.levels[depth], space.jumps, space.path
    at = level.low
    for gap in range(depth):
        bits = space.between[gap]
        while bits:
            action, bits = 64 * word + lowest_bit(bits), bits & (bits - 1)
            if gap and action == path[gap - 1]:  # the same run as from the gap before
                continue
            for _ in range(level.high - level.low):
                end = space.ends[at]
                place = space.start_at[end]
                for i in range(gap):
                    place = jumps[path[i], place]
                place = jumps[action, place]
                for i in range(gap, depth):
                    place = jumps[path[i], place]
                if not place or (keeps_ends and place != end):
                    break
                at = at + 1 if at + 1 < level.high else level.low
            else:
                return True
    return False
