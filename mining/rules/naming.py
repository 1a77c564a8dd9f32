"""The canonical code and the id of a rule that another search has found."""

import numpy as np

from graphlode.kernels.jit import kernel
from graphlode.mining.rules.canonical import Labeller, canonicalise, code_hash, new_labeller
from graphlode.mining.rules.element_types import Types


def named(code: np.ndarray, types: Types) -> tuple[int, np.ndarray, np.ndarray]:
    """Its id, its canonical code, and by canonical vertex the vertex that it was."""
    labeller, canonical = (
        new_labeller(types.hash, types.directed, int(code[1])),
        np.zeros_like(code),
    )
    return _name(code, labeller, canonical), canonical, labeller.best_order[: code[0]]


@kernel
def _name(code: np.ndarray, labeller: Labeller, out: np.ndarray) -> int:
    canonicalise(code, labeller, out)
    return code_hash(out, labeller.type_hash)
