"""Plans under each metric and setting. Each is made once, and can then be driven in any world."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from roadsc.metrics import FullMetric
from roadsc.metrics.street_world import Street
from roadsc.problems.instance import Instance
from roadsc.problems.plan import Plan
from roadsc.problems.registry import get_problem
from roadsc.problems.replay import Luck, Replay, averaged
from roadsc.study.judge import Judge
from roadsc.study.ranges import OPTIONS

# A value for `margin`, for each option that is a range, and a factor for each column that is one.
Setting = Mapping[str, float]


class Recipe(NamedTuple):
    """A setting in the terms of `solve`: a margin, options, and factors on workers' columns."""

    margin: float
    options: dict[str, float]
    factors: dict[str, float]

    @classmethod
    def of(cls, setting: Setting, problem: str) -> "Recipe":
        """Where workers can skip a task, it can pay to promise too much: a margin below 0.

        `solve` takes none, so the workers are made quicker and their ranges wider instead.
        """
        described, boldness = get_problem(problem), 1 / min(1 + setting["margin"], 1)
        speeds = [column.name for column in described.workers.columns if column.kind == "speed"]
        factors = {
            name: round(boldness * setting.get(name, 1), 2) for name in (*speeds, *described.ranges)
        }
        return cls(
            max(setting["margin"], 0.0),
            {name: setting[name] for name in OPTIONS if name in setting},
            {name: factor for name, factor in factors.items() if factor != 1},
        )

    def scaled(self, instance: Instance) -> Instance:
        """The instance as the planner is to see it."""
        columns = {name: k * instance.worker_column(name) for name, k in self.factors.items()}
        return instance.with_columns(workers=columns) if columns else instance


@dataclass
class Trials:
    """Makes and drives plans.

    Attributes
    ----------
    days
        The instance of each draw, by its seed.
    how
        The algorithm, its limits and its options, as for `solve`.
    """

    problem: str
    days: Mapping[int, Instance]
    metrics: dict[str, FullMetric]
    how: dict[str, Any]
    at: Any = None
    closed_loop: bool = False
    _plans: dict[tuple[Any, ...], Plan] = field(default_factory=dict)

    def judge(self, world: Street, seed: int, noisy_days: int) -> Judge:
        """The judge of one draw. All metrics and settings meet the same one."""
        luck = Luck(world.noise, noisy_days if world.noise else 0, seed)
        return Judge(world, luck, self.at, self.closed_loop)

    def run(
        self, world: Street, metric: str, setting: Setting, seed: int, noisy_days: int
    ) -> tuple[Plan, Replay]:
        """The plan for one draw, and how it fares in the world."""
        judge, day, seen, how = self._prepared(world, setting, seed, noisy_days)
        if self.closed_loop:  # as `Judge.trial`, without the cost of a day that has no noise
            days = range(max(judge.luck.draws, 1))
            loops = [judge.loop(seen, self.metrics[metric], how, world.noise, k) for k in days]
            return loops[0][0], averaged(loops[0][1], (loop[1] for loop in loops), judge.luck, [])
        key = metric, seed, *sorted(setting.items())
        if key not in self._plans:
            self._plans[key] = judge.plan(seen, self.metrics[metric], **how)
        return self._plans[key], judge.drive(day, self._plans[key])

    def show(
        self, world: Street, metric: str, setting: Setting, seed: int, noisy_days: int
    ) -> tuple[Plan, Replay]:
        """As `run`, with the routes of a day without noise, which a report's map shows."""
        if not self.closed_loop:
            return self.run(world, metric, setting, seed, noisy_days)
        judge, _, seen, how = self._prepared(world, setting, seed, noisy_days)
        return judge.trial(seen, self.metrics[metric], **how)

    def _prepared(
        self, world: Street, setting: Setting, seed: int, noisy_days: int
    ) -> tuple[Judge, Instance, Instance, dict[str, Any]]:
        """The judge, the day, the day as the planner sees it, and the arguments of the plan."""
        day, recipe = self.days[seed], Recipe.of(setting, self.problem)
        how = self.how | recipe.options | {"seed": seed}
        if recipe.margin:
            how["margin"] = recipe.margin
        if self.closed_loop:
            # The loop has one instance for planner and drivers. If that has quicker workers,
            # a world that is as much slower gives them their true times.
            world = world.slowed(recipe.factors.get("speed", 1.0))
        return self.judge(world, seed, noisy_days), day, recipe.scaled(day), how
