"""Make a plan, and judge it in a world: what a comparison does per plan, and a sweep per run."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from roadsc.base.errors import InputError, unknown
from roadsc.metrics import FullMetric
from roadsc.metrics.learned import Fitted, Traffic
from roadsc.metrics.roads import TravelTime
from roadsc.metrics.street_world import roads_of
from roadsc.problems.instance import Instance
from roadsc.problems.plan import Plan
from roadsc.problems.record import tidy
from roadsc.problems.registry import get_problem
from roadsc.problems.replay import Luck, Replay, averaged, replay
from roadsc.problems.solve import solve

_LOOP_DRAWS = 10  # by default, as each draw of a closed loop plans the whole day again


@dataclass(frozen=True)
class Judge:
    """The world that every plan meets.

    Attributes
    ----------
    at
        The moment at which the planners' and the world's traffic is held, if any.
    closed_loop
        Whether a dispatcher plans while its workers drive, rather than before.
    """

    world: FullMetric
    luck: Luck
    at: Any = None
    closed_loop: bool = False

    def trial(self, instance: Instance, metric: FullMetric, **how: Any) -> tuple[Plan, Replay]:
        """The plan that `solve` makes with these arguments, and how it fares."""
        if self.closed_loop:
            noise, draws, _ = self.luck
            plan, calm = self.loop(instance, metric, how)
            days = (self.loop(instance, metric, how, noise, draw)[1] for draw in range(draws))
            driven = averaged(calm, days, self.luck, [])
        else:
            plan = self.plan(instance, metric, **how)
            driven = self.drive(instance, plan)
        return plan, replace(driven, notes=[*driven.notes, *self._other_speed(metric)])

    def plan(self, instance: Instance, metric: FullMetric, **how: Any) -> Plan:
        """The plan alone; in a closed loop, that of a day without noise."""
        if self.closed_loop:
            return self.loop(instance, metric, how)[0]
        return solve(instance, metric=metric, **self._moment(metric), **how)

    def drive(self, instance: Instance, plan: Plan) -> Replay:
        """How a plan fares that was made ahead."""
        luck: dict[str, Any] = self.luck._asdict() | {"draws": self.luck.draws or None}
        return replay(instance, plan, metric=self.world, **self._moment(self.world), **luck)

    def _moment(self, metric: FullMetric) -> dict[str, Any]:
        """The argument `at`, for a metric that knows the hours."""
        return {"at": self.at} if self.at is not None and metric.rhythm else {}

    def _other_speed(self, metric: FullMetric) -> list[str]:
        """Warns if the world counts its times in another unit than the planner's city."""
        timed = isinstance(roads_of(self.world), TravelTime | Traffic | Fitted)
        if metric.city is None or not timed:
            return []
        ours, theirs = 3.6 * metric.city.reference_speed, 3.6 * self.world.unit
        if math.isclose(ours, theirs, rel_tol=0.01):
            return []
        return [
            f"The world's reference speed is {theirs:.3g} km/h and the city's {ours:.3g}, so the "
            f"world's times count {theirs / ours:.3g} times. For true times, calibrate both from "
            "one city."
        ]

    def loop(
        self,
        instance: Instance,
        metric: FullMetric,
        how: dict[str, Any],
        noise: float = 0.0,
        draw: int = 0,
    ) -> tuple[Plan, Replay]:
        """One day of a closed loop."""
        from roadsc.live.loop.closed_loop import closed_loop

        how = {k: v for k, v in how.items() if k not in ("memory_limit", "threads")}
        at = self.at if metric.rhythm or self.world.rhythm else None
        ended = closed_loop(
            instance, metric=metric, world=self.world, noise=noise, draw=draw, at=at, **how
        )
        return ended.plan, Replay(
            promised=tidy(ended.promised),
            delivered=tidy(ended.delivered),
            broken=len(ended.skipped),
            metric=self.world.name,
            measures=ended.measures,
            broken_tasks=list(ended.skipped),
            routes=ended.plan.routes,
            done=len(ended.done),
            skipped=len(ended.skipped),
            never_assigned=len(ended.unassigned),
        )


def luck_of(noise: Any, draws: Any, seed: Any, closed_loop: bool) -> Luck:
    """A judge's noise and draws, checked."""
    return Luck.checked(noise, _LOOP_DRAWS if closed_loop and draws is None else draws, seed)


def check_closed_loop(problem: str, algorithms: Iterable[Any]) -> None:
    """Refuse a closed loop for a problem or an algorithm that knows all tasks beforehand."""
    from roadsc.problems.online.policies import POLICIES

    if problem != "online":
        raise InputError(f"A closed loop is for the problem online; {problem} is planned ahead.")
    ahead = get_problem(problem).algorithms.keys() - POLICIES.keys()
    for name in algorithms:
        if isinstance(name, str) and name in ahead:
            raise unknown("algorithm for a closed loop:", name, POLICIES)
