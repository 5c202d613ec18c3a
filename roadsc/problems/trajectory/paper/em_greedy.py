"""Em-greedy, section VIII-A: try every order of a coalition with every egress and ingress."""

import math

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.problems.trajectory.stages.framework import Method, as_algorithm
from roadsc.problems.trajectory.stages.pair import (
    BUDGET,
    CREDIT,
    Job,
    Pair,
    choose_exits,
    load,
    store,
)
from roadsc.problems.trajectory.stages.planning import Planner

SECONDS = 60.0  # the default time limit of the methods that enumerate
MOST_STEPS = 200_000_000  # for one pair: enough for nine tasks on ten points, unpruned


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
    spent: Floats,
    tried: Ints,
) -> int:
    cut = 0
    for at in range(len(workers)):
        k, m = load(job, workers[at], coalitions[at], pair, by_task)
        if k:
            cut += not try_orders(pair, k, m, by_trajectory, spent, tried)
            costs[at] = store(pair, routes[at])
    return cut


@lean
def try_orders(pair: Pair, k: int, m: int, prune: bool, spent: Floats, tried: Ints) -> bool:
    """Permute by swaps, depth first; pruning drops a beginning that is over budget already."""
    order, credit, join = pair.order, pair.state[CREDIT], np.inf
    for i in range(k):
        order[i] = i
        for b in range(m):
            join = min(join, pair.back[i, b] - credit * pair.along[b])
    room = pair.state[BUDGET] + TOLERANCE - join if prune else np.inf
    depth = steps = 0
    tried[0] = -1
    while depth >= 0 and steps < MOST_STEPS:
        undone, other = max(tried[depth], depth), tried[depth] + 1
        order[depth], order[undone] = order[undone], order[depth]
        tried[depth] = other
        if other == k:
            depth -= 1
            continue
        order[depth], order[other] = order[other], order[depth]
        steps += 8
        if depth:
            spent[depth] = spent[depth - 1] + pair.among[order[depth - 1], order[depth]]
        else:
            spent[0] = np.inf
            for u in range(m):
                spent[0] = min(spent[0], pair.out[order[0], u] + credit * pair.along[u])
        if spent[depth] > room:
            continue
        if depth == k - 1:
            choose_exits(pair, k, m, prune)
            steps += m * m + k
        else:
            depth += 1
            tried[depth] = depth - 1
    return depth < 0


ENUMERATION = Planner(
    _plan,
    lambda k, m: math.factorial(min(k, 20)) * (m * m + 30),
    lambda model, block, k, m: (np.empty(k), np.empty(k, np.int64)),
)

em_greedy = as_algorithm(
    Method(ENUMERATION, "", seconds=SECONDS),
    "Every order of every coalition, then greedy assignment.",
)
