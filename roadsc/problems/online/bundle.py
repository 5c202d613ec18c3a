"""Many arrays that kernels pass on as one pointer.

Numba would pass a tuple of arrays as a hundred separate arguments, which makes every function slow
to compile and every call from Python slow to start.
"""

from dataclasses import dataclass, fields
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

_WORDS = 4  # per field: its address and up to three lengths


@dataclass(frozen=True, eq=False)
class Bundle:
    """Base of a frozen dataclass of records and contiguous arrays that kernels can take."""

    def __post_init__(self) -> None:
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        table = np.zeros((len(parts), _WORDS), np.int64)
        for row, part in zip(table, parts.values(), strict=True):
            memory = part if part.ndim else np.frombuffer(part.data, np.uint8)
            row[: 1 + part.ndim] = memory.ctypes.data, *part.shape
        kinds = tuple((name, numba.typeof(part)) for name, part in parts.items())
        vars(self).update(_table=table, _address=table.ctypes.data, _numba_type_=_BundleType(kinds))


class _BundleType(types.Type):
    def __init__(self, kinds: tuple[tuple[str, Any], ...]) -> None:
        self.kinds = dict(kinds)
        super().__init__(f"Bundle{kinds}")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return "Bundle", ()


register_model(_BundleType)(models.OpaqueModel)


@unbox(_BundleType)
def _unbox(kind: _BundleType, bundle: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(bundle, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _BundleType

    def generic_resolve(self, kind: _BundleType, name: str) -> Any:
        return kind.kinds.get(name)


@lower_getattr_generic(_BundleType)
def _field(context: Any, builder: Any, kind: _BundleType, pointer: Any, name: str) -> Any:
    table = builder.bitcast(pointer, context.get_value_type(types.CPointer(types.int64)))
    part, row = kind.kinds[name], _WORDS * list(kind.kinds).index(name)

    def word(k: int) -> Any:
        loaded = builder.load(builder.gep(table, [context.get_constant(types.int64, row + k)]))
        # The table never changes, so this load may be moved out of loops.
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    if isinstance(part, types.Record):
        return builder.inttoptr(word(0), context.get_value_type(part))
    array = context.make_array(part)(context, builder)
    shape = [word(1 + axis) for axis in range(part.ndim)]
    size = context.get_abi_sizeof(context.get_data_type(part.dtype))
    strides = [context.get_constant(types.intp, size)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(word(0), array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()
