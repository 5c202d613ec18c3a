"""Coolings of a few routes at a time, which pass near each other, in a plan that serves all.

A cooling of the whole plan gains in some places and loses in others, so after the first it is
seldom kept. Each group's gain is kept by itself.
"""

import numpy as np

from roadsc.base.types import Bools, Ints
from roadsc.tours.layout import Scored, Visits
from roadsc.tours.rounds import Rounds, between
from roadsc.tours.subproblem import MOST_TABLED, Acceptance, Costs, Subproblem

_ROUTES, _FEWEST_STOPS = (6, 12), 100  # of a group
_STEPS_PER_STOP = 300
_VOTERS = 10  # a stop's neighbours, whose routes are drawn to its group


def cool_groups(rounds: Rounds, first: Acceptance, last: Acceptance, costs: Costs) -> None:
    """Cool one group of the best plan on each thread, and keep what they gain."""
    plan = rounds.best
    groups = [_group(rounds, costs) for _ in range(rounds.parallel)]
    starts = bests = [group.current() for group in groups]
    fines = [first.fine] * len(groups)
    length = _STEPS_PER_STOP * sum(len(start.visits.stops) for start in starts)
    for progress, steps in rounds.cooling(length):
        acceptance = between(first, last, progress)
        results = rounds.run(groups, steps, [acceptance._replace(fine=fine) for fine in fines])
        fines = [result.fine for result in results]
        bests = [max(a, b.best, key=Scored.rank) for a, b in zip(bests, results, strict=True)]
    # Groups may overlap. The one that gains more then stands.
    changed = np.zeros(rounds.data.model.workers, bool)
    for old, new in sorted(zip(starts, bests, strict=True), key=lambda p: p[1].cost - p[0].cost):
        workers = np.r_[old.visits.workers, new.visits.workers]
        if new.cost < old.cost and not changed[workers].any():
            changed[workers] = True
            others = plan.visits.only(~np.isin(plan.visits.workers, workers))
            cost = plan.cost + new.cost - old.cost
            plan = Scored(Visits.joined([others, new.visits]), plan.reward, cost)
    rounds.offer(plan)


def _group(rounds: Rounds, costs: Costs) -> Subproblem:
    """Some routes of the best plan, with the idle workers who could help."""
    data, visits = rounds.data, rounds.best.visits
    holder = np.empty(len(data.layout.task), np.int64)
    holder[visits.stops] = visits.workers
    mine = _neighbouring_routes(holder, data.near(costs)[:, :_VOTERS], rounds)
    free = mine[holder]
    takers = data.takers[free, 0]
    mine[np.setdiff1d(takers[takers >= 0], holder)] = True
    own_table = bool(free.sum() <= MOST_TABLED)
    return Subproblem(data, visits.only(mine[visits.workers]), costs, mine, free, own_table)


def _neighbouring_routes(holder: Ints, near: Ints, rounds: Rounds) -> Bools:
    """From a random route, go on to one that holds many neighbours of the stops so far."""
    rng, workers = rounds.rng, rounds.data.model.workers
    mine, wanted = np.zeros(workers, bool), rng.integers(*_ROUTES)
    votes = np.bincount(holder, minlength=workers) * 1e-6  # so that any route beats an idle worker
    chosen = rng.choice(holder)
    while True:
        mine[chosen] = True
        stops = mine[holder].sum()
        if stops == len(holder) or (stops >= _FEWEST_STOPS and mine.sum() >= wanted):
            return mine
        votes += np.bincount(holder[near[holder == chosen]].ravel(), minlength=workers)
        chosen = (votes * rng.uniform(0.3, 1, workers) * ~mine).argmax()
