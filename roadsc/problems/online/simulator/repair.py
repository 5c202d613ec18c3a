"""Changes to routes that no algorithm chose: cancellations, reports, confirmations and orders.

Each leaves every route within its grace, but for cargo, which has no other worker to go to. The
tasks and workers that it frees join the platform's queue, and the algorithm plans them again.
"""

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.types import Ints
from roadsc.metrics.oracle import distance
from roadsc.problems.online.model import CANCELLED, EXPIRED, OPEN, STRANDED, Platform
from roadsc.problems.online.simulator.routes import (
    closing,
    count_made,
    expires,
    leave,
    locate,
    note,
    publish,
    put_head,
    serving,
    set_owner,
)
from roadsc.tours.edits import begin, place
from roadsc.tours.insertion import try_route
from roadsc.tours.model import NEVER
from roadsc.tours.records import NONE, Record
from roadsc.tours.route import link, retime, unlink

_CARRIED, _PROMISED, _OTHER = range(3)  # the order in which tasks keep their place


@lean
def cancel(platform: Platform, task: int) -> None:
    """Close a task, whether it is planned or not."""
    _close(platform, task, as_int(CANCELLED))


@lean
def move(platform: Platform, w: int, point: int) -> None:
    """Plan on from a point at which a worker is now. Work at a stop there goes on."""
    worker = platform.workers[w]
    head = platform.stops[worker.head]
    time = max(platform.state.now, worker.busy, worker.resumes)
    if serving(platform, worker) and _leg(platform, point, platform.stops[head.next]) == 0:
        time = min(time, head.leave)
    put_head(platform, w, point, time)
    replan_from_head(platform, w)
    enqueue(platform, worker.head)


@lean
def pause(platform: Platform, w: int, until: float) -> None:
    """Have a worker rest at the next turn until a time, in place of any earlier break."""
    worker = platform.workers[w]
    head = platform.stops[worker.head]
    locate(platform, w)
    if head.leave > worker.resumes:
        worker.busy = head.leave
    worker.resumes, head.leave = until, max(until, worker.busy)
    _give_up_late(platform, w)
    enqueue(platform, worker.head)


@lean
def catch_up(platform: Platform, w: int) -> None:
    """Answer WAITS: cargo expires, or a worker waits at a stop and gives up what gets late."""
    stops, worker, now = platform.stops, platform.workers[w], platform.state.now
    head = stops[worker.head]
    at = head.next
    while at != worker.end:
        if stops[at].carried and now >= expires(platform, stops[at]):
            _close(platform, at, as_int(EXPIRED))
            return
        at = stops[at].next
    put_head(platform, w, head.next, head.leave if stops[head.next].leg == 0 else now)
    if replan_from_head(platform, w):
        enqueue(platform, worker.head)


@lean
def make_stop(platform: Platform, at: int, w: int) -> None:
    """Count a task as done, or its pickup as made, by a worker who has just finished there."""
    stops, stop, worker = platform.stops, platform.stops[at], platform.workers[w]
    now, began = platform.state.now, platform.state.now
    if stops[worker.head].next == at and serving(platform, worker):
        began = stop.start
    if stop.worker == w:
        unlink(stops, at)
    else:
        _withdraw(platform, at if stop.is_job else stop.partner)
        if not stop.is_job:
            link(stops, stops[worker.end].prev, stop.partner)
    count_made(platform, at, w, min(began, max(stop.deadline, now - stop.stay)))
    worker.busy = 0.0
    put_head(platform, w, at, max(now, worker.resumes))
    replan_from_head(platform, w)
    enqueue(platform, worker.head)


@lean
def remove(platform: Platform, w: int) -> None:
    """Take a worker off duty, and give back all that was theirs. Cargo closes."""
    for task in platform.pool[: platform.state.pool]:
        stop = platform.stops[task]
        owned = stop.owner == platform.workers[w].head and stop.status == OPEN
        if owned and stop.worker == NONE:
            _give_back(platform, task)
    _give_back_rest(platform, platform.picks[: _empty(platform, w)])
    leave(platform, w)


