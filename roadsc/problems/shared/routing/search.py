"""The search as a whole: bound, choose a strategy, and improve the plan within the run's limits."""

import math
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from roadsc.base.machine import thread_count
from roadsc.base.progress import step
from roadsc.metrics import Space
from roadsc.problems.problem import Route, Run, Solution
from roadsc.problems.shared.routing.bound import bound_of, usable_tasks
from roadsc.problems.shared.routing.exact import Listing
from roadsc.problems.shared.routing.lanes import Ground, Lane
from roadsc.problems.shared.routing.model import Model
from roadsc.problems.shared.routing.neighbours import partners
from roadsc.problems.shared.routing.population import search_population
from roadsc.problems.shared.routing.regions import FEWEST_WORKERS, search_regions
from roadsc.problems.shared.routing.rounds import Rounds
from roadsc.problems.shared.routing.visits import Scored, Visits
from roadsc.problems.tolerance import TOLERANCE

_MOST_RESTARTED = 200  # tasks; with many workers and more than these, one long cooling is better
_SEARCH_SHARE = 0.3  # of the time, when every route is listed and HiGHS gets the rest


def search(
    model: Model,
    space: Space,
    run: Run,
    start: Iterable[Route] = (),
    *,
    bound: float | None = None,
    prove: bool = False,
) -> Solution:
    """Routes of as much reward as can be found, and among those of little time.

    It ends at the run's limits (10 s if it has none), at the bound, or when a small instance has
    stalled. An iteration is one ruin and recreate. Arrivals are the times that service starts.

    Parameters
    ----------
    start
        A feasible plan. The result never earns less.
    bound
        An upper bound, if one is known.
    prove
        Whether to try to list every route, for a tight bound and a proof. That works where routes
        have a handful of tasks, and is given up quickly elsewhere.
    """
    visits = Visits.of(start)
    takers = partners(model, space, run, of_tasks=True)
    usable = usable_tasks(model, space, takers)
    bound = min(bound_of(model, space, usable, run), math.inf if bound is None else bound)
    usable = np.union1d(usable, visits.tasks)
    if not len(usable):
        return Solution([], 0, 0, True, {"iterations": 0})
    ground = Ground(model, space, run, takers, usable)
    lane = Lane(ground, visits)
    if not lane.on_time():
        raise ValueError("The plan to start from breaks a deadline.")
    best = lane.anneal(0, 0, 0.0, 0.0)  # compiles here, where the progress display sees it
    listing = (
        Listing.of(model, space, usable, run) if prove and best.reward < bound - TOLERANCE else None
    )
    steps = 0
    if listing is not None:
        bound = min(bound, listing.bound)
        best, steps = _improve(ground, _share(run), best, bound)
        if best.reward < bound - TOLERANCE and (packed := listing.improve(best.reward, run)):
            best = Lane(ground, packed).current()
        bound = min(bound, listing.bound)
    left = None if run.iterations is None else max(0, run.iterations - steps)
    best, more = _improve(ground, replace(run, iterations=left), best, bound)
    lane = Lane(ground, best.visits)
    visits, reward = lane.current().visits, float(model.reward[best.visits.tasks].sum())
    optimal = reward >= bound - TOLERANCE
    stats = {"iterations": steps + more}
    return Solution(
        visits.routes(lane.starts()), reward, reward if optimal else bound, optimal, stats
    )


def _improve(ground: Ground, run: Run, best: Scored, bound: float) -> tuple[Scored, int]:
    many = ground.model.workers >= 2 * FEWEST_WORKERS and len(ground.usable) > _MOST_RESTARTED
    with step("Searching", 1.0) as advance, ThreadPoolExecutor(thread_count(run.threads)) as pool:
        rounds = Rounds(ground, run, best, bound, pool, advance)
        (search_regions if many else search_population)(rounds)
    return rounds.best, rounds.steps


def _share(run: Run) -> Run:
    """The first part of a run."""
    seconds = run.elapsed() + _SEARCH_SHARE * run.remaining(10)
    steps = None if run.iterations is None else int(_SEARCH_SHARE * run.iterations)
    return replace(run, time_limit=seconds, iterations=steps)
