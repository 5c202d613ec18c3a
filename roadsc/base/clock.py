"""A clock that stands still while code compiles, so that a first run is timed like any other."""

import time

_discounted = 0.0


def now() -> float:
    """Seconds since some moment in the past, not counting compilation."""
    return time.perf_counter() - _discounted


def discount(seconds: float) -> None:
    """Take time that has just passed off the clock."""
    global _discounted
    _discounted += seconds
