"""Delay-Planning, Algorithm 2: a worker takes new tasks only after finishing the current plan.

A worker whose route is empty is in the paper's freeWorkerSet.
"""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.solving import Run, Solution
from roadsc.base.types import Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import pin, pinned, unpin
from roadsc.problems.instance import Instance
from roadsc.problems.online.model import DELAY, Platform
from roadsc.problems.online.paper.benefit_greedy import NEAR, benefit_greedy
from roadsc.problems.online.simulator.engine import Policy
from roadsc.problems.online.simulator.events import TASK, next_event
from roadsc.problems.online.simulator.nearby import workers_near
from roadsc.problems.online.simulator.routes import TIE, is_free, locate, publish, replayable
from roadsc.problems.online.simulator.simulate import simulate
from roadsc.tours.records import NONE
from roadsc.tours.route import apart, link


def delay(instance: Instance, space: Space, run: Run) -> Solution:
    """Delay-Planning: only workers who have finished their plan take new tasks."""
    return simulate(instance, space, run, POLICY)


def delay_detour(instance: Instance, space: Space, run: Run) -> Solution:
    """Delay-Planning that ranks tasks by reward over detour, not over distance."""
    return simulate(instance, space, run, POLICY._replace(by_detour=True))


@lean
def play(platform: Platform, arrivals: Ints, until: float) -> int:
    """Lines 4 to 15. A worker who has finished a plan counts as new."""
    while True:
        event = next_event(platform, arrivals, until)
        if event < TASK:
            return event
        if event == TASK:
            _give_to_free_worker(platform, platform.state.subject)  # lines 6 to 10
        elif is_free(platform, platform.state.subject):
            benefit_greedy(platform, platform.state.subject)  # line 13


POLICY = Policy(DELAY, play)


@lean
def _give_to_free_worker(platform: Platform, task: int) -> None:
    """Give a task to the free worker with the greatest benefit; of equals, to the earlier."""
    oracle, stops, workers = platform.oracle, platform.stops, platform.workers
    best, best_cost = NONE, np.inf
    pin(oracle, task, False, platform.from_pinned)
    pin(oracle, task, True, platform.to_pinned)
    for k in range(workers_near(platform, platform.boxes, stops[task])):
        w = platform.near[k]
        worker = workers[w]
        if not is_free(platform, w) or not _may_win(platform, w, task, best_cost):
            continue
        head, end = stops[locate(platform, w)], stops[worker.end]
        there = pinned(oracle, task, head.site, True, platform.to_pinned)
        onward = pinned(oracle, task, end.site, False, platform.from_pinned)
        arrival, detour = head.leave + there / worker.speed, there + onward - end.leg
        fits = onward < np.inf and detour <= (end.latest - end.start) * worker.speed
        if not (fits and arrival <= stops[task].closes):
            continue
        cost = max(detour if platform.state.by_detour else there, NEAR)  # BEN is reward over this
        tie = abs(cost - best_cost) <= TIE
        better = worker.order < workers[best].order if tie else cost < best_cost
        if better and replayable(platform, w, worker.head, task, there):
            best, best_cost = w, cost
    unpin(oracle, task, False, platform.from_pinned)
    unpin(oracle, task, True, platform.to_pinned)
    if best != NONE:
        link(stops, workers[best].head, task)
        publish(platform, best)


@lean
def _may_win(platform: Platform, w: int, task: int, to_beat: float) -> bool:
    """Whether a free worker is worth locating, judged from where they last were."""
    if not platform.state.direct:
        return True
    worker, stop = platform.workers[w], platform.stops[task]
    head, end = platform.stops[worker.head], platform.stops[worker.end]
    room = (end.latest - end.start) * worker.speed
    if apart(head, stop) + apart(stop, end) - end.leg > room:
        return False
    there = pinned(platform.oracle, task, head.site, True, platform.to_pinned)
    if head.leave + there / worker.speed > stop.closes:
        return False
    detour = there + pinned(platform.oracle, task, end.site, False, platform.from_pinned) - end.leg
    return bool(detour <= (min(room, to_beat + TIE) if platform.state.by_detour else room))
