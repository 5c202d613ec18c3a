"""The distance between two points on roads: the best hub common to their labels."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from roadsc.base.jit import lean
from roadsc.metrics.compiled.record import Oracle, floats, ints, longs
from roadsc.metrics.index.labels import BLOCK


@lean
def through_common_hub(oracle: Oracle, i: int, j: int) -> float:
    """Merge the outward label of `i` with the inward label of `j`, a block at a time."""
    span, hub, cost = longs(oracle.span), ints(oracle.hub), floats(oracle.cost)
    a, a_end, b, b_end = span[4 * i], span[4 * i + 1], span[4 * j + 2], span[4 * j + 3]
    best = np.inf
    while a < a_end and b < b_end:
        through = _best_of_blocks(hub, cost, a, b)
        best = through if through < best else best
        # No branch on which label is ahead: the processor could not predict it.
        ours, theirs = hub[a + BLOCK - 1], hub[b + BLOCK - 1]
        a += BLOCK * (ours <= theirs)
        b += BLOCK * (theirs <= ours)
    return best


def _typed(context: Any, hub: Any, cost: Any, a: Any, b: Any) -> Any:
    return types.float64(hub, cost, types.int64, types.int64), _emit


def _emit(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
    """Vector code, twice as quick as what the compiler makes of any loop, for:

    min(cost[a + p] + cost[b + q] for p, q below BLOCK if hub[a + p] == hub[b + q])
    """
    hub, cost, a, b = arguments
    hubs, costs = ir.VectorType(ir.IntType(32), BLOCK), ir.VectorType(ir.DoubleType(), BLOCK)

    def block(array: Any, kind: Any) -> Any:
        return code.load(code.bitcast(code.gep(array, [a]), kind.as_pointer()), align=4)

    def repeated(array: Any, q: int, kind: Any) -> Any:
        value = code.load(code.gep(array, [code.add(b, b.type(q))]))
        first = code.insert_element(kind(None), value, ir.IntType(32)(0))
        return code.shuffle_vector(first, first, hubs([0] * BLOCK))

    ours, rest = block(hub, hubs), costs([np.inf] * BLOCK)
    for q in range(BLOCK):
        same = code.icmp_signed("==", ours, repeated(hub, q, hubs))
        rest = code.select(same, repeated(cost, q, costs), rest)
    sums, half = code.fadd(block(cost, costs), rest), BLOCK // 2
    while half:
        other = code.shuffle_vector(sums, sums, hubs([(p + half) % BLOCK for p in range(BLOCK)]))
        sums, half = code.select(code.fcmp_ordered("<", other, sums), other, sums), half // 2
    return code.extract_element(sums, ir.IntType(32)(0))


_best_of_blocks = intrinsic(_typed)
