"""What the plans' legs say about why roads do or do not pay."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from roadsc.base.types import Floats
from roadsc.metrics import FullMetric
from roadsc.problems.instance import Instance
from roadsc.problems.plan import Plan
from roadsc.problems.record import numbered_routes
from roadsc.problems.registry import get_problem, resolve


class Legs(NamedTuple):
    """Of the legs to and from tasks. An error is the median, after the best single factor.

    Attributes
    ----------
    metres
        The median straight line.
    line_error, roads_error
        Against the world on a day without noise.
    driving
        The share of the workers' time that goes on those legs and not on work, waiting aside.
    """

    metres: float
    line_error: float
    roads_error: float
    driving: float


def measure_legs(
    plans: Iterable[tuple[Instance, Plan]], line: FullMetric, roads: FullMetric, world: FullMetric
) -> Legs | None:
    """None if no plan leaves the spot."""
    found, driving, work = [np.zeros((4, 0))], 0.0, 0.0
    for day, plan in plans:
        worker, a, b = np.array(list(_legs(day, plan)), np.int64).reshape(-1, 3).T
        spaces = [metric.bind(day.points) for metric in (world, line, roads)]
        straight = np.hypot(*(spaces[0].xy[a] - spaces[0].xy[b]).T)
        found.append(np.array([straight, *(space.pairs(a, b) for space in spaces)]))
        speed = day.worker_column("speed")[worker] if "speed" in day.workers else 1.0
        driving += float(np.nan_to_num(found[-1][1] / speed, posinf=0).sum())
        work += _work(day, plan)
    legs = np.hstack(found)
    straight, truth, by_line, by_road = legs[:, ((legs > 0) & np.isfinite(legs)).all(axis=0)]
    if not len(straight):
        return None
    errors = _error(by_line / truth), _error(by_road / truth)
    return Legs(float(np.median(straight)), *errors, driving / (driving + work))


def _legs(day: Instance, plan: Plan) -> Iterator[tuple[int, int, int]]:
    """Each leg's worker and two points. A trajectory's own legs are driven under any plan."""
    itinerary, tasks = resolve(get_problem(day.problem).itinerary), len(day.tasks)
    for route in numbered_routes(plan, day):
        for a, b in pairwise(itinerary(day, route) if route.tasks else []):
            if day.trajectories is None or min(a, b) < tasks:
                yield route.worker, a, b


def _work(day: Instance, plan: Plan) -> float:
    """The seconds that all workers spend at their tasks."""
    routes = numbered_routes(plan, day)
    tasks = [task for route in routes for task in route.tasks]
    workers = [route.worker for route in routes for _ in route.tasks]
    seconds = day.worker_column("service")[workers].sum() if "service" in day.workers else 0.0
    for name in ("service", "pickup_service"):
        seconds += day.task_column(name)[tasks].sum() if name in day.tasks else 0.0
    if "workload" in day.tasks:  # a team shares it
        seconds += day.task_column("workload")[list(set(tasks))].sum()
    return float(seconds)


def _error(ratios: Floats) -> float:
    return float(np.median(np.abs(ratios / np.median(ratios) - 1)))
