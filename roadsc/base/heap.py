"""A binary min-heap for kernels, kept in two arrays that the caller sizes."""

from roadsc.base.jit import lean
from roadsc.base.types import Floats, Ints


@lean
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Add an item to a heap of `size` and return the new size."""
    at = size
    while at > 0 and keys[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        keys[at], items[at] = keys[parent], items[parent]
        at = parent
    keys[at], items[at] = key, item
    return size + 1


@lean
def pop(keys: Floats, items: Ints, size: int) -> int:
    """Drop the least entry, which is at position 0, and return the new size."""
    size -= 1
    key, item = keys[size], items[size]
    at, child = 0, 1
    while child < size:
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[at], items[at] = keys[child], items[child]
        at, child = child, 2 * child + 1
    keys[at], items[at] = key, item
    return size
