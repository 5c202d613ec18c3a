"""Keeping up with a worker's route: its next event, its reach, and where the worker is."""

import math

import numpy as np

from roadsc.base.jit import kernel, lean
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats
from roadsc.metrics.compiled.record import ROADS, TABLE
from roadsc.metrics.motion import trace_from, turn
from roadsc.metrics.oracle import Oracle, distance, position
from roadsc.problems.online.model import DONE, GMCS, NNH, Platform
from roadsc.problems.online.simulator.slabs import put, reaches
from roadsc.tours.insertion import try_places
from roadsc.tours.model import NEVER
from roadsc.tours.records import NONE, Record
from roadsc.tours.route import between, retime

TIE = 1e-9  # metres; on roads, sums of the same lengths differ by rounding
MOST_BOXED = 64  # legs; a longer route is not walked at every visit, and may go anywhere


@lean
def is_free(platform: Platform, w: int) -> bool:
    """Whether a worker's route has no task."""
    worker = platform.workers[w]
    return bool(platform.stops[worker.head].next == worker.end)


@lean
def closing(deadline: float) -> float:
    """What a stop's `closes` is for a deadline."""
    return float(min(deadline + TOLERANCE, NEVER))


@lean
def note(platform: Platform, at: int) -> None:
    """List a task or a head among those that have changed."""
    if not platform.stops[at].noted:
        platform.stops[at].noted, platform.notes[platform.state.notes] = True, at
        platform.state.notes += 1


@lean
def set_owner(platform: Platform, task: int, head: int) -> None:
    """Under a baseline, pass a task to a worker or to nobody. Their chains must be made anew."""
    stop = platform.stops[task]
    if stop.owner != head and platform.state.policy in (NNH, GMCS):
        for owner in (stop.owner, head):
            if owner >= 0:
                platform.stops[owner].chained = False
        stop.owner = head
        note(platform, task)


@lean
def publish(platform: Platform, w: int) -> None:
    """Bring all that follows from a route's head and its order up to date."""
    state, worker = platform.state, platform.workers[w]
    head = platform.stops[worker.head]
    first, end = platform.stops[head.next], platform.stops[worker.end]
    end.closes = closing(end.deadline)
    retime(platform, w)
    latest, expiry = first.latest, np.inf
    if state.lenient or worker.carrying:
        latest, expiry = _allow_lateness(platform, w)
    if worker.length == 0:
        worker.due = end.deadline + TOLERANCE
    elif state.confirm and first.leg == 0:  # the next event is when waiting makes the route late
        late = latest + first.stay + TOLERANCE if latest < NEVER / 2 else np.inf
        worker.due = min(max(late, (head.leave + first.stay) * (1 + 1e-15)), expiry)
        if not worker.waits:
            worker.waits, platform.waiting[state.waiting] = True, w
            state.waiting += 1
    else:
        arrival = head.leave + first.leg / worker.speed
        worker.due = min(arrival if state.confirm else first.start, expiry)
    state.work += worker.length
    note(platform, worker.head)
    schedule(platform, w)
    _draw_boxes(platform, w)


@lean
def _allow_lateness(platform: Platform, w: int) -> tuple[float, float]:
    """Let the overdue stops of a timed route be as late as they are, and no later, and lock them.

    Returns how late the first stop can be before a grace runs out, and when cargo next expires.
    """
    stops, worker = platform.stops, platform.workers[w]
    at, latest, expiry, spare = stops[worker.head].next, NEVER, np.inf, 0.0
    first = stops[at]
    while True:
        stop = stops[at]
        overdue, hopeless = stop.start > closing(stop.deadline), stop.start > closing(stop.limit)
        if at == worker.end:  # a worker who is too late takes on nothing more
            overdue = overdue and worker.length > 0 and not hopeless
        stop.closes = closing(stop.start if overdue else stop.deadline)
        bound = stop.carried or (at == worker.end and worker.length == worker.carrying)
        if not (bound and hopeless):
            latest = min(latest, first.start + spare + (closing(stop.limit) - stop.start))
        if at == worker.end:
            break
        if stop.carried:
            expiry = min(expiry, expires(platform, stop))
        late_pickup = stop.partner != NONE and stop.is_job and stops[stop.partner].locked
        stop.locked = stop.promised or stop.carried or overdue or late_pickup
        at = stop.next
        if stops[at].start < np.inf:
            spare += stops[at].start - (stop.leave + stops[at].leg / worker.speed)  # it waits
    retime(platform, w)
    return latest, expiry


