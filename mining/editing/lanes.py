"""Eight single-precision numbers that kernels treat as one, with `+`, `-`, `*` and `/`.

LLVM does not find these vectors by itself when their parts come from scattered cells. On a
processor with narrower vectors, or none, it splits them up.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _LanesType()
_floats, _places = types.float32[::1], types.uint32[::1]


def _define(function: Callable[..., Any], emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda a, b: _lanes if a == b == _lanes else None)
    lower_builtin(function, _lanes, _lanes)(lambda _, builder, __, pair: emit(builder, *pair))


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)


@intrinsic
def choose_if_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then if a < b else otherwise`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments[:2]), *arguments[2:])

    return _lanes(_lanes, _lanes, _lanes, _lanes), emit


@intrinsic
def every(typing: Any, value: Any) -> Any:
    """The value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _joined(builder, [arguments[0]] * LANES)

    return _lanes(types.float32), emit


@intrinsic
def load(typing: Any, values: Any, at: Any) -> Any:
    """`values[at : at + LANES]`"""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.gep(_data(context, builder, _floats, arguments[0]), arguments[1:])
        return builder.load(builder.bitcast(first, _VECTOR.as_pointer()), align=4)

    return _lanes(_floats, types.int64), emit


@intrinsic
def store(typing: Any, values: Any, at: Any, lanes: Any) -> Any:
    """`values[at : at + LANES] = lanes`"""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.gep(_data(context, builder, _floats, arguments[0]), arguments[1:2])
        builder.store(arguments[2], builder.bitcast(first, _VECTOR.as_pointer()), align=4)

    return types.void(_floats, types.int64, _lanes), emit


@intrinsic
def gather(typing: Any, values: Any, cells: Any, at: Any) -> Any:
    """`values[cells[at : at + LANES]]`"""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _joined(builder, [builder.load(p) for p in _cells(context, builder, *arguments)])

    return _lanes(_floats, _places, types.int64), emit


@intrinsic
def add_at(typing: Any, values: Any, cells: Any, at: Any, lanes: Any) -> Any:
    """`np.add.at(values, cells[at : at + LANES], lanes)`: a cell that is named twice gets both."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for lane, cell in enumerate(_cells(context, builder, *arguments[:3])):
            change = builder.extract_element(arguments[3], ir.IntType(32)(lane))
            builder.store(builder.fadd(builder.load(cell), change), cell)

    return types.void(_floats, _places, types.int64, _lanes), emit


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _cells(context: Any, builder: Any, values: Any, cells: Any, at: Any) -> list[Any]:
    base = _data(context, builder, _floats, values)
    first = builder.gep(_data(context, builder, _places, cells), [at])
    places = (builder.load(builder.gep(first, [at.type(lane)])) for lane in range(LANES))
    return [builder.gep(base, [builder.zext(place, at.type)]) for place in places]


def _joined(builder: Any, values: list[Any]) -> Any:
    vector = _VECTOR(ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector
