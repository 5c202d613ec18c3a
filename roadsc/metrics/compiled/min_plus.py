"""One block of a min-plus matrix product, kept in vector registers throughout."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

ROWS, GROUP = 4, 16


def _typed(context: Any, left: Any, right: Any, lines: Any, out: Any) -> Any:
    return types.void(left, right, lines, out), _emit


def _emit(context: Any, code: Any, signature: Any, arguments: Any) -> None:
    """For `r` below ROWS and `c` below GROUP, with no check of bounds:

    out[r, c] = min(left[a, r] + right[b, c] for a, b in lines)

    The rows of `left` and `right` must be GROUP cells apart.
    """
    left, right, lines, out = (
        context.make_array(kind)(context, code, value)
        for kind, value in zip(signature.args, arguments, strict=True)
    )
    vector, whole = ir.VectorType(ir.DoubleType(), GROUP), ir.IntType(64)

    def start_of(line: Any) -> Any:
        return code.mul(code.zext(line, whole), whole(GROUP))

    def vector_at(data: Any, offset: Any) -> Any:
        return code.bitcast(code.gep(data, [offset]), vector.as_pointer())

    def repeated(value: Any) -> Any:
        first = code.insert_element(vector(None), value, whole(0))
        return code.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), GROUP)(None))

    least = [cgutils.alloca_once_value(code, vector([np.inf] * GROUP)) for _ in range(ROWS)]
    with cgutils.for_range(code, code.extract_value(lines.shape, 0)) as loop:
        pair = code.gep(lines.data, [code.mul(loop.index, whole(2))])
        a, b = (start_of(code.load(code.gep(pair, [whole(k)]))) for k in range(2))
        onward = code.load(vector_at(right.data, b), align=8)
        for r in range(ROWS):
            to_hub = code.load(code.gep(left.data, [code.add(a, whole(r))]))
            through, so_far = code.fadd(repeated(to_hub), onward), code.load(least[r])
            shorter = code.fcmp_ordered("<", so_far, through)
            code.store(code.select(shorter, so_far, through), least[r])
    width = code.sdiv(code.extract_value(out.strides, 0), whole(8))
    for r in range(ROWS):
        code.store(code.load(least[r]), vector_at(out.data, code.mul(width, whole(r))), align=8)


min_plus = intrinsic(_typed)
