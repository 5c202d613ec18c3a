"""Keeping a worker's route up to date: its links, its times, and where the worker is."""

import math

import numpy as np

from roadsc.base.jit import kernel, lean
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats
from roadsc.metrics.compiled.record import TABLE
from roadsc.metrics.motion import trace_from, turn
from roadsc.metrics.oracle import Oracle, distance, position
from roadsc.problems.online.model import DONE, NONE, Platform, Record, Records

TIE = 1e-9  # metres; on roads, sums of the same lengths differ by rounding
MOST_BOXED = 64  # legs; a longer route is not walked at every visit, and may go anywhere


@lean
def apart(a: Record, b: Record) -> float:
    """A lower bound on the distance between two stops."""
    return math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2)


@lean
def in_time(time: float, deadline: float) -> bool:
    return time <= deadline + TOLERANCE and time < np.inf


@lean
def in_reach(platform: Platform, worker: Record, here: Record, stop: Record) -> bool:
    """Whether, by lower bounds, a worker may get from a stop to a task and on home in time."""
    end = platform.stops[worker.end]
    latest = min(stop.deadline, end.deadline - apart(stop, end) / worker.speed)
    return in_time(here.arrival + apart(here, stop) / worker.speed, latest)


@lean
def is_free(platform: Platform, w: int) -> bool:
    """Whether a worker's route has no task."""
    worker = platform.workers[w]
    return bool(platform.stops[worker.head].next == worker.end)


@lean
def set_owner(stops: Records, task: int, head: int) -> None:
    """Pass a task to a worker, or to nobody. The chains of both owners must be made anew."""
    stop = stops[task]
    if stop.owner != head:
        for owner in (stop.owner, head):
            if owner >= 0:
                stops[owner].chained = False
        stop.owner = head


@lean
def link(stops: Records, before: int, task: int, there: float, onward: float) -> None:
    """Put a task after a stop, given its two legs. `retime` must follow."""
    stop, after = stops[task], stops[before].next
    stop.prev, stop.next, stop.worker, stop.leg = before, after, stops[before].worker, there
    stops[before].next, stops[after].prev, stops[after].leg = task, task, onward


@lean
def unlink(stops: Records, task: int) -> None:
    """Take a task out of its route. The leg of the next stop is the caller's to set."""
    stop = stops[task]
    stops[stop.prev].next, stops[stop.next].prev, stop.worker = stop.next, stop.prev, NONE


@lean
def retime(stops: Records, worker: Record) -> int:
    """Work out a route's arrivals and slacks from its legs, and return how many those are."""
    at, time, legs = worker.head, stops[worker.head].arrival, 0
    while at != worker.end:
        at, legs = stops[at].next, legs + 1
        time += stops[at].leg / worker.speed
        stops[at].arrival = time
    slack = np.inf if time < np.inf else -np.inf
    while at != worker.head:
        slack = min(slack, stops[at].deadline - stops[at].arrival)
        stops[at].slack = slack
        at = stops[at].prev
    return legs


@lean
def publish(platform: Platform, w: int) -> None:
    """Bring all that depends on a route up to date, after it has changed."""
    platform.state.work += retime(platform.stops, platform.workers[w])
    announce(platform, w)


@lean
def announce(platform: Platform, w: int) -> None:
    """Note a timed route's next event, and the boxes in which it could take on a task."""
    stops, worker = platform.stops, platform.workers[w]
    worker.revision += 1
    worker.due = _next_due(platform, worker)
    schedule(platform, w)
    head, end = stops[worker.head], stops[worker.end]
    box, reach, at, legs = platform.boxes[w], platform.ranges[w], worker.head, 0
    for empty in (box, reach):
        empty.west, empty.east, empty.south, empty.north = np.inf, -np.inf, np.inf, -np.inf
    _widen(reach, head, end, (end.deadline - head.arrival + 2 * TOLERANCE) * worker.speed)
    late = stops[head.next].slack < -4 * TOLERANCE  # such a route has room for nothing
    while at != worker.end and not late and legs <= MOST_BOXED:
        a, b = stops[at], stops[stops[at].next]
        axis = b.leg + (b.slack + 2 * TOLERANCE) * worker.speed
        _widen(box, a, b, axis if legs < MOST_BOXED else np.inf)
        at, legs = a.next, legs + 1


