"""Blocks of a min-plus matrix product, kept in vector registers. Nothing here checks bounds."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

GROUP = 16  # cells in a row of every table here
ROWS, SQUARE = 4, 8  # that `min_plus` makes at a time, and that `transpose` moves

_WHOLE, _LANE = ir.IntType(64), ir.IntType(32)


def _arrays(context: Any, code: Any, signature: Any, arguments: Any) -> list[Any]:
    return [
        context.make_array(kind)(context, code, value)
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


def _item(code: Any, array: Any, at: Any) -> Any:
    return code.load(code.gep(array.data, [at]))


def _vector_at(code: Any, array: Any, offset: Any, size: int) -> Any:
    vector = ir.VectorType(ir.DoubleType(), size)
    return code.bitcast(code.gep(array.data, [offset]), vector.as_pointer())


def _emit_min_plus(context: Any, code: Any, signature: Any, arguments: Any) -> None:
    """For `r` below ROWS and `c` below GROUP:

    out[rows[r], c] = min(left[a, r] + right[b, c] for a, b in lines)
    """
    left, right, lines, out, rows = _arrays(context, code, signature, arguments)
    vector = ir.VectorType(ir.DoubleType(), GROUP)

    def start_of(row: Any) -> Any:
        return code.mul(code.zext(row, _WHOLE), _WHOLE(GROUP))

    def repeated(value: Any) -> Any:
        first = code.insert_element(vector(None), value, _WHOLE(0))
        return code.shuffle_vector(first, first, ir.VectorType(_LANE, GROUP)(None))

    least = [cgutils.alloca_once_value(code, vector([np.inf] * GROUP)) for _ in range(ROWS)]
    with cgutils.for_range(code, code.extract_value(lines.shape, 0)) as loop:
        pair = code.mul(loop.index, _WHOLE(2))
        a, b = (start_of(_item(code, lines, code.add(pair, _WHOLE(k)))) for k in range(2))
        onward = code.load(_vector_at(code, right, b, GROUP), align=8)
        for r in range(ROWS):
            to_hub = _item(code, left, code.add(a, _WHOLE(r)))
            through, so_far = code.fadd(repeated(to_hub), onward), code.load(least[r])
            shorter = code.fcmp_ordered("<", so_far, through)
            code.store(code.select(shorter, so_far, through), least[r])
    for r in range(ROWS):
        place = _vector_at(code, out, start_of(_item(code, rows, _WHOLE(r))), GROUP)
        code.store(code.load(least[r]), place, align=8)


def _emit_transpose(context: Any, code: Any, signature: Any, arguments: Any) -> None:
    """For `r` and `c` below SQUARE: out[rows[r], c] = table[c, r]."""
    table, out, rows = _arrays(context, code, signature, arguments)
    half, mask = SQUARE // 2, ir.VectorType(_LANE, SQUARE)
    vectors = [
        code.load(_vector_at(code, table, _WHOLE(c * GROUP), SQUARE), align=8)
        for c in range(SQUARE)
    ]
    zips = [mask([first + k // 2 + k % 2 * SQUARE for k in range(SQUARE)]) for first in (0, half)]
    for _ in range(3):  # three perfect shuffles of 8 x 8 cells transpose them
        vectors = [
            code.shuffle_vector(vectors[k], vectors[k + half], zipped)
            for k in range(half)
            for zipped in zips
        ]
    width = code.ashr(code.extract_value(out.strides, 0), _WHOLE(3))
    for r, vector in enumerate(vectors):
        start = code.mul(_item(code, rows, _WHOLE(r)), width)
        code.store(vector, _vector_at(code, out, start, SQUARE), align=8)


@intrinsic
def min_plus(context: Any, left: Any, right: Any, lines: Any, out: Any, rows: Any) -> Any:
    return types.void(left, right, lines, out, rows), _emit_min_plus


@intrinsic
def transpose(context: Any, table: Any, out: Any, rows: Any) -> Any:
    return types.void(table, out, rows), _emit_transpose
