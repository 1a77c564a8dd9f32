"""Calls the kernels on next to nothing."""

import numpy as np

from graphlode.mining.authors.cohort import gather_cohort
from graphlode.mining.authors.features import WORD_BITS, Extractor
from graphlode.mining.authors.measuring import Measurer
from graphlode.mining.authors.roster import make_roster
from graphlode.mining.authors.trials import ASKED, PEER, TRIAL


def bags() -> None:
    Extractor(np.zeros(1 << WORD_BITS, np.int16), 16).bag("a")


def likeness() -> None:
    both = np.arange(2)
    roster = make_roster(both, both * 0.0, both * 0 + 1, both, both)
    cohort = gather_cohort(roster, "ab".__getitem__, 0)
    trials = np.array([(0, 0, 1, 1, kind, 0, 1) for kind in (ASKED, PEER)], TRIAL)
    list(Measurer(roster, "ab".__getitem__, cohort).measure(trials))


PARTS = (bags, likeness)
