"""The search as a whole: bound, choose a strategy, and improve the plan within the run's limits."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from roadsc.base.machine import thread_count
from roadsc.base.progress import step
from roadsc.metrics import Space
from roadsc.problems.problem import Route, Run, Solution
from roadsc.problems.shared.routing.bound import bound_of, usable_tasks
from roadsc.problems.shared.routing.exact import Listing
from roadsc.problems.shared.routing.model import Model
from roadsc.problems.shared.routing.neighbours import partners
from roadsc.problems.shared.routing.population import search_population
from roadsc.problems.shared.routing.regions import FEWEST_WORKERS, search_regions, shorten
from roadsc.problems.shared.routing.rounds import Rounds
from roadsc.problems.shared.routing.subproblem import ProblemData, Subproblem
from roadsc.problems.shared.routing.visits import Scored, Visits
from roadsc.problems.tolerance import TOLERANCE, meets

_MOST_RESTARTED = 200  # tasks; with many workers and more than these, one long cooling is better
_SEARCH_SHARE = 0.3  # of the time, when every route is listed and HiGHS gets the rest
_KEPT_FOR_POLISH = 0.05


def search(
    model: Model,
    space: Space,
    run: Run,
    start: Iterable[Route] = (),
    *,
    bound: float | None = None,
    prove: bool = False,
    polish: bool = False,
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
    polish
        Whether to end by shortening the routes, even if the bound is met.
    """
    visits = Visits.of(start)
    takers = partners(model, space, run, of_tasks=True)
    usable = usable_tasks(model, space, takers)
    bound = min(bound_of(model, space, usable, run), math.inf if bound is None else bound)
    usable = np.union1d(usable, visits.tasks)
    if not len(usable):
        return Solution([], 0, 0, True, {"iterations": 0})
    data = ProblemData(model, space, run, takers, usable)
    subproblem = Subproblem(data, visits)
    if not subproblem.on_time():
        raise ValueError("The plan to start from breaks a deadline.")
    best = subproblem.anneal(0, 0, 0.0, 0.0)  # compiles here, where the progress display sees it
    listing = (
        Listing.of(model, space, usable, run) if prove and best.reward < bound - TOLERANCE else None
    )
    progress = _Progress(data, run, best)
    many = model.workers >= 2 * FEWEST_WORKERS and len(usable) > _MOST_RESTARTED
    strategy = search_regions if many else search_population
    if listing is not None:
        progress.improve(strategy, min(bound, listing.bound), _SEARCH_SHARE)
        reward = progress.best.reward
        if reward < min(bound, listing.bound) - TOLERANCE and (
            packed := listing.improve(reward, run)
        ):
            progress.best = Subproblem(data, packed).current()
        bound = min(bound, listing.bound)
    progress.improve(strategy, bound, 1 - _KEPT_FOR_POLISH * polish)
    if polish:  # all that was kept for it, or a fifth of what an early end has left
        early = meets(progress.best.reward, bound)
        progress.improve(shorten, math.inf, 0.2 if early else 1.0)
    return progress.solution(bound)


class _Progress:
    """The best plan, and the steps taken, over the stages of a search."""

    def __init__(self, data: ProblemData, run: Run, best: Scored) -> None:
        self._data, self._run, self.best, self._steps = data, run, best, 0

    def improve(self, strategy: Callable[[Rounds], None], bound: float, share: float) -> None:
        """Follow a strategy for at most a share of what is left of the run."""
        run = self._run
        left = None if run.iterations is None else int(share * (run.iterations - self._steps))
        run = replace(run, time_limit=run.elapsed() + share * run.remaining(10), iterations=left)
        with step("Searching", 1.0) as show, ThreadPoolExecutor(thread_count(run.threads)) as pool:
            rounds = Rounds(self._data, run, self.best, bound, pool, show)
            strategy(rounds)
        self.best, self._steps = rounds.best, self._steps + rounds.steps

    def solution(self, bound: float) -> Solution:
        """The best plan, with its times."""
        subproblem = Subproblem(self._data, self.best.visits)
        visits, reward, _ = subproblem.current()
        optimal, routes = meets(reward, bound), visits.routes(subproblem.starts())
        stats = {"iterations": self._steps}
        return Solution(routes, reward, reward if optimal else bound, optimal, stats)
