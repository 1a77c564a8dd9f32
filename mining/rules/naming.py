"""The canonical code and the id of a rule that another search has found."""

import numpy as np

from graphlode.kernels.jit import search_kernel
from graphlode.mining.rules.canonical import Labeller, canonicalise, code_hash, new_labeller
from graphlode.mining.rules.element_types import Types
from graphlode.mining.rules.pattern import HEADER


def named(code: np.ndarray, types: Types) -> tuple[int, np.ndarray, np.ndarray]:
    """Its id, its canonical code, and by canonical vertex the vertex that it was."""
    n, m = code[:HEADER].tolist()
    labeller, canonical = new_labeller(types.hash, types.directed, m), np.zeros_like(code)
    return _name(code, labeller, canonical), canonical, labeller.best_order[:n]


@search_kernel
def _name(code: np.ndarray, labeller: Labeller, out: np.ndarray) -> int:
    canonicalise(code, labeller, out)
    return code_hash(out, labeller.type_hash)
