"""Play a whole instance through the engine, under one policy and within the limits of a run."""

import math
from itertools import pairwise

import numpy as np

from roadsc.base import clock
from roadsc.base.progress import step
from roadsc.base.solving import Route, Run, Solution
from roadsc.base.types import Ints
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.online.model import BEST, DONE
from roadsc.problems.online.simulator.engine import Engine, Policy
from roadsc.problems.shared.tours import model_of, refuse_rules
from roadsc.tours.model import NO_PICKUP
from roadsc.tours.rules import Stop, route_of, travel_of

DEFAULT_SECONDS = 10.0
SERVICE, KNOWN = "service times", "tasks that are known before they open"
_SECONDS_PER_ARRIVAL = 6e-5  # without search, on roads: kept back from a limit that a user gives
_GRACE = 0.08  # seconds past that limit, so that a small day is played whole under any


def simulate(
    instance: Instance, space: Space, run: Run, policy: Policy, *, strict: bool = True
) -> Solution:
    """Play all events. If `strict`, a time limit that the run has ends the day with events left."""
    engine = Engine(space, policy, run.seed)
    arrivals = add_instance(engine, instance)
    if run.iterations is not None:
        engine.state["budget"] = run.iterations
    limit = run.time_limit
    if limit is None:
        limit, strict = DEFAULT_SECONDS if run.iterations is None else math.inf, False
    # The clock starts here: the time taken to snap every point would tell how many are to come.
    snapping = min(run.elapsed(), len(space) * _SECONDS_PER_ARRIVAL / 3)
    started, shown, notes = clock.now(), 0, []
    engine.state["spent"] = limit <= 0
    with step("Playing events", len(arrivals)) as advance:
        for played in engine.play(arrivals, math.inf):
            advance(played - shown)
            shown, now, unplayed = played, clock.now(), len(arrivals) - played
            left = limit - snapping - (now - started) if strict else math.inf
            searching = limit > 0 and left > unplayed * _SECONDS_PER_ARRIVAL
            engine.state["spent"] = (now - started) / limit if searching else 1
            if left < -_GRACE - limit / 50:
                notes = [_cut_short(unplayed)]
                break
    routes = _routes(engine, instance)  # after a break, workers finish their plans
    visited = [task for route in routes for task in route.tasks]
    return Solution(
        routes,
        objective=math.fsum(instance.task_column("reward")[visited].tolist()),
        stats={"iterations": int(engine.state["rounds"])} if policy.kind == BEST else {},
        notes=[*engine.notes(), *notes],
        travel=travel_of(model_of(instance), space, routes),
    )


def add_instance(engine: Engine, instance: Instance) -> Ints:
    """Describe the instance that the space is bound to, and return its arrivals in order."""
    if engine.state["policy"] < BEST:
        refuse_rules(further_rules(instance))
    task, worker = instance.task_column, instance.worker_column
    tasks, ends = np.arange(len(instance.task_ids)), instance.destination_points
    engine.describe(tasks, task("deadline"), opens=task("release"), stay=task("service"))
    engine.add_tasks(tasks, task("known"), task("reward"), task("load"), instance.task_skills)
    picked = np.flatnonzero(instance.pickup_points != NO_PICKUP)
    opens, closes, stay = (task(f"pickup_{n}")[picked] for n in ("release", "deadline", "service"))
    engine.describe(instance.pickup_points[picked], closes, opens=opens, stay=stay)
    engine.add_pickups(instance.pickup_points[picked], picked)
    engine.describe(ends, worker("deadline"))
    engine.add_workers(
        instance.worker_points,
        ends,
        instance.open_ends,
        instance.worker_skills,
        appears=worker("release"),
        speed=worker("speed"),
        capacity=worker("max_load"),
        max_tasks=worker("max_tasks"),
    )
    # Tasks have the lower points, so at equal times they come first.
    return np.argsort(np.concatenate([task("known"), worker("release")]), kind="stable")


def further_rules(instance: Instance) -> list[str]:
    """The rules that bind in an instance, and that the paper does not have."""
    task = instance.task_column
    binding = {
        SERVICE: task("service").any(),
        KNOWN: ((task("known") < task("release")) & (instance.pickup_points == NO_PICKUP)).any(),
    }
    return model_of(instance).further_rules() + [rule for rule, binds in binding.items() if binds]


def _routes(engine: Engine, instance: Instance) -> list[Route]:
    """The stops that have been made, and then those that are planned."""
    stops, tasks = engine.stops, len(instance.task_ids)
    picked = np.flatnonzero(instance.pickup_points != NO_PICKUP)
    points = np.concatenate([np.arange(tasks), instance.pickup_points[picked]])
    made = points[stops["status"][points] == DONE]
    made = made[np.argsort(stops["serial"][made])]
    planned = np.array([at for head in engine.on_duty() for at in engine.planned(head)], np.int64)
    heads = np.r_[stops["owner"][made], engine.platform.workers["head"][stops["worker"][planned]]]
    order = np.argsort(heads, kind="stable")
    points, workers = np.r_[made, planned][order], heads[order] - tasks
    first = [*np.flatnonzero(np.diff(workers, prepend=-1)).tolist(), len(points)]
    listed, times = points.tolist(), stops["start"][points].tolist()
    if not len(picked):
        return [Route(int(workers[a]), listed[a:b], times[a:b]) for a, b in pairwise(first)]
    named = [Stop(at) if at < tasks else Stop(int(stops["partner"][at]), "pickup") for at in listed]
    timed = list(zip(named, times, strict=True))
    return [route_of(int(workers[a]), timed[a:b]) for a, b in pairwise(first)]


def out_of_time(instance: Instance, run: Run) -> bool:
    """Whether it would break a user's limit even to find which workers can reach which tasks."""
    return run.remaining() + _GRACE < len(instance.task_ids) * _SECONDS_PER_ARRIVAL / 4


def _cut_short(unplayed: int) -> str:
    if not unplayed:
        return (
            "The time limit ran out before the day ended, so workers only finish the plans that "
            "they had by then. Give more time."
        )
    return (
        f"The time limit ran out before the last {unplayed:,} tasks and workers appeared, so they "
        "are left out. Give more time."
    )