@lean
def expires(platform: Platform, stop: Record) -> float:
    """When cargo can no longer be delivered, or confirmed."""
    return float(stop.limit + stop.stay * platform.state.confirm + 2 * TOLERANCE)


@lean
def _draw_boxes(platform: Platform, w: int) -> None:
    """Note where a timed route could take on a task."""
    stops, worker = platform.stops, platform.workers[w]
    head, end = stops[worker.head], stops[worker.end]
    box, reach, at, legs = platform.boxes[w], platform.ranges[w], worker.head, 0
    for empty in (box, reach):
        empty.west, empty.east, empty.south, empty.north = np.inf, -np.inf, np.inf, -np.inf
    _widen(reach, head, end, (end.closes - head.leave + TOLERANCE) * worker.speed)
    sides = reaches(platform.state, reach.west, reach.east, reach.south, reach.north)
    put(platform.range_index, w, sides)
    late = stops[head.next].start > stops[head.next].latest + TOLERANCE  # it has room for nothing
    while at != worker.end and not late and legs <= MOST_BOXED:
        a, b = stops[at], stops[stops[at].next]
        axis = (b.latest - a.leave + TOLERANCE) * worker.speed
        _widen(box, a, b, axis if legs < MOST_BOXED else np.inf)
        at, legs = a.next, legs + 1


@lean
def _widen(box: Record, a: Record, b: Record, axis: float) -> None:
    """Have a box hold the ellipse of places by which `a` to `b` is no longer than `axis`."""
    x, y, axis = b.x, b.y, max(axis, 0.0)
    if b.site == NONE:  # an open end, which makes it a circle
        x, y, axis = a.x, a.y, 2 * axis
    wide = math.sqrt(max(0.0, axis**2 - (a.y - y) ** 2))
    high = math.sqrt(max(0.0, axis**2 - (a.x - x) ** 2))
    box.west, box.east = min(box.west, (a.x + x - wide) / 2), max(box.east, (a.x + x + wide) / 2)
    box.south = min(box.south, (a.y + y - high) / 2)
    box.north = max(box.north, (a.y + y + high) / 2)


@lean
def schedule(platform: Platform, w: int) -> None:
    """Restore the tournament after a worker's `due` has changed."""
    tree, workers = platform.soonest, platform.workers
    node = (len(workers) + w) >> 1
    while node > 0:
        a, b = workers[tree[2 * node]], workers[tree[2 * node + 1]]
        right = b.due < a.due or (b.due == a.due and b.order < a.order)
        winner = tree[2 * node + right]
        if winner == tree[node] and winner != w:  # nothing changes further up
            break
        tree[node], node = winner, node >> 1


@lean
def count_made(platform: Platform, at: int, w: int, time: float) -> None:
    """Pay for a task, or put it on board. The stop is in no route, and its service began then."""
    state, stop, worker = platform.state, platform.stops[at], platform.workers[w]
    task = at if stop.is_job else stop.partner
    job = platform.stops[task]
    stop.status, stop.serial, stop.start = DONE, state.done, time
    stop.owner = job.owner = worker.head
    state.done, state.earned = state.done + 1, state.earned + stop.reward
    worker.past = max(0.0, worker.past - stop.change)
    if stop.is_job:
        worker.max_tasks, worker.carrying = worker.max_tasks - 1, worker.carrying - job.carried
    else:
        job.partner, job.carried, job.locked = NONE, True, True
        worker.carrying += 1
    platform.briefs[task].closes = -np.inf
    note(platform, task)


@lean
def leave(platform: Platform, w: int) -> None:
    """Free the row of a worker who has no tasks."""
    worker = platform.workers[w]
    head = platform.stops[worker.head]
    head.worker, head.status, head.start = NONE, DONE, platform.state.now
    note(platform, worker.head)
    worker.head, worker.due = NONE, np.inf
    platform.state.first_free = min(platform.state.first_free, w)
    put(platform.range_index, w, 0)
    schedule(platform, w)


@lean
def locate(platform: Platform, w: int) -> int:
    """Move a route's head to where the worker can next turn. Returns the last fixed stop."""
    oracle, worker, now = platform.oracle, platform.workers[w], platform.state.now
    head = platform.stops[worker.head]
    first, before = platform.stops[head.next], head.leave
    if now > head.leave and 0 < first.leg < np.inf:
        travelled = (now - head.leave) * worker.speed
        along = follow(oracle, worker, platform.ways[w], head.site, first.site, travelled)
        left = 0.0 if along >= first.leg * (1 - 1e-12) else first.leg - along
        if oracle.kind == ROADS:  # measured, so that rounding does not depend on the stretch kept
            left = distance(oracle, worker.cursor, first.site)
        head.leave, first.leg = max(now, head.leave + (first.leg - left) / worker.speed), left
        head.site = first.site if oracle.kind == TABLE else worker.cursor
        platform.state.moves += 1
        head.move = platform.state.moves
        set_position(platform, head)
    elif now > head.leave:
        head.leave = max(head.leave, now - first.stay) if serving(platform, worker) else now
    if head.leave != before:
        publish(platform, w)
    worker.fixed = last_fixed(platform, worker)
    return int(worker.fixed)


