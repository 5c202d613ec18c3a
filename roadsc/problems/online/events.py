"""The event loop, which every online algorithm shares: the outer loop of Algorithms 2 and 3."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Ints
from roadsc.metrics.oracle import distance
from roadsc.problems.online.model import BEST, DELAY, FAST, GMCS, NNH, NONE, OPEN, Platform
from roadsc.problems.online.paper.baselines import hand_out, plan_alone
from roadsc.problems.online.paper.benefit_greedy import benefit_greedy
from roadsc.problems.online.paper.delay import give_to_free_worker
from roadsc.problems.online.paper.fast import insert_cheapest
from roadsc.problems.online.repair import count_done, enqueue, leave, replan_from_head
from roadsc.problems.online.routes import (
    announce,
    in_time,
    locate,
    publish,
    put_head,
    set_position,
    unlink,
)

# Why the loop returned: all is played; Python may have a turn; `workers` has no free row.
FINISHED, PAUSED, NO_ROW = range(3)
# What happened: a task or worker appeared; a task was done; a live change touched a route.
TASK, WORKER, VISIT, CHANGE, OTHER = range(3, 8)

MOST_WORK = 500_000  # tasks looked at between pauses, which keeps Ctrl-C quick under a backlog


@lean
def play(platform: Platform, arrivals: Ints, until: float, most: int) -> int:
    """Play the rest of `arrivals`, tasks and heads in order, and all that happens before `until`.

    It pauses after `most` events.
    """
    platform.state.work = 0
    for _ in range(most):
        event = play_one(platform, arrivals, until)
        if event in (FINISHED, NO_ROW):
            return event
        if platform.state.work > MOST_WORK:
            break
    return PAUSED


@lean
def play_one(platform: Platform, arrivals: Ints, until: float) -> int:
    """Find the next event, let the algorithm answer it, and return its kind."""
    event = _next_event(platform, arrivals, until)
    if event == TASK:
        _place_task(platform, platform.state.subject)
    elif event in (WORKER, VISIT, CHANGE):
        _fill_route(platform, platform.state.subject, event)
    return event


@lean
def _place_task(platform: Platform, task: int) -> None:
    policy = platform.state.policy
    if policy == DELAY:
        give_to_free_worker(platform, task)
    elif policy in (FAST, BEST):
        insert_cheapest(platform, task)
    elif policy in (NNH, GMCS):
        hand_out(platform, task)


@lean
def _fill_route(platform: Platform, w: int, event: int) -> None:
    policy, worker = platform.state.policy, platform.workers[w]
    free = platform.stops[worker.head].next == worker.end
    if policy in (NNH, GMCS):
        if free or event == CHANGE:
            plan_alone(platform, w, NONE if event == WORKER else worker.head)
    elif (
        (policy == DELAY and free)
        or (policy == FAST and event != VISIT)
        or (policy == BEST and free and event == VISIT)
    ):
        benefit_greedy(platform, w)


@lean
def _next_event(platform: Platform, arrivals: Ints, until: float) -> int:
    """Move the clock to the next event, and note in `subject` whom it is about.

    What a live change has freed comes first. Then, at equal times: new tasks, workers who reach a
    task, new workers.
    """
    state, stops = platform.state, platform.stops
    if state.queue_start < state.queue_end:
        return _dequeue(platform)
    new = arrivals[state.played] if state.played < len(arrivals) else NONE
    time = until if new == NONE else stops[new].release
    is_worker = new != NONE and stops[new].speed > 0
    w = platform.soonest[1]
    due = platform.workers[w].due
    if due < time or (due == time and is_worker):
        _set_clock(platform, due)
        return _arrive(platform, w)
    _set_clock(platform, time)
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
        return TASK if waiting and in_time(state.now, stop.deadline) else OTHER
    if stop.worker == NONE:
        return OTHER
    state.subject = stop.worker
    locate(platform, stop.worker)
    return CHANGE


@lean
def _release(platform: Platform, task: int) -> int:
    state, stop = platform.state, platform.stops[task]
    set_position(platform, stop)
    stop.status, state.subject, platform.pool[state.pool] = OPEN, task, task
    state.pool += 1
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
        return OTHER
    w = 0
    while platform.workers[w].head != NONE:
        w += 1
        if w == len(platform.workers):
            return NO_ROW
    worker = platform.workers[w]
    worker.head, worker.end, worker.speed, worker.order = new, head.next, head.speed, state.admitted
    head.status, head.worker, end.prev, state.subject = OPEN, w, new, w
    state.admitted += 1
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
        return OTHER
    if platform.state.confirm:  # the worker waits there, and gives up what that makes late
        put_head(platform, w, task, platform.state.now)
        if replan_from_head(platform, w):
            enqueue(platform, worker.head)
        return OTHER
    unlink(stops, task)
    count_done(platform, task, w, stops[task].arrival)
    put_head(platform, w, task, stops[task].arrival)
    announce(platform, w)
    platform.state.subject = w
    return VISIT
