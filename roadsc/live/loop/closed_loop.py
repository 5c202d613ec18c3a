"""Judge an online algorithm by what its workers get done in a world that it does not know."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from roadsc.base import clock
from roadsc.base.errors import InputError, unknown
from roadsc.live.loop.events import Loop
from roadsc.live.loop.situation import Situation
from roadsc.metrics import CityLike, MetricLike, as_city
from roadsc.metrics.street_world import noise_in
from roadsc.metrics.world import World
from roadsc.problems.conditions import Conditions
from roadsc.problems.instance import Instance
from roadsc.problems.online.model import CALLER
from roadsc.problems.online.policies import POLICIES
from roadsc.problems.online.simulator.engine import Policy
from roadsc.problems.online.simulator.events import play_unplanned
from roadsc.problems.options import LIMITS, WHOLE, checked_options
from roadsc.problems.plan import Plan
from roadsc.problems.problem import Lazy
from roadsc.problems.record import named_routes, tidy
from roadsc.problems.registry import get_algorithm
from roadsc.problems.replay import NOISE
from roadsc.problems.shared.tours import model_of
from roadsc.tours.rules import travel_of


@dataclass(frozen=True)
class Day:
    """How a closed loop has ended.

    Attributes
    ----------
    delivered, promised
        The reward of the tasks that were done, and of all that were ever in a plan.
    done, skipped, unassigned
        The ids of the tasks that were done, that were in a plan but not done, and of the rest.
    late_workers
        Those who were sent to a task, and reached the destination after their deadline.
    plan
        The visits that count, with their true times.
    """

    delivered: float
    promised: float
    done: list[str]
    skipped: list[str]
    unassigned: list[str]
    late_workers: list[str]
    plan: Plan = field(compare=False)

    def __repr__(self) -> str:
        return (
            f"<Day: {len(self.done)} tasks done, {len(self.skipped)} skipped, "
            f"{len(self.unassigned)} never assigned; reward {self.delivered:g}; "
            f"late workers: {len(self.late_workers)}>"
        )

    @property
    def measures(self) -> dict[str, float]:
        """The measures of `replay`, and the number of late workers."""
        done, tasks = len(self.done), len(self.done) + len(self.skipped) + len(self.unassigned)
        late = len(self.late_workers)
        return {"tasks_done": done, "completion_rate": done / max(1, tasks), "late_workers": late}


def closed_loop(
    instance: Instance,
    city: CityLike = None,
    *,
    metric: MetricLike | None = None,
    world: MetricLike | None = None,
    algorithm: Lazy | None = None,
    margin: float = 0.0,
    noise: float | None = 0.0,
    seed: int = 0,
    draw: int = 0,
    at: Any = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    **options: Any,
) -> Day:
    """Play one day of an `online` instance: workers drive in `world`, planned under `metric`.

    At every event the workers report where they are, and then head for their plan's next stop.
    A visit counts if the task is on time and the worker can still reach the destination in time.
    One who cannot goes there at once, and is late.

    Parameters
    ----------
    metric, world
        Anything that `get_metric` takes. By default `network` on a city, else `euclidean`.
    algorithm
        Any algorithm of `online` but `offline`; by default `best`. Or a function of your own, or
        its `file.py:name`, which is called with a `Situation` at every event.
    margin, at
        As in `solve`.
    noise, seed, draw
        The world's noise as in `replay`, and which of its days. The seed is the algorithm's too.
        A `noise` of None is a measured world's own.
    time_limit, iterations
        For the search of `best`, which by default has no limit, like a `Dispatcher`.
    **options
        The algorithm's own.
    """
    if instance.problem != "online":
        raise InputError(f"A closed loop is for the problem online, not {instance.problem}.")
    name, settings, policy, own = _policy(algorithm, options)
    model = model_of(instance)
    if own is not None and (rules := [r for r in model.further_rules() if "anywhere" not in r]):
        raise InputError(
            f"A function of your own cannot plan a closed loop with {' or '.join(rules)}. "
            "Use the algorithm best, which can."
        )
    seed, draw = WHOLE.checked("seed", seed), WHOLE.checked("draw", draw)
    limit = LIMITS["time_limit"].checked("time_limit", time_limit)
    budget = LIMITS["iterations"].checked("iterations", iterations)
    town = None if instance.planar else as_city(city)
    planner = Conditions.of_instance(instance, metric, town, at=at, margin=margin)
    truth = Conditions.of_instance(instance, world, town, at=at)
    noise = NOISE.checked("noise", noise_in(truth.metric, noise) or 0)
    started, luck = clock.now(), partial(World, noise=noise, seed=seed, draw=draw)
    loop = Loop(instance, planner, truth, policy, seed, luck)
    loop.engine.state["budget"] = math.inf if budget is None else budget
    loop.play(own, math.inf if limit is None else limit)
    assumed = [*instance.warnings, *truth.notes]
    plan = Plan(
        "online",
        algorithm=name,
        metric=planner.metric.name,
        seed=seed,
        seconds=clock.now() - started,
        options=settings,
        stats=loop.engine.space.snap_summary(len(instance.points)),
        notes=[*assumed, *loop.engine.notes()],
        margin=planner.margin or None,
        travel=travel_of(model, loop.engine.space, loop.routes()),
        at=None if at is None else at if isinstance(at, int | float) else str(at),
        start=instance.clock.start if instance.clock else None,
        reading=instance.reading,
    )
    return _day(instance, loop, plan)


def _day(instance: Instance, loop: Loop, plan: Plan) -> Day:
    """Sum up a loop that has been played, and give the plan its routes."""
    routes, promised = loop.routes(), loop.promised
    done = np.zeros(len(instance.tasks), bool)
    done[[task for route in routes for task in route.tasks]] = True
    ids, reward = np.array(instance.task_ids, object), instance.task_column("reward")
    plan.routes, plan.unassigned = named_routes(routes, instance), ids[~done].tolist()
    plan.objective = tidy(math.fsum(reward[done].tolist()))
    return Day(
        delivered=plan.objective,
        promised=tidy(math.fsum(reward[promised].tolist())),
        done=ids[done].tolist(),
        skipped=ids[promised & ~done].tolist(),
        unassigned=ids[~promised].tolist(),
        late_workers=[instance.worker_ids[worker] for worker in loop.late_workers()],
        plan=plan,
    )


def _policy(
    algorithm: Lazy | None, options: dict[str, Any]
) -> tuple[str, dict[str, Any], Policy, Callable[[Situation], Any] | None]:
    """An algorithm's name, options and policy, and the user's function if that is to decide."""
    name, function = get_algorithm("online", algorithm)
    if name == algorithm and name not in POLICIES:  # it would take the whole instance
        raise unknown("algorithm for a closed loop:", name, POLICIES)
    settings = checked_options(function, options, name)
    if algorithm is None or name == algorithm:
        return name, settings, POLICIES[name]._replace(confirm=True, **settings), None
    return (
        name,
        settings,
        Policy(CALLER, play_unplanned, confirm=True),
        partial(function, **settings),
    )
