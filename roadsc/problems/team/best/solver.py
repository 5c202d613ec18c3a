"""The best plan that roadsc can find, with a bound on how much better any plan could be."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from roadsc.base.packing import Sets, pack
from roadsc.base.progress import step
from roadsc.base.slices import share_of, together
from roadsc.base.solving import Run, Solution
from roadsc.base.tolerance import TOLERANCE, meets
from roadsc.base.types import Floats
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.options import Prefer
from roadsc.problems.team.best.column_generation import ColumnGeneration, distinct
from roadsc.problems.team.best.heuristics import Heuristics
from roadsc.problems.team.best.master import Master
from roadsc.problems.team.best.preference import Preference, places_of
from roadsc.problems.team.best.reassignment import Reassignment
from roadsc.problems.team.minimal_teams import all_teams, by_arrival
from roadsc.problems.team.model import by_task, prepare, time_left
from roadsc.problems.team.packings import as_sets, as_teams, crossover, grouped, joined
from roadsc.problems.team.paper import br, br_sa, gta
from roadsc.problems.team.responses import settle
from roadsc.problems.team.teams import Teams, solution

_SECONDS = 10.0
# Temperatures are in units of a typical reward.
_HOT, _WARM, _COLD = 0.1, 0.002, 0.0001
_TINY, _SMALL = 1_000, 60_000  # items in all teams that HiGHS is given: at once, and at last
_PATIENCE = 8  # iterations without gain before HiGHS is tried
_REFINING_SHARE = 0.07  # of the time, kept for the preference
_FEW, _FEW_SECONDS = 3000, 1.0  # items in all teams among which HiGHS seeks the preferred plan


def best(instance: Instance, space: Space, run: Run, *, prefer: Prefer = "travel") -> Solution:
    """Price the workers by column generation, then round and cross plans; gives a bound."""
    search, soon = _Search(instance, space, run), prefer == "soon"
    search.solve()
    least = search.refine(instance.task_column("release"), soon=soon)
    teams = as_teams(search.model, search.reachable, search.plan)
    optimal = meets(teams.total(), search.bound())
    return solution(
        search.model,
        teams,
        minimal=not soon,
        bound=teams.total() if optimal else search.bound(),
        optimal=optimal,
        stats={"iterations": search.iterations, "refining_rounds": search.refining_rounds},
        travel_optimal=least and not soon,
    )


class _Search:
    """The best plan so far, `plan`, and the steps that raise it or lower the bound."""

    def __init__(self, instance: Instance, space: Space, run: Run) -> None:
        self.run, self.rng = run, run.rng()
        self.model, self.reachable = prepare(instance, space, run)
        self.in_all = time_left(self.model, run, _SECONDS)
        self.left = share_of(self.in_all, 1 - _REFINING_SHARE)
        self.available = by_task(self.model, self.reachable)
        self.items = len(instance.task_ids) + len(instance.worker_ids)
        self.threads = run.threads if self.items > 500 else 1
        self.plan, self.iterations, self.refining_rounds = Sets.of([], []), 0, 0
        rewards = self.model.rewards()[np.diff(self.available.first) > 0]
        self.scale = float(rewards.sum() / max(np.count_nonzero(rewards), 1))
        self.ceiling = float(rewards.sum())
        self.whole = not (rewards % 1).any() and not instance.task_column("penalty").any()

    def solve(self) -> None:
        to_sort = partial(by_arrival, self.model, self.available, self.left)
        plans, self.arrivals = together([self.paper_plans, to_sort], self.threads)
        self.columns = ColumnGeneration(self.model, self.arrivals, self.rng, self.threads)
        for plan in plans:
            self.keep(plan)
        if self.arrivals is None:  # the time ran out
            return
        self.columns.price(self.columns.prices, self.left)
        self.prove(_TINY)
        if self.done():
            return
        self.keep(self.heuristics().completed(Sets.of([], [])))
        self.columns.start(self.plan, self.left)
        self.cool(_HOT, _WARM, 24, share_of(self.left, 0.55))
        # The pool is still wide enough to round. Colder prices mostly serve the bound.
        self.master = Master(self.columns.pool, self.items)
        sharpen = partial(self.cool, _WARM, _COLD, 14, share_of(self.left, 0.3))
        first = partial(self.explorer(first=True), self.plan, self.rng.spawn(1)[0])
        self.keep(together([sharpen, first], self.threads)[1])
        with step("Rounding and crossing plans"):
            self.improve(_PATIENCE)
            self.prove(_SMALL)
            self.improve(3 * _PATIENCE)

    def refine(self, release: Floats, *, soon: bool) -> bool:
        """Keep the reward, and lower the travel or the wait. True if it is proven least.

        The plan's weights are lost.
        """
        if self.arrivals is None or not len(self.plan.weight) or self.in_all() <= 0:
            return False
        places, limit = places_of(self.plan, self.arrivals), self.run.iterations
        plan = Preference(
            self.model, self.arrivals, release, soon, places._replace(team=places.task)
        )
        rivals = plan.every_team(_FEW // 3) if soon else self.rivals(_FEW, self.in_all)
        seconds = min(self.in_all() / 2, _FEW_SECONDS if limit is None else math.inf)
        least = plan.cost == 0 or (rivals is not None and plan.choose(rivals, seconds, nodes=100))
        if not least:
            rounds = math.inf if limit is None else limit
            with step("Refining the plan"):
                self.refining_rounds = plan.reassign(self.rng, self.in_all, rounds)
        self.plan = grouped(plan.plan.task, plan.plan.worker, np.zeros(len(release)))
        return least

    def paper_plans(self) -> list[Sets]:
        """The plans of `gta`, `br` and `br-sa`. Annealing ends at a quarter of the time."""
        model, rng = self.model, self.run.rng()
        to_anneal, to_settle = share_of(self.left, 0.25), share_of(self.left, 0.6)
        quick, annealed = Teams.empty(model), br.random_start(model, self.available, rng)
        gta.form_teams(model, self.available, quick, time_left(model, self.run))
        settle(model, self.reachable, annealed, to_settle)
        plans = [as_sets(model, quick), as_sets(model, annealed)]
        if to_anneal() <= 0:
            return plans
        br_sa.anneal(model, self.reachable, annealed, rng, to_anneal)
        settle(model, self.reachable, annealed, to_settle)
        return [*plans, as_sets(model, annealed)]

    def cool(self, start: float, end: float, rounds: int, left: Callable[[], float]) -> None:
        """Generate columns at a falling temperature, in larger steps if time is short."""
        budget, progress = left(), 0.0
        with step("Pricing workers", rounds) as advance:
            while progress < 1 and left() > 0 and not self.done():
                hurried = 1 - left() / budget if budget < math.inf else 0.0
                progress = max(progress + 1 / rounds, hurried)
                self.columns.iterate(self.scale * start * (end / start) ** progress, self.left)
                advance(1)

    def improve(self, patience: int) -> None:
        """Cross in two new plans at a time, on any number of threads, until it stalls."""
        stalled, heuristics = 0, self.heuristics()
        most = math.inf if self.run.iterations is None else self.run.iterations
        while stalled < patience and self.iterations < most and not self.done():
            before, afresh = self.value(), self.iterations % 4 == 0
            ways = self.explorer(), heuristics.staffed if afresh else heuristics.swapped
            jobs = [partial(way, self.plan, self.rng.spawn(1)[0]) for way in ways]
            for plan in together(jobs, self.threads):
                self.keep(plan)
            if afresh:
                self.master = Master(distinct(self.master.pool, self.plan), self.items)
            self.iterations += 1
            stalled = 0 if self.value() > before + TOLERANCE else stalled + 1

    def heuristics(self) -> Heuristics:
        """One that works from the prices as they are now."""
        prices, noise = self.columns.prices.copy(), _WARM * self.scale
        reassignment = Reassignment(
            self.model, self.reachable, self.arrivals, prices, noise, self.left
        )
        return Heuristics(reassignment, self.scale)

    def explorer(self, *, first: bool = False) -> Callable[[Sets, np.random.Generator], Sets]:
        """The better way to a new plan. Large teams are too many for a pool to cover."""
        if self.columns.large:
            return self.heuristics().staffed
        return partial(self.heuristics().rounded, self.master, first=first)

    def prove(self, room: int) -> None:
        """Give HiGHS every team that a better plan could hold, if they are few enough."""
        rivals = None if self.done() else self.rivals(room, self.left)
        if rivals is None:
            return
        pool, start = joined(self.plan, rivals), np.arange(len(self.plan.weight))
        nodes = None if self.run.iterations is None else max(self.run.iterations, 1)
        found = pack(pool, np.ones(self.items), seconds=self.left(), start=start, nodes=nodes)
        self.plan, self.ceiling = pool.take(found.chosen), min(self.ceiling, found.bound)

    def rivals(self, room: int, left: Callable[[], float]) -> Sets | None:
        """Every minimal team that a plan as good could hold; None if they have over `room` items.

        A plan falls short of the bound by at least the losses of its teams at the bound's prices.
        """
        proof, gap = self.columns.proof, self.columns.bound - self.value()
        floor = proof[: len(self.model.start)] - gap - TOLERANCE
        return all_teams(self.model, self.arrivals, proof, floor, room, left)

    def keep(self, plan: Sets) -> None:
        self.plan = crossover(self.plan, plan, self.items)

    def value(self) -> float:
        return float(self.plan.weight.sum())

    def bound(self) -> float:
        bound = min(self.ceiling, self.columns.bound)
        return float(math.floor(bound + TOLERANCE) if self.whole else bound)

    def proven(self) -> bool:
        return meets(self.value(), self.bound())

    def done(self) -> bool:
        return self.left() <= 0 or self.proven()
