"""Where a job fits into a timed route, and what it costs there.

With `retime`, this is all the arithmetic that the solvers do on the rules.
"""

import numpy as np

from roadsc.base.jit import lean
from roadsc.metrics.compiled.record import floats
from roadsc.tours.records import NONE, Record, Tours
from roadsc.tours.route import apart, between


@lean
def try_route(tours: Tours, offer: Record, w: int) -> None:
    """Improve an offer with any cheaper place that a worker's route has for its job."""
    worker = tours.workers[w]
    try_places(tours, offer, w, worker.fixed, worker.end)


@lean
def try_places(tours: Tours, offer: Record, w: int, first: int, last: int) -> None:
    """The same for the places between two stops. A drop-off may come later, after its pickup."""
    worker, job = tours.workers[w], tours.stops[offer.job]
    if worker.size >= worker.max_tasks or not tours.able[w, job.needs]:
        return
    twin = job.twin
    while twin != NONE and twin != offer.job:  # no worker does a task twice
        if tours.stops[twin].worker == w:
            return
        twin = tours.stops[twin].twin
    if job.partner != NONE:
        _try_pickups(tours, offer, w, first, last)
        return
    excess, fine = worker.past - job.change - worker.spare, tours.search.fine
    fined = fine * max(0.0, excess - worker.excess)
    if excess <= 0 or (fine > 0 and fined < offer.cost):
        _try_stops(tours, offer, w, first, last, fined)


@lean
def _try_stops(tours: Tours, offer: Record, w: int, at: int, last: int, fined: float) -> None:
    """For a job of one stop, whose load is on board from the start until then."""
    stops, search, worker = tours.stops, tours.search, tours.workers[w]
    job, stride, pace = stops[offer.job], search.stride, 1 / worker.speed
    opens, closes, stay = job.opens, job.closes - worker.lead, job.stay + worker.stay
    per_metre, own = search.per_metre + search.per_second * pace, search.per_second * stay + fined
    highest = np.inf if search.fine else worker.spare + job.change
    least, found = offer.cost, NONE
    out_of = floats(search.table + 8 * job.site * stride)
    into, spacing = floats(search.inward + 8 * job.site * stride), 1
    if not search.inward:  # a column of the table, in place of a row of its transpose
        into, spacing = floats(search.table + 8 * job.site), stride
    looked = 0
    while at != last:
        before, a = at, stops[at]
        at, b = a.next, stops[a.next]
        looked += 1
        if (a.leave > closes) | (a.peak > highest):
            break
        if b.latest < opens + stay:
            continue
        if stride:
            there, back = into[a.site * spacing], out_of[b.site]
        else:
            there, back = apart(a, job), apart(job, b)
            dear = (there + back - b.leg) * per_metre + own >= least
            start = max(a.leave + there * pace, opens)
            if dear | (start > closes) | (start + stay + back * pace > b.latest):
                continue
            there, back = between(tours, a, job), between(tours, job, b)
            looked += 4
        cost, start = (there + back - b.leg) * per_metre + own, max(a.leave + there * pace, opens)
        arrival = start + stay + back * pace
        if (cost < least) & (start <= closes) & (arrival <= b.latest):
            if search.per_wait:
                waited = start + stay - job.since + _delay(tours, worker, at, arrival)
                cost += search.per_wait * waited
            if cost < least:
                least, found = cost, before
    search.looked += looked
    if found != NONE:
        offer.worker, offer.after, offer.pickup_after, offer.cost = w, found, found, least


@lean
def _try_pickups(tours: Tours, offer: Record, w: int, at: int, last: int) -> None:
    stops, worker = tours.stops, tours.workers[w]
    pickup = stops[stops[offer.job].partner]
    closes, stay = pickup.closes - worker.lead, pickup.stay + worker.stay
    while at != last and stops[at].leave <= closes:
        a, b = stops[at], stops[stops[at].next]
        tours.search.looked += 1
        hopeful = b.latest >= pickup.opens + stay and a.load + pickup.change <= worker.spare
        if hopeful and (tours.search.stride or a.leave + apart(a, pickup) / worker.speed <= closes):
            there = between(tours, a, pickup)
            start = max(a.leave + there / worker.speed, pickup.opens)
            if start <= closes and start + stay <= b.latest:
                _try_drop_offs(tours, offer, w, at, there, start + stay)
        at = a.next


@lean
def _try_drop_offs(
    tours: Tours, offer: Record, w: int, pickup_after: int, metres: float, clock: float
) -> None:
    """Drive on from a pickup that took `metres` to reach and is left at `clock`, job on board."""
    stops, search, worker = tours.stops, tours.search, tours.workers[w]
    job, pace = stops[offer.job], 1 / worker.speed
    pickup = here = stops[job.partner]
    closes, stay = job.closes - worker.lead, job.stay + worker.stay
    per_metre = search.per_metre + search.per_second * pace
    cost = metres * per_metre + search.per_second * (pickup.stay + worker.stay + stay)
    after = pickup_after
    while clock <= closes:
        at = stops[after].next
        b = stops[at]
        search.looked += 4
        if b.latest >= job.opens + stay:
            there, back = between(tours, here, job), between(tours, job, b)
            whole, start = (
                cost + (there + back - b.leg) * per_metre,
                max(clock + there * pace, job.opens),
            )
            arrival = start + stay + back * pace
            if (whole < offer.cost) & (start <= closes) & (arrival <= b.latest):
                if search.per_wait:
                    waited = start + stay - job.since + _delay(tours, worker, at, arrival)
                    whole += search.per_wait * waited
                if whole < offer.cost:
                    offer.worker, offer.cost = w, whole
                    offer.after, offer.pickup_after = after, pickup_after
        if at == worker.end or b.load + pickup.change > worker.spare:
            return
        leg = between(tours, pickup, b) if after == pickup_after else b.leg
        start = max(clock + leg * pace, b.opens)
        cost += (leg - b.leg) * per_metre + search.per_wait * (start - b.start) * b.is_job
        if start > b.latest or cost >= offer.cost:
            return
        here, after, clock = b, at, start + b.stay + worker.stay


@lean
def _delay(tours: Tours, worker: Record, at: int, arrival: float) -> float:
    """By how many seconds in all the jobs from a stop on end later, if it is reached then."""
    total = 0.0
    while at != worker.end:
        stop = tours.stops[at]
        shift = max(arrival, stop.opens) - stop.start
        if shift <= 0:
            break
        total, at = total + shift * stop.is_job, stop.next
        arrival = stop.leave + shift + tours.stops[at].leg / worker.speed
    return total


@lean
def appraise(tours: Tours, offer: Record, least: float) -> None:
    """Find an offer's cheapest place in the step's routes, known to cost `least` or more."""
    offer.cost = np.inf
    for k in range(tours.search.active_count):
        if tours.workers[tours.active[k]].room >= least:
            try_route(tours, offer, tours.active[k])
