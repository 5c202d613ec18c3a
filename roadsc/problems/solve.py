"""Run any algorithm on any metric."""

from typing import Any

from roadsc.base.errors import InputError
from roadsc.base.machine import thread_count
from roadsc.base.progress import step
from roadsc.metrics import CityLike, MetricLike, get_metric
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option, checked_options
from roadsc.problems.plan import Plan, named_routes, tidy
from roadsc.problems.problem import Lazy, Run, Solution
from roadsc.problems.registry import get_algorithm
from roadsc.problems.replay import apply_rules, default_metric


def solve(
    instance: Instance,
    city: CityLike = None,
    *,
    metric: MetricLike | None = None,
    algorithm: Lazy | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    memory_limit: float = 1500,
    threads: int | None = None,
    **options: Any,
) -> Plan:
    """Assign an instance's tasks to its workers.

    Parameters
    ----------
    city
        A city, its folder, or its name under graphs/. Instances in the plane need none.
    metric
        Anything that `get_metric` takes. By default `network` on a city, else `euclidean`.
    algorithm
        A name from `algorithms()`, or a function of your own. By default `best`.
    time_limit
        Seconds, after which a search returns its best plan. Compiling does not count.
    iterations
        Limits a search by work instead of time, so that a seed gives the same plan anywhere.
    memory_limit
        Megabytes for the tables of a search, after which it returns its best plan.
    **options
        The algorithm's own; `roadsc algorithms PROBLEM` lists them.
    """
    name, function = get_algorithm(instance.problem, algorithm)
    settings = checked_options(function, options, name)
    limits = (
        Option(kind=int, low=0, default=0).checked("seed", seed),
        Option(kind=float, low=0).checked("time_limit", time_limit),
        Option(kind=int, low=0).checked("iterations", iterations),
        Option(kind=float, positive=True, default=0).checked("memory_limit", memory_limit) * 1e6,
        thread_count(threads),
    )
    measure = get_metric(metric or default_metric(instance, city), city, planar=instance.planar)
    run = Run(*limits)
    with step(f"Solving under {measure.name}"):
        space = measure.bind(instance.points, instance.describe)
        solution = function(instance, space, run, **settings)
    seconds = run.elapsed()
    _check_shape(solution, instance, name)
    objective = solution.objective
    if objective is None:
        objective = apply_rules(instance, space, solution.routes, settings).claimed
    assigned = {task for route in solution.routes for task in route.tasks}
    empty = [table for table in ("tasks", "workers") if not len(getattr(instance, table))]
    return Plan(
        problem=instance.problem,
        algorithm=name,
        metric=measure.name,
        seed=run.seed,
        objective=tidy(objective),
        seconds=seconds,
        bound=None if solution.bound is None else tidy(solution.bound),
        optimal=None if solution.optimal is None else bool(solution.optimal),
        options=settings,
        stats={**solution.stats, **space.snap_summary(len(instance.points))},
        notes=[*(f"The instance has no {table}." for table in empty), *solution.notes],
        unassigned=[task for row, task in enumerate(instance.task_ids) if row not in assigned],
        routes=named_routes(solution.routes, instance),
    )


def _check_shape(solution: Any, instance: Instance, name: str) -> None:
    if not isinstance(solution, Solution):
        raise InputError(f"The algorithm {name} must return a roadsc.Solution.")
    tasks, workers = len(instance.tasks), len(instance.workers)
    for route in solution.routes:
        known = not len(route.tasks) or 0 <= min(route.tasks) <= max(route.tasks) < tasks
        if not (known and 0 <= route.worker < workers):
            raise InputError(f"The algorithm {name} gave {route}, with rows that do not exist.")
