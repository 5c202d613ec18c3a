"""Where a moving worker can next turn, inside kernels, under any metric.

A cursor (`Space.add_cursors`) is a point that these functions move. Distances may be asked from
a cursor, not to it. They share the space's working memory: call them from one thread at a time.
"""

import math

import numpy as np
from numba import carray

from roadsc.base.geo import EARTH_RADIUS
from roadsc.base.jit import as_int, kernel, lean
from roadsc.base.types import Floats
from roadsc.metrics.compiled.paths import road_path
from roadsc.metrics.compiled.record import ROADS, SPHERE, TABLE, WARPED, Oracle, floats, ints, longs
from roadsc.metrics.index.labels import BLOCK, copy_label, make_label
from roadsc.metrics.index.model import Rows
from roadsc.metrics.oracle import distance


@kernel
def trace(oracle: Oracle, a: int, b: int) -> Floats:
    """The way from `a` to `b`, to be kept for `turn`. Some microseconds on roads.

    Row 0 is the distance along it and row 1 the rank of each node. Off roads it has no columns.
    """
    return trace_from(oracle, a, b, 0.0, oracle.nodes + 1)


@kernel
def trace_from(oracle: Oracle, a: int, b: int, start: float, most: int) -> Floats:
    """Like `trace`, and quicker: `most` nodes, from the last that is less than `start` along."""
    if oracle.kind != ROADS:
        return np.empty((2, 0))
    if oracle.work_ints == 0:
        raise ValueError("Add a cursor to the space before tracing a way.")
    node = ints(oracle.node)
    return road_path(oracle, as_int(node[a]), as_int(node[b]), start, most)


@lean
def turn(oracle: Oracle, cursor: int, a: int, b: int, way: Floats, travelled: float) -> float:
    """Move `cursor` to the first place, `travelled` or more along `way`, where one can turn.

    Returns how far along that is. In the plane one can turn anywhere, on roads at the next node,
    and under a user's own metric only at `a` and `b`. `a` may be the cursor itself. The
    time to stop, where the metric has one, is spent at `b`.
    """
    if oracle.kind == ROADS:
        low, high = 0, way.shape[1] - 1
        while low < high:
            half = (low + high) >> 1
            if way[0, half] < travelled:
                low = half + 1
            else:
                high = half
        arrived = way[0, low] > 0 and way[1, low] == ints(oracle.node)[b]
        _place_on_node(oracle, as_int(cursor), as_int(way[1, low]))
        return float(way[0, low] + oracle.stop * arrived)
    length = distance(oracle, a, b)
    if travelled <= 0:
        place(oracle, cursor, a)
        return 0.0
    if travelled >= length - oracle.stop or oracle.kind == TABLE:
        place(oracle, cursor, b)
        return length
    xyz = floats(oracle.xyz)
    ahead = travelled / (length - oracle.stop)
    if oracle.kind == WARPED:
        _mix_heights(oracle, as_int(cursor), as_int(a), as_int(b), ahead)
    for axis in range(3):
        start, end = xyz[3 * a + axis], xyz[3 * b + axis]
        if oracle.kind == SPHERE:
            angle = length / EARTH_RADIUS
            mixed = start * math.sin((1 - ahead) * angle) + end * math.sin(ahead * angle)
            xyz[3 * cursor + axis] = mixed / math.sin(angle)
        else:
            xyz[3 * cursor + axis] = start + (end - start) * ahead
    return travelled


@lean
def place(oracle: Oracle, cursor: int, point: int) -> None:
    """Move `cursor` to where a point, or another cursor, is."""
    xyz, node = floats(oracle.xyz), ints(oracle.node)
    if oracle.kind == ROADS:
        _place_on_node(oracle, as_int(cursor), as_int(node[point]))
        return
    node[cursor] = node[point]
    if oracle.kind == WARPED:
        _mix_heights(oracle, as_int(cursor), as_int(point), as_int(point), 0.0)
    for axis in range(3):
        xyz[3 * cursor + axis] = xyz[3 * point + axis]


@lean
def _mix_heights(oracle: Oracle, cursor: int, a: int, b: int, ahead: float) -> None:
    height, stride = floats(oracle.table), oracle.stride
    for k in range(stride):
        start, end = height[stride * a + k], height[stride * b + k]
        height[stride * cursor + k] = start + (end - start) * ahead


@kernel
def _place_on_node(oracle: Oracle, cursor: int, rank: int) -> None:
    node, span = ints(oracle.node), longs(oracle.span)
    if node[cursor] == rank:
        return
    node[cursor] = rank
    for axis in range(2):
        at = 2 * ints(oracle.graph_node)[rank] + axis
        floats(oracle.xyz)[3 * cursor + axis] = floats(oracle.graph_xy)[at]
    hubs = carray(ints(oracle.work_ints), (3, oracle.longest + 1))
    costs = carray(floats(oracle.work_floats), (3, oracle.longest + 1))
    arcs = _rows(oracle.arc_first, oracle.arc_hub, oracle.arc_cost, oracle.nodes)
    labels = _rows(oracle.label_first, oracle.label_hub, oracle.label_cost, oracle.stored)
    size = make_label(arcs, labels, oracle.stored, 2 * rank, hubs, costs)
    start = span[4 * cursor]
    span[4 * cursor + 1] = start + size
    end = start + size + BLOCK
    hub, cost = carray(ints(oracle.hub), end), carray(floats(oracle.cost), end)
    copy_label(hubs, costs, size, hub[start:], cost[start:])


@kernel
def _rows(first: int, hub: int, cost: int, nodes: int) -> Rows:
    size = longs(first)[2 * nodes]
    return Rows(
        carray(longs(first), 2 * nodes + 1), carray(ints(hub), size), carray(floats(cost), size)
    )