@lean
def serving(platform: Platform, worker: Record) -> bool:
    """Whether a worker is at work at the first stop, which awaits its confirmation."""
    first = platform.stops[platform.stops[worker.head].next]
    begun = first.leg == 0 and first.start <= platform.state.now
    return bool(platform.state.confirm and begun and worker.length > 0)


@lean
def last_fixed(platform: Platform, worker: Record) -> int:
    """The head, or the first stop if that is to be kept or the worker is there and it is open."""
    head = platform.stops[worker.head]
    first = platform.stops[head.next]
    there = first.leg == 0 and first.opens <= max(head.leave, platform.state.now)
    fixed = head.next != worker.end and (platform.state.keep_next or there)
    return int(head.next if fixed else worker.head)


@lean
def put_head(platform: Platform, w: int, point: int, time: float) -> None:
    """Have a route start from a point at a time. Its first leg is the caller's to set."""
    worker = platform.workers[w]
    head = platform.stops[worker.head]
    head.site, head.leave, head.move = point, time, 0
    set_position(platform, head)
    worker.last_point, worker.last_time, worker.way_to = point, time, NONE


@lean
def set_position(platform: Platform, stop: Record) -> None:
    x, y = position(platform.oracle, stop.site)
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
def try_between(platform: Platform, offer: Record, first: int, last: int, limit: float) -> bool:
    """Give an offer its cheapest place between two stops of a route, if that is under `limit`.

    Returns whether there is one that the worker can take. A route's head is where the worker was
    last located. From further along a task fits no better and costs no less, so a worker is
    located only if the place right after the head would win.
    """
    stops, w = platform.stops, platform.stops[first].worker
    worker = platform.workers[w]
    worker.fixed = last_fixed(platform, worker)
    for located in (not platform.state.direct, True):
        if located:
            locate(platform, w)
        offer.cost = limit
        try_places(platform, offer, w, worker.fixed if first == worker.head else first, last)
        if located or offer.cost == limit or offer.pickup_after != worker.head:
            break
    if offer.cost == limit:
        return False
    at = offer.job if stops[offer.job].partner == NONE else stops[offer.job].partner
    there = between(platform, stops[offer.pickup_after], stops[at])
    return replayable(platform, w, offer.pickup_after, at, there)


@lean
def replayable(platform: Platform, w: int, before: int, at: int, there: float) -> bool:
    """Whether a stop is reached no sooner than by driving to it from the last one made.

    A plan lists only stops. So where a user's matrix makes the way through a worker's destination
    a short cut, a plan that relied on it could not be replayed. Nor could one that makes a stop at
    the very node ahead in passing, where the metric has a time to stop.
    """
    worker = platform.workers[w]
    if before != worker.head or (platform.state.direct and (there > 0 or not platform.oracle.stop)):
        return True
    straight = worker.last_time + distance(platform.oracle, worker.last_point, at) / worker.speed
    return bool(straight <= platform.stops[before].leave + there / worker.speed + TOLERANCE / 1000)


@lean
def service_ends(platform: Platform, stop: Record, start: float) -> float:
    """When a stop's service is over. Unlike driving, it does not slow with the traffic."""
    knots = platform.clock
    if knots.shape[1] == 0 or stop.service == 0 or start == np.inf:
        return float(start + stop.stay)
    return _convert(_convert(start, knots[1], knots[0]) + stop.service, knots[0], knots[1])


@lean
def _convert(time: float, ours: Floats, theirs: Floats) -> float:
    """A time on another clock. The two repeat, and run evenly between their knots."""
    low, high = 0, len(ours) - 1
    turns = math.floor((time - ours[0]) / (ours[high] - ours[0]))
    time, passed = time - turns * (ours[high] - ours[0]), turns * (theirs[high] - theirs[0])
    while high - low > 1:
        half = (low + high) >> 1
        low, high = (half, high) if ours[half] <= time else (low, half)
    share = (time - ours[low]) / (ours[high] - ours[low])
    return float(passed + theirs[low] + share * (theirs[high] - theirs[low]))
