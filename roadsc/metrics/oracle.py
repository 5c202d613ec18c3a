"""Distances inside kernels, under any metric. Points are positions in a `Space`.

All of these may run on several threads at once, each thread with its own `scratch`.
"""

import math

import numpy as np

from roadsc.base.geo import EARTH_RADIUS
from roadsc.base.jit import as_int, kernel, lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics.compiled.common_hub import through_common_hub
from roadsc.metrics.compiled.record import (
    MANHATTAN,
    ROADS,
    STRAIGHT,
    TABLE,
    WARPED,
    Oracle,
    floats,
    ints,
    longs,
)

__all__ = [
    "Oracle",
    "distance",
    "fan",
    "lower_bound",
    "new_scratch",
    "pin",
    "pinned",
    "position",
    "unpin",
]


@lean
def distance(oracle: Oracle, i: int, j: int) -> float:
    """From point `i` to point `j`: a few nanoseconds in the plane, about 200 on roads."""
    if oracle.kind == TABLE:
        row = ints(oracle.node)
        return float(floats(oracle.table)[row[i] * oracle.stride + row[j]])
    if oracle.kind == ROADS:
        length = through_common_hub(oracle, as_int(i), as_int(j))
        return float(length + oracle.stop * (length > 0))
    xyz = floats(oracle.xyz)
    dx, dy = xyz[3 * i] - xyz[3 * j], xyz[3 * i + 1] - xyz[3 * j + 1]
    if oracle.kind == STRAIGHT:
        return float(oracle.scale * math.sqrt(dx * dx + dy * dy))
    if oracle.kind == MANHATTAN:
        return float(abs(dx) + abs(dy))
    if oracle.kind == WARPED:
        height, stride = floats(oracle.table), oracle.stride
        length = oracle.scale * math.sqrt(dx * dx + dy * dy)
        for k in range(stride):
            length += max(height[stride * j + k] - height[stride * i + k], 0.0)
        return float(length + oracle.stop * (length > 0))
    dz = xyz[3 * i + 2] - xyz[3 * j + 2]
    chord = math.sqrt(dx * dx + dy * dy + dz * dz)
    return 2 * EARTH_RADIUS * math.asin(min(1.0, chord / (2 * EARTH_RADIUS)))


@lean
def lower_bound(oracle: Oracle, i: int, j: int) -> float:
    """Never more than the distance either way, and always cheap. Zero for a user's own metric.

    It is `oracle.floor` times the straight line between the two `position`s.
    """
    xyz = floats(oracle.xyz)
    dx, dy = xyz[3 * i] - xyz[3 * j], xyz[3 * i + 1] - xyz[3 * j + 1]
    return float(oracle.floor * math.sqrt(dx * dx + dy * dy))


@lean
def position(oracle: Oracle, i: int) -> tuple[float, float]:
    """The projected `x, y` of a point, for grids and other spatial filters."""
    xyz = floats(oracle.xyz)
    return xyz[3 * i], xyz[3 * i + 1]


@kernel
def new_scratch(oracle: Oracle) -> Floats:
    """Working space for `fan`, as long as the road graph: make it once, not once per call."""
    return np.full(oracle.nodes, np.inf)


@lean
def fan(oracle: Oracle, i: int, others: Ints, inward: bool, scratch: Floats, out: Floats) -> None:
    """Fill `out` with the distances from `i` to `others`, or from them to `i` if `inward`.

    On roads this is two or three times quicker than `distance`, given more than a few others.
    """
    pin(oracle, i, inward, scratch)
    for k in range(len(others)):
        out[k] = pinned(oracle, i, others[k], inward, scratch)
    unpin(oracle, i, inward, scratch)


@lean
def pin(oracle: Oracle, i: int, inward: bool, scratch: Floats) -> None:
    """The first step of `fan`, for loops that pick the others as they go."""
    if oracle.kind == ROADS:
        span, hub, cost = longs(oracle.span), ints(oracle.hub), floats(oracle.cost)
        for at in range(span[4 * i + 2 * inward], span[4 * i + 2 * inward + 1]):
            scratch[hub[at]] = cost[at]


@lean
def pinned(oracle: Oracle, i: int, j: int, inward: bool, scratch: Floats) -> float:
    """From the pinned point `i` to `j`, or from `j` to it if `inward`."""
    if oracle.kind != ROADS:
        a, b = (as_int(j), as_int(i)) if inward else (as_int(i), as_int(j))
        return distance(oracle, a, b)
    span, hub, cost = longs(oracle.span), ints(oracle.hub), floats(oracle.cost)
    start, end = span[4 * j + 2 - 2 * inward], span[4 * j + 3 - 2 * inward]
    # Two running minima, from both ends, halve the chain of dependent steps.
    low = high = np.inf
    for k in range((end - start + 1) >> 1):
        through = scratch[np.uint32(hub[start + k])] + cost[start + k]
        low = through if through < low else low
        through = scratch[np.uint32(hub[end - 1 - k])] + cost[end - 1 - k]
        high = through if through < high else high
    length = min(low, high)
    return float(length + oracle.stop * (length > 0))


@lean
def unpin(oracle: Oracle, i: int, inward: bool, scratch: Floats) -> None:
    """The last step of `fan`: leave `scratch` ready for another point."""
    if oracle.kind == ROADS:
        span, hub = longs(oracle.span), ints(oracle.hub)
        for at in range(span[4 * i + 2 * inward], span[4 * i + 2 * inward + 1]):
            scratch[hub[at]] = np.inf
