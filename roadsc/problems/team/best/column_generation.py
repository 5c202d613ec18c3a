"""Prices for workers, by column generation. They bound the reward and point to good teams."""

from collections.abc import Callable
from functools import partial

import numpy as np

from roadsc.base.packing import Sets, price_bound
from roadsc.base.slices import together
from roadsc.base.types import Floats
from roadsc.problems.team.best.master import Master
from roadsc.problems.team.best.pricing import best_teams
from roadsc.problems.team.minimal_teams import Arrivals
from roadsc.problems.team.model import Model
from roadsc.problems.team.packings import fingerprints, joined, tasks_of

_KEPT = 15.0  # a team whose loss is more than this many times the temperature leaves the pool
_LARGE = 4.5  # members, on average
_LEVELS, _FALL = 15, 0.75  # of a price that is the same for all workers


class ColumnGeneration:
    """A pool of promising teams, current prices, and the least bound that any prices gave.

    Whatever the workers cost, no plan earns more than all their prices plus each task's best
    profit. `proof` holds the prices of `bound`, with those profits as the tasks' prices.
    """

    def __init__(
        self, model: Model, arrivals: Arrivals, rng: np.random.Generator, threads: int | None
    ) -> None:
        self._model, self._arrivals, self._rng = model, arrivals, rng
        self._tasks, self._threads = len(model.start), threads
        self.prices = np.zeros(self._tasks + len(model.speed))
        self.pool = Sets.of([], [])
        self.proof, self.bound = self.prices.copy(), np.inf
        self._size, self._excess = 1.0, np.zeros(len(self.prices))

    @property
    def large(self) -> bool:
        """Whether teams are so large that a pool would need too many of them to give prices."""
        return self._size > _LARGE

    def price(self, prices: Floats, left: Callable[[], float]) -> Sets:
        """Each task's best team at these prices, whose bound is kept if it is the least so far."""
        teams, profit = best_teams(self._model, self._arrivals, prices, left)
        of_workers = prices[self._tasks :]
        bound = price_bound(of_workers, np.ones(len(of_workers)), profit)
        if bound < self.bound:
            self.proof, self.bound = np.concatenate([profit, of_workers]), bound
        return teams

    def start(self, plan: Sets, left: Callable[[], float]) -> None:
        """Start from the one price for all workers that gives the least bound.

        The `plan` is a decent plan, which shows how large teams are.
        """
        self._size = len(plan.item) / max(len(plan.weight), 1) - 1
        dearest = self._model.rewards().max(initial=0.0)
        for level in _FALL ** np.arange(_LEVELS, 0, -2):
            before = self.bound
            self.price(np.full(len(self.prices), level * dearest), left)
            if self.bound == before:  # it is convex in the price
                break
        self.prices = self.proof.copy()

    def iterate(self, temperature: float, left: Callable[[], float]) -> None:
        """Renew the pool with teams that are good at about the current prices, then the prices."""
        if self.large:
            for _ in range(3):
                self._subgradient_step(temperature / self._size, left)
            return
        jobs = [partial(self.price, self.prices, left)]
        for _ in range(2):
            shaken = self.prices + temperature * self._rng.exponential(size=len(self.prices))
            jobs.append(partial(self._varied, shaken, temperature, left))
        kept = self.pool.take(np.flatnonzero(self.pool.profit(self.prices) > -_KEPT * temperature))
        self.pool = distinct(kept, *together(jobs, self._threads))
        Master(self.pool, len(self.prices)).balance(self.prices, temperature)

    def _varied(self, prices: Floats, temperature: float, left: Callable[[], float]) -> Sets:
        return best_teams(self._model, self._arrivals, prices, left, 2 * temperature)[0]

    def _subgradient_step(self, step: float, left: Callable[[], float]) -> None:
        """A subgradient step with momentum: a worker whom several tasks want gets dearer."""
        wanted = np.bincount(self.price(self.prices, left).item, minlength=len(self.prices))
        self._excess = 0.8 * self._excess + 0.2 * (wanted - 1)
        self.prices = np.maximum(self.prices + step * np.minimum(self._excess, 3), 0)


def distinct(*parts: Sets) -> Sets:
    """The teams of all parts, each once, in order of task."""
    every = joined(*parts)
    return every.take(np.unique(fingerprints(every), return_index=True)[1])


def complete_greedily(
    model: Model, arrivals: Arrivals, plan: Sets, left: Callable[[], float]
) -> Sets:
    """Add teams of free workers to a plan, those that earn most for each member first.

    All workers have one price, which falls; a task takes a team as soon as it gains by it.
    """
    items, dearest = len(model.start) + len(model.speed), model.rewards().max(initial=0.0)
    for level in [*_FALL ** np.arange(1, _LEVELS + 1), 0.0]:
        prices = np.full(items, level * dearest)
        prices[plan.item] = np.inf
        plan = joined(plan, best_teams(model, arrivals, prices, left, np.inf)[0])
    return plan.take(np.argsort(tasks_of(plan)))
