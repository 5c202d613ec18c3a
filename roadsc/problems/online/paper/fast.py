"""Fast-Planning, Algorithm 3: a new task goes at once where it adds the least distance."""

import numpy as np

from roadsc.base.heap import pop, push
from roadsc.base.jit import lean
from roadsc.base.solving import Run, Solution
from roadsc.base.types import Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import pin, pinned, unpin
from roadsc.problems.instance import Instance
from roadsc.problems.online.model import FAST, Platform
from roadsc.problems.online.paper.benefit_greedy import benefit_greedy
from roadsc.problems.online.simulator.engine import Policy
from roadsc.problems.online.simulator.events import TASK, VISIT, next_event
from roadsc.problems.online.simulator.nearby import workers_near
from roadsc.problems.online.simulator.routes import TIE, publish, try_between
from roadsc.problems.online.simulator.simulate import simulate
from roadsc.tours.records import NONE, Record
from roadsc.tours.route import apart, link


def fast(instance: Instance, space: Space, run: Run) -> Solution:
    """Fast-Planning: each new task goes at once where it adds the least distance."""
    return simulate(instance, space, run, POLICY)


def fast_detour(instance: Instance, space: Space, run: Run) -> Solution:
    """Fast-Planning that ranks tasks by reward over detour, like the authors' program."""
    return simulate(instance, space, run, POLICY._replace(by_detour=True))


@lean
def play(platform: Platform, arrivals: Ints, until: float) -> int:
    """Lines 2 to 17. A worker whose route a live change has touched counts as new."""
    while True:
        event = next_event(platform, arrivals, until)
        if event < TASK:
            return event
        if event == TASK:
            _insert_cheapest(platform, platform.state.subject)  # lines 8 to 17
        elif event != VISIT:
            benefit_greedy(platform, platform.state.subject)  # line 4


POLICY = Policy(FAST, play)


@lean
def _insert_cheapest(platform: Platform, task: int) -> None:
    """Put a task at the position of least detour in any route, if it fits anywhere.

    Ties go to the earlier worker, then to the earlier position.
    """
    stops, offer, count = platform.stops, platform.offers[0], 0
    for w in platform.near[: workers_near(platform, platform.boxes, stops[task])]:
        count = push(platform.keys, platform.picks, count, float(platform.workers[w].order), w)
    best, limit, offer.job = NONE, np.inf, task
    pin(platform.oracle, task, False, platform.from_pinned)
    pin(platform.oracle, task, True, platform.to_pinned)
    # On roads a task often lies on someone's very way, and no later worker can then win it.
    while count > 0 and (limit > 0 or not platform.state.direct):
        worker = platform.workers[platform.picks[0]]
        at, count = worker.head, pop(platform.keys, platform.picks, count)
        platform.state.work += worker.length
        while at != worker.end and stops[at].leave <= stops[task].closes:  # lines 10 to 13
            hopeful = _may_win(platform, stops[at], stops[task], worker.speed, limit)
            if hopeful and try_between(platform, offer, at, stops[at].next, limit):
                best, limit = at, offer.cost - TIE
            at = stops[at].next
    unpin(platform.oracle, task, False, platform.from_pinned)
    unpin(platform.oracle, task, True, platform.to_pinned)
    if best != NONE:  # lines 14 and 15
        link(stops, best, task)
        publish(platform, stops[task].worker)


@lean
def _may_win(platform: Platform, a: Record, stop: Record, speed: float, limit: float) -> bool:
    """Whether a place is worth trying, by ever closer bounds on the detour from its leg."""
    oracle, state, b = platform.oracle, platform.state, platform.stops[a.next]
    if not state.direct:
        return True
    most, in_time = min(limit, (b.latest - b.start) * speed), (stop.closes - a.leave) * speed
    there, left = apart(a, stop), max(0.0, b.start - state.now) * speed
    if there > in_time or there + apart(stop, b) - b.leg > most:
        return False
    onward = pinned(oracle, stop.site, b.site, False, platform.from_pinned)
    if onward + max(there - b.leg, -left) > most:  # a worker who has passed the task must go back
        return False
    there = pinned(oracle, stop.site, a.site, True, platform.to_pinned)
    return bool(there <= in_time and there + onward - b.leg <= most)
