"""Running kernels: in slices with a look at the clock between them, and side by side."""

from collections.abc import Callable, Sequence
from typing import Any

from roadsc.base import clock
from roadsc.base.machine import in_parallel

_SECONDS = 0.02
_MOST = 2**17


def in_slices(work: Callable[[int, int], object], count: int, left: Callable[[], float]) -> bool:
    """Call `work(start, stop)` over `range(count)` while there is time `left`; true if all done.

    The first slice runs in any case.
    """
    start, size = 0, 256
    while start < count:
        if start and left() <= 0:
            return False
        began, stop = clock.now(), min(start + size, count)
        work(start, stop)
        quick = clock.now() - began < _SECONDS
        start, size = stop, min(4 * size, _MOST) if quick else max(size // 2, 1)
    return True


def together(jobs: Sequence[Callable[[], Any]], threads: int | None) -> list[Any]:
    """The results of jobs that do not touch each other's data."""
    parts = in_parallel(
        lambda start, stop: [job() for job in jobs[start:stop]], len(jobs), threads=threads, least=1
    )
    return [result for part in parts for result in part]