@lean
def _widen(box: Record, a: Record, b: Record, axis: float) -> None:
    """Have a box hold the ellipse of places by which `a` to `b` is no longer than `axis`."""
    wide = math.sqrt(max(0.0, axis**2 - (a.y - b.y) ** 2))
    high = math.sqrt(max(0.0, axis**2 - (a.x - b.x) ** 2))
    box.west = min(box.west, (a.x + b.x - wide) / 2)
    box.east = max(box.east, (a.x + b.x + wide) / 2)
    box.south = min(box.south, (a.y + b.y - high) / 2)
    box.north = max(box.north, (a.y + b.y + high) / 2)


@lean
def _next_due(platform: Platform, worker: Record) -> float:
    """When a worker reaches the first task or, with none, the deadline.

    For one who waits at a task for its confirmation, it is when that makes the route late.
    """
    head = platform.stops[worker.head]
    first = platform.stops[head.next]
    if head.next == worker.end:
        return float(first.deadline + TOLERANCE)
    if platform.state.confirm and first.leg == 0:
        overdue = head.arrival + first.slack + 2 * TOLERANCE
        return float(max(overdue, head.arrival * (1 + 1e-15)))  # the clock must move on
    return float(first.arrival)


@lean
def schedule(platform: Platform, w: int) -> None:
    """Restore the tournament after a worker's `due` has changed."""
    tree, workers = platform.soonest, platform.workers
    node = (len(workers) + w) >> 1
    while node > 0:
        a, b = workers[tree[2 * node]], workers[tree[2 * node + 1]]
        right = b.due < a.due or (b.due == a.due and b.order < a.order)
        tree[node] = tree[2 * node + right]
        node >>= 1


@lean
def count_done(platform: Platform, task: int, w: int, time: float) -> None:
    """Pay for a task that is in no route."""
    state, stop = platform.state, platform.stops[task]
    stop.status, stop.serial, stop.arrival = DONE, state.done, time
    stop.owner = platform.workers[w].head
    platform.briefs[task].closes = -np.inf
    state.done += 1
    state.earned += stop.reward


@lean
def leave(platform: Platform, w: int) -> None:
    """Free the row of a worker who has no tasks."""
    worker = platform.workers[w]
    platform.stops[worker.head].worker = NONE
    platform.stops[worker.head].arrival = platform.state.now
    worker.head, worker.due = NONE, np.inf
    platform.boxes[w].west = platform.ranges[w].west = np.nan
    schedule(platform, w)


@lean
def locate(platform: Platform, w: int) -> int:
    """Move a route's head to where the worker can next turn. Returns the last stop that is fixed.

    That is the head, or the first task if that is to be kept or there is no turning before it.
    """
    oracle, worker, now = platform.oracle, platform.workers[w], platform.state.now
    head = platform.stops[worker.head]
    first = platform.stops[head.next]
    if now > head.arrival and first.leg == np.inf:  # no way leads on
        head.arrival = now
    if now > head.arrival:
        travelled = (now - head.arrival) * worker.speed
        along = follow(oracle, worker, platform.ways[w], head.point, first.point, travelled)
        along = first.leg if along >= first.leg * (1 - 1e-12) else along
        first.leg -= along
        head.arrival = max(now, head.arrival + along / worker.speed)
        head.point = first.point if oracle.kind == TABLE else worker.cursor
        set_position(platform, head)
        platform.state.moves += 1
        head.serial = platform.state.moves
        if head.next == worker.end and first.leg == 0:  # waiting at the destination
            first.arrival, first.slack = head.arrival, first.deadline - head.arrival
    return last_fixed(platform, worker)


@lean
def last_fixed(platform: Platform, worker: Record) -> int:
    """The stop after which a located worker's route may change."""
    first = platform.stops[worker.head].next
    fixed = first != worker.end and (platform.state.keep_next or platform.stops[first].leg == 0)
    return int(first if fixed else worker.head)


@lean
def put_head(platform: Platform, w: int, point: int, time: float) -> None:
    """Have a route start from a point at a time. Its first leg is the caller's to set."""
    worker = platform.workers[w]
    head = platform.stops[worker.head]
    head.point, head.arrival, head.serial = point, time, NONE
    set_position(platform, head)
    worker.last_point, worker.last_time, worker.way_to = point, time, NONE


