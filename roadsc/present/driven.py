"""A plan driven under one metric, from which its tables and pictures are made."""

from functools import cached_property

import numpy as np

from roadsc.base.solving import Route
from roadsc.base.types import Floats, Ints
from roadsc.metrics import FullMetric, Space, get_metric
from roadsc.metrics.learned import Fitted, Traffic
from roadsc.metrics.roads import RoadSpace, TravelTime
from roadsc.present.explain import Explainer, explainer_of
from roadsc.present.schedule import Schedule
from roadsc.problems.conditions import as_planned
from roadsc.problems.instance import Instance
from roadsc.problems.record import PlanRecord, numbered_routes
from roadsc.problems.replay import apply_rules


class DrivenPlan:
    """A plan on a day without noise.

    Attributes
    ----------
    routes, delivered
        The routes as written, and as the rules leave them once workers skip what would fail.
    notes
        What a reader of its times must know.
    """

    def __init__(self, plan: PlanRecord, instance: Instance, metric: FullMetric) -> None:
        self.plan, self.routes = plan, numbered_routes(plan, instance)
        self.instance, conditions = as_planned(instance, plan, metric)
        self.metric, self.margin = conditions.metric, conditions.margin
        self.world = conditions.world(instance)
        self.space = self.world.calm
        self.outcome = apply_rules(self.instance, self.world, self.routes, plan.options)
        kept = (route for route in self.outcome.routes if len(route.tasks))
        self.delivered = sorted(kept, key=lambda route: route.worker)
        own = metric.name == plan.metric
        self._as_stated = own and not self.margin
        self.notes = list(conditions.notes)
        self.reasons: dict[str, list[str]] | None = None  # kept here by `reasons`
        if plan.metric and not own:
            self.notes.append(
                f"The plan was made under {plan.metric}, and is driven here under {metric.name}. "
                "Choose the metric with --metric."
            )
        if self.margin:
            self.notes.append(
                f"The plan has a margin of {self.margin:g}, which stretched its planned arrivals. "
                "The other times are without it."
            )

    @cached_property
    def unassigned(self) -> Ints:
        """The tasks that no route holds."""
        left = np.ones(len(self.instance.task_ids), bool)
        left[[task for route in self.routes for task in route.tasks]] = False
        return np.flatnonzero(left)

    @cached_property
    def skipped(self) -> dict[int, list[int]]:
        """By worker, the tasks of its route that it does not do."""
        done = {(route.worker, task) for route in self.delivered for task in route.tasks}
        left = {r.worker: [t for t in r.tasks if (r.worker, t) not in done] for r in self.routes}
        return {worker: tasks for worker, tasks in left.items() if tasks}

    @cached_property
    def undone(self) -> set[int]:
        """The tasks that are skipped by every worker who has them."""
        done = {task for route in self.delivered for task in route.tasks}
        return {task for tasks in self.skipped.values() for task in tasks} - done

    @cached_property
    def explainer(self) -> Explainer:
        return explainer_of(self.instance, self.world, self.plan.options)

    @cached_property
    def schedules(self) -> list[Schedule]:
        """The times of each delivered route."""
        return self.explainer.as_driven(self.delivered, self.written if self._as_stated else {})

    @cached_property
    def roads(self) -> Space:
        """The space in which ways are drawn: along the streets wherever there is a city."""
        city = self.metric.city
        if city is None or isinstance(self.space, RoadSpace):
            return self.space
        return get_metric("network", city).bind(self.instance.points, self.instance.describe)

    @property
    def ways(self) -> Space:
        """The space in which ways are measured: the metric's own, unless it knows only times."""
        return self.roads if isinstance(self.metric, Fitted) else self.space

    def metres(self, sources: Ints, targets: Ints) -> Floats:
        """The length of the way that is driven, also where the metric counts time."""
        metric, space = self.metric, self.ways
        if not (isinstance(metric, TravelTime | Traffic) and isinstance(space, RoadSpace)):
            return space.pairs(sources, targets)
        from roadsc.metrics.ways import Router

        graph = metric.city.graph
        costs = metric.costs if isinstance(metric, Traffic) else graph.seconds
        router = Router(metric.city, costs, metric.index)
        return router.sums(space.nodes(sources), space.nodes(targets), graph.length)

    @cached_property
    def written(self) -> dict[int, Route]:
        """Each worker's route as the plan has it."""
        return {route.worker: route for route in self.routes}
