"""A clock that stands still during one-off set-up, so that a first run is timed like any other."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_pauses = 0
_paused_at = 0.0
_discounted = 0.0


def now() -> float:
    """Seconds since some moment in the past, not counting pauses."""
    with _lock:
        return (_paused_at if _pauses else time.perf_counter()) - _discounted


@contextmanager
def paused() -> Iterator[None]:
    """Stop the clock while code compiles or a library loads. Pauses may nest and overlap."""
    global _pauses, _paused_at, _discounted
    with _lock:
        if not _pauses:
            _paused_at = time.perf_counter()
        _pauses += 1
    try:
        yield
    finally:
        with _lock:
            _pauses -= 1
            if not _pauses:
                _discounted += time.perf_counter() - _paused_at
