"""Text taken eight bytes at a time."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from graphlode.kernels.jit import inline

EACH_BYTE = 0x0101010101010101
_HIGH_BITS = -0x7F7F7F7F7F7F7F80
NEWLINE = 10


@intrinsic
def _load(typing: Any, data: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        place = builder.gep(array.data, [arguments[1]])
        return builder.load(builder.bitcast(place, ir.IntType(64).as_pointer()), align=1)

    return types.int64(data, types.int64), emit


@inline
def word_at(data: np.ndarray, at: int) -> int:
    """Eight bytes, the first lowest. Past its end the text is all line breaks."""
    if at + 8 <= len(data):
        return _load(data, at)
    word = 0
    for place in range(at + 7, at - 1, -1):
        word = word << 8 | (data[place] if place < len(data) else NEWLINE)
    return word


@inline
def byte_at(data: np.ndarray, at: int) -> int:
    return data[at] + 0 if at < len(data) else NEWLINE


@inline
def marks(word: int, byte: int) -> int:
    """Its lowest set bit lies in the first byte of the word that equals `byte`; 0 if none does."""
    other = word ^ (byte * EACH_BYTE)
    return (other - EACH_BYTE) & ~other & _HIGH_BITS


@inline
def first_bytes(word: int, length: int) -> int:
    """For lengths from 0 to 7."""
    return word & ((1 << 8 * length) - 1)
