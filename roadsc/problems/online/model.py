"""All that the simulator knows, laid out for kernels.

A route is a doubly linked list of stops: its head, which is where the worker can next turn, the
tasks still to do, and the destination. Stops are numbered like the points of the `Space`. A
worker holds a seat from release to deadline, so the cost of an event does not grow with history.
"""

from typing import Any, NamedTuple, cast

import numpy as np

from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import Oracle

Record = Any  # one row of STOP, SEAT or STATE
Records = Any  # an array of them

# Not plain ints, for Numba would compile a function once more to pass it a literal.
NONE, ZERO = cast(tuple[int, int], (np.int64(-1), np.int64(0)))
DELAY, FAST, NEAREST, ROOMIEST, BEST = range(5)


def _record(**fields: type) -> np.dtype[np.void]:
    return np.dtype(
        [(name, "i8" if kind is int else "f8") for name, kind in fields.items()], align=True
    )


STOP = _record(
    x=float,  # projected and scaled, so that the straight line between stops is a lower bound
    y=float,
    arrival=float,  # at a head: when the worker is there
    leg=float,  # the distance from the stop before
    slack=float,  # how much later the worker could arrive and be late neither here nor further on
    next=int,
    point=int,  # its own number, except that a head moves
    deadline=float,
    prev=int,
    seat=int,  # whose route holds it
    reward=float,
    turn=int,  # of a task: how many were done before it. Of a head: the number of its last move
    worker=int,  # the head of whoever did the task or, under the baselines, was given it
    release=float,
    kept_leg=float,  # the route that the search would go back to
    kept_next=int,
    speed=float,  # above zero only in heads
)
SEAT = _record(
    head=int,  # NONE while the seat is free
    end=int,
    speed=float,
    wake=float,  # when the worker reaches the first task or, with none, the deadline
    order=int,  # how many workers came before
    edition=int,  # rises whenever the route's tasks or times may have changed
    cursor=int,
    last_point=int,  # the start, or the latest task done
    last_time=float,
    way_to=int,  # the point that the seat's row of `ways` leads to
    way_offset=float,  # how far along that way the head is
    fixed=int,  # the last stop that the search may not change
    changed=int,
    kept_reward=float,
    kept_arrival=float,
)
STATE = _record(
    now=float,
    policy=int,
    by_detour=int,
    direct=int,  # whether no way through a third point is shorter
    random=int,
    played=int,  # of the arrivals in hand
    latest=int,  # the task released or done, or the head seated, by the latest event
    open=int,  # the used length of `Board.open`
    workers=int,
    stranded=int,  # workers who could not reach the destination in time
    done=int,
    earned=float,
    moves=int,
    effort=float,  # rounds of search per event
    spent=float,  # the share of the time limit that is used up
    budget=float,  # the limit on rounds
    rounds=int,
    steps=int,  # legs looked at by the search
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
    near: Ints  # working space: an entry per seat
    open: Ints  # released tasks in order of arrival; those done or expired are dropped lazily
    picks: Ints  # working space, with `keys`: an entry per stop
    keys: Floats
    from_pinned: Floats  # scratch for a pinned point, one for each direction
    to_pinned: Floats
    crew: Ints  # the seats and the waiting tasks that the search is working on
    spare: Ints
    ranks: Floats
    memo_keys: Ints  # recent distances, for the search
    memo: Floats
