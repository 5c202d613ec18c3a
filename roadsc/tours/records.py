"""The records that hold routes, and the bundle in which kernels pass them on.

A route is a doubly linked list of stops: the worker's head, the stops still to make, and the end.
A job is one stop, or a pickup and then a drop-off. It goes by the number of its last stop.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.jit.bundle import Bundle
from roadsc.base.types import Bools, Ints
from roadsc.metrics.oracle import Oracle

Record = Any  # one row of a record type below
Records = Any  # an array of them

NONE = -1
UNMEASURED = -1.0  # a leg that `retime` is to measure
MOST_ACTIVE = 24  # routes that one step of the search may change
MOST_OFFERS = 256  # jobs that it may try to insert

_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_STEPS = 2**53  # between 0 and 1, which a float holds exactly


def record(base: np.dtype | None = None, /, **fields: type) -> np.dtype:
    """A record type with the fields of `base`, and then these of the types int, float and bool."""
    codes = {int: "i8", float: "f8", bool: "?"}
    inherited = [] if base is None else [(name, base[name]) for name in base.names or ()]
    own = [(name, codes[kind]) for name, kind in fields.items()]
    return np.dtype([*inherited, *own], align=True)


def table_of(**columns: np.ndarray) -> Records:
    """Columns as one array of records, which is one argument to a kernel."""
    fields = np.dtype([(name, column.dtype) for name, column in columns.items()])
    return np.asarray(np.rec.fromarrays(list(columns.values()), fields))


def fill(records: Records, rows: Any = ..., /, **fields: Any) -> None:
    """Set some fields of some rows, by default of all."""
    for name, values in fields.items():
        records[name][rows] = values


# What a search for a place reads comes first, so that it shares a cache line.
STOP = record(
    next=int,
    site=int,  # its point, or its row of the table; NONE at the end of an open route
    leg=float,  # the distance from the stop before
    leave=float,  # when service ends. At a head: when the worker sets out from there
    latest=float,  # the latest arrival that keeps the rest of the route on time
    peak=float,  # the greatest `load` so far
    load=float,  # on leaving, how much more is on board than at the head
    start=float,  # when service starts
    opens=float,  # the earliest start; one who is early waits
    closes=float,  # the latest start, tolerance included; at most NEVER
    stay=float,  # seconds of service
    change=float,  # of the load: a job's load at its pickup, and minus that at its last stop
    reward=float,
    since=float,  # from when a job's wait for its end is counted
    prev=int,
    worker=int,  # whose route holds it, or NONE
    partner=int,  # the other stop of its job, or NONE
    twin=int,  # in a ring, the next copy of a task that several workers may do; or NONE
    needs=int,  # its column of `Tours.able`
    offered=int,  # the last step at which it was on offer
    move=int,  # above 0 in a head that is on its way: a number that changes whenever it moves
    x=float,  # projected and scaled, so that the straight line between stops is a lower bound
    y=float,
    is_job=bool,  # whether it is the last stop of a job
    locked=bool,  # to its worker, so that the search leaves it in the route
)
WORKER = record(
    head=int,
    end=int,
    fixed=int,  # the last stop that the search may not change: the head, or one after it
    speed=float,
    stay=float,  # the worker's own seconds of service at every stop
    lead=float,  # how long before a stop `closes` this worker must start there
    max_load=float,  # tolerance included
    max_tasks=float,  # of the route as it is listed, so less those that are done
    past=float,  # how much more than at the head was ever on board before it
    # `retime` works out these.
    size=int,  # jobs
    length=int,  # stops between the head and the end
    spare=float,  # how far a stop's `load` may rise
    excess=float,  # by how much it rises further
    reward=float,
    cost=float,
    room=float,  # no insertion that costs more than this can fit
    feasible=bool,
    # And the search these.
    elsewhere=bool,  # whether the route is another thread's
    touched=int,  # the last step that could change it
    old_reward=float,
    old_cost=float,
    old_excess=float,
)
# The cheapest known way to insert a job: after a stop, and its pickup after that or an earlier one.
OFFER = record(job=int, worker=int, after=int, pickup_after=int, cost=float, weight=float)
# A stop that a step put into a route or, if it has a `before`, took out; and the legs as they were.
EDIT = record(stop=int, before=int, leg=float, next_leg=float)
MEMO = record(key=int, length=float)
SEARCH = record(
    # A route's cost: so much for each metre, each second of travel or service, and each second
    # from a job's `since` to its end.
    per_metre=float,
    per_second=float,
    per_wait=float,
    fine=float,  # for a unit of excess load, where jobs are single stops; 0 forbids any excess
    unit_cost=float,  # of a typical visit
    table=int,  # the address of the distances from site to site
    inward=int,  # of the same, transposed, or 0
    stride=int,  # 0 if there is no table
    step=int,
    active_count=int,
    offer_count=int,
    edit_count=int,
    looked=int,  # at so many places for a job, which is a measure of work
    random=int,
)


@dataclass(frozen=True, eq=False)
class Tours(Bundle):
    """What the kernels of routes take. Its users add fields of their own, also to the records."""

    oracle: Oracle
    search: Record
    stops: Records
    workers: Records
    able: Bools  # by worker and by what a job `needs`, whether the worker has those skills
    memo: Records  # recent distances, if there is no table: a power of two of them, or none
    active: Ints  # the workers whose routes this step may change
    offers: Records
    edits: Records


def workspace(oracle: Oracle, memo: int = 0, **search: Any) -> dict[str, Any]:
    """The fields of `Tours` that are not the stops, the workers or their skills."""
    state = np.zeros(1, SEARCH)
    fill(state, **search)
    return {
        "oracle": oracle,
        "search": state[0],
        "memo": blank(MEMO, memo, key=NONE),
        "active": np.zeros(MOST_ACTIVE, np.int64),
        "offers": np.zeros(MOST_OFFERS, OFFER),
        "edits": np.zeros(4 * MOST_OFFERS, EDIT),
    }


def blank(kind: np.dtype, count: int, **fields: Any) -> Records:
    """Records that are zero but for these fields."""
    records = np.zeros(count, kind)
    fill(records, **fields)
    return records


def blank_stops(count: int, kind: np.dtype = STOP) -> Records:
    """Stops that are in no route, and are nobody's partner or twin."""
    return blank(kind, count, worker=NONE, partner=NONE, twin=NONE)


@lean
def uniform(search: Record) -> float:
    """Uniform from 0 to 1: the high bits of Knuth's 64-bit linear congruential generator."""
    bits = np.uint64(search.random) * _MULTIPLIER + _INCREMENT
    search.random = np.int64(bits)
    return float(((search.random >> 11) & (_STEPS - 1)) / _STEPS)


@lean
def random_index(search: Record, count: int) -> int:
    """A random whole number from 0 up to, not including, `count`."""
    return as_int(uniform(search) * count)
