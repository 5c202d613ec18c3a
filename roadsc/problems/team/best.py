"""The best plan that roadsc can find, with a bound on how much better any plan could be."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from roadsc.base.machine import in_parallel
from roadsc.base.progress import step
from roadsc.base.types import Floats
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.problem import Run, Solution
from roadsc.problems.shared.packing import Sets, pack
from roadsc.problems.team import equilibrium, greedy
from roadsc.problems.team.coalitions import all_teams, offers
from roadsc.problems.team.lineups import as_sets, as_teams, blend, fingerprints, joined
from roadsc.problems.team.market import Market, auction, distinct
from roadsc.problems.team.model import by_task, prepare
from roadsc.problems.team.pricing import best_teams
from roadsc.problems.team.seats import Recaster
from roadsc.problems.team.shares import Shares
from roadsc.problems.team.teams import Teams, solution
from roadsc.problems.tolerance import TOLERANCE

T = TypeVar("T")

_SECONDS = 10.0
# Heats are in units of a typical reward.
_HOT, _WARM, _COLD = 0.1, 0.002, 0.0001
_ROUNDING_HEAT = (0.004, 0.012)
_TINY, _SMALL = 1_000, 60_000  # items in all teams that HiGHS is given: at once, and at last
_PATIENCE = 8  # iterations without gain before HiGHS is tried; five times as many before giving up


def best(instance: Instance, space: Space, run: Run) -> Solution:
    """Price the workers by column generation, then round and blend plans; gives a bound."""
    search = _Search(instance, space, run)
    search.solve()
    teams = as_teams(search.model, search.reachable, search.lineup)
    optimal = search.proven()
    bound = teams.total() if optimal else search.bound()
    stats = {"iterations": search.iterations}
    return solution(search.model, teams, bound=bound, optimal=optimal, stats=stats)


class _Search:
    """The best plan so far, `lineup`, and the steps that raise it or lower the bound."""

    def __init__(self, instance: Instance, space: Space, run: Run) -> None:
        self.run, self.rng = run, run.rng()
        self.model, self.reachable = prepare(instance, space, run)
        self.available = by_task(self.model, self.reachable)
        self.items = len(instance.tasks) + len(instance.workers)
        self.lineup, self.iterations = Sets.of([], []), 0
        rewards = self.model.rewards()[np.diff(self.available.first) > 0]
        self.scale = float(rewards.sum() / max(np.count_nonzero(rewards), 1))
        self.ceiling = float(rewards.sum())
        self.whole = not (rewards % 1).any() and not instance.task_column("penalty").any()

    def solve(self) -> None:
        (plans, self.offered) = self.together(
            self.paper_plans, lambda: offers(self.model, self.available)
        )
        self.market = Market(self.model, self.offered, self.rng)
        for plan in plans:
            self.keep(plan)
        self.market.quote(self.market.prices, self.left)
        self.prove(_TINY)
        if self.done():
            return
        self.keep(self.completed(Sets.of([], [])))
        self.market.open(self.left)
        self.cool(_HOT, _WARM, 24, self.part_of_time(0.55))
        # The pool is still wide enough to round. Colder prices only serve the bound.
        shares, prices = Shares(self.market.pool, self.items), self.market.prices.copy()
        sharpen = partial(self.cool, _WARM, _COLD, 14, self.part_of_time(0.3))
        first = partial(self.rounded, shares, prices, self.rng.spawn(1)[0], 150)
        self.keep(self.together(sharpen, first)[1])
        with step("Rounding and blending plans"):
            self.improve(shares, prices, _PATIENCE)
            self.prove(_SMALL)
            self.improve(shares, prices, 4 * _PATIENCE)

    def paper_plans(self) -> list[Sets]:
        """The plans of `gta` and `br-sa`, the second only as far as a third of the time allows."""
        model, rng, left = self.model, self.run.rng(), self.part_of_time(0.35)
        quick, annealed = Teams.empty(model), equilibrium.random_start(model, self.available, rng)
        greedy.fill(model, self.available, quick)
        equilibrium.anneal(model, self.reachable, annealed, rng, left)
        equilibrium.settle(model, self.reachable, annealed, self.left)
        return [as_sets(model, quick), as_sets(model, annealed)]

    def cool(self, start: float, end: float, rounds: int, left: Callable[[], float]) -> None:
        """Trade at falling heat, in larger steps if time is short."""
        budget, progress = left(), 0.0
        with step("Pricing workers", rounds) as advance:
            while progress < 1 and left() > 0 and not self.done():
                hurried = 1 - left() / budget if budget < math.inf else 0.0
                progress = max(progress + 1 / rounds, hurried)
                self.market.trade(self.scale * start * (end / start) ** progress, self.left)
                advance(1)

    def improve(self, shares: Shares, prices: Floats, patience: int) -> None:
        """Blend in two new plans at a time, on any number of threads, until it stalls."""
        stalled = 0
        most = math.inf if self.run.iterations is None else self.run.iterations
        while stalled < patience and self.iterations < most and not self.done():
            before, (one, other) = self.value(), self.rng.spawn(2)
            afresh = self.iterations % 4 == 0
            for plan in self.together(
                partial(self.rounded, shares, prices, one, 30),
                partial(self.staffed if afresh else partial(self.swapped, self.lineup, 4), other),
            ):
                self.keep(plan)
            if afresh:
                shares = Shares(distinct(shares.pool, self.lineup), self.items)
            self.iterations += 1
            stalled = 0 if self.value() > before + TOLERANCE else stalled + 1

    def staffed(self, rng: np.random.Generator) -> Sets:
        """A new plan, from the teams that tasks want when all workers cost a little more or less."""
        prices = self.market.prices * (1 + 0.001 * rng.normal())
        wishes = best_teams(self.model, self.offered, prices, self.left)[0]
        return self.swapped(self.completed(self.recaster().staff(wishes, rng)), 4, rng)

    def swapped(self, lineup: Sets, times: int, rng: np.random.Generator) -> Sets:
        for _ in range(times):
            if self.left() > 0:
                lineup = self.recaster().swap(lineup, rng)
        return lineup

    def recaster(self) -> Recaster:
        noise = _WARM * self.scale
        return Recaster(self.model, self.reachable, self.offered, self.market.prices, noise)

    def rounded(self, shares: Shares, prices: Floats, rng: np.random.Generator, steps: int) -> Sets:
        """A random plan that leans to the best one, so that the two differ in patches."""
        held = np.isin(fingerprints(shares.pool), fingerprints(self.lineup))
        favour = (0.7 * rng.normal(size=len(held)) + 0.5 * held) * min(1, 30 / steps)
        heat = self.scale * rng.uniform(*_ROUNDING_HEAT)
        return self.swapped(shares.round(prices, heat, favour, steps, self.left), 1, rng)

    def completed(self, lineup: Sets) -> Sets:
        """A plan with its free workers put to use, and then brought to an equilibrium."""
        teams = as_teams(
            self.model, self.reachable, auction(self.model, self.offered, lineup, self.left)
        )
        equilibrium.settle(self.model, self.reachable, teams, self.left)
        return as_sets(self.model, teams)

    def prove(self, room: int) -> None:
        """Give HiGHS every team that a better plan could hold, if they have at most `room` items.

        A plan falls short of the bound by at least the losses of its teams at the bound's prices.
        """
        if self.done():
            return
        proof, gap = self.market.proof, self.market.bound - self.value()
        floor = proof[: len(self.model.start)] - gap - TOLERANCE
        rivals = all_teams(self.model, self.offered, proof, floor, room, self.left)
        if rivals is None:
            return
        pool, start = joined(self.lineup, rivals), np.arange(len(self.lineup.weight))
        nodes = None if self.run.iterations is None else max(self.run.iterations, 1)
        found = pack(pool, np.ones(self.items), seconds=self.left(), start=start, nodes=nodes)
        self.lineup, self.ceiling = pool.take(found.chosen), min(self.ceiling, found.bound)

    def keep(self, plan: Sets) -> None:
        self.lineup = blend(self.lineup, plan, self.items)

    def together(self, *jobs: Callable[[], T]) -> list[T]:
        """Run jobs side by side if there are threads, and enough work to be worth them."""
        threads = self.run.threads if self.items > 500 else 1
        parts = in_parallel(
            lambda a, b: [job() for job in jobs[a:b]], len(jobs), threads=threads, least=1
        )
        return [result for part in parts for result in part]

    def value(self) -> float:
        return float(self.lineup.weight.sum())

    def bound(self) -> float:
        bound = min(self.ceiling, self.market.bound)
        return float(math.floor(bound + TOLERANCE) if self.whole else bound)

    def proven(self) -> bool:
        return self.value() >= self.bound() - TOLERANCE

    def done(self) -> bool:
        return self.left() <= 0 or self.proven()

    def left(self) -> float:
        """Seconds left, less those that writing the plan will take."""
        return self.run.remaining(_SECONDS) - 2e-5 * self.items

    def part_of_time(self, share: float) -> Callable[[], float]:
        """A clock that runs out when this share of the time that is left has passed."""
        reserve = (1 - share) * max(self.left(), 0.0)
        return self.left if reserve == math.inf else lambda: self.left() - reserve
