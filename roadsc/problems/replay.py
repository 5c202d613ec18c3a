"""Drive any plan under any metric, by its problem's rules alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, cast

from roadsc.metrics import CityLike, MetricLike, Space, get_metric
from roadsc.problems.instance import Instance
from roadsc.problems.options import checked_options, options_of
from roadsc.problems.plan import Plan, named_routes, numbered_routes, plain, tidy
from roadsc.problems.problem import Outcome, Route
from roadsc.problems.registry import get_problem, resolve


@dataclass(frozen=True)
class Replay:
    """How a plan fares under a metric.

    Attributes
    ----------
    promised
        The objective under the metric that planned it.
    delivered
        The objective when each worker keeps the order but skips any task that would be late or
        would break the worker's own limit.
    broken
        How many tasks are late, or have a worker who breaks a limit, when it is driven as written.
    measures
        The paper's own measures of what is delivered.
    routes
        The delivered routes, with their arrival times under this metric.
    """

    promised: float
    delivered: float
    broken: int
    metric: str
    measures: dict[str, float]
    broken_tasks: list[str] = field(repr=False)
    routes: list[dict[str, Any]] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What `roadsc replay --json` prints."""
        figures = {key: getattr(self, key) for key in ("promised", "delivered", "broken", "metric")}
        rest = {"broken_tasks": self.broken_tasks, "routes": self.routes}
        return cast(dict[str, Any], plain({**figures, **self.measures, **rest}))


def replay(
    instance: Instance, plan: Plan, city: CityLike = None, *, metric: MetricLike | None = None
) -> Replay:
    """Drive a plan under a metric: by default `network` on a city, else `euclidean`."""
    routes = numbered_routes(plan, instance)
    measure = get_metric(metric or default_metric(instance, city), city, planar=instance.planar)
    space = measure.bind(instance.points, instance.describe)
    outcome = apply_rules(instance, space, routes, plan.options)
    broken = sorted(set(outcome.broken))
    return Replay(
        promised=tidy(outcome.claimed if plan.objective is None else plan.objective),
        delivered=tidy(outcome.delivered),
        broken=len(broken),
        metric=measure.name,
        measures=outcome.measures,
        broken_tasks=[instance.task_ids[task] for task in broken],
        routes=named_routes(outcome.routes, instance),
    )


def apply_rules(
    instance: Instance, space: Space, routes: list[Route], options: Mapping[str, Any]
) -> Outcome:
    """Call the problem's rules, with those of a plan's options that bear on them."""
    rules = resolve(get_problem(instance.problem).rules)
    relevant = {name: options[name] for name in options_of(rules) if options.get(name) is not None}
    settings = checked_options(rules, relevant, "the rules")
    return cast(Outcome, rules(instance, space, routes, **settings))


def default_metric(instance: Instance, city: CityLike) -> str:
    """The truest metric that there is for an instance."""
    return "euclidean" if instance.planar or city is None else "network"
