"""A step of the search: the routes that it may change, and changes that can be taken back."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.tours.records import MOST_ACTIVE, MOST_OFFERS, NONE, Record, Tours, random_index
from roadsc.tours.route import link, retime, unlink


@lean
def begin(tours: Tours) -> None:
    """Start a step. What the last one did can no longer be undone."""
    search = tours.search
    search.step += 1
    search.active_count = search.offer_count = search.edit_count = 0


@lean
def touch(tours: Tours, w: int) -> bool:
    """Let this step change a timed route. Returns whether it may."""
    search, worker = tours.search, tours.workers[w]
    if worker.touched == search.step:
        return True
    if worker.elsewhere or search.active_count == MOST_ACTIVE:
        return False
    worker.touched, worker.old_reward = search.step, worker.reward
    worker.old_cost, worker.old_excess = worker.cost, worker.excess
    tours.active[search.active_count] = w
    search.active_count += 1
    return True


@lean
def offer_job(tours: Tours, job: int) -> None:
    """Let this step try to insert a job, if it is in no route and there is room for the offer."""
    search, stop = tours.search, tours.stops[job]
    if stop.worker == NONE and stop.offered != search.step and search.offer_count < MOST_OFFERS:
        stop.offered, tours.offers[search.offer_count].job = search.step, job
        search.offer_count += 1


@lean
def place(tours: Tours, offer: Record) -> None:
    """Insert a job where its offer says, into a route that the step has touched."""
    _put(tours, offer.after, offer.job)
    pickup = tours.stops[offer.job].partner
    if pickup != NONE:
        _put(tours, offer.pickup_after, pickup)
    retime(tours, offer.worker)


@lean
def cut_string(tours: Tours, at: int, longest: int) -> None:
    """Take the jobs of a string of stops around `at` out of a touched route, and offer them.

    Locked jobs stay.
    """
    stops, search, w = tours.stops, tours.search, tours.stops[at].worker
    worker = tours.workers[w]
    count = 1 + random_index(search, min(worker.length, longest))
    for _ in range(random_index(search, count)):
        if stops[at].prev != worker.fixed:
            at = stops[at].prev
    for _ in range(count):
        if at == worker.end or search.offer_count == MOST_OFFERS:
            break
        stop = stops[at]
        job = at if stop.is_job else stop.partner
        if stops[job].locked or stop.partner == worker.fixed:
            at = stop.next
            continue
        if stop.partner != NONE:
            _cut(tours, stop.partner)
        _cut(tours, at)
        offer_job(tours, job)
        at = stop.next
    retime(tours, w)


@lean
def swap_tails(tours: Tours, a: int, b: int) -> bool:
    """Let two touched routes trade all their stops after `a` and after `b`.

    Returns whether they are then on time and within their limits. The caller checks the rest.
    """
    stops, workers = tours.stops, tours.workers
    routes, tails = (stops[a].worker, stops[b].worker), (stops[a].next, stops[b].next)
    for side in range(2):
        at, behind = tails[side], b if side == 0 else a
        while at != workers[routes[side]].end:
            following = stops[at].next
            _cut(tours, at)
            _put(tours, behind, at)
            behind, at = at, following
    retime(tours, routes[0])
    retime(tours, routes[1])
    return bool(workers[routes[0]].feasible and workers[routes[1]].feasible)


@lean
def random_stop(tours: Tours, w: int) -> int:
    """One of the stops of a route that the search may move, or NONE if it has none."""
    stops, worker = tours.stops, tours.workers[w]
    at = stops[worker.fixed].next
    if at == worker.end:
        return NONE
    for _ in range(random_index(tours.search, worker.length - (worker.fixed != worker.head))):
        if stops[at].next != worker.end:
            at = stops[at].next
    return int(at)


@lean
def change(tours: Tours) -> tuple[float, float]:
    """The reward and the cost that this step has added.

    Without the triangle inequality, taking a stop out can make a route late: that gains -inf.
    """
    gained = spent = 0.0
    for k in range(tours.search.active_count):
        worker = tours.workers[tours.active[k]]
        gained += worker.reward - worker.old_reward if worker.feasible else -np.inf
        spent += worker.cost - worker.old_cost
    return gained, spent


@lean
def fines(tours: Tours) -> float:
    """What this step has added in fines for excess loads."""
    excess = 0.0
    for k in range(tours.search.active_count):
        worker = tours.workers[tours.active[k]]
        excess += worker.excess - worker.old_excess
    return float(tours.search.fine * excess)


@lean
def undo(tours: Tours) -> None:
    """Take back all that this step did."""
    stops, search = tours.stops, tours.search
    for k in range(search.edit_count - 1, -1, -1):
        edit = tours.edits[k]
        if edit.before == NONE:
            unlink(stops, edit.stop)
        else:
            link(stops, edit.before, edit.stop)
        stops[edit.stop].leg, stops[stops[edit.stop].next].leg = edit.leg, edit.next_leg
    for k in range(search.active_count if search.edit_count else 0):
        retime(tours, tours.active[k])
    search.edit_count = 0


@lean
def _put(tours: Tours, before: int, at: int) -> None:
    _note(tours, at, NONE, tours.stops[before].next)
    link(tours.stops, before, at)


@lean
def _cut(tours: Tours, at: int) -> None:
    _note(tours, at, tours.stops[at].prev, tours.stops[at].next)
    unlink(tours.stops, at)


@lean
def _note(tours: Tours, at: int, before: int, after: int) -> None:
    edit = tours.edits[tours.search.edit_count]
    edit.stop, edit.before = at, before
    edit.leg, edit.next_leg = tours.stops[at].leg, tours.stops[after].leg
    tours.search.edit_count += 1
