"""Changes to routes that no algorithm chose: cancellations, reports, confirmations and orders.

Each leaves every route on time. The tasks and workers that it frees join the platform's queue, and
the event loop has the algorithm plan them again.
"""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Ints
from roadsc.metrics.oracle import distance
from roadsc.problems.online.model import CANCELLED, NONE, Platform
from roadsc.problems.online.simulator.routes import (
    announce,
    count_done,
    drop_closed,
    in_time,
    leave,
    link,
    locate,
    publish,
    put_head,
    retime,
    set_owner,
    unlink,
)


@lean
def cancel(platform: Platform, task: int) -> None:
    """Close a task, whether it is planned or not."""
    _withdraw(platform, task)
    platform.stops[task].status, platform.stops[task].arrival = CANCELLED, platform.state.now
    platform.briefs[task].closes = -np.inf


@lean
def move(platform: Platform, w: int, point: int) -> None:
    """Plan on from a point at which a worker is now."""
    put_head(platform, w, point, platform.state.now)
    replan_from_head(platform, w)
    enqueue(platform, platform.workers[w].head)


@lean
def wait_at_task(platform: Platform, w: int) -> None:
    """Have a worker wait at the next task until it is confirmed, giving up what gets late."""
    head = platform.workers[w].head
    put_head(platform, w, platform.stops[head].next, platform.state.now)
    if replan_from_head(platform, w):
        enqueue(platform, head)


@lean
def complete(platform: Platform, task: int, w: int) -> None:
    """Count a task as done now by a worker, who is therefore there."""
    if platform.stops[task].worker == w:
        _cut_out(platform, task)
    _withdraw(platform, task)
    count_done(platform, task, w, platform.state.now)
    move(platform, w, task)


@lean
def remove(platform: Platform, w: int) -> None:
    """Take a worker off duty, and give back all that was theirs."""
    for task in platform.pool[: drop_closed(platform)]:
        stop = platform.stops[task]
        if stop.owner == platform.workers[w].head and stop.worker == NONE:
            _give_back(platform, task)
    emptied = _empty(platform, w)
    for task in platform.picks[:emptied]:
        _give_back(platform, task)
    leave(platform, w)


@lean
def assign(platform: Platform, w: int, tasks: Ints, lock: int) -> None:
    """Make a route of those of `tasks` that are on time. The task `lock` is locked first."""
    for task in tasks:
        if platform.stops[task].worker != w:
            _withdraw(platform, task)
    if lock != NONE:
        platform.stops[lock].locked = True
    locate(platform, w)
    emptied = _empty(platform, w)
    _rebuild(platform, w, tasks)
    _give_back_rest(platform, platform.picks[:emptied])


@lean
def finish_time(platform: Platform, w: int, point: int, time: float, tasks: Ints) -> float:
    """When a worker who leaves a point at a time, to do these tasks, reaches the destination.

    It is inf if a task would be late, or the destination could not be reached in time from one.
    """
    oracle, worker = platform.oracle, platform.workers[w]
    finish = time + distance(oracle, point, worker.end) / worker.speed
    for task in tasks:
        time += distance(oracle, point, task) / worker.speed
        point, finish = task, time + distance(oracle, task, worker.end) / worker.speed
        on_time = in_time(time, platform.stops[task].deadline)
        if not (on_time and in_time(finish, platform.stops[worker.end].deadline)):
            return np.inf
    return float(finish)


@lean
def replan_from_head(platform: Platform, w: int) -> bool:
    """Follow up a move of a route's head. Returns whether tasks were given up."""
    head = platform.stops[platform.workers[w].head]
    first, head.chained = platform.stops[head.next], False  # other tasks may be in range now
    there = head.point == first.point  # a user's matrix need not have zeros on its diagonal
    first.leg = 0.0 if there else distance(platform.oracle, head.point, first.point)
    return _give_up_late(platform, w)


@lean
def enqueue(platform: Platform, stop: int) -> None:
    """Have a task, or the worker whose head this is, planned again."""
    platform.queue[platform.state.queue_end] = stop
    platform.state.queue_end += 1


@lean
def _withdraw(platform: Platform, task: int) -> None:
    """Take a task out of its route, if it is in one."""
    w, platform.stops[task].locked = platform.stops[task].worker, False
    if w != NONE:
        locate(platform, w)
        _cut_out(platform, task)
        _give_up_late(platform, w)  # a user's matrix can make a route longer for losing a task
        enqueue(platform, platform.workers[w].head)


@lean
def _cut_out(platform: Platform, task: int) -> None:
    stops = platform.stops
    before, after = stops[stops[task].prev], stops[stops[task].next]
    unlink(stops, task)
    after.leg = distance(platform.oracle, before.point, after.point)


@lean
def _give_up_late(platform: Platform, w: int) -> bool:
    """Time a route from its legs, and return whether it had to lose tasks to be on time."""
    stops, worker = platform.stops, platform.workers[w]
    retime(stops, worker)
    first = stops[worker.head].next
    if first == worker.end or stops[first].slack >= -TOLERANCE:
        announce(platform, w)
        return False
    tasks = platform.picks[: _empty(platform, w)]
    _rebuild(platform, w, tasks)
    _give_back_rest(platform, tasks)
    return True


@lean
def _empty(platform: Platform, w: int) -> int:
    """Move a route's tasks to `picks`, and return how many there were."""
    stops, worker, count = platform.stops, platform.workers[w], 0
    head, end = stops[worker.head], stops[worker.end]
    while head.next != worker.end:
        platform.picks[count] = head.next
        unlink(stops, head.next)
        count += 1
    end.leg = distance(platform.oracle, head.point, end.point)
    return count


@lean
def _rebuild(platform: Platform, w: int, tasks: Ints) -> None:
    """Fill an empty route with each task that fits, in their order. Locked ones choose first."""
    stops, worker = platform.stops, platform.workers[w]
    retime(stops, worker)
    for locked in (True, False):
        before = worker.head
        for task in tasks:
            if stops[task].locked == locked:
                _link_if_on_time(platform, w, before, task)
            before = task if stops[task].worker == w else before
    publish(platform, w)


@lean
def _link_if_on_time(platform: Platform, w: int, before: int, task: int) -> None:
    stops, worker = platform.stops, platform.workers[w]
    a, b = stops[before], stops[stops[before].next]
    there = distance(platform.oracle, a.point, task)
    onward = distance(platform.oracle, task, b.point)
    arrival = a.arrival + there / worker.speed
    latest = b.arrival + b.slack if b.slack > -np.inf else b.deadline
    if in_time(arrival, stops[task].deadline) and in_time(arrival + onward / worker.speed, latest):
        link(stops, before, task, there, onward)
        set_owner(stops, task, worker.head)
        retime(stops, worker)


@lean
def _give_back_rest(platform: Platform, tasks: Ints) -> None:
    for task in tasks:
        if platform.stops[task].worker == NONE:
            _give_back(platform, task)


@lean
def _give_back(platform: Platform, task: int) -> None:
    set_owner(platform.stops, task, NONE)
    platform.stops[task].locked = False
    enqueue(platform, task)
