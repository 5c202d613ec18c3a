"""All that the platform knows, laid out for kernels: the routes of `roadsc.tours`, and a clock.

A route's head is where the worker can next turn. Stops are numbered like the points of the `Space`.
A worker has a row of `workers` only while on duty, so the cost of an event does not grow with
history. Times are those of the driving clock.
"""

from dataclasses import dataclass

import numpy as np

from roadsc.base.types import Bools, Floats, Ints
from roadsc.tours import records
from roadsc.tours.records import Record, Records, Tours, record

DELAY, FAST, NNH, GMCS, BEST, CALLER = range(6)  # who decides; CALLER is a function in Python
# Of tasks and heads. Only cargo is ever EXPIRED or STRANDED: time closes other tasks unmarked.
BOOKED, OPEN, DONE, CANCELLED, EXPIRED, STRANDED = range(6)
GONE = -2  # the owner of a task whose worker has left
STRETCH = 12  # nodes of the road ahead that each worker remembers
GROUP = 4  # routes that the search plans together
FIRST_PICK = 128  # waiting tasks that it tries in a new worker's route

_STOP = record(
    records.STOP,
    appears=float,  # when a task is known, or a worker sets out
    deadline=float,  # `closes` is later than this in a stop that is overdue
    limit=float,  # the deadline and its grace
    service=float,  # seconds on the wall, of which `stay` is the most that they can be
    status=int,
    serial=int,  # how many stops were made before it
    owner=int,  # the head of whoever made the stop, has its load or, under the baselines, got it
    older=int,  # under the baselines: the owner's next older task or, in a head, the newest
    speed=float,  # these three are in heads alone, where `needs` is a row of `Platform.skilled`
    capacity=float,
    max_tasks=float,
    promised=bool,  # to its worker. It is also `locked` while it is on board or overdue
    carried=bool,  # its pickup has been made, and is no longer its `partner`
    chained=bool,  # in a head: whether `older` leads through all the worker's tasks in range
    noted=bool,  # whether `Platform.notes` lists it
)
_HOT = ("x", "y", "next", "leg", "leave", "latest", "start", "site")  # one cache line, for a scan
_NAMES = sorted(_STOP.names or (), key=lambda name: name not in _HOT)
LINE = 64  # bytes
STOP = np.dtype(
    {"names": _NAMES, "formats": [_STOP[name] for name in _NAMES], "itemsize": 5 * LINE}, align=True
)
BRIEF = record(  # of a task in the pool: all that a pass over it needs, in a tenth of the room
    x=float,  # of its first stop
    y=float,
    reward=float,
    closes=float,  # of the stop that closes first; -inf once it is picked up, done or cancelled
)
BOX = record(west=float, east=float, south=float, north=float)
WORKER = record(
    records.WORKER,  # whose `head` is NONE while the row is free
    due=float,  # the time of the worker's next event
    order=int,  # how many workers came before
    cursor=int,
    last_point=int,  # the start, the latest stop made or the latest report
    last_time=float,
    way_to=int,  # the point that the worker's row of `ways` leads to
    way_offset=float,  # how far along that way the head is
    busy=float,  # when the service at the latest stop ends
    resumes=float,  # and a break
    carrying=int,  # tasks on board
    waits=bool,  # whether `Platform.waiting` lists the row
)
STATE = record(
    now=float,
    policy=int,
    by_detour=int,
    confirm=int,  # whether a stop is made only when the caller says so
    keep_next=int,  # whether each worker's next stop is fixed
    lenient=int,  # whether there is a grace
    direct=int,  # whether no way through a third point is shorter
    played=int,  # of the arrivals in hand
    subject=int,  # the task, or the worker's row, that the latest event was about
    pool=int,  # the used lengths of these arrays of `Platform`
    waiting=int,
    notes=int,
    pool_limit=int,  # the length at which closed tasks are dropped from the pool
    queue_start=int,
    queue_end=int,
    admitted=int,
    first_free=int,  # no row of `workers` before this one is free
    stranded=int,  # workers who could not reach the destination in time
    done=int,  # stops
    earned=float,
    moves=int,
    work=int,  # stops and workers looked at since the event loop last paused
    unfinished=int,  # tasks in `picks` that the latest event has still to go through
    effort=float,  # rounds of search per event
    spent=float,  # the share of the time limit that is used up
    budget=float,  # the limit on rounds
    rounds=int,
    west=float,  # where the slabs of both indexes begin
    south=float,
    per_x=float,  # slabs per metre
    per_y=float,
)


@dataclass(frozen=True, eq=False)
class Platform(Tours):
    """What every kernel of the simulator takes. Its `workers` are the paper's aWorkerSet."""

    state: Record
    clock: Floats  # knots on the wall and on the driving clock; none if the two are the same
    skilled: Bools  # the rows that `able` is filled from
    briefs: Records  # an entry per stop
    boxes: Records  # per worker: where a task could fit into the route
    ranges: Records  # and where one could be done by dropping all else
    ways: Floats  # per worker: the next stretch of road, as `motion.trace` gives it
    soonest: Ints  # a tournament tree of the workers, by `due`
    waiting: Ints  # workers who have been at a stop that is to be confirmed
    near: Ints  # working space: an entry per worker
    pool: Ints  # the paper's taskPool, with planned tasks too; closed ones are dropped lazily
    range_index: Ints  # `slabs` of the ranges, by row
    pool_index: Ints  # and of the tasks, by their place in the pool
    notes: Ints  # tasks and heads that have changed since the caller last looked
    queue: Ints  # tasks and heads to be planned again after a live change
    picks: Ints  # working space: two entries per stop
    keys: Floats  # and one
    from_pinned: Floats  # scratch for a pinned point, one for each direction
    to_pinned: Floats
    around: Record  # the box, the workers and the waiting tasks that the search is working on
    group: Ints
    spare: Ints
    ranks: Floats
