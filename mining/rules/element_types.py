"""An element's type (change, label, new label, direction and age), packed into one integer.

Labels are numbered in the order of their text, so types sort alike in every run.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.state import by_reference
from graphlode.mining.change_log import ADD, KEEP, RELABEL

MISSING = KEEP + 1  # it is only in anomalies, and is never packed
CHANGES = ("add", "delete", "relabel", "keep", "missing")

FIELD = (1 << 20) - 1  # the largest label number, and the largest age
DIRECTED_AT, NEW_LABEL_AT, LABEL_AT, CHANGE_AT = 20, 21, 41, 61


@by_reference
class Types(NamedTuple):
    """The types of an input, sorted. Everywhere else a type is a position in these arrays."""

    change: np.ndarray
    label: np.ndarray
    new_label: np.ndarray  # 0 except in a relabel
    directed: np.ndarray
    age: np.ndarray
    before: np.ndarray  # its type in an antecedent; -1 for an addition
    hash: np.ndarray  # of its text, so the same in every run


def tabulate(seen: np.ndarray, label_hashes: np.ndarray) -> tuple[Types, np.ndarray]:
    """The table for these packed types and their antecedents, and each one's place in it."""
    packed = np.unique(np.concatenate([seen, _as_kept(seen)]))
    change = packed >> CHANGE_AT
    label, new_label = (packed >> LABEL_AT) & FIELD, (packed >> NEW_LABEL_AT) & FIELD
    directed, age = (packed >> DIRECTED_AT) & 1, packed & FIELD
    before = np.where(change == ADD, -1, np.searchsorted(packed, _as_kept(packed)))
    new_hash = np.where(change == RELABEL, label_hashes[new_label], 0)
    hashes = label_hashes[label] + 3 * new_hash + (age << 3 | change << 1 | directed)
    types = Types(change, label, new_label, directed, age, before, hashes)
    return types, np.searchsorted(packed, seen).astype(np.int32)


def with_missing(types: Types) -> tuple[Types, np.ndarray]:
    """The table with a missing type for each label and direction; and by type, its missing one."""
    _, first, missing = np.unique(2 * types.label + types.directed, True, True)
    plain = np.where(types.before < 0, np.arange(len(missing)), types.before)[first]
    label_hash = types.hash[plain] - (types.age[plain] << 3 | types.change[plain] << 1)
    label, directed, zero = types.label[first], types.directed[first], np.zeros_like(first)
    more = Types(zero + MISSING, label, zero, directed, zero, zero - 1, ~label_hash)
    return Types(*map(np.concatenate, zip(types, more, strict=True))), missing + len(missing)


def _as_kept(packed: np.ndarray) -> np.ndarray:
    return packed & ~(FIELD << NEW_LABEL_AT) | KEEP << CHANGE_AT