@lean
def assign(platform: Platform, w: int, order: Ints) -> None:
    """Make a route of those of the stops that fit. Their tasks leave other routes."""
    for at in order:
        if platform.stops[at].worker != w and platform.stops[at].is_job:
            _withdraw(platform, at)
    locate(platform, w)
    emptied = platform.picks[: _empty(platform, w)]
    _rebuild(platform, w, order)
    _give_back_rest(platform, emptied)


@lean
def promise(platform: Platform, task: int, w: int) -> bool:
    """Lock a task to a worker, whose other tasks make room. If it cannot be, routes are spoilt."""
    stops, worker, offer = platform.stops, platform.workers[w], platform.offers[0]
    if stops[task].worker != w:
        _withdraw(platform, task)
        at_work = stops[locate(platform, w)].stay > 0 and serving(platform, worker)
        if not (platform.state.keep_next or at_work):
            worker.fixed = worker.head
        offer.job, offer.cost = task, np.inf
        try_route(platform, offer, w)
        if offer.cost == np.inf:
            _try_among_locked(platform, offer, w)
        if offer.cost == np.inf:
            return False
        begin(platform)
        place(platform, offer)
        set_owner(platform, task, worker.head)
    stops[task].promised = stops[task].locked = True
    note(platform, task)
    _give_up_late(platform, w)
    return bool(stops[task].worker == w)


@lean
def _try_among_locked(platform: Platform, offer: Record, w: int) -> None:
    """Find an offer's place in a route as it would be with only the tasks that must stay."""
    stops, worker = platform.stops, platform.workers[w]
    order = platform.picks[: _empty(platform, w)]
    for at in order:
        job = stops[at if stops[at].is_job else stops[at].partner]
        if job.locked or worker.fixed in (at, job.partner):
            link(stops, stops[worker.end].prev, at)
    retime(platform, w)
    if worker.feasible:
        try_route(platform, offer, w)
    for k in range(len(order)):
        if stops[order[k]].worker == NONE:
            link(stops, order[k - 1] if k else worker.head, order[k])


@lean
def unlock(platform: Platform, task: int) -> None:
    """End the promise of a planned task."""
    platform.stops[task].promised = platform.stops[task].locked = False
    note(platform, task)
    publish(platform, platform.stops[task].worker)


@lean
def replan_from_head(platform: Platform, w: int) -> bool:
    """Follow up a move of a route's head. Returns whether tasks were given up."""
    head = platform.stops[platform.workers[w].head]
    first, head.chained = platform.stops[head.next], False  # other tasks may be in range now
    first.leg = _leg(platform, head.site, first)
    return _give_up_late(platform, w)


@lean
def enqueue(platform: Platform, stop: int) -> None:
    """Have a task, or the worker whose head this is, planned again."""
    platform.queue[platform.state.queue_end] = stop
    platform.state.queue_end += 1


@lean
def _leg(platform: Platform, point: int, stop: Record) -> float:
    if stop.site in (point, NONE):  # a user's matrix need not have zeros on its diagonal
        return 0.0
    return distance(platform.oracle, point, stop.site)


@lean
def _close(platform: Platform, task: int, status: int) -> None:
    stop = platform.stops[task]
    if stop.carried:  # its load stays on board
        worker = platform.workers[stop.worker]
        head = platform.stops[worker.head]
        head.capacity, worker.carrying = head.capacity + stop.change, worker.carrying - 1
        worker.max_load = closing(head.capacity)
    _withdraw(platform, task)
    stop.status, stop.start, platform.briefs[task].closes = status, platform.state.now, -np.inf
    note(platform, task)


