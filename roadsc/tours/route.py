"""A route's links, and all that follows from them: its times, its loads and its cost."""

import math

import numpy as np

from roadsc.base.jit import lean
from roadsc.metrics.compiled.record import floats
from roadsc.metrics.oracle import distance
from roadsc.tours.records import NONE, UNMEASURED, Record, Records, Tours

_SCRAMBLE = -7046029254386353131  # Fibonacci hashing


@lean
def link(stops: Records, before: int, at: int) -> None:
    """Put a stop after another. `retime` must follow, and measures the legs that are not set."""
    stop, after = stops[at], stops[before].next
    stop.prev, stop.next, stop.worker = before, after, stops[before].worker
    stops[before].next = stops[after].prev = at
    stop.leg = stops[after].leg = UNMEASURED


@lean
def unlink(stops: Records, at: int) -> None:
    """Take a stop out of its route. `retime` must follow."""
    stop = stops[at]
    stops[stop.prev].next, stops[stop.next].prev = stop.next, stop.prev
    stop.worker, stops[stop.next].leg = NONE, UNMEASURED


@lean
def retime(tours: Tours, w: int) -> None:
    """Work out a route's times, loads and totals, and whether it keeps every rule."""
    stops, worker, search = tours.stops, tours.workers[w], tours.search
    here, end = stops[worker.head], stops[worker.end]
    speed, own_stay, lead = worker.speed, worker.stay, worker.lead
    here.load, here.peak = 0.0, worker.past
    clock, load, peak = here.leave, 0.0, worker.past
    metres = stays = reward = waited = 0.0
    size, length, on_time = 0, 0, True
    while True:
        at = here.next
        stop = stops[at]
        if stop.leg == UNMEASURED:
            stop.leg = between(tours, here, stop)
        metres += stop.leg
        stop.start = clock = max(clock + stop.leg / speed, stop.opens)
        if at == worker.end:
            break
        on_time &= clock <= stop.closes - lead
        stop.leave = clock = clock + (stop.stay + own_stay)
        stop.load = load = load + stop.change
        stop.peak = peak = max(peak, load)
        stays += stop.stay + own_stay
        reward += stop.reward
        waited += (clock - stop.since) * stop.is_job
        here, size, length = stop, size + stop.is_job, length + 1
    end.latest = latest = end.closes
    later = end
    for _ in range(length):
        stop = stops[later.prev]
        latest = min(latest - (later.leg / speed + stop.stay + own_stay), stop.closes - lead)
        stop.latest, later = latest, stop
    # All that is on board at the head has left by the end, which tells how much that was.
    worker.size, worker.length, worker.spare = size, length, worker.max_load + load
    worker.excess = max(0.0, peak - worker.spare)
    within = (worker.excess == 0 or search.fine > 0) and size <= worker.max_tasks
    worker.feasible = length == 0 or (on_time and clock <= end.closes and within)
    busy, worker.reward = metres / speed + stays, reward
    cost = search.per_metre * metres + search.per_second * busy + search.per_wait * waited
    worker.cost, worker.room = cost if busy < np.inf else 0.0, np.inf
    if clock <= end.closes and not search.per_wait:
        idle = end.closes - stops[worker.head].leave - busy
        worker.room = idle * (search.per_metre * speed + search.per_second)


@lean
def between(tours: Tours, a: Record, b: Record) -> float:
    """The distance from one stop to another."""
    search = tours.search
    if search.stride:
        return float(floats(search.table)[a.site * search.stride + b.site])
    return _without_table(tours, a, b)


@lean
def _without_table(tours: Tours, a: Record, b: Record) -> float:
    """A search asks for the same few distances again and again, so it keeps the recent ones."""
    if b.site == NONE:
        return 0.0
    if len(tours.memo) == 0:
        return distance(tours.oracle, a.site, b.site)
    key = (-1 - a.move if a.move else a.site) << 32 ^ b.site
    slot = tours.memo[(key * _SCRAMBLE >> 40) & (len(tours.memo) - 1)]
    if slot.key != key:
        slot.key, slot.length = key, distance(tours.oracle, a.site, b.site)
    return float(slot.length)


@lean
def apart(a: Record, b: Record) -> float:
    """A cheap lower bound on the distance from one stop to another."""
    return math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2) if b.site != NONE else 0.0
