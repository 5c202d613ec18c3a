"""A timed route that tells in constant time whether one more stop fits, for kernels.

A route is an array of `STOP` records: the worker's start, the tasks, and the worker's end. The
caller fills in `opens`, `closes`, `stay` and `leg`; `retime` works out `leave` and `latest`.
"""

from typing import Any

import numpy as np

from roadsc.base.jit import lean

Stop = Any  # a record of STOP
Stops = Any  # an array of them

# Finite stand-ins for "no deadline" and "no way", so that no way is late and no sum is NaN.
NEVER = 1e14
NO_WAY = 1e15

STOP = np.dtype(
    [
        ("task", np.int64),  # -1 at both ends
        ("site", np.int64),  # where it is, in the caller's numbering
        ("opens", np.float64),  # the earliest start of service; one who is early waits
        ("closes", np.float64),  # the latest start of service, tolerance included; at most NEVER
        ("stay", np.float64),  # seconds of service
        ("leg", np.float64),  # seconds of travel from the stop before; at most NO_WAY
        ("leave", np.float64),  # when service ends
        ("latest", np.float64),  # the latest arrival that keeps the rest of the route on time
    ],
    align=True,
)


@lean
def retime(route: Stops) -> tuple[bool, float]:
    """Work out a route's times. Returns whether it is on time, and its seconds without waiting."""
    last = len(route) - 1
    clock, latest = route[0].opens, route[last].closes
    route[0].leave, route[last].latest = clock, latest
    on_time, busy = True, 0.0
    for k in range(last):
        # The two passes do not depend on each other, so the processor overlaps them.
        ahead, behind = route[k + 1], route[last - k - 1]
        clock = max(clock + ahead.leg, ahead.opens)
        on_time &= clock <= ahead.closes
        clock += ahead.stay
        ahead.leave = clock
        busy += ahead.leg + ahead.stay
        latest = min(latest - (route[last - k].leg + behind.stay), behind.closes)
        behind.latest = latest
    return on_time, busy


@lean
def added_time(
    before: Stop, after: Stop, there: float, back: float, opens: float, closes: float, stay: float
) -> float:
    """The travel and service that a stop between two others adds; inf if any would be late.

    `there` is the seconds of travel from `before`, and `back` those on to `after`.
    """
    start = max(before.leave + there, opens)
    fits = (start <= closes) & (start + stay + back <= after.latest)
    return float(there + stay + back - after.leg) if fits else np.inf


@lean
def make_room(route: Stops, at: int) -> None:
    """Move the stops from `at` on one place back. `route` includes the spare record at its end."""
    for k in range(len(route) - 1, at, -1):
        route[k] = route[k - 1]
