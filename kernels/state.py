"""The two forms of a kernel's state: named tuples of arrays, and named numbers that it changes."""

import functools
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

Fields = TypeVar("Fields", bound=type)


def record_type(*names: str, of: type = np.int64) -> np.dtype:
    """For an array whose rows have named fields: `row.name` in kernels, `rows["name"]` outside."""
    return np.dtype([(name, of) for name in names], align=True)


def counters(*names: str, of: type = np.int64) -> np.record:
    """Numbers that start at 0. Kernels and Python both read and set them as attributes."""
    return np.zeros(1, _counter_type(names, of))[0]


@functools.cache
def _counter_type(names: tuple[str, ...], of: type) -> np.dtype:
    assert not any(hasattr(np.void, name) for name in names), "NumPy's own would hide it"
    return np.dtype((_Counters, record_type(*names, of=of)))


class _Counters(np.void):  # type: ignore[misc]
    """Like `np.record`, whose attributes take ten times as long to read."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def as_array(tally: np.record) -> np.ndarray:
    """The same memory, so that `counters` can be saved and restored."""
    return np.asarray(tally.base).view(tally.dtype[0])


def by_reference(named_tuple: Fields) -> Fields:
    """Let compiled code pass a named tuple as one pointer, and not as seven words an array.

    That makes calls cheap, and compiling too. Compiled code can then only read its fields: it
    cannot build one, unpack it or return it.
    """

    def type_of(value: Any, context: Any) -> _Reference:
        fields = {name: extending.typeof_impl(x, context) for name, x in value._asdict().items()}
        return _Reference(named_tuple.__name__, fields)

    extending.typeof_impl.register(named_tuple)(type_of)
    return named_tuple


class _Reference(types.Type):
    def __init__(self, title: str, fields: dict[str, Any]) -> None:
        self.title, self.fields = title, fields
        super().__init__(f"{title}({', '.join(f'{name}: {fields[name]}' for name in fields)})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.title, ()

    def layout(self, context: Any) -> ir.Type:
        """A tuple within a tuple lies within it."""
        return ir.LiteralStructType(
            kind.layout(context) if isinstance(kind, _Reference) else context.get_value_type(kind)
            for kind in self.fields.values()
        )


@extending.register_model(_Reference)
class _Pointer(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, cgutils.voidptr_t)


@extending.infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.fields.get(name)


@extending.lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    whole = builder.bitcast(pointer, kind.layout(context).as_pointer())
    field = cgutils.gep_inbounds(builder, whole, 0, list(kind.fields).index(name))
    if isinstance(kind.fields[name], _Reference):
        return builder.bitcast(field, cgutils.voidptr_t)
    return builder.load(field)


@extending.unbox(_Reference)
def _from_python(kind: _Reference, value: Any, unboxer: Any) -> Any:
    """It lies on the stack for as long as the kernel runs."""
    whole = cgutils.alloca_once(unboxer.builder, kind.layout(unboxer.context))
    failed = _fill(whole, kind, value, unboxer)
    return extending.NativeValue(unboxer.builder.bitcast(whole, cgutils.voidptr_t), failed)


def _fill(whole: Any, kind: _Reference, value: Any, unboxer: Any) -> Any:
    builder, failed = unboxer.builder, cgutils.false_bit
    for position, field_kind in enumerate(kind.fields.values()):
        given = unboxer.pyapi.tuple_getitem(value, position)
        field = cgutils.gep_inbounds(builder, whole, 0, position)
        if isinstance(field_kind, _Reference):
            failed = builder.or_(failed, _fill(field, field_kind, given, unboxer))
        else:
            native = unboxer.unbox(field_kind, given)
            builder.store(native.value, field)
            failed = builder.or_(failed, native.is_error)
    return failed
