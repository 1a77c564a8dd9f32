"""A set of small numbers as an array of 64-bit words."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import extending, types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl

from graphlode.kernels.jit import inline
from graphlode.kernels.machine import count_ones


def words_for(numbers: int) -> int:
    return (numbers + 63) // 64


@inline
def has(bits: np.ndarray, number: int) -> bool:
    return bits[number >> 6] >> (number & 63) & 1 != 0


@inline
def add(bits: np.ndarray, number: int) -> None:
    bits[number >> 6] |= 1 << (number & 63)


@inline
def discard(bits: np.ndarray, number: int) -> None:
    bits[number >> 6] &= ~(1 << (number & 63))


@inline
def intersect(bits: np.ndarray, others: np.ndarray) -> None:
    for word in range(len(bits)):
        bits[word] &= others[word]


@inline
def add_from(bits: np.ndarray, others: np.ndarray, first: int) -> None:
    """Add the others' members from `first` on."""
    bits[first >> 6] |= others[first >> 6] & -1 << (first & 63)
    for word in range((first >> 6) + 1, len(bits)):
        bits[word] |= others[word]


@inline
def size(bits: np.ndarray) -> int:
    members = 0
    for word in bits:
        members += count_ones(word)
    return members


def members(bits: np.ndarray) -> Iterator[int]:
    """In rising order, also in a kernel's `for`. The loop may discard the one that it is at."""
    return map(int, np.flatnonzero(np.unpackbits(bits.view(np.uint8), bitorder="little")))


# A generator would need Numba's runtime, so the loop is written out in LLVM's terms.


class _Members(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("members of a bitset", types.int64)


@extending.register_model(_Members)
class _Position(extending.models.StructModel):
    def __init__(self, manager: Any, kind: _Members) -> None:
        cell = types.EphemeralPointer(types.int64)
        fields = [("words", types.CPointer(types.int64)), ("length", types.int64)]
        super().__init__(manager, kind, [*fields, ("word", cell), ("rest", cell)])


@extending.type_callable(members)
def _type_members(context: Any) -> Any:
    return lambda bits: _Members() if bits == types.int64[::1] else None


@extending.lower_builtin(members, types.Array)
def _begin(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    bits = context.make_array(signature.args[0])(context, builder, arguments[0])
    at = context.make_helper(builder, signature.return_type)
    at.words, at.length = bits.data, bits.nitems
    at.word = cgutils.alloca_once_value(builder, cgutils.intp_t(-1))
    at.rest = cgutils.alloca_once_value(builder, cgutils.intp_t(0))
    return at._getvalue()


@extending.lower_builtin("iternext", _Members)
@iternext_impl(RefType.UNTRACKED)
def _advance(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    at, whole = context.make_helper(builder, signature.args[0], arguments[0]), cgutils.intp_t
    test, step, fetch, done = (builder.append_basic_block() for _ in range(4))
    builder.branch(test)
    with builder.goto_block(test):  # while rest == 0
        builder.cbranch(cgutils.is_null(builder, builder.load(at.rest)), step, done)
    with builder.goto_block(step):  # word += 1, and stop past the last
        word = builder.add(builder.load(at.word), whole(1))
        builder.store(word, at.word)
        builder.cbranch(builder.icmp_signed("<", word, at.length), fetch, done)
    with builder.goto_block(fetch):  # rest = words[word]
        builder.store(builder.load(builder.gep(at.words, [word])), at.rest)
        builder.branch(test)
    builder.position_at_end(done)
    rest = builder.load(at.rest)
    result.set_valid(cgutils.is_not_null(builder, rest))
    first = builder.shl(builder.load(at.word), whole(6))
    result.yield_(builder.add(first, builder.cttz(rest, cgutils.false_bit)))
    builder.store(builder.and_(rest, builder.sub(rest, whole(1))), at.rest)
