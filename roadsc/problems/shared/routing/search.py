"""The search as a whole: rounds of annealing on several threads, within the run's limits."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from roadsc.base.machine import thread_count
from roadsc.base.progress import step
from roadsc.metrics import Space
from roadsc.problems.problem import Route, Run, Solution
from roadsc.problems.shared.routing.bound import upper_bound, usable_tasks
from roadsc.problems.shared.routing.lanes import Ground, Lane, Visits
from roadsc.problems.shared.routing.model import Model
from roadsc.problems.shared.routing.neighbours import partners
from roadsc.problems.tolerance import TOLERANCE

Q = dict(hot=1.0, cold=0.05, dear=0.5, cheap=0.1, length=200)


def search(model, space, run, start=(), *, bound=None):
    takers = partners(model, space, of_tasks=True, threads=run.threads)
    bound = min(upper_bound(model, space, takers), math.inf if bound is None else bound)
    start = sorted(start, key=lambda r: r.worker)
    best = Visits(
        np.array([r.worker for r in start for _ in r.tasks], np.int64),
        np.array([t for r in start for t in r.tasks], np.int64),
    )
    usable = np.union1d(usable_tasks(model, space, takers), best.tasks)
    if not len(usable):
        return Solution([], 0, 0, True)
    ground = Ground(model, space, run, takers, usable)
    everyone = np.ones(model.workers, bool)
    rng = run.rng()
    lane = Lane(ground, best, everyone, ground.quota)
    score = lane.anneal(0, 100 + model.workers * 4, 0.0, 0.0)
    best = lane.best()
    ground.unit_time = max(1e-6, score[1] / max(1, len(best.tasks)))
    steps, length = 0, int(Q["length"] * len(usable))
    limit, stall = math.inf if run.iterations is None else run.iterations, 0
    while steps < limit and run.remaining(10) > 0 and score[0] < bound - TOLERANCE and stall < 200:
        current, stall = best, stall + 1
        for k in range(20):
            p = k / 19
            lane = Lane(ground, current, everyone, ground.quota)
            got = lane.anneal(
                int(rng.integers(2**31)),
                length // 20,
                Q["hot"] * (Q["cold"] / Q["hot"]) ** p,
                Q["dear"] * (Q["cheap"] / Q["dear"]) ** p,
            )
            current, steps = lane.current(), steps + length // 20
            if got[0] > score[0] + TOLERANCE:
                score, best, stall = got, lane.best(), 0
            if steps >= limit or run.remaining(10) <= 0:
                break
    starts = Lane(ground, best, everyone, ground.quota).starts()
    routes = {}
    for w, t, at in zip(best.workers.tolist(), best.tasks.tolist(), starts.tolist(), strict=True):
        route = routes.setdefault(w, Route(w, []))
        route.tasks.append(t)
        route.arrivals.append(at)
    reward = float(model.reward[best.tasks].sum())
    return Solution(
        list(routes.values()), reward, bound, reward >= bound - TOLERANCE, {"iterations": steps}
    )
