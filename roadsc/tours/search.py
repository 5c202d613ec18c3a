"""The search as a whole: bound, choose a strategy, and improve the plan within the run's limits."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from roadsc.base.machine import thread_count
from roadsc.base.progress import step
from roadsc.base.solving import Route, Run, Solution
from roadsc.base.tolerance import TOLERANCE, meets
from roadsc.metrics import Space
from roadsc.tours.bound import bound_of, usable_tasks
from roadsc.tours.exact import Listing
from roadsc.tours.lagrangian import (
    GAP_WORTH_CLOSING,
    lagrangian_bound,
    seconds_wanted,
)
from roadsc.tours.model import Model
from roadsc.tours.neighbours import partners
from roadsc.tours.population import search_population
from roadsc.tours.regions import FEWEST_WORKERS, search_regions, shorten
from roadsc.tours.rounds import Rounds
from roadsc.tours.subproblem import ProblemData, Subproblem
from roadsc.tours.visits import Scored, Visits

_MOST_RESTARTED = 200  # tasks; with many workers and more than these, one long cooling is better
_SEARCH_SHARE = 0.3  # of the time, when every route is listed and HiGHS gets the rest
_SET_UP = 2e-5  # seconds for each task before the first step, at the least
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
    bound_share: float = 0.28,
) -> Solution:
    """Routes of as much reward as can be found, and among those of little time.

    It ends at the run's limits (10 s if it has none), at the bound, or when a small instance has
    stalled. An iteration is one ruin and recreate. Arrivals are the times that service starts.

    Parameters
    ----------
    start
        A feasible plan. The result never earns less, and is this very plan if time is too short.
    bound
        An upper bound, if one is known.
    prove
        Whether to try to list every route, for a tight bound and a proof. That works where routes
        have a handful of tasks, and is given up quickly elsewhere.
    polish
        Whether to end by shortening the routes, even if the bound is met.
    bound_share
        The share of the run that the Lagrangian bound may take.
    """
    routes, bound = list(start), math.inf if bound is None else bound
    visits = Visits.of(routes)
    if _SET_UP * model.tasks > max(run.remaining(10), 0.05):
        reward = float(model.reward[visits.tasks].sum())
        bound = min(bound, float((model.reward * model.max_workers).sum()))
        return Solution(routes, reward, bound, meets(reward, bound), {"iterations": 0})
    takers = partners(model, space, run, of_tasks=True)
    usable = usable_tasks(model, space, takers)
    bound = min(bound_of(model, space, usable, run), bound)
    usable = np.union1d(usable, visits.tasks)
    if not len(usable):
        return Solution([], 0, 0, True, {"iterations": 0})
    data = ProblemData(model, space, run, takers, usable)
    subproblem = Subproblem(data, visits)
    if not subproblem.on_time():
        raise ValueError("The plan to start from breaks a deadline.")
    best = subproblem.anneal(0, 0, 0.0, 0.0)  # compiles here, where the progress display sees it
    listing = Listing.of(data, run) if prove and best.reward < bound - TOLERANCE else None
    stages = _Stages(data, run, best, bound, _KEPT_FOR_POLISH * polish)
    if listing is not None:
        stages.search_and_pack(listing)
    else:
        stages.search_and_bound(bound_share)
    if polish:  # all that was kept for it, or a fifth of what an early end has left
        stages.improve(shorten, math.inf, 0.2 if stages.optimal else 1.0)
    return stages.solution()


class _Stages:
    """The best plan, its bound and the steps taken, over the stages of a search."""

    def __init__(
        self, data: ProblemData, run: Run, best: Scored, bound: float, kept: float
    ) -> None:
        """A share `kept` of the run is left for the caller."""
        self._data, self._run, self._kept, self._steps = data, run, kept, 0
        self._best, self._bound = best, bound
        many = data.model.workers >= 2 * FEWEST_WORKERS and len(data.usable) > _MOST_RESTARTED
        self._strategy = search_regions if many else search_population

    @property
    def optimal(self) -> bool:
        """Whether the plan meets the bound."""
        return meets(self._best.reward, self._bound)

    def search_and_pack(self, listing: Listing) -> None:
        """Search for a while, let HiGHS choose among the listed routes, and search on."""
        self._bound = min(self._bound, listing.bound)
        self.improve(self._strategy, self._bound, _SEARCH_SHARE)
        if not self.optimal and (packed := listing.improve(self._best.reward, self._run)):
            self._best = Subproblem(self._data, packed).current()
        self._bound = min(self._bound, listing.bound)
        self.improve(self._strategy, self._bound, 1 - self._kept)

    def search_and_bound(self, share: float) -> None:
        """Search, and close what gap is left by the Lagrangian bound, if it fits in the share."""
        run, question = self._run, (self._data.model, self._data.space)
        seconds = 0.0 if self.optimal else seconds_wanted(*question, run, share)
        timed = seconds / run.remaining(10) if seconds else 0.0
        self.improve(self._strategy, self._bound, 1 - self._kept - timed)
        if not seconds or self.optimal:
            return
        rest = timed / (timed + self._kept) if timed else 1.0  # of what is left now
        if self._best.reward < (1 - GAP_WORTH_CLOSING) * self._bound:
            work = None if run.iterations is None else int(share * run.iterations)
            part = replace(
                run, time_limit=run.elapsed() + rest * run.remaining(10), iterations=work
            )
            self._bound = min(
                self._bound, lagrangian_bound(*question, part, self._best.visits.tasks)
            )
        elif timed:
            self.improve(self._strategy, self._bound, rest)

    def improve(self, strategy: Callable[[Rounds], None], bound: float, share: float) -> None:
        """Follow a strategy until `bound`, for at most a share of what is left of the run."""
        run = self._run
        left = None if run.iterations is None else int(share * (run.iterations - self._steps))
        run = replace(run, time_limit=run.elapsed() + share * run.remaining(10), iterations=left)
        with step("Searching", 1.0) as show, ThreadPoolExecutor(thread_count(run.threads)) as pool:
            rounds = Rounds(self._data, run, self._best, bound, pool, show)
            strategy(rounds)
        self._best, self._steps = rounds.best, self._steps + rounds.steps

    def solution(self) -> Solution:
        """The best plan, with its times."""
        subproblem = Subproblem(self._data, self._best.visits)
        visits, reward, _ = subproblem.current()
        optimal, routes = meets(reward, self._bound), visits.routes(subproblem.starts())
        stats = {"iterations": self._steps}
        return Solution(routes, reward, reward if optimal else self._bound, optimal, stats)
