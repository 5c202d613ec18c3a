"""Kernels have no clock, so long work runs in slices with a look at the time between them."""

from collections.abc import Callable

from roadsc.base import clock

_SECONDS = 0.02
_MOST = 2**17


def in_slices(work: Callable[[int, int], object], count: int, left: Callable[[], float]) -> bool:
    """Call `work(start, stop)` over `range(count)` while there is time `left`; true if all done."""
    start, size = 0, 256
    while start < count:
        if left() <= 0:
            return False
        began, stop = clock.now(), min(start + size, count)
        work(start, stop)
        quick = clock.now() - began < _SECONDS
        start, size = stop, min(4 * size, _MOST) if quick else max(size // 2, 1)
    return True
