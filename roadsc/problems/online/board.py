"""All that the simulator knows, laid out for kernels.

A route is a doubly linked list of stops: its head, which is where the worker can next turn, the
tasks still to do, and the destination. Stops are numbered like the points of the `Space`. A
worker holds a seat from release to deadline, so the cost of an event does not grow with history.
"""

from typing import Any, NamedTuple

import numpy as np

from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import Oracle

Record = Any  # one row of STOP, SEAT or STATE
Records = Any  # an array of them

NONE = -1
DELAY, FAST, NEAREST, ROOMIEST, BEST = range(5)


def _record(floats: str, ints: str) -> np.dtype[np.void]:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in ints.split()]
    return np.dtype(fields, align=True)


# x, y: projected and scaled, so that the straight line between two stops is a lower bound.
# leg: the distance from the stop before. slack: how much later the worker could arrive here
# without being late here or further on. seat: whose route holds it. turn: for a task that is
# done, how many were done before it. worker: the head of whoever did it; before that, under the
# baselines, of whoever was given it. speed: above zero only in heads. kept_*: see `search`.
STOP = _record(
    "x y arrival leg slack deadline reward release speed kept_leg",
    "next prev point seat turn worker kept_next",
)
# order: how many workers came before. last_*: the start, or the latest task done. way_*: the
# stop that the seat's row of `ways` leads to, and how far along it the head is.
SEAT = _record(
    "speed wake last_time way_offset",
    "head end order cursor last_point way_to",
)
# direct: whether no way through a third point is shorter. pace: the share of its effort that
# `best` spends. rounds and steps: its work so far. budget: the limit on rounds.
STATE = _record(
    "now effort pace budget price heat",
    "policy by_detour direct random played open workers done stranded rounds steps moves",
)


class Board(NamedTuple):
    """What every kernel of the simulator takes."""

    oracle: Oracle
    state: Record
    stops: Records
    seats: Records
    boxes: Floats  # per seat: west, east, south, north of where it could fit a task in
    ways: Floats  # per seat: the next stretch of road, as `motion.trace` gives it
    soonest: Ints  # a tournament tree of the seats, by `wake`
    open: Ints  # released tasks in order of arrival; those done or expired are dropped lazily
    picks: Ints  # working space, with `keys`: an entry per stop
    keys: Floats
    outward: Floats  # scratch for pinned distances
    inward: Floats
    memo_keys: Ints  # recent distances, for the search
    memo: Floats
