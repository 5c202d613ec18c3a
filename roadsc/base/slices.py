"""Running kernels: in slices with a look at the clock between them, and side by side."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from roadsc.base import clock
from roadsc.base.machine import in_parallel

_SECONDS = 0.02


def in_slices(
    work: Callable[[int, int], object],
    count: int,
    left: Callable[[], float] = lambda: math.inf,
    *,
    most: int = 2**17,
) -> bool:
    """Call `work(start, stop)` over `range(count)` while there is time `left`; true if all done.

    Slices are sized to take some 20 ms, so that Ctrl-C is heard. The first runs in any case.
    """
    start, size = 0, min(most, 256)
    while start < count:
        if start and left() <= 0:
            return False
        began, stop = clock.now(), min(start + size, count)
        work(start, stop)
        growth = _SECONDS / max(clock.now() - began, _SECONDS / 4)
        start, size = stop, min(math.ceil(size * growth), most)
    return True


def share_of(left: Callable[[], float], share: float) -> Callable[[], float]:
    """A clock that runs out when this share of the time that is now `left` has passed."""
    reserve = (1 - share) * max(left(), 0.0)
    return left if reserve == math.inf else lambda: left() - reserve


def together(jobs: Sequence[Callable[[], Any]], threads: int | None) -> list[Any]:
    """The results of jobs that do not touch each other's data."""
    parts = in_parallel(
        lambda start, stop: [job() for job in jobs[start:stop]], len(jobs), threads=threads, least=1
    )
    return [result for part in parts for result in part]