@lean
def set_position(platform: Platform, stop: Record) -> None:
    x, y = position(platform.oracle, stop.point)
    stop.x, stop.y = platform.oracle.floor * x, platform.oracle.floor * y


@lean
def follow(oracle: Oracle, mover: Record, way: Floats, a: int, b: int, travelled: float) -> float:
    """Put a cursor on the next turn after `travelled` from `a` to `b`, and say how far that is.

    `mover` has the fields `cursor`, `way_to` and `way_offset`, which go with its stretch of `way`.
    """
    run_out = mover.way_offset + travelled > way[0, -1] and way[1, -1] != way[1, -2]
    if mover.way_to != b or run_out:
        _trace_stretch(oracle, a, b, travelled, way)
        mover.way_to, mover.way_offset = b, 0.0
    # Off roads there is no way to follow: its rows are NaN, and each move starts afresh.
    offset = mover.way_offset if way[0, 0] >= 0 else 0.0
    mover.way_offset = turn(oracle, mover.cursor, a, b, way, offset + travelled)
    return float(mover.way_offset - offset)


@kernel
def _trace_stretch(oracle: Oracle, a: int, b: int, travelled: float, stretch: Floats) -> None:
    """Keep the part of a way that follows `travelled`, repeating its end to fill the room."""
    way = trace_from(oracle, a, b, travelled, stretch.shape[1])
    last = way.shape[1] - 1
    if last < 0:
        stretch[0, 0] = stretch[0, -1] = np.nan
        return
    for k in range(stretch.shape[1]):
        stretch[0, k], stretch[1, k] = way[0, min(k, last)], way[1, min(k, last)]


@lean
def replayable(platform: Platform, w: int, before: int, task: int, there: float) -> bool:
    """Whether a task is reached no sooner than by driving to it from the last task done.

    A plan lists only tasks. So where a user's matrix makes the way through a worker's destination
    a short cut, a plan that relied on it could not be replayed. Nor could one that does a task at
    the very node ahead in passing, where the metric has a time to stop.
    """
    worker = platform.workers[w]
    if before != worker.head or (platform.state.direct and (there > 0 or not platform.oracle.stop)):
        return True
    straight = worker.last_time + distance(platform.oracle, worker.last_point, task) / worker.speed
    return bool(
        straight <= platform.stops[before].arrival + there / worker.speed + TOLERANCE / 1000
    )


@lean
def workers_near(platform: Platform, boxes: Records, stop: Record) -> int:
    """List in `near` the workers whose box holds a stop, and return how many there are."""
    near, x, y, count = platform.near, stop.x, stop.y, 0
    for w in range(len(boxes)):
        near[np.uint64(count)] = w
        count += _holds(boxes[w], x, y)
    platform.state.work += count + (len(boxes) >> 4)
    return count


@lean
def tasks_in_range(platform: Platform, w: int) -> int:
    """List in `picks` the open tasks in a worker's range, planned or not, and count them."""
    picks, briefs, box, count = platform.picks, platform.briefs, platform.ranges[w], 0
    for k in range(drop_closed(platform)):
        task = picks[np.uint64(count)] = platform.pool[k]
        count += _holds(box, briefs[task].x, briefs[task].y)
    platform.state.work += count
    return count


@lean
def drop_closed(platform: Platform) -> int:
    """Leave only open tasks in the pool, and return how many there are."""
    state, pool, now, kept = platform.state, platform.pool, platform.state.now, 0
    for k in range(state.pool):
        task = pool[np.uint64(kept)] = pool[k]
        kept += now <= platform.briefs[task].closes + TOLERANCE
    state.pool, state.work = kept, state.work + (kept >> 4)
    return kept


@lean
def _holds(box: Record, x: float, y: float) -> bool:
    return bool((box.west <= x) & (x <= box.east) & (box.south <= y) & (y <= box.north))


@lean
def draw(state: Record) -> float:
    """A random number from 0 up to 1."""
    state.random = state.random * 6364136223846793005 + 1442695040888963407
    return float((state.random >> 11 & (2**53 - 1)) / 2**53)
