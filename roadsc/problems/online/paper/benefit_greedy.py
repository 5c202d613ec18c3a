"""BenefitGreedy, Algorithm 1: how both of the paper's methods fill a plan with waiting tasks."""

import numpy as np

from roadsc.base.jit import kernel, lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import distance, pin, pinned, unpin
from roadsc.problems.online.model import Platform
from roadsc.problems.online.routes import apart, in_time, link, publish, waiting_tasks

NEAR = 1e-6  # metres: a reward is divided by no less


@lean
def benefit_greedy(platform: Platform, w: int) -> None:
    """Go through the waiting tasks in order of benefit and append each that fits."""
    stops, worker = platform.stops, platform.workers[w]
    end, count = stops[worker.end], _rank(platform, w)
    _sort(platform.picks[:count], platform.keys[:count])  # line 1
    time = stops[end.prev].arrival
    for task in platform.picks[:count]:
        last, stop = stops[end.prev], stops[task]
        onward = stop.leg
        latest = min(stop.deadline, end.deadline - onward / worker.speed)
        if in_time(time + apart(last, stop) / worker.speed, latest):
            there = distance(platform.oracle, last.point, task)
            if in_time(time + there / worker.speed, latest):  # line 5
                link(stops, end.prev, task, there, onward)
                time += there / worker.speed
    publish(platform, w)


@kernel
def _sort(tasks: Ints, benefits: Floats) -> None:
    """Put the tasks in order of benefit, greatest first; equals keep their order."""
    given, order = tasks.copy(), np.argsort(-benefits, kind="mergesort")
    for k in range(len(tasks)):
        tasks[k] = given[order[k]]


@lean
def _rank(platform: Platform, w: int) -> int:
    """List the tasks in a worker's reach, with their benefits; their `leg` is the way onward.

    A benefit, BEN(w, t), is reward over distance; in the authors' program it is over detour.
    """
    oracle, stops, worker = platform.oracle, platform.stops, platform.workers[w]
    end = stops[worker.end]
    last, time, count = stops[end.prev], stops[end.prev].arrival, 0
    pin(oracle, last.point, False, platform.from_pinned)
    pin(oracle, end.point, True, platform.to_pinned)
    for k in range(waiting_tasks(platform)):
        task = platform.picks[k]
        stop = stops[task]
        latest = min(stop.deadline, end.deadline - apart(stop, end) / worker.speed)
        if not in_time(time + apart(last, stop) / worker.speed, latest):
            continue
        there = pinned(oracle, last.point, task, False, platform.from_pinned)
        if platform.state.direct and not in_time(time + there / worker.speed, latest):
            continue
        stop.leg = pinned(oracle, end.point, task, True, platform.to_pinned)
        if stop.leg < np.inf:
            cost = there + stop.leg - end.leg if platform.state.by_detour else there
            platform.picks[count], platform.keys[count] = task, stop.reward / max(cost, NEAR)
            count += 1
    unpin(oracle, last.point, False, platform.from_pinned)
    unpin(oracle, end.point, True, platform.to_pinned)
    return count