@lean
def _withdraw(platform: Platform, task: int) -> None:
    """Take a task out of its route, if it is in one."""
    stops, w = platform.stops, platform.stops[task].worker
    if w != NONE:
        locate(platform, w)
        head = stops[platform.workers[w].head]
        if head.next in (task, stops[task].partner):  # its service may have been under way
            head.leave = max(head.leave, platform.state.now)
        _cut_out(platform, task)
        _give_up_late(platform, w)  # a user's matrix can make a route longer for losing a task
        enqueue(platform, platform.workers[w].head)
    _loosen(platform, task)


@lean
def _cut_out(platform: Platform, task: int) -> None:
    if platform.stops[task].partner != NONE:
        unlink(platform.stops, platform.stops[task].partner)
    unlink(platform.stops, task)


@lean
def _give_up_late(platform: Platform, w: int) -> bool:
    """Time a route, and return whether it had to lose tasks to keep its rules."""
    stops, worker = platform.stops, platform.workers[w]
    head = stops[worker.head]
    first, at = head.next, worker.head
    while at != worker.end and (platform.state.lenient or worker.carrying):
        at = stops[at].next
        stops[at].closes = closing(stops[at].limit)
    retime(platform, w)
    if worker.feasible:
        publish(platform, w)
        return False
    order = platform.picks[: _empty(platform, w)]
    _rebuild(platform, w, order)
    if head.leave < platform.state.now and head.next != first:  # the work there is broken off
        head.leave = platform.state.now
        while head.next != worker.end:
            unlink(stops, head.next)
        _rebuild(platform, w, order)
    _give_back_rest(platform, order)
    return bool(worker.length < len(order))


@lean
def _empty(platform: Platform, w: int) -> int:
    """Move a route's stops to `picks`, and return how many there were."""
    stops, worker, count = platform.stops, platform.workers[w], 0
    while stops[worker.head].next != worker.end:
        platform.picks[count] = stops[worker.head].next
        unlink(stops, platform.picks[count])
        count += 1
    return count


@lean
def _rebuild(platform: Platform, w: int, order: Ints) -> None:
    """Fill an empty route with each task that fits, in the order given. Cargo always does."""
    stops, worker = platform.stops, platform.workers[w]
    stops[worker.end].closes = closing(stops[worker.end].limit)
    for rank in (_CARRIED, _PROMISED, _OTHER):
        for k in range(len(order)):
            task = order[k]
            job = stops[task]
            own = _CARRIED if job.carried else _PROMISED if job.promised else _OTHER
            if not job.is_job or own != rank or not platform.able[w, job.needs]:
                continue
            for j in range(k + 1):
                if j == k or order[j] == job.partner:
                    _link_in_order(platform, w, order, j)
            retime(platform, w)
            if job.carried:
                job.closes = job.closes if job.start <= job.closes else NEVER
            elif worker.feasible:
                set_owner(platform, task, worker.head)
            else:
                _cut_out(platform, task)
    publish(platform, w)


@lean
def _link_in_order(platform: Platform, w: int, order: Ints, k: int) -> None:
    """Put a stop after the last of those before it that is in the route."""
    stops, j = platform.stops, k - 1
    while j >= 0 and stops[order[j]].worker != w:
        j -= 1
    link(stops, order[j] if j >= 0 else platform.workers[w].head, order[k])
    stops[order[k]].closes = closing(stops[order[k]].limit)


@lean
def _give_back_rest(platform: Platform, order: Ints) -> None:
    for at in order:
        if platform.stops[at].worker == NONE and platform.stops[at].is_job:
            _give_back(platform, at)


@lean
def _give_back(platform: Platform, task: int) -> None:
    stop = platform.stops[task]
    _loosen(platform, task)
    if stop.carried:  # only when its worker is removed
        stop.status, stop.start = STRANDED, platform.state.now
    else:
        set_owner(platform, task, NONE)
        enqueue(platform, task)


@lean
def _loosen(platform: Platform, task: int) -> None:
    """End the lock and the grace of a task that has left its route."""
    job = platform.stops[task]
    for stop in (job, job if job.partner == NONE else platform.stops[job.partner]):
        stop.promised, stop.locked, stop.closes = False, False, closing(stop.deadline)
    note(platform, task)
