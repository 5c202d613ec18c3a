"""BenefitGreedy, Algorithm 1: how both of the paper's methods fill a plan with waiting tasks."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import distance, pin, pinned, unpin
from roadsc.problems.online.model import Platform
from roadsc.problems.online.simulator.nearby import in_reach, tasks_in
from roadsc.problems.online.simulator.routes import publish
from roadsc.tours.records import NONE
from roadsc.tours.route import apart, link

NEAR = 1e-6  # metres: a reward is divided by no less


@lean
def benefit_greedy(platform: Platform, w: int) -> None:
    """Go through the waiting tasks in order of benefit and append each that fits."""
    stops, worker = platform.stops, platform.workers[w]
    end, count = stops[worker.end], _rank(platform, w)
    start = _sort(platform.picks, count, platform.keys)  # line 1
    time = stops[end.prev].leave
    for k in range(start, start + count):
        task = platform.picks[k]
        last, stop = stops[end.prev], stops[task]
        latest = min(stop.closes, end.closes - stop.leg / worker.speed)
        if time + apart(last, stop) / worker.speed <= latest:
            there = distance(platform.oracle, last.site, task)
            if time + there / worker.speed <= latest:  # line 5
                link(stops, end.prev, task)
                time += there / worker.speed
    publish(platform, w)


@lean
def _sort(tasks: Ints, count: int, benefits: Floats) -> int:
    """Merge sort, greatest benefit first; equals keep their order. NumPy's is slow to compile.

    The tasks go to and fro between the first `count` entries and the next. Returns their start.
    """
    source, target, width = 0, count, 1
    while width < count:
        for start in range(0, count, 2 * width):
            a = source + start
            b = middle = source + min(start + width, count)
            end = source + min(start + 2 * width, count)
            for k in range(target + start, target + end - source):
                left = b == end or (a < middle and benefits[tasks[a]] >= benefits[tasks[b]])
                tasks[k] = tasks[a if left else b]
                a, b = a + left, b + 1 - left
        source, target, width = target, source, 2 * width
    return source


@lean
def _rank(platform: Platform, w: int) -> int:
    """List the tasks in a worker's reach, with benefits in `keys`; their `leg` is the way onward.

    A benefit, BEN(w, t), is reward over distance; in the authors' program it is over detour.
    """
    oracle, stops, worker = platform.oracle, platform.stops, platform.workers[w]
    end = stops[worker.end]
    last, time, count = stops[end.prev], stops[end.prev].leave, 0
    pin(oracle, last.site, False, platform.from_pinned)
    pin(oracle, end.site, True, platform.to_pinned)
    for k in range(tasks_in(platform, platform.ranges[w])):
        task = platform.picks[k]
        stop = stops[task]
        if stop.worker != NONE or not in_reach(platform, worker, last, stop):
            continue
        there = pinned(oracle, last.site, task, False, platform.from_pinned)
        latest = min(stop.closes, end.closes - apart(stop, end) / worker.speed)
        if platform.state.direct and time + there / worker.speed > latest:
            continue
        stop.leg = pinned(oracle, end.site, task, True, platform.to_pinned)
        if stop.leg < np.inf:
            cost = there + stop.leg - end.leg if platform.state.by_detour else there
            platform.picks[count], platform.keys[task] = task, stop.reward / max(cost, NEAR)
            count += 1
    unpin(oracle, last.site, False, platform.from_pinned)
    unpin(oracle, end.site, True, platform.to_pinned)
    return count
