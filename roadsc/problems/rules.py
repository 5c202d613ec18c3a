"""A problem's own rules, for an algorithm that would otherwise write them again."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from roadsc.base.errors import InputError
from roadsc.base.solving import Route
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.replay import apply_rules
from roadsc.problems.shared.tours import TOUR_PROBLEMS, model_of
from roadsc.tours.rules import Checker, Stop, Trip


class Rules:
    """Says whether one worker can do some tasks in order, and when that ends.

    Workers and tasks are row numbers. A task with a pickup may be listed twice, and is then picked
    up at the first place; otherwise it is picked up just before it is dropped off.

    Parameters
    ----------
    instance, space
        As an algorithm gets them.
    **options
        Those of the problem's rules, such as `budget` in `trajectory`.
    """

    def __init__(self, instance: Instance, space: Space, **options: Any) -> None:
        self._instance, self._space, self._options = instance, space, options
        self._tasks, self._workers = len(instance.task_ids), len(instance.worker_ids)
        is_tour = instance.problem in TOUR_PROBLEMS
        self._checker = Checker(model_of(instance), space) if is_tour else None

    def feasible(self, worker: int, tasks: Sequence[int]) -> bool:
        """Whether the route breaks no rule. One without tasks never does."""
        return self.route(worker, tasks) is not None

    def route(self, worker: int, tasks: Sequence[int]) -> Route | None:
        """The route with its times, ready for a `Solution`; None if it breaks a rule."""
        self._check(worker, tasks)
        if self._checker is not None:
            trip = self._trip(self._checker, worker, tasks)
            return None if trip.faults else trip.route()
        asked = Route(worker, list(tasks))
        outcome = apply_rules(self._instance, self._space, [asked], self._options)
        if outcome.broken or [t for kept in outcome.routes for t in kept.tasks] != asked.tasks:
            return None
        return outcome.routes[0] if outcome.routes else asked

    def finish(self, worker: int, tasks: Sequence[int]) -> float:
        """When the route ends; inf if it breaks a rule.

        That is at the worker's destination or home. Where there is none, it is when the last task
        is done.
        """
        if self._checker is not None:
            self._check(worker, tasks)
            trip = self._trip(self._checker, worker, tasks)
            return math.inf if trip.faults else trip.finish
        if (route := self.route(worker, tasks)) is None:
            return math.inf
        if "finish" in route.details:
            return float(route.details["finish"])
        if not route.arrivals:
            raise InputError(f"The rules of {self._instance.problem} give no time for {route}.")
        service = self._instance.arrays_of("tasks").get("service")
        return float(route.arrivals[-1] + (0.0 if service is None else service[tasks[-1]]))

    def _check(self, worker: int, tasks: Sequence[int]) -> None:
        if not (0 <= worker < self._workers and all(0 <= task < self._tasks for task in tasks)):
            raise InputError(f"The worker {worker} or a task of {list(tasks)} is no row number.")
        for task, count in Counter(tasks).items():
            if count > 1 + (self._instance.pickup_points[task] >= 0):
                raise InputError(f"The task {task} is listed {count} times in one route.")

    @staticmethod
    def _trip(checker: Checker, worker: int, tasks: Sequence[int]) -> Trip:
        left, stops = Counter(tasks), list[Stop]()
        for task in map(int, tasks):
            left[task] -= 1
            if checker.model.has_pickup[task] and Stop(task, "pickup") not in stops:
                stops.append(Stop(task, "pickup"))
            if not left[task]:
                stops.append(Stop(task))
        return checker.trip(int(worker), stops)
