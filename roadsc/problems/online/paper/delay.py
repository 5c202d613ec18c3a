"""Delay-Planning, Algorithm 2: a worker takes new tasks only after finishing the current plan.

A worker who appears, or finishes a plan, takes waiting tasks by `benefit_greedy` (line 13). One
whose route is empty is in the paper's freeWorkerSet. This file is lines 6 to 8.
"""

import numpy as np

from roadsc.base.jit import lean
from roadsc.metrics.oracle import pin, pinned, unpin
from roadsc.problems.online.model import NONE, Platform
from roadsc.problems.online.paper.benefit_greedy import NEAR
from roadsc.problems.online.routes import (
    TIE,
    apart,
    in_time,
    link,
    locate,
    publish,
    replayable,
    workers_near,
)
from roadsc.problems.tolerance import TOLERANCE


@lean
def give_to_free_worker(platform: Platform, task: int) -> None:
    """Give a task to the free worker with the greatest benefit; of equals, to the earlier."""
    oracle, stops, workers = platform.oracle, platform.stops, platform.workers
    best, best_cost, best_there, best_onward = NONE, np.inf, 0.0, 0.0
    pin(oracle, task, False, platform.from_pinned)
    pin(oracle, task, True, platform.to_pinned)
    for w in platform.near[: workers_near(platform, stops[task])]:
        worker = workers[w]
        if stops[worker.head].next != worker.end or not _may_win(platform, w, task, best_cost):
            continue
        head, end = stops[locate(platform, w)], stops[worker.end]
        there = pinned(oracle, task, head.point, True, platform.to_pinned)
        onward = pinned(oracle, task, end.point, False, platform.from_pinned)
        arrival, detour = head.arrival + there / worker.speed, there + onward - end.leg
        fits = onward < np.inf and detour <= (end.slack + TOLERANCE) * worker.speed
        if not (fits and in_time(arrival, stops[task].deadline)):
            continue
        cost = max(detour if platform.state.by_detour else there, NEAR)  # BEN is reward over this
        tie = abs(cost - best_cost) <= TIE
        better = worker.order < workers[best].order if tie else cost < best_cost
        if better and replayable(platform, w, worker.head, task, there):
            best, best_cost, best_there, best_onward = w, cost, there, onward
    unpin(oracle, task, False, platform.from_pinned)
    unpin(oracle, task, True, platform.to_pinned)
    if best != NONE:
        link(stops, workers[best].head, task, best_there, best_onward)
        publish(platform, best)


@lean
def _may_win(platform: Platform, w: int, task: int, to_beat: float) -> bool:
    """Whether a free worker is worth locating, judged from where they last were."""
    if not platform.state.direct:
        return True
    worker, stop = platform.workers[w], platform.stops[task]
    head, end = platform.stops[worker.head], platform.stops[worker.end]
    room = (end.slack + TOLERANCE) * worker.speed
    if apart(head, stop) + apart(stop, end) - end.leg > room:
        return False
    there = pinned(platform.oracle, task, head.point, True, platform.to_pinned)
    if not in_time(head.arrival + there / worker.speed, stop.deadline):
        return False
    detour = there + pinned(platform.oracle, task, end.point, False, platform.from_pinned) - end.leg
    return bool(detour <= (min(room, to_beat + TIE) if platform.state.by_detour else room))
