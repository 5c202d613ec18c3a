"""The next event: what "for each new arrival request" of Algorithms 2 and 3 goes through.

Each algorithm has its own `play`, a loop over `next_event`, so that only its own code is compiled.
"""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Ints
from roadsc.problems.online.model import DONE, OPEN, Platform
from roadsc.problems.online.simulator.nearby import add_to_pool
from roadsc.problems.online.simulator.routes import (
    closing,
    count_made,
    leave,
    locate,
    note,
    publish,
    put_head,
    service_ends,
)
from roadsc.tours.records import NONE
from roadsc.tours.route import between, unlink

# Why `play` returns: all is played; Python may have a turn; `workers` has no free row; a worker
# has reached a stop that needs confirming, or has run out of time for one.
FINISHED, PAUSED, NO_ROW, WAITS = range(4)
_NOTHING = 4  # that an algorithm would answer
# What it answers: a task or worker appeared; a stop was made; a live change touched a route; the
# latest event is `unfinished`.
TASK, WORKER, VISIT, CHANGE, MORE = range(5, 10)

MOST_WORK = 100_000  # between pauses: some milliseconds, for Ctrl-C and the time limit
_EVENT_WORK = 400


@lean
def play_unplanned(platform: Platform, arrivals: Ints, until: float) -> int:
    """Play events with no algorithm to answer them, for a caller who plans in Python."""
    while True:
        event = next_event(platform, arrivals, until)
        if event < TASK:
            return event


@lean
def next_event(platform: Platform, arrivals: Ints, until: float) -> int:
    """Move the clock to the next event, note in `subject` whom it is about, and return its kind.

    Events are the rest of `arrivals`, tasks and heads in order, and all that happens before
    `until`. A kind below TASK is a reason for `play` to return.
    """
    state, event = platform.state, _NOTHING
    while event == _NOTHING:
        if state.work > MOST_WORK:
            state.work = 0
            return PAUSED
        state.work += _EVENT_WORK
        if state.unfinished:
            return MORE
        queued = state.queue_start < state.queue_end  # what a live change has freed comes first
        event = _dequeue(platform) if queued else _next_in_time(platform, arrivals, until)
    return event


@lean
def _next_in_time(platform: Platform, arrivals: Ints, until: float) -> int:
    """At equal times: new tasks, workers who reach a stop, new workers."""
    state, stops = platform.state, platform.stops
    new = arrivals[state.played] if state.played < len(arrivals) else NONE
    time = until if new == NONE else stops[new].appears
    is_worker = new != NONE and stops[new].speed > 0
    w = platform.soonest[1]
    due = platform.workers[w].due
    arrives = due < time or (due == time and is_worker)
    _set_clock(platform, due if arrives else time)
    if arrives:
        return _arrive(platform, w)
    if new == NONE:
        return FINISHED
    note(platform, new)
    if is_worker:
        event = _admit(platform, new)
    else:
        add_to_pool(platform, new)
        event, state.subject = TASK, new
    state.played += event != NO_ROW
    return event


@lean
def _set_clock(platform: Platform, time: float) -> None:
    """Let time pass. That delays the routes of those who wait at a stop for its confirmation."""
    state, kept = platform.state, 0
    if not state.now < time < np.inf:
        return
    state.now = time
    for k in range(state.waiting):
        w = platform.waiting[k]
        worker = platform.workers[w]
        busy = worker.head != NONE and worker.length > 0
        worker.waits = busy and platform.stops[platform.stops[worker.head].next].leg == 0
        if worker.waits:
            platform.waiting[kept], kept = w, kept + 1
            locate(platform, w)
    state.waiting = kept


@lean
def _dequeue(platform: Platform) -> int:
    state = platform.state
    state.subject = platform.queue[state.queue_start]
    state.queue_start += 1
    if state.queue_start == state.queue_end:
        state.queue_start = state.queue_end = 0
    stop = platform.stops[state.subject]
    if stop.speed == 0:
        waiting = stop.worker == NONE and state.now <= platform.briefs[state.subject].closes
        return TASK if waiting else _NOTHING
    if stop.worker == NONE:
        return _NOTHING
    state.subject = stop.worker
    locate(platform, stop.worker)
    return CHANGE


@lean
def _admit(platform: Platform, new: int) -> int:
    """Put a new worker on duty, heading for the destination."""
    state, head = platform.state, platform.stops[new]
    end = platform.stops[head.next]
    end.leg = between(platform, head, end)
    if not state.now + end.leg / head.speed <= end.closes:
        head.status, head.start = DONE, state.now
        state.stranded += 1
        return _NOTHING
    w = state.first_free
    while w < len(platform.workers) and platform.workers[w].head != NONE:
        w += 1
    if w == len(platform.workers):
        return NO_ROW
    state.first_free, state.subject = w + 1, w
    seat(platform, new, w)
    put_head(platform, w, head.site, state.now)
    publish(platform, w)
    return WORKER


@lean
def seat(platform: Platform, new: int, w: int) -> None:
    """Give a free row to the worker whose head this is."""
    state, head, worker = platform.state, platform.stops[new], platform.workers[w]
    worker.head, worker.end, worker.speed, worker.order = new, head.next, head.speed, state.admitted
    worker.max_load, worker.max_tasks = closing(head.capacity), head.max_tasks
    worker.past, worker.busy, worker.resumes, worker.carrying = 0.0, 0.0, 0.0, 0
    head.status, head.worker, platform.stops[head.next].prev = OPEN, w, new
    for needs in range(platform.able.shape[1]):
        platform.able[w, needs] = platform.skilled[head.needs, needs]
    state.admitted += 1


@lean
def _arrive(platform: Platform, w: int) -> int:
    """A worker's next event: the first stop or, with none left, the deadline."""
    state, stops, worker = platform.state, platform.stops, platform.workers[w]
    at = stops[worker.head].next
    if at == worker.end:
        leave(platform, w)
        return _NOTHING
    state.subject, stop = w, stops[at]
    if state.confirm or stop.start > state.now:
        return WAITS
    onward = stops[stop.next].leg
    unlink(stops, at)
    stops[stop.next].leg, worker.busy = onward, service_ends(platform, stop, stop.start)
    count_made(platform, at, w, stop.start)
    put_head(platform, w, at, worker.busy)
    publish(platform, w)
    return VISIT
