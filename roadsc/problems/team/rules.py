"""The rules of `team`, written plainly. Only the sharing of a reward is borrowed, from `pay`."""

import math
from typing import Any

import numpy as np

from roadsc.base.solving import Outcome, Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.metrics import Space
from roadsc.metrics.world import World
from roadsc.problems.instance import Instance
from roadsc.problems.team.pay import shapley
from roadsc.problems.team.reward import HOUR, Terms

Member = tuple[float, int]  # arrival, worker


def rules(instance: Instance, space: Space, routes: list[Route]) -> Outcome:
    """Send every team to its task.

    A task is broken if its team finishes after the deadline, or if a member is out of range or
    already has another task. Such members drop out, and the rest earn what they can.
    """
    tasks = list(instance.tasks.itertuples())
    online = instance.worker_column("release").tolist()
    written, allowed = _teams(instance, World.of(space), routes)
    claimed, delivered, broken, kept, differences, sizes = 0.0, 0.0, [], [], [], []
    for row, team in sorted(written.items()):
        task = tasks[row]
        finish = _work(team, task.workload)[0]
        claimed += _reward(task, min(finish, task.deadline))
        if len(allowed[row]) < len(team) or not _in_time(task, finish):
            broken.append(row)
        finish, members = _work(allowed[row], task.workload)
        if not _in_time(task, finish):
            continue
        delivered += _reward(task, finish)
        terms = Terms(*(float(getattr(task, name)) for name in Terms._fields))
        pays = shapley(terms, np.array([arrival for arrival, _ in members])).tolist()
        rates = []
        for (arrival, worker), pay in zip(members, pays, strict=True):
            kept.append(Route(worker, [row], [arrival], {"finish": finish, "pay": pay}))
            if finish > online[worker]:
                rates.append(pay * HOUR / (finish - online[worker]))
        differences.append(max(rates, default=0.0) - min(rates, default=0.0))
        sizes.append(len(members))
    measures = {
        "tasks_done": len(sizes),
        "team_size": sum(sizes) / max(len(sizes), 1),
        "payoff_difference": sum(differences) / max(len(tasks), 1),
    }
    return Outcome(claimed, delivered, broken, kept, measures)


def itinerary(instance: Instance, route: Route) -> list[int]:
    """From the worker's position to the task."""
    return [len(instance.tasks) + route.worker, *route.tasks]


def _teams(
    instance: Instance, world: World, routes: list[Route]
) -> tuple[dict[int, list[Member]], dict[int, list[Member]]]:
    """Each task's members as written, and those of them who may go."""
    visits = [(route.worker, task) for route in routes for task in route.tasks]
    workers, tasks = np.array(visits, np.int64).reshape(-1, 2).T
    distance = world.pairs(instance.worker_points[workers], tasks)
    released = instance.worker_column("release")[workers], instance.task_column("release")[tasks]
    travel = distance / instance.worker_column("speed")[workers]
    leave = np.maximum(np.maximum(*released), 0.0)
    arrivals = map(world.arrival, leave.tolist(), travel.tolist())
    radius = instance.worker_column("radius")[workers]
    in_range = (distance <= radius + TOLERANCE) & np.isfinite(distance)
    written: dict[int, list[Member]] = {task: [] for _, task in visits}
    allowed: dict[int, list[Member]] = {task: [] for task in written}
    busy = set()
    for (worker, task), arrival, near in zip(visits, arrivals, in_range, strict=True):
        written[task].append((arrival, worker))
        if near and worker not in busy:
            allowed[task].append((arrival, worker))
            busy.add(worker)
    return written, allowed


def _work(team: list[Member], workload: float) -> tuple[float, list[Member]]:
    """When a team finishes, and its members without those who would come too late to help."""
    members = sorted(member for member in team if member[0] < math.inf)
    while members:
        finish = (workload + sum(arrival for arrival, _ in members)) / len(members)
        if len(members) == 1 or members[-1][0] < finish:
            return finish, members
        members.pop()
    return math.inf, []


def _in_time(task: Any, finish: float) -> bool:
    return bool(finish < math.inf and finish <= task.deadline + TOLERANCE)


def _reward(task: Any, finish: float) -> float:
    late = finish > task.expected and task.penalty > 0
    return float(max(0.0, task.reward - (task.penalty * (finish - task.expected) if late else 0)))
