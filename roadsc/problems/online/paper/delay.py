"""Delay-Planning, Algorithm 2: a worker takes new tasks only after finishing the current plan.

A worker whose route is empty is in the paper's freeWorkerSet.
"""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.solving import Run, Solution
from roadsc.base.types import Ints
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.online.model import DELAY, Platform
from roadsc.problems.online.paper.benefit_greedy import NEAR, benefit_greedy
from roadsc.problems.online.simulator.engine import Policy
from roadsc.problems.online.simulator.events import TASK, next_event
from roadsc.problems.online.simulator.nearby import workers_near
from roadsc.problems.online.simulator.routes import TIE, is_free, publish, try_between
from roadsc.problems.online.simulator.simulate import simulate
from roadsc.tours.records import NONE
from roadsc.tours.route import between, link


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
    stops, offer, by_detour = platform.stops, platform.offers[0], platform.state.by_detour
    best, least, order, offer.job = NONE, np.inf, 0, task
    for w in platform.near[: workers_near(platform, platform.boxes, stops[task])]:
        worker = platform.workers[w]
        limit = least + (TIE if worker.order < order else -TIE)
        most = limit if by_detour else np.inf
        if is_free(platform, w) and try_between(platform, offer, worker.head, worker.end, most):
            cost = offer.cost if by_detour else between(platform, stops[worker.head], stops[task])
            if max(cost, NEAR) < limit:  # BEN is reward over this
                best, least, order = w, max(cost, NEAR), worker.order
    if best != NONE:
        link(stops, platform.workers[best].head, task)
        publish(platform, best)
