"""The search as a whole: first the most reward, with a bound on it, and then the least cost."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from roadsc.base.machine import thread_count, without_collecting
from roadsc.base.progress import step
from roadsc.base.solving import Route, Run, Solution
from roadsc.base.tolerance import meets
from roadsc.metrics import Space
from roadsc.tours.bound import bound_of, usable_tasks
from roadsc.tours.exact import Listing
from roadsc.tours.lagrangian import GAP_WORTH_CLOSING, lagrangian_bound, seconds_wanted
from roadsc.tours.model import Model
from roadsc.tours.neighbours import partners
from roadsc.tours.population import search_population
from roadsc.tours.regions import FEWEST_WORKERS, search_regions, shorten
from roadsc.tours.rounds import Rounds
from roadsc.tours.rules import Checker, travel_of
from roadsc.tours.subproblem import PREFERENCES, WORK, ProblemData, Subproblem

_MOST_RESTARTED = 200  # tasks; with many workers and more than these, one long cooling is better
_SEARCH_SHARE = 0.3  # of the time, when every route is listed and HiGHS gets the rest
_SET_UP = 2e-5  # seconds for each task before the first step, at the least
_NEARLY_ALL, _TRIAL_SHARE = 0.95, 0.25  # of the bound; and of the time, without a gain
_KEPT_FOR_COST = 0.04  # of the time, if the reward takes all that it may


class Search:
    """Improves a plan within a run's limits (10 s if it has none). An iteration is one step.

    Parameters
    ----------
    start
        A feasible plan. The result never earns less, and is this very plan if time is too short.
    bound
        An upper bound on the reward, if one is known.
    """

    def __init__(
        self,
        model: Model,
        space: Space,
        run: Run,
        start: Iterable[Route] = (),
        bound: float = math.inf,
    ) -> None:
        self._model, self._space, self._run, self._start = model, space, run, list(start)
        self.bound, self._steps = min(bound, float((model.reward * model.max_workers).sum())), 0
        self.stalled = False  # whether it last gave up for want of progress
        self._data: ProblemData | None = None
        if _SET_UP * model.tasks > max(run.remaining(10), 0.05):
            return
        takers = partners(model, space, run, of_tasks=True)
        usable = usable_tasks(model, space, takers)
        if not self.optimal:
            self.bound = min(self.bound, bound_of(model, space, usable, run))
        usable = np.union1d(usable, np.array([t for r in self._start for t in r.tasks], np.int64))
        if len(usable):
            self._data = ProblemData(model, space, run, takers, usable, self._start)
            self.adopt(self._start)

    @property
    def reward(self) -> float:
        """What the best plan earns."""
        if self._data is None:
            return self._model.reward_of(route.tasks for route in self._start)
        return self._best.reward

    @property
    def optimal(self) -> bool:
        """Whether the plan meets the bound."""
        return meets(self.reward, self.bound)

    def adopt(self, routes: list[Route]) -> None:
        """Go on from another feasible plan."""
        self._start = routes
        if self._data is not None:
            subproblem = Subproblem(self._data, self._data.layout.visits(routes))
            if not subproblem.feasible():
                raise ValueError("The plan to start from breaks a rule.")
            subproblem.compile()
            self._best = subproblem.current()

    def raise_reward(self, *, prove: bool = False, bound_share: float = 0.28) -> None:
        """Seek more reward, until the bound is met, a limit is near or a small instance stalls.

        With `prove` it tries to list every route, for a tight bound and a proof. That works where
        routes have a handful of tasks, and is given up quickly elsewhere. Otherwise the Lagrangian
        bound may take a share of the run.
        """
        if self._data is None or self.optimal:
            return
        many = (
            self._model.workers >= 2 * FEWEST_WORKERS and len(self._data.usable) > _MOST_RESTARTED
        )
        strategy = search_regions if many else search_population
        if prove:  # a plan that serves all needs no listing, and is often found at once
            self._follow(strategy, self.bound, 0.02)
        listing = Listing.of(self._data, self._run) if prove and not self.optimal else None
        if listing is not None:
            self._search_and_pack(strategy, listing)
        elif not self.optimal:
            self._search_and_bound(strategy, bound_share)

    def lower_cost(self, prefer: str) -> None:
        """With what is left of the run, seek the least travel, or wait, that earns as much."""
        if self._data is not None and self._run.remaining(10) > 0:
            data, costs, visits = self._data, PREFERENCES[prefer], self._best.visits
            self._best = Subproblem(data, visits, costs).current()
            self._follow(partial(shorten, costs=costs), math.inf, 1.0)

    def solution(self) -> Solution:
        """The best plan. Its arrivals are the times at which service starts."""
        with without_collecting():  # the time is up by now
            routes = self.routes()
            travel = travel_of(self._model, self._space, routes)
        reward = self._model.reward_of(route.tasks for route in routes)
        optimal = meets(reward, self.bound)
        bound = reward if optimal else self.bound
        return Solution(routes, reward, bound, optimal, {"iterations": self._steps}, travel=travel)

    def routes(self) -> list[Route]:
        """The best plan's routes, with their times."""
        if self._data is not None:
            return Subproblem(self._data, self._best.visits, WORK).routes()
        model, routes = self._model, self._start
        if all(len(r.arrivals) == len(r.tasks) for r in routes) and not model.has_pickup.any():
            return routes
        return Checker(model, self._space).timed(routes)

    def _search_and_pack(self, strategy: Callable[[Rounds], None], listing: Listing) -> None:
        """Search for a while, let HiGHS choose among the listed routes, and search on."""
        self.bound = min(self.bound, listing.bound)
        self._follow(strategy, self.bound, _SEARCH_SHARE)
        if not self.optimal and (packed := listing.improve(self.reward, self._run)):
            self.adopt(packed)
        self.bound = min(self.bound, listing.bound)
        self._follow(strategy, self.bound, 1 - _KEPT_FOR_COST)

    def _search_and_bound(self, strategy: Callable[[Rounds], None], share: float) -> None:
        """Search, and close what gap is left by the Lagrangian bound, if it fits in the share."""
        run, question, settled = self._run, (self._model, self._space), False
        # Where nearly all is served, the rest may be out of reach. The time is then better spent
        # on the cost.
        for _ in range(3):
            if not settled and not self.optimal and self.reward >= _NEARLY_ALL * self.bound:
                before = self.reward
                self._follow(strategy, self.bound, _TRIAL_SHARE)
                settled = meets(before, self.reward)
        seconds = 0.0 if self.optimal else seconds_wanted(*question, run, share)
        timed = seconds / run.remaining(10) if seconds else 0.0
        if not settled:
            self._follow(strategy, self.bound, 1 - _KEPT_FOR_COST - timed)
        if not seconds or self.reward >= (1 - GAP_WORTH_CLOSING) * self.bound:
            return
        rest = timed if settled else timed / (timed + _KEPT_FOR_COST)  # of what is left now
        work = None if run.iterations is None else int(share * run.iterations)
        part = replace(
            run, time_limit=run.elapsed() + (rest or 1.0) * run.remaining(10), iterations=work
        )
        done = np.array([task for route in self.routes() for task in route.tasks], np.int64)
        self.bound = min(self.bound, lagrangian_bound(*question, part, done))

    def _follow(self, strategy: Callable[[Rounds], None], bound: float, share: float) -> None:
        """Follow a strategy until `bound`, for at most a share of what is left of the run."""
        run = self._run
        assert self._data is not None
        left = None if run.iterations is None else int(share * (run.iterations - self._steps))
        run = replace(run, time_limit=run.elapsed() + share * run.remaining(10), iterations=left)
        with step("Searching", 1.0) as show, ThreadPoolExecutor(thread_count(run.threads)) as pool:
            rounds = Rounds(self._data, run, self._best, bound, pool, show)
            strategy(rounds)
        self._best, self._steps = rounds.best, self._steps + rounds.steps
        self.stalled = rounds.stalled


def search(
    model: Model,
    space: Space,
    run: Run,
    start: Iterable[Route] = (),
    *,
    bound: float = math.inf,
    prove: bool = False,
    prefer: str = "travel",
    bound_share: float = 0.28,
) -> Solution:
    """Routes of as much reward as can be found and, among those, the least of what to `prefer`."""
    found = Search(model, space, run, start, bound)
    found.raise_reward(prove=prove, bound_share=bound_share)
    found.lower_cost(prefer)
    return found.solution()
