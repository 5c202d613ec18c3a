"""Insert, section VIII-A: for every egress and ingress, insert each task where it adds least."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.problems.trajectory.stages.framework import Method, as_algorithm
from roadsc.problems.trajectory.stages.pair import (
    BUDGET,
    COST,
    CREDIT,
    GRAINS,
    INNER,
    TRIED,
    Job,
    Pair,
    grains,
    load,
    offer,
    store,
)
from roadsc.problems.trajectory.stages.planning import Planner


@lean
def _plan(
    job: Job,
    pair: Pair,
    workers: Ints,
    coalitions: Ints,
    costs: Floats,
    routes: Ints,
    by_task: bool,
    by_trajectory: bool,
    least_out: Floats,
    least_back: Floats,
) -> int:
    state = pair.state
    for at in range(len(workers)):
        k, m = load(job, workers[at], coalitions[at], pair, by_task)
        if k == 0:
            continue
        for u in range(m):
            least_out[u] = least_back[u] = np.inf
            for i in range(k):
                least_out[u] = min(least_out[u], pair.out[i, u])
                least_back[u] = min(least_back[u], pair.back[i, u])
        for u in range(m):
            for b in range(u, m):
                bypassed = pair.along[b] - pair.along[u]
                room = state[BUDGET] + state[CREDIT] * bypassed
                least = least_out[u] + state[INNER] + least_back[b] - 2 * TOLERANCE
                if by_trajectory and (least > room or (least - bypassed) * GRAINS > state[COST]):
                    continue
                state[TRIED] += 1
                length = _insert_all(pair, k, u, b)
                if length <= room:
                    offer(pair, k, u, b, grains(length - bypassed), length)
        costs[at] = store(pair, routes[at])
    return 0


@lean
def _insert_all(pair: Pair, k: int, egress: int, ingress: int) -> float:
    """Build `pair.order` and return its length, or inf when a task has no place that is on time."""
    order, shortest = pair.order, np.inf
    for task in range(k):
        # The new task moves from the back to the front, and then back to its best place.
        order[task], shortest, best = task, np.inf, 0
        for place in range(task, -1, -1):
            length = _length_on_time(pair, task + 1, egress, ingress)
            if length <= shortest:
                shortest, best = length, place
            if place:
                order[place], order[place - 1] = order[place - 1], task
        if shortest == np.inf:
            break
        for place in range(best):
            order[place], order[place + 1] = order[place + 1], task
    return shortest


@lean
def _length_on_time(pair: Pair, count: int, egress: int, ingress: int) -> float:
    now, length, task = pair.passes[egress], 0.0, pair.order[0]
    for i in range(count):
        leg = pair.among[task, pair.order[i]] if i else pair.out[task, egress]
        task = pair.order[i]
        now, length = max(now + leg, pair.opens[task]), length + leg
        if now > pair.closes[task]:
            return np.inf
        now += pair.stay[task]
    if now + pair.back[task, ingress] > pair.due[ingress]:
        return np.inf
    return float(length + pair.back[task, ingress])


INSERTION = Planner(
    _plan, lambda k, m: m * m * k**3, lambda model, block, k, m: (np.empty(m), np.empty(m))
)

insert = as_algorithm(
    Method(INSERTION, ""),
    "Cheapest insertion for every egress and ingress, then greedy assignment.",
)
