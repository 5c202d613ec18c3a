"""All that the platform knows, laid out for kernels.

A route is a doubly linked list of stops: its head, which is where the worker can next turn, the
tasks still to do, and the destination. Stops are numbered like the points of the `Space`. A worker
has a row of `workers` only while on duty, so the cost of an event does not grow with history.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roadsc.base.jit.bundle import Bundle
from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import Oracle

Record = Any  # one row of a record type below
Records = Any  # an array of them

NONE = -1
DELAY, FAST, NNH, GMCS, BEST, CALLER = range(6)  # who decides; CALLER is a function in Python
BOOKED, OPEN, DONE, CANCELLED = range(4)  # of tasks and heads; time closes no status
STRETCH = 12  # nodes of the road ahead that each worker remembers
GROUP = 4  # routes that the search plans together
FIRST_PICK = 128  # waiting tasks that it tries in a new worker's route


def record(**fields: type) -> np.dtype[np.void]:
    """A record type with fields of the types int, float and bool."""
    codes = {int: "i8", float: "f8", bool: "?"}
    return np.dtype([(name, codes[kind]) for name, kind in fields.items()], align=True)


STOP = record(
    x=float,  # projected and scaled, so that the straight line between stops is a lower bound
    y=float,
    arrival=float,  # at a head: when the worker is there
    leg=float,  # the distance from the stop before
    slack=float,  # how much later the worker could arrive and be late neither here nor further on
    next=int,
    point=int,  # its own number, except that a head moves
    deadline=float,
    prev=int,
    worker=int,  # whose route holds it, as a row of `workers`
    reward=float,
    status=int,
    serial=int,  # of a task: how many were done before it. Of a head: the number of its last move
    owner=int,  # the head of whoever did the task or, under the baselines, was given it
    release=float,
    kept_leg=float,  # the route that the search would go back to
    kept_next=int,
    speed=float,  # above zero only in heads
    older=int,  # under the baselines: the owner's next older task or, in a head, the newest
    locked=bool,  # to its worker
    chained=bool,  # in a head: whether `older` leads through all the worker's tasks in range
)
BRIEF = record(  # of a released task: all that a pass over the pool needs, in a fifth of the room
    x=float,
    y=float,
    reward=float,
    closes=float,  # its deadline; -inf once it is done or cancelled
)
BOX = record(west=float, east=float, south=float, north=float)  # NaN holds nothing
WORKER = record(
    head=int,  # NONE while the row is free
    end=int,
    speed=float,
    due=float,  # the time of the worker's next event
    order=int,  # how many workers came before
    revision=int,  # rises whenever the route's tasks or times may have changed
    cursor=int,
    last_point=int,  # the start, the latest task done or the latest report
    last_time=float,
    way_to=int,  # the point that the worker's row of `ways` leads to
    way_offset=float,  # how far along that way the head is
    fixed=int,  # the last stop that the search may not change
    changed=int,
    kept_reward=float,
    kept_arrival=float,
)
CANDIDATE = record(  # a position in a route, for a new task
    bound=float,  # on the detour; NaN once the position has been tried
    before=int,  # the stop that the task would follow
    rank=int,  # decides ties: lower for an earlier worker, then for an earlier position
    locate=bool,  # whether the worker is to be located first
)
STATE = record(
    now=float,
    policy=int,
    by_detour=int,
    confirm=int,  # whether a task is done only when the caller says so
    keep_next=int,  # whether each worker's next task is fixed
    direct=int,  # whether no way through a third point is shorter
    random=int,
    played=int,  # of the arrivals in hand
    subject=int,  # the task, or the worker's row, that the latest event was about
    pool=int,  # the used length of `Platform.pool`
    queue_start=int,
    queue_end=int,
    admitted=int,
    stranded=int,  # workers who could not reach the destination in time
    done=int,
    earned=float,
    moves=int,
    work=int,  # stops and workers looked at since the event loop last paused
    unfinished=int,  # tasks in `picks` that the latest event has still to go through
    effort=float,  # rounds of search per event
    spent=float,  # the share of the time limit that is used up
    budget=float,  # the limit on rounds
    rounds=int,
    steps=int,  # legs looked at by the search
)


@dataclass(frozen=True, eq=False)
class Platform(Bundle):
    """What every kernel of the simulator takes."""

    oracle: Oracle
    state: Record
    stops: Records
    workers: Records  # those on duty: the paper's aWorkerSet
    briefs: Records  # an entry per stop
    boxes: Records  # per worker: where a task could fit into the route
    ranges: Records  # and where one could be done by dropping all else
    ways: Floats  # per worker: the next stretch of road, as `motion.trace` gives it
    soonest: Ints  # a tournament tree of the workers, by `due`
    near: Ints  # working space: an entry per worker
    pool: Ints  # the paper's taskPool, with planned tasks too; closed ones are dropped lazily
    queue: Ints  # tasks and heads to be planned again after a live change
    picks: Ints  # working space: two entries per stop
    keys: Floats  # and, like `candidates`, one
    candidates: Records
    from_pinned: Floats  # scratch for a pinned point, one for each direction
    to_pinned: Floats
    group: Ints  # the workers and the waiting tasks that the search is working on
    spare: Ints
    ranks: Floats
    memo_keys: Ints  # recent distances, for the search
    memo: Floats
