"""Run any algorithm on any metric."""

from typing import Any

from roadsc.base.errors import InputError
from roadsc.base.machine import thread_count
from roadsc.base.packing import highs_threads
from roadsc.base.progress import step
from roadsc.base.solving import Outcome, Run, Solution
from roadsc.metrics import CityLike, MetricLike
from roadsc.problems.conditions import Conditions
from roadsc.problems.instance import Instance
from roadsc.problems.options import LIMITS, WHOLE, checked_options, yield_to_own
from roadsc.problems.pace import off_clock, on_clock, settled, with_margin
from roadsc.problems.plan import Plan, remember
from roadsc.problems.problem import Lazy
from roadsc.problems.record import named_routes, tidy
from roadsc.problems.registry import get_algorithm, is_built_in
from roadsc.problems.replay import apply_rules


def solve(
    instance: Instance,
    city: CityLike = None,
    *,
    metric: MetricLike | None = None,
    algorithm: Lazy | None = None,
    margin: float | None = None,
    at: Any = None,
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
    margin
        0.2 plans as if every leg were 20% longer, to be in time on a bad day too.
    at
        The moment whose traffic holds throughout, such as "08:30", "Sat 14:00" or a datetime.
        Without it, an instance with clock times meets the traffic of the hour on each leg.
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
    margin, at = yield_to_own([function], options, {"margin": margin, "at": at})
    settings = checked_options(function, options, name)
    limits = (
        WHOLE.checked("seed", seed),
        LIMITS["time_limit"].checked("time_limit", time_limit),
        LIMITS["iterations"].checked("iterations", iterations),
        LIMITS["memory_limit"].checked("memory_limit", memory_limit) * 1e6,
        thread_count(threads),
    )
    conditions = Conditions.of_instance(instance, metric, city, at=at, margin=margin)
    measure, clock, run = conditions.metric, conditions.clock, Run(*limits)
    with step(f"Solving under {measure.name}"), highs_threads(run.threads):
        world = conditions.world(instance)
        space, cautious = world.calm, with_margin(settled(instance, world), conditions.margin)
        seen, exact = (cautious, True) if clock is None else on_clock(cautious, clock)
        solution = function(seen, space, run, **settings)
    seconds = run.elapsed()
    _check_shape(solution, instance, name)
    if clock is not None:
        solution.routes = [off_clock(route, clock) for route in solution.routes]
    objective, travel = solution.objective, solution.travel
    if objective is None or not exact or (travel is None and is_built_in(instance.problem)):
        driven = apply_rules(cautious, world, solution.routes, settings)
        if not exact:
            _retime(solution, driven)
        objective = driven.claimed if solution.objective is None else solution.objective
        travel = driven.travel
    assigned = {task for route in solution.routes for task in route.tasks}
    empty = [table for table in ("tasks", "workers") if not instance.arrays_of(table).rows]
    assumed = [*instance.warnings, *conditions.notes]
    plan = Plan(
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
        notes=[*(f"The instance has no {table}." for table in empty), *assumed, *solution.notes],
        unassigned=[task for row, task in enumerate(instance.task_ids) if row not in assigned],
        routes=named_routes(solution.routes, instance),
        margin=conditions.margin or None,
        at=conditions.at,
        travel=travel,
        travel_optimal=None if travel is None else bool(solution.travel_optimal and exact),
        start=instance.clock.start if instance.clock else None,
        reading=instance.reading,
    )
    return remember(plan, instance, measure)


def _retime(solution: Solution, driven: Outcome) -> None:
    """Give a plan that allowed too long for its work the true times, and drop its proofs."""
    solution.routes, solution.objective = driven.routes, driven.delivered
    if solution.bound is not None or solution.optimal:
        solution.bound, solution.optimal = None, False
        solution.notes.append(
            "Work takes time and the traffic changes, so the plan was made with a little time to "
            "spare, and has no bound. With --at the traffic is held, and bounds are exact."
        )


def _check_shape(solution: Any, instance: Instance, name: str) -> None:
    if not isinstance(solution, Solution):
        raise InputError(f"The algorithm {name} must return a roadsc.Solution.")
    tasks, workers = len(instance.task_ids), len(instance.worker_ids)
    for route in solution.routes:
        known = not len(route.tasks) or 0 <= min(route.tasks) <= max(route.tasks) < tasks
        if not (known and 0 <= route.worker < workers):
            raise InputError(f"The algorithm {name} gave {route}, with rows that do not exist.")
