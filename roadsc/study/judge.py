"""Make a plan, and judge it in a world: what a comparison does per plan, and a sweep per run."""

from dataclasses import dataclass
from typing import Any

from roadsc.base.errors import InputError
from roadsc.metrics import FullMetric
from roadsc.problems.instance import Instance
from roadsc.problems.plan import Plan
from roadsc.problems.record import tidy
from roadsc.problems.replay import Luck, Replay, averaged, replay
from roadsc.problems.solve import solve

LOOP_DRAWS = 10  # by default, as each draw of a closed loop plans the whole day again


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
            return self._in_closed_loop(instance, metric, how)
        plan = solve(instance, metric=metric, **self.moment(metric), **how)
        noise, draws, seed = self.luck
        world: dict[str, Any] = self.moment(self.world) | {
            "noise": noise,
            "draws": draws or None,
            "seed": seed,
        }
        return plan, replay(instance, plan, metric=self.world, **world)

    def moment(self, metric: FullMetric) -> dict[str, Any]:
        """The argument `at`, for a metric that knows the hours."""
        return {"at": self.at} if self.at is not None and metric.rhythm else {}

    def _in_closed_loop(
        self, instance: Instance, metric: FullMetric, how: dict[str, Any]
    ) -> tuple[Plan, Replay]:
        from roadsc.problems.online.loop.closed_loop import closed_loop

        how = {k: v for k, v in how.items() if k not in ("memory_limit", "threads")}

        def day(noise: float, draw: int) -> tuple[Plan, Replay]:
            ended = closed_loop(
                instance, metric=metric, world=self.world, noise=noise, draw=draw, at=self.at, **how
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

        plan, calm = day(0.0, 0)
        days = (day(self.luck.noise, draw)[1] for draw in range(self.luck.draws))
        return plan, averaged(calm, days, self.luck, [])


def check_closed_loop(problem: str) -> None:
    """Refuse a closed loop for a problem whose tasks are all known beforehand."""
    if problem != "online":
        raise InputError(f"A closed loop is for the problem online; {problem} is planned ahead.")
