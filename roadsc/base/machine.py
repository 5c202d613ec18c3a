"""This machine's threads and memory, and the limits that follow from them."""

import gc
import os
import re
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache, lru_cache
from pathlib import Path
from typing import Self, TypeVar

from roadsc.base.errors import InputError, LimitError

T = TypeVar("T")

_WORTH_HANDING_BACK = 300_000_000  # bytes in use; taking the pages again costs time
_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def thread_count(threads: int | None = None) -> int:
    """`threads` if given, else ROADSC_THREADS, else the cores that this process may use."""
    chosen = os.environ.get("ROADSC_THREADS") if threads is None else threads
    if chosen is None or chosen == "":
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not str(chosen).isdecimal() or int(chosen) < 1:
        raise InputError(f"The number of threads must be a whole number from 1, not {chosen!r}.")
    return int(chosen)


class Threads:
    """Threads that share out one piece of work after another, within a `with` block.

    Kernels release the GIL, so plain threads run them side by side; unlike Numba's own parallel
    loops these compile quickly and survive a fork. The calling thread is one of them.
    """

    def __init__(self, threads: int | None = None, *, keep: bool = False) -> None:
        """With `keep`, the threads sleep after the block until the next such block needs them.

        That is for work of a few milliseconds, of which starting them would take a fifth. Such
        blocks share their threads, so the slices must not count on running at the same time.
        """
        self._count = thread_count(threads)
        self._keep = keep and self._count > 1
        # A pool starts its threads only on demand.
        self._pool = _kept_pool(self._count - 1) if self._keep else ThreadPoolExecutor(self._count)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if not self._keep:
            self._pool.shutdown()

    def share(self, work: Callable[[int, int], T], count: int, least: int = 64) -> list[T]:
        """Call `work(start, stop)` on slices of `range(count)` and return the results in order.

        A slice has at least `least` items, and there is always at least one slice.
        """
        slices = 1 if self._count == 1 else max(1, min(4 * self._count, count // least))
        waiting, results = deque(range(slices)), {}

        def take_slices() -> None:
            try:
                while (k := _next_of(waiting)) is not None:
                    results[k] = work(count * k // slices, count * (k + 1) // slices)
            finally:  # after an error or Ctrl-C, start no more
                waiting.clear()

        others = min(self._count, slices) - 1
        jobs = [self._pool.submit(copy_context().run, take_slices) for _ in range(others)]
        try:
            take_slices()
        finally:  # no kernel may outlast the arrays that it was given
            begun = [job for job in jobs if not job.cancel()]
            wait(begun)
        for job in begun:
            job.result()
        return [results[k] for k in range(slices)]


@lru_cache(maxsize=2)
def _kept_pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads)


if hasattr(os, "register_at_fork"):  # a forked process has none of its parent's threads
    os.register_at_fork(after_in_child=_kept_pool.cache_clear)


def _next_of(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def in_parallel(
    work: Callable[[int, int], T], count: int, *, threads: int | None = None, least: int = 64
) -> list[T]:
    """`Threads.share`, for a single piece of work."""
    if count < 2 * least:  # one slice, for which a pool would cost more than the work
        return [work(0, count)]
    with Threads(threads) as pool:
        return pool.share(work, count, least)


def per_thread(make: Callable[[], T]) -> Callable[[], T]:
    """A function that gives each thread its own result of `make`, such as working memory."""
    made = cache(lambda thread: make())
    return lambda: made(threading.get_ident())


@contextmanager
def without_collecting() -> Iterator[None]:
    """Pause the search for cyclic garbage, during work that makes many objects and keeps them."""
    thresholds = gc.get_threshold()
    gc.set_threshold(0)  # rather than `gc.disable`, which others switch back as they see fit
    try:
        yield
    finally:
        if thresholds[0]:  # else an earlier pause, in any thread, will end it
            gc.set_threshold(*thresholds)


def hand_back_memory() -> None:
    """Return freed memory to the system. glibc keeps it, in holes too small for large arrays."""
    import ctypes

    import psutil

    if psutil.Process().memory_info().rss < _WORTH_HANDING_BACK:
        return
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def free_memory() -> int:
    """Bytes that this process could still take, within its own limits and its container's."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    free = [psutil.virtual_memory().available, *_free_in_cgroups(used.rss)]
    if hasattr(process, "rlimit"):  # ulimit -v and -d
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                free.append(limit - taken)
    return max(0, int(min(free)))


def has_address_limit() -> bool:
    """Whether `ulimit -v` is set, under which memory counts that is reserved and never used."""
    import psutil

    process = psutil.Process()
    return (
        hasattr(process, "rlimit") and process.rlimit(psutil.RLIMIT_AS)[0] != psutil.RLIM_INFINITY
    )


def _free_in_cgroups(own: int) -> Iterator[int]:
    """The room under each limit of this process's control group, and of those that hold it.

    Cached files do not count as taken, as the system drops them when it must.
    """
    groups = [line.split(":", 2) for line in _read(_OWN_CGROUPS).splitlines()] or [["", "", "/"]]
    for _, controllers, path in groups:
        if "memory" in controllers.split(","):
            root, limit_file, taken_key = _CGROUPS / "memory", "memory.limit_in_bytes", "total_rss"
        elif not controllers:  # version 2
            root, limit_file, taken_key = _CGROUPS, "memory.max", "anon"
        else:
            continue
        group = Path(path.lstrip("/"))
        for folder in (root / part for part in (group, *group.parents)):
            if (limit := _read(folder / limit_file).strip()).isdecimal():  # and not "max"
                taken = re.search(rf"^{taken_key} (\d+)", _read(folder / "memory.stat"), re.M)
                yield int(limit) - (int(taken[1]) if taken else own)


def _read(file: Path) -> str:
    try:
        return file.read_text()
    except OSError:
        return ""


def require_memory(size: float, what: str, mend: str) -> None:
    """Refuse at once when `what` would take `size` bytes, over 80% of the free memory."""
    if size > 2**26 and size > 0.8 * (free := free_memory()):
        raise LimitError(
            f"{what} needs {size / 1e9:,.1f} GB of memory and {free / 1e9:,.1f} GB is free. {mend}"
        )
