"""This machine's threads and memory, and the limits that follow from them."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

from roadsc.base.errors import InputError, LimitError

T = TypeVar("T")


def thread_count(threads: int | None = None) -> int:
    """`threads` if given, else ROADSC_THREADS, else the cores that this process may use."""
    chosen = os.environ.get("ROADSC_THREADS") if threads is None else threads
    if chosen is None or chosen == "":
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not str(chosen).isdecimal() or int(chosen) < 1:
        raise InputError(f"The number of threads must be a whole number from 1, not {chosen!r}.")
    return int(chosen)


def in_parallel(
    work: Callable[[int, int], T], count: int, *, threads: int | None = None, least: int = 64
) -> list[T]:
    """Call `work(start, stop)` on slices of `range(count)` and return the results in order.

    Kernels release the GIL, so plain threads run them side by side; unlike Numba's own parallel
    loops these compile quickly and survive a fork. A slice has at least `least` items, and there
    is always at least one slice.
    """
    workers = thread_count(threads)
    slices = 1 if workers == 1 else max(1, min(4 * workers, count // least))
    if slices == 1:
        return [work(0, count)]
    edges = [count * k // slices for k in range(slices + 1)]
    with ThreadPoolExecutor(workers) as pool:
        jobs = [pool.submit(copy_context().run, partial(work, *span)) for span in pairwise(edges)]
        try:
            return [job.result() for job in jobs]
        finally:  # after an error or Ctrl-C, start no more
            pool.shutdown(cancel_futures=True)


def free_memory() -> int:
    """Bytes that this process could still take, within a container's limit if there is one."""
    import psutil

    free = int(psutil.virtual_memory().available)
    try:
        limit = int(Path("/sys/fs/cgroup/memory.max").read_text())
    except (OSError, ValueError):  # no container, or one whose limit is "max"
        return free
    return min(free, limit - int(psutil.Process().memory_info().rss))


def require_memory(size: float, what: str, mend: str) -> None:
    """Refuse at once when `what` would take `size` bytes, over 80% of the free memory."""
    if size > 2**26 and size > 0.8 * (free := free_memory()):
        raise LimitError(
            f"{what} needs {size / 1e9:,.1f} GB of memory and {free / 1e9:,.1f} GB is free. {mend}"
        )
