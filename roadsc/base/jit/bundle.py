"""Many arrays that kernels pass on as one pointer.

Numba would pass a tuple of arrays as a hundred separate arguments, which makes every function slow
to compile and every call from Python slow to start. In a kernel, an array of records is a pointer
too: it has a length and rows, but no slices and no negative indices.

Under any Numba but the tested one, it does without private classes, and compiles a little longer.
"""

import inspect
import operator
import zlib
from dataclasses import dataclass, fields
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    models,
    overload_attribute,
    register_model,
    type_callable,
    unbox,
)
from numba.np.numpy_support import as_dtype

from roadsc.base.jit.trial import NEWEST_TESTED, internals_work

_WORDS = 4  # per field: its address and up to three lengths
_kinds: dict[tuple[Any, ...], Any] = {}


@dataclass(frozen=True, eq=False)
class Bundle:
    """Base of a frozen dataclass of records and contiguous arrays that kernels can take."""

    def __init_subclass__(cls) -> None:
        if numba.__version__.startswith(f"{NEWEST_TESTED}."):
            _add_all_attributes()
        else:
            for name in inspect.get_annotations(cls):
                _add_attribute(name)

    def __post_init__(self) -> None:
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        table = np.zeros((len(parts), _WORDS), np.int64)
        for row, part in zip(table, parts.values(), strict=True):
            memory = part if part.ndim else np.frombuffer(part.data, np.uint8)
            row[: 1 + part.ndim] = memory.ctypes.data, *part.shape
        kinds = tuple((name, _kind_of(part)) for name, part in parts.items())
        vars(self).update(_table=table, _address=table.ctypes.data, _numba_type_=_BundleType(kinds))


class _BundleType(types.Type):
    """Points to a table, which has an entry for each field."""

    def __init__(self, kinds: tuple[tuple[str, Any], ...]) -> None:
        self.kinds = dict(kinds)
        super().__init__(f"Bundle({zlib.crc32(repr(kinds).encode()):08x})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return "Bundle", ()


class _RowsType(types.Type):
    """Points to the table's entry for an array of records."""

    def __init__(self, row: Any) -> None:
        self.row = row
        super().__init__(f"Rows({row})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any]]:
        return "Rows", (self.row,)


register_model(_BundleType)(models.OpaqueModel)
register_model(_RowsType)(models.OpaqueModel)


def _kind_of(part: Any) -> Any:
    """Numba takes a millisecond to type a wide record, so each kind is remembered."""
    flags = part.flags
    key = type(part), part.dtype, part.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable
    if key not in _kinds:
        kind = numba.typeof(part)
        rows = part.ndim == 1 and part.dtype.names and not numba.config.BOUNDSCHECK
        _kinds[key] = _RowsType(kind.dtype) if rows else kind
    return _kinds[key]


@unbox(_BundleType)
def _unbox(kind: _BundleType, bundle: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(bundle, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


def _field(context: Any, builder: Any, kind: _BundleType, table: Any, name: str) -> Any:
    offset = context.get_constant(types.intp, 8 * _WORDS * list(kind.kinds).index(name))
    return _part(context, builder, kind.kinds[name], builder.gep(table, [offset]))


@cache
def _add_attribute(name: str) -> None:
    """Let kernels read a field, by the documented way, which compiles a function for it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _field(context, builder, signature.args[0], arguments[0], name)

    read = intrinsic(lambda context, bundle: (bundle.kinds[name](bundle), emit))
    options = {"_nrt": True} if internals_work() else {}  # or a `lean` caller forbids an array
    overload_attribute(_BundleType, name, jit_options=options)(
        lambda bundle: lambda bundle: read(bundle)
    )


@cache
def _add_all_attributes() -> None:
    """The same at no cost in compiling, by a class that Numba does not promise to keep."""
    from numba.core.typing.templates import AttributeTemplate
    from numba.extending import infer_getattr, lower_getattr_generic

    @infer_getattr
    class Fields(AttributeTemplate):
        key = _BundleType

        def generic_resolve(self, kind: _BundleType, name: str) -> Any:
            return kind.kinds.get(name)

    lower_getattr_generic(_BundleType)(_field)


def _word(context: Any, builder: Any, entry: Any, k: int) -> Any:
    words = builder.bitcast(entry, context.get_value_type(types.CPointer(types.int64)))
    loaded = builder.load(builder.gep(words, [context.get_constant(types.int64, k)]))
    # The table never changes, so this load may be moved out of loops.
    loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
    return loaded


def _part(context: Any, builder: Any, kind: Any, entry: Any) -> Any:
    """The record, rows or array that an entry of the table describes."""
    if isinstance(kind, _RowsType):
        return entry
    address = _word(context, builder, entry, 0)
    if isinstance(kind, types.Record):
        return builder.inttoptr(address, context.get_value_type(kind))
    shape = [_word(context, builder, entry, 1 + axis) for axis in range(kind.ndim)]
    return _array(context, builder, kind, address, shape)


def _array(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    """A contiguous array that nobody owns. Numba's own helpers write four times the code for it."""
    model = context.data_model_manager[kind]
    size = context.get_constant(types.intp, as_dtype(kind.dtype).itemsize)
    array, count, stride = context.get_constant_null(kind), shape[0], size
    for axis in reversed(range(kind.ndim)):
        array = builder.insert_value(array, shape[axis], [model.get_field_position("shape"), axis])
        array = builder.insert_value(array, stride, [model.get_field_position("strides"), axis])
        if axis:
            count, stride = builder.mul(count, shape[axis]), builder.mul(stride, shape[axis])
    data = builder.inttoptr(address, context.get_data_type(kind.dtype).as_pointer())
    for name, value in (("nitems", count), ("itemsize", size), ("data", data)):
        array = model.set(builder, array, value, name)
    return array


@type_callable(operator.getitem)
def _type_of_row(context: Any) -> Any:
    return lambda rows, index: rows.row if isinstance(rows, _RowsType) else None


@lower_builtin(operator.getitem, _RowsType, types.Integer)
def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first = _part(context, builder, signature.return_type, arguments[0])
    return builder.gep(first, [context.cast(builder, arguments[1], signature.args[1], types.intp)])


@type_callable(len)
def _type_of_length(context: Any) -> Any:
    return lambda rows: types.intp if isinstance(rows, _RowsType) else None


@lower_builtin(len, _RowsType)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _word(context, builder, arguments[0], 1)
