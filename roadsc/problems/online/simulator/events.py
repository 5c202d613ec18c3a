"""The next event: what "for each new arrival request" of Algorithms 2 and 3 goes through.

Each algorithm has its own `play`, a loop over `next_event`, so that only its own code is compiled.
"""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Ints
from roadsc.metrics.oracle import distance
from roadsc.problems.online.model import NONE, OPEN, Platform
from roadsc.problems.online.simulator.routes import (
    announce,
    count_done,
    in_time,
    leave,
    locate,
    publish,
    put_head,
    set_position,
    unlink,
)

# Why `play` returns: all is played; Python may have a turn; `workers` has no free row; a worker
# has reached a task that needs confirming.
FINISHED, PAUSED, NO_ROW, WAITS = range(4)
_NOTHING = 4  # that an algorithm would answer
# What it answers: a task or worker appeared; a task was done; a live change touched a route; the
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
    """At equal times: new tasks, workers who reach a task, new workers."""
    state, stops = platform.state, platform.stops
    new = arrivals[state.played] if state.played < len(arrivals) else NONE
    time = until if new == NONE else stops[new].release
    is_worker = new != NONE and stops[new].speed > 0
    w = platform.soonest[1]
    due = platform.workers[w].due
    arrives = due < time or (due == time and is_worker)
    _set_clock(platform, due if arrives else time)
    if arrives:
        return _arrive(platform, w)
    if new == NONE:
        return FINISHED
    event = _admit(platform, new) if is_worker else _release(platform, new)
    state.played += event != NO_ROW
    return event


@lean
def _set_clock(platform: Platform, time: float) -> None:
    """Let time pass. That delays the routes of those who wait at a task for its confirmation."""
    state, stops = platform.state, platform.stops
    if not state.now < time < np.inf:
        return
    state.now = time
    for w in range(len(platform.workers) if state.confirm else 0):
        worker = platform.workers[w]
        if worker.head != NONE:
            head = stops[worker.head]
            if head.next != worker.end and stops[head.next].leg == 0 and head.arrival < time:
                head.arrival = time
                publish(platform, w)


@lean
def _dequeue(platform: Platform) -> int:
    state = platform.state
    state.subject = platform.queue[state.queue_start]
    state.queue_start += 1
    if state.queue_start == state.queue_end:
        state.queue_start = state.queue_end = 0
    stop = platform.stops[state.subject]
    if stop.speed == 0:
        waiting = stop.status == OPEN and stop.worker == NONE
        return TASK if waiting and in_time(state.now, stop.deadline) else _NOTHING
    if stop.worker == NONE:
        return _NOTHING
    state.subject = stop.worker
    locate(platform, stop.worker)
    return CHANGE


@lean
def _release(platform: Platform, task: int) -> int:
    state, stop = platform.state, platform.stops[task]
    set_position(platform, stop)
    stop.status, state.subject, platform.pool[state.pool] = OPEN, task, task
    state.pool += 1
    brief = platform.briefs[task]
    brief.x, brief.y, brief.reward, brief.closes = stop.x, stop.y, stop.reward, stop.deadline
    return TASK


@lean
def _admit(platform: Platform, new: int) -> int:
    """Put a new worker on duty, heading for the destination."""
    state, head = platform.state, platform.stops[new]
    end = platform.stops[head.next]
    end.leg = distance(platform.oracle, head.point, end.point)
    if not in_time(state.now + end.leg / head.speed, end.deadline):
        head.status, head.arrival = OPEN, state.now
        state.stranded += 1
        return _NOTHING
    w = 0
    while platform.workers[w].head != NONE:
        w += 1
        if w == len(platform.workers):
            return NO_ROW
    worker = platform.workers[w]
    worker.head, worker.end, worker.speed, worker.order = new, head.next, head.speed, state.admitted
    head.status, head.worker, end.prev, state.subject = OPEN, w, new, w
    state.admitted += 1
    state.work += w >> 2
    put_head(platform, w, head.point, state.now)
    set_position(platform, end)
    publish(platform, w)
    return WORKER


@lean
def _arrive(platform: Platform, w: int) -> int:
    """A worker reaches a task or, with none left, the deadline."""
    stops, worker = platform.stops, platform.workers[w]
    task = stops[worker.head].next
    if task == worker.end:
        leave(platform, w)
        return _NOTHING
    platform.state.subject = w
    if platform.state.confirm:
        return WAITS
    unlink(stops, task)
    count_done(platform, task, w, stops[task].arrival)
    put_head(platform, w, task, stops[task].arrival)
    announce(platform, w)
    return VISIT
