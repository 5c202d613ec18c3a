"""Drive any plan under any metric, by its problem's rules alone."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

from roadsc.base.intervals import mean_and_half_width
from roadsc.base.progress import step
from roadsc.base.solving import Outcome, Route
from roadsc.metrics import CityLike, MetricLike, Space
from roadsc.metrics.street_world import noise_in
from roadsc.metrics.world import World
from roadsc.problems.conditions import as_planned
from roadsc.problems.instance import Instance
from roadsc.problems.options import WHOLE, Option, checked_options, options_of
from roadsc.problems.record import PlanRecord, named_routes, numbered_routes, plain, tidy
from roadsc.problems.registry import get_problem, resolve

PARTS = ("done", "skipped", "never_assigned")
FIGURES = (*PARTS, "promised", "delivered", "broken")
NOISE = Option(kind=float, low=0, high=3, default=0.0)
DRAWS = Option(kind=int, low=1, high=100_000)


@dataclass(frozen=True)
class Replay:
    """How a plan fares under a metric. Under noise, each figure is a mean over the draws.

    Attributes
    ----------
    done, skipped, never_assigned
        The tasks that are carried out, those that were assigned but not carried out, and the rest.
        They add up to the instance's tasks.
    promised
        The objective under the metric that planned it.
    delivered
        The objective when each worker keeps the order but skips any task that would be late or
        would break the worker's own limit.
    broken
        How many tasks are late, or have a worker who breaks a limit, when it is driven as written.
    travel
        The length of what is delivered, in `trajectory` of the detours; None if the rules omit it.
    measures
        The paper's own measures of what is delivered.
    broken_tasks, routes
        Without noise: the broken tasks' ids, and the delivered routes with their arrival times.
    intervals
        Under noise: the 95% interval of each mean, as `[low, high]`.
    late_chance
        Under noise: for each assigned task's id, the share of the draws in which it is broken.
    draws
        Under noise: each figure's value in every draw.
    """

    promised: float
    delivered: float
    broken: float
    metric: str
    measures: dict[str, float]
    broken_tasks: list[str] = field(repr=False)
    routes: list[dict[str, Any]] = field(repr=False)
    done: float = 0
    skipped: float = 0
    never_assigned: float = 0
    noise: float = 0.0
    intervals: dict[str, list[float]] = field(default_factory=dict, repr=False)
    late_chance: dict[str, float] = field(default_factory=dict, repr=False)
    draws: dict[str, list[float]] = field(default_factory=dict, repr=False)
    notes: list[str] = field(default_factory=list, repr=False)
    travel: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """What `roadsc replay --json` prints."""
        content = {key: getattr(self, key) for key in (*FIGURES, "metric")} | self.measures
        if self.travel is not None:
            content["travel"] = self.travel
        if self.draws:
            content |= {"noise": self.noise, "draws": len(self.draws["done"])}
            content |= {"intervals": self.intervals, "late_chance": self.late_chance}
        content |= {"broken_tasks": self.broken_tasks, "routes": self.routes}
        return cast(dict[str, Any], plain(content))


class Luck(NamedTuple):
    """The noise of a world, and which draws of it to take. There are none without noise."""

    noise: float
    draws: int
    seed: int

    @classmethod
    def checked(cls, noise: Any, draws: Any, seed: Any) -> "Luck":
        noise, draws = NOISE.checked("noise", noise or 0), DRAWS.checked("draws", draws)
        return cls(noise, (draws or 100) if noise else 0, WHOLE.checked("seed", seed))


def replay(
    instance: Instance,
    plan: PlanRecord,
    city: CityLike = None,
    *,
    metric: MetricLike | None = None,
    at: Any = None,
    noise: float | None = None,
    draws: int | None = None,
    seed: int = 0,
) -> Replay:
    """Drive a plan under a metric: by default `network` on a city, else `euclidean`.

    Parameters
    ----------
    at
        The moment whose traffic holds throughout, as in `solve`. By default the plan's own.
    noise
        Each leg takes a random factor with median 1, whose logarithm has this standard deviation.
        `validate` measures it. Where `metric` is a `MeasuredWorld`, it is by default that world's.
    draws, seed
        How many days of such noise, by default 100, and which. Every plan meets the same days.
    """
    routes = numbered_routes(plan, instance)
    instance, conditions = as_planned(instance, plan, metric, city, at)
    measure, space = conditions.metric, conditions.world(instance).calm
    luck = Luck.checked(noise_in(measure, noise), draws, seed)
    assigned = {task for route in routes for task in route.tasks}

    def day(noise: float, draw: int) -> Replay:
        world = World(space, conditions.clock, noise=noise, seed=luck.seed, draw=draw)
        outcome = apply_rules(instance, world, routes, plan.options)
        return judged(instance, outcome, assigned, plan.objective, measure.name)

    calm = replace(day(0.0, 0), notes=conditions.notes)
    days = (day(luck.noise, draw) for draw in range(luck.draws))
    return averaged(calm, days, luck, [instance.task_ids[task] for task in sorted(assigned)])


def judged(
    instance: Instance, outcome: Outcome, assigned: set[int], promised: float | None, metric: str
) -> Replay:
    """One day's outcome in figures and ids."""
    done = len({task for route in outcome.routes for task in route.tasks})
    broken = sorted(set(outcome.broken))
    return Replay(
        promised=tidy(outcome.claimed if promised is None else promised),
        delivered=tidy(outcome.delivered),
        broken=len(broken),
        metric=metric,
        measures=outcome.measures,
        broken_tasks=[instance.task_ids[task] for task in broken],
        routes=named_routes(outcome.routes, instance),
        travel=outcome.travel,
        done=done,
        skipped=len(assigned) - done,
        never_assigned=len(instance.task_ids) - len(assigned),
    )


def averaged(calm: Replay, days: Iterable[Replay], luck: Luck, tasks: list[str]) -> Replay:
    """The day without noise, with the means of the noisy `days` for its figures."""
    if not luck.draws:
        return calm
    late = Counter(dict.fromkeys(tasks, 0))
    draws: dict[str, list[float]] = {}
    with step("Driving under noise", luck.draws) as advance:
        for day in days:
            late.update(day.broken_tasks)
            for name, value in (day.measures | {n: getattr(day, n) for n in FIGURES}).items():
                draws.setdefault(name, []).append(value)
            if day.travel is not None:
                draws.setdefault("travel", []).append(day.travel)
            advance(1)
    spreads = {name: mean_and_half_width(values) for name, values in draws.items()}
    figures: dict[str, Any] = {name: tidy(spreads[name][0]) for name in FIGURES}
    return replace(
        calm,
        **figures,
        measures={name: spreads[name][0] for name in calm.measures if name in spreads},
        travel=spreads["travel"][0] if "travel" in spreads else None,
        noise=luck.noise,
        intervals={name: [mean - half, mean + half] for name, (mean, half) in spreads.items()},
        late_chance={task: count / luck.draws for task, count in late.items()},
        draws=draws,
    )


def apply_rules(
    instance: Instance, space: Space | World, routes: list[Route], options: Mapping[str, Any]
) -> Outcome:
    """Call the problem's rules, with those of a plan's options that bear on them."""
    rules = resolve(get_problem(instance.problem).rules)
    relevant = {name: options[name] for name in options_of(rules) if options.get(name) is not None}
    settings = checked_options(rules, relevant, "the rules")
    if isinstance(space, World) and not space.noise and space.clock is None:
        space = space.calm  # a user's rules were promised a Space
    return cast(Outcome, rules(instance, space, routes, **settings))
