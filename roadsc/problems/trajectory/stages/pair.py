"""One worker and one coalition, as the planners see them, and the paper's two prunings.

Time is kept as the metres that the worker could have driven since setting off.
"""

from dataclasses import dataclass

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.jit.bundle import Bundle
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints

# Costs are compared in whole grains, so that rounding cannot tell equal ways apart.
GRAINS = 2.0**20

# Entries of `Pair.state`. COST, in grains, and LENGTH are those of the best route so far.
# TRIED counts the pairs of egress and ingress that were costed.
BUDGET, CREDIT, COST, LENGTH, INNER, TRIED = range(6)
_ALONG, _PASSES, _DUE, _BARRED = range(4)  # the rows of `Job.points`


@dataclass(frozen=True, eq=False)
class Job(Bundle):
    """What a planner reads. Workers are numbered as in their `Block`."""

    first: Ints
    stop: Ints
    points: Floats  # a row for each part of `Points`
    limits: Floats  # per worker: start, speed, budget
    first_member: Ints
    column: Ints
    window: Floats  # per member: release, deadline, service
    first_among: Ints
    among: Floats  # per coalition, the square of distances between its members
    inner: Floats  # per coalition: no way through its tasks is shorter
    out: Floats
    back: Floats


@dataclass(frozen=True, eq=False)
class Pair(Bundle):
    """Working space. Tasks are numbered within the coalition, and points within the trajectory."""

    out: Floats  # by task and point
    back: Floats
    among: Floats
    along: Floats
    passes: Floats
    due: Floats
    opens: Floats
    closes: Floats
    stay: Floats
    least_spend: Floats  # by task and point: of the budget, for the way back there or later
    least_cost: Floats  # likewise
    state: Floats
    order: Ints  # the route being tried
    best: Ints  # egress, ingress, then the tasks in order


def new_pair(tasks: int, points: int, credit: float) -> Pair:
    """Room for coalitions and trajectories up to these sizes."""
    return Pair(
        out=np.zeros((tasks, points)),
        back=np.zeros((tasks, points)),
        among=np.zeros((tasks, tasks)),
        along=np.zeros(points),
        passes=np.zeros(points),
        due=np.zeros(points),
        opens=np.zeros(tasks),
        closes=np.zeros(tasks),
        stay=np.zeros(tasks),
        least_spend=np.zeros((tasks, points)),
        least_cost=np.zeros((tasks, points)),
        state=np.array([0, credit, 0, 0, 0, 0], float),
        order=np.zeros(tasks, np.int64),
        best=np.zeros(tasks + 2, np.int64),
    )


@lean
def load(job: Job, worker: int, coalition: int, pair: Pair, prune: bool) -> tuple[int, int]:
    """Fill `pair`; return its numbers of tasks and points. No tasks if pruning rules it out.

    Task-based pruning (Lemma 1): a detour is no shorter than the least way out, the least way
    back, and the least way through the tasks. That needs no triangle inequality.
    """
    at, member = job.first[worker], job.first_member[coalition]
    m, k = job.first[worker + 1] - at, job.first_member[coalition + 1] - member
    start, speed, credit = job.limits[worker, 0], job.limits[worker, 1], pair.state[CREDIT]
    leave = join = soonest = closing = np.inf
    inner = job.inner[coalition]
    for u in range(m):
        pair.along[u], pair.passes[u] = job.points[_ALONG, at + u], job.points[_PASSES, at + u]
        pair.due[u] = job.points[_DUE, at + u]
    for i in range(k):
        pair.stay[i] = job.window[member + i, 2] * speed
        pair.opens[i] = (job.window[member + i, 0] - start) * speed
        pair.closes[i] = (job.window[member + i, 1] - start) * speed
        closing, column = min(closing, pair.closes[i]), job.column[member + i]
        for u in range(m):
            along = pair.along[u]
            pair.out[i, u] = out = job.out[job.stop[at + u], column] + job.points[_BARRED, at + u]
            pair.back[i, u] = back = job.back[column, job.stop[at + u]]
            leave, join = min(leave, out + credit * along), min(join, back - credit * along)
            soonest = min(soonest, pair.passes[u] + out)
        for j in range(k):
            pair.among[j, i] = job.among[job.first_among[coalition] + j * k + i]
    pair.state[BUDGET], pair.state[INNER] = job.limits[worker, 2], inner
    pair.state[COST] = pair.state[LENGTH] = np.inf
    hopeless = leave + inner + join > pair.state[BUDGET] + TOLERANCE or soonest > closing
    if prune and hopeless:
        return 0, m
    _least_returns(pair, k, m)
    return k, m


