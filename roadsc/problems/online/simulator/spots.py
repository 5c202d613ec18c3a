"""Points as rows of numbers that can be written into a cursor, unsnapped and unrounded.

A spot is a point's three projected coordinates and, under `fitted`, its heights. Points on roads
have nodes instead, and those of a user's own metric have no places between them.
"""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.compiled.record import Oracle, floats


def spots_of(space: Space, points: Ints) -> Floats:
    """A row for each point or cursor."""
    spots = np.empty((len(points), 3 + space.oracle["stride"]))
    _read(space.oracle, np.ascontiguousarray(points, np.int64), spots)
    return spots


@lean
def put_on_spot(oracle: Oracle, cursor: int, spot: Floats) -> None:
    """Move a cursor to a spot."""
    for axis in range(3):
        floats(oracle.xyz)[3 * cursor + axis] = spot[axis]
    for k in range(len(spot) - 3):
        floats(oracle.table)[oracle.stride * cursor + k] = spot[3 + k]


@lean
def _read(oracle: Oracle, points: Ints, spots: Floats) -> None:
    for row, point in enumerate(points):
        for axis in range(3):
            spots[row, axis] = floats(oracle.xyz)[3 * point + axis]
        for k in range(spots.shape[1] - 3):
            spots[row, 3 + k] = floats(oracle.table)[oracle.stride * point + k]
