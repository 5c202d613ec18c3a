"""Which of many boxes overlap another, found 64 at a time and in the order of their numbers.

Each axis is cut into slabs. For each side of a box and each slab, an index has a row of bits: one
for each box that reaches that slab. Four such rows leave the boxes that are worth a closer look, so
that workers and tasks in other regions cost next to nothing.
"""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Ints
from roadsc.tours.records import Record

SLABS = 64
_REACHES = 4 * SLABS  # the first of the rows that hold, for each box, how far its sides reach
_DE_BRUIJN = 0x03F79D71B4CB0A89  # its top six bits are different after each shift
_SHIFT = np.argsort([(_DE_BRUIJN << shift >> 58) & 63 for shift in range(64)])


def widened(index: Ints | None, count: int) -> Ints:
    """An index with room for so many boxes."""
    wider = np.zeros(
        (_REACHES + 64, count // 64 + 1 | 1), np.int64
    )  # odd, to spread over the cache
    if index is not None:
        wider[:, : index.shape[1]] = index
    return wider


@lean
def reaches(state: Record, west: float, east: float, south: float, north: float) -> int:
    """For each side of a box, in a byte: how many slabs lie on the box's side of it."""
    x, y = state.west, state.south
    return int(
        SLABS - _slab((west - x) * state.per_x)
        | 1 + _slab((east - x) * state.per_x) << 8
        | SLABS - _slab((south - y) * state.per_y) << 16
        | 1 + _slab((north - y) * state.per_y) << 24
    )


@lean
def put(index: Ints, number: int, sides: int) -> None:
    """Give a box its `reaches`, or take it out with 0."""
    word, bit = number >> 6, number & 63
    before, index[_REACHES + bit, word] = index[_REACHES + bit, word], sides
    for side in range(4):
        old, new = before >> 8 * side & 255, sides >> 8 * side & 255
        for row in range(side * SLABS + min(old, new), side * SLABS + max(old, new)):
            index[row, word] ^= 1 << bit


@lean
def overlapping(index: Ints, count: int, sides: int, found: Ints) -> int:
    """List those of the first `count` boxes that share a slab each way with these `reaches`."""
    # A box's west side must reach the other's east side, and so on.
    a, b = SLABS - (sides >> 8 & 255), 2 * SLABS - (sides & 255)
    c, d = 3 * SLABS - (sides >> 24), 4 * SLABS - (sides >> 16 & 255)
    listed = 0
    for word in range((count + 63) >> 6):
        bits = index[a, word] & index[b, word] & index[c, word] & index[d, word]
        while bits:
            lowest = bits & -bits
            found[np.uint64(listed)] = 64 * word + _SHIFT[lowest * _DE_BRUIJN >> 58 & 63]
            bits, listed = bits ^ lowest, listed + 1
    return listed


@lean
def _slab(place: float) -> int:
    return int(min(place, SLABS - 1.0)) if place > 0 else 0