@lean
def grains(metres: float) -> float:
    return np.floor(metres * GRAINS + 0.5)


@lean
def choose_exits(pair: Pair, k: int, m: int, prune: bool) -> None:
    """Try `pair.order` with every egress and ingress, and keep what beats the best route.

    Trajectory-based pruning skips the points from which no ingress can keep the budget (Lemmas 2
    and 5) or lower the cost (Lemma 3). Its bounds are sums of the very terms that are compared, so
    it loses nothing.
    """
    head, tail, state = pair.order[0], pair.order[k - 1], pair.state
    inner, latest, busy, ready = _through_tasks(pair, k)
    if latest == -np.inf:
        return
    budget, credit = state[BUDGET], state[CREDIT]
    tried = 0
    for u in range(m):
        arrive, driven = pair.passes[u] + pair.out[head, u], pair.out[head, u] + inner
        spent = driven + credit * pair.along[u]
        if arrive > latest or (prune and spent + pair.least_spend[tail, u] > budget):
            continue
        done, leave = max(arrive + busy, ready), grains(driven + pair.along[u])
        if prune and state[COST] == 0 and driven >= state[LENGTH]:  # only a shorter way can win
            continue
        for b in range(u, m):
            if prune and spent + pair.least_spend[tail, b] > budget:
                break
            if prune and leave + grains(pair.least_cost[tail, b]) > state[COST]:
                break
            tried += 1
            in_time = done + pair.back[tail, b] <= pair.due[b]
            if in_time and spent + (pair.back[tail, b] - credit * pair.along[b]) <= budget:
                cost = leave + grains(pair.back[tail, b] - pair.along[b])
                offer(pair, k, u, b, cost, driven + pair.back[tail, b])
    state[TRIED] += tried


@lean
def _through_tasks(pair: Pair, k: int) -> tuple[float, float, float, float]:
    """Sum up `pair.order`: its length, and the latest that it may begin, -inf if none is in time.

    Then how long it takes without waiting, and the earliest that its releases let it end.
    """
    last = pair.order[k - 1]
    inner, latest, busy = 0.0, pair.closes[last], pair.stay[last]
    ready = pair.opens[last] + busy
    for i in range(k - 1, 0, -1):
        if pair.opens[pair.order[i]] > latest:
            return inner, -np.inf, busy, ready
        task = pair.order[i - 1]
        leg = pair.among[task, pair.order[i]]
        inner, busy = inner + leg, busy + leg + pair.stay[task]
        latest = min(pair.closes[task], latest - leg - pair.stay[task])
        ready = max(ready, pair.opens[task] + busy)
    return inner, (latest if pair.opens[pair.order[0]] <= latest else -np.inf), busy, ready


@lean
def _least_returns(pair: Pair, k: int, m: int) -> None:
    for task in range(k):
        spend = cost = np.inf
        for b in range(m - 1, -1, -1):
            spend = min(spend, pair.back[task, b] - pair.state[CREDIT] * pair.along[b])
            cost = min(cost, pair.back[task, b] - pair.along[b])
            pair.least_spend[task, b], pair.least_cost[task, b] = spend, cost


@lean
def offer(pair: Pair, k: int, egress: int, ingress: int, cost: float, length: float) -> None:
    """Keep `pair.order` if it costs less than the best route, or as much and is shorter."""
    cost, state = max(cost, 0.0), pair.state
    if cost < state[COST] or (cost == state[COST] and length < state[LENGTH] - TOLERANCE):
        state[COST], state[LENGTH], pair.best[0], pair.best[1] = cost, length, egress, ingress
        for i in range(k):
            pair.best[2 + i] = pair.order[i]


@lean
def store(pair: Pair, row: Ints) -> float:
    """Copy out the best route and return its cost, which is inf if there is none."""
    for i in range(len(row)):
        row[i] = pair.best[i]
    return float(pair.state[COST] / GRAINS)
