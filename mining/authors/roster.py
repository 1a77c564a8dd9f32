"""Who wrote which text, and when. Texts go by their numbers, and are fetched one at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

SHORTEST = 200  # letters, of a text to judge and of all that is known of its author

Texts = Callable[[int], str]


class Roster(NamedTuple):
    """The known texts come first. Any others are to be checked."""

    authors: np.ndarray  # by text; -1 for a stated author who has no known text
    characters: np.ndarray  # by text
    sizes: np.ndarray  # by text, in letters
    # By text: its author has the very same among their earlier ones, or it is checked already.
    is_repeat: np.ndarray
    times: np.ndarray  # by known text; all equal if there are none
    order: np.ndarray  # the known texts, by author and then by time
    bounds: np.ndarray  # author a has order[bounds[a] : bounds[a + 1]]

    @property
    def n_authors(self) -> int:
        return len(self.bounds) - 1

    @property
    def n_known(self) -> int:
        return len(self.order)

    def of(self, author: int) -> np.ndarray:
        return self.order[self.bounds[author] : self.bounds[author + 1]]

    def weights(self, author: int) -> np.ndarray:
        """Of their texts. The latest weighs e times the first, whatever the time between."""
        times = self.times[self.of(author)]
        return np.exp((times - times[0]) / (times[-1] - times[0] or 1))

    def known_size(self, authors: np.ndarray, texts: np.ndarray) -> np.ndarray:
        """Of each author's first so many texts."""
        sums = np.r_[0, np.cumsum((self.sizes * ~self.is_repeat)[self.order])]
        return sums[self.bounds[authors] + texts] - sums[self.bounds[authors]]


def make_roster(
    authors: np.ndarray,
    times: np.ndarray,
    characters: np.ndarray,
    sizes: np.ndarray,
    prints: np.ndarray,
) -> Roster:
    """`prints` are equal for equal texts. Equal times keep the order of their rows."""
    known = len(times)
    order = np.lexsort((times, authors[:known]))
    bounds = np.r_[0, np.cumsum(np.bincount(authors[:known]))]
    firsts = np.unique(np.c_[authors[order], prints[order]], axis=0, return_index=True)[1]
    is_repeat = np.ones(len(authors), bool)
    is_repeat[order[firsts]] = False
    is_repeat[known + np.unique(prints[known:], return_index=True)[1]] = False
    return Roster(authors, characters, sizes, is_repeat, times, order, bounds)
