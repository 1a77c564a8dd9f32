"""In a kernel, a computed index must not be negative. A written one, as in `x[-1]`, may be.

Numba would test each index, to count negative ones from the end. That is a fifth of a search.
"""

from typing import Any

from numba import types
from numba.core import compiler_machinery, ir


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class UnsignedIndexes(compiler_machinery.FunctionPass):
    """Changes the signatures alone. Numba then casts each index to fit."""

    _name = "unsigned_indexes"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for use, signature in list(state.calltypes.items()):
            is_read = isinstance(use, ir.Expr) and use.op == "getitem"
            if (is_read or isinstance(use, ir.SetItem)) and signature:
                array, index, *value = signature.args
                if isinstance(array, types.Array):
                    index = _unsigned(index, state.typemap[use.index.name])
                    del state.calltypes[use]
                    state.calltypes[use] = signature.replace(args=(array, index, *value))
        return True


def _unsigned(taken: Any, given: Any) -> Any:
    if isinstance(given, types.BaseTuple) and isinstance(taken, types.BaseTuple):
        return types.Tuple(list(map(_unsigned, taken, given)))
    is_computed = isinstance(given, types.Integer) and not isinstance(given, types.Literal)
    return types.uintp if is_computed else taken
