"""Blocks of a min-plus matrix product, kept in vector registers. Nothing here checks bounds."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

GROUP = 16  # cells in a row of every table here
SQUARE = 8  # rows and columns that `transpose` moves at a time
_ROWS = 4  # of a product, that the registers hold

_WHOLE, _LANE = ir.IntType(64), ir.IntType(32)


def _operands(context: Any, code: Any, signature: Any, arguments: Any) -> list[Any]:
    return [
        context.make_array(kind)(context, code, value) if isinstance(kind, types.Array) else value
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


def _item(code: Any, array: Any, at: Any) -> Any:
    return code.load(code.gep(array.data, [at]))


def _row_start(code: Any, rows: Any, at: Any) -> Any:
    return code.mul(code.zext(_item(code, rows, at), _WHOLE), _WHOLE(GROUP))


def _vector_at(code: Any, array: Any, offset: Any, size: int) -> Any:
    vector = ir.VectorType(ir.DoubleType(), size)
    return code.bitcast(code.gep(array.data, [offset]), vector.as_pointer())


def _emit_min_plus(context: Any, code: Any, signature: Any, arguments: Any) -> None:
    """For `r` and `c` below GROUP:

    out[top + r, c] = min(left[a, r] + right[b, c] for a, b in lines[start:stop])
    """
    left, right, lines, start, stop, out, top = _operands(context, code, signature, arguments)
    vector = ir.VectorType(ir.DoubleType(), GROUP)

    def repeated(value: Any) -> Any:
        first = code.insert_element(vector(None), value, _WHOLE(0))
        return code.shuffle_vector(first, first, ir.VectorType(_LANE, GROUP)(None))

    with cgutils.for_range_slice(code, _WHOLE(0), _WHOLE(GROUP), _WHOLE(_ROWS)) as (block, _):
        rows = [code.add(block, _WHOLE(r)) for r in range(_ROWS)]
        least = [cgutils.alloca_once_value(code, vector([np.inf] * GROUP)) for _ in rows]
        with cgutils.for_range(code, stop, start) as loop:
            pair = code.mul(loop.index, _WHOLE(2))
            a, b = (_row_start(code, lines, code.add(pair, _WHOLE(k))) for k in range(2))
            onward = code.load(_vector_at(code, right, b, GROUP), align=8)
            for r, kept in zip(rows, least, strict=True):
                to_hub = _item(code, left, code.add(a, r))
                through, so_far = code.fadd(repeated(to_hub), onward), code.load(kept)
                shorter = code.fcmp_ordered("<", so_far, through)
                code.store(code.select(shorter, so_far, through), kept)
        for r, kept in zip(rows, least, strict=True):
            place = _vector_at(code, out, code.mul(code.add(top, r), _WHOLE(GROUP)), GROUP)
            code.store(code.load(kept), place, align=8)


def _emit_transpose(context: Any, code: Any, signature: Any, arguments: Any) -> None:
    """For `r` below GROUP and `c` below `count`, which is a multiple of SQUARE:

    out[rows[r], c] = table[places[c], r]
    """
    table, places, count, out, rows = _operands(context, code, signature, arguments)
    width = code.ashr(code.extract_value(out.strides, 0), _WHOLE(3))
    starts = [code.mul(_item(code, rows, _WHOLE(r)), width) for r in range(GROUP)]
    with cgutils.for_range_slice(code, _WHOLE(0), count, _WHOLE(SQUARE)) as (column, _):
        cells = [_row_start(code, places, code.add(column, _WHOLE(c))) for c in range(SQUARE)]
        for top in range(0, GROUP, SQUARE):
            square = [
                code.load(_vector_at(code, table, code.add(cell, _WHOLE(top)), SQUARE), align=8)
                for cell in cells
            ]
            for r, vector in enumerate(_transposed(code, square), top):
                place = _vector_at(code, out, code.add(starts[r], column), SQUARE)
                code.store(vector, place, align=8)


def _transposed(code: Any, vectors: list[Any]) -> list[Any]:
    half, mask = SQUARE // 2, ir.VectorType(_LANE, SQUARE)
    zips = [mask([first + k // 2 + k % 2 * SQUARE for k in range(SQUARE)]) for first in (0, half)]
    for _ in range(3):  # three perfect shuffles of 8 x 8 cells transpose them
        vectors = [
            code.shuffle_vector(vectors[k], vectors[k + half], zipped)
            for k in range(half)
            for zipped in zips
        ]
    return vectors


@intrinsic
def min_plus(
    context: Any, left: Any, right: Any, lines: Any, start: Any, stop: Any, out: Any, top: Any
) -> Any:
    whole = types.int64
    return types.void(left, right, lines, whole, whole, out, whole), _emit_min_plus


@intrinsic
def transpose(context: Any, table: Any, places: Any, count: Any, out: Any, rows: Any) -> Any:
    return types.void(table, places, types.int64, out, rows), _emit_transpose
