"""The rules of `team`, written plainly. Only the sharing of a reward is borrowed, from `pay`."""

import math

import numpy as np

from roadsc.base.solving import Outcome, Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.metrics import Space
from roadsc.metrics.world import World
from roadsc.problems.instance import Instance
from roadsc.problems.team.pay import pay_of_teams
from roadsc.problems.team.reward import HOUR, Terms

Member = tuple[float, int, float]  # arrival, worker, the length of its way


def rules(instance: Instance, space: Space, routes: list[Route]) -> Outcome:
    """Send every team to its task.

    A task is broken if its team finishes after the deadline, or if a member is out of range or
    already has another task. Such members drop out, and the rest earn what they can.
    """
    terms = np.column_stack([instance.task_column(name) for name in Terms._fields]).astype(float)
    tasks = [Terms(*row) for row in terms.tolist()]
    online = instance.worker_column("release").tolist()
    written, allowed = _teams(instance, World.of(space), routes)
    claimed, delivered, broken, done = 0.0, 0.0, [], []
    for row, team in sorted(written.items()):
        task = tasks[row]
        finish = _work(team, task.workload)[0]
        claimed += _reward(task, min(finish, task.deadline))
        if len(allowed[row]) < len(team) or not _in_time(task, finish):
            broken.append(row)
        finish, members = _work(allowed[row], task.workload)
        if _in_time(task, finish):
            delivered += _reward(task, finish)
            done.append((row, finish, members))
    sizes = [len(members) for _, _, members in done]
    arrivals = np.array([member[0] for _, _, members in done for member in members], float)
    terms = terms[[row for row, _, _ in done]]
    pays = iter(pay_of_teams(terms, np.cumsum([0, *sizes]), arrivals).tolist())
    kept, differences, travel = [], [], 0.0
    for row, finish, members in done:
        rates = []
        for (arrival, worker, way), pay in zip(members, pays, strict=False):
            kept.append(Route(worker, [row], [arrival], {"finish": finish, "pay": pay}))
            travel += way
            if finish > online[worker]:
                rates.append(pay * HOUR / (finish - online[worker]))
        differences.append(max(rates, default=0.0) - min(rates, default=0.0))
    measures = {
        "tasks_done": len(sizes),
        "team_size": sum(sizes) / max(len(sizes), 1),
        "payoff_difference": sum(differences) / max(len(tasks), 1),
    }
    return Outcome(claimed, delivered, broken, kept, measures, travel)


def itinerary(instance: Instance, route: Route) -> list[int]:
    """From the worker's position to the task."""
    return [len(instance.task_ids) + route.worker, *route.tasks]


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
    ways = zip(visits, arrivals, distance.tolist(), in_range.tolist(), strict=True)
    for (worker, task), arrival, way, near in ways:
        written[task].append((arrival, worker, way))
        if near and worker not in busy:
            allowed[task].append((arrival, worker, way))
            busy.add(worker)
    return written, allowed


def _work(team: list[Member], workload: float) -> tuple[float, list[Member]]:
    """When a team finishes, and its members without those who would come too late to help."""
    members = sorted(member for member in team if member[0] < math.inf)
    while members:
        finish = (workload + sum(member[0] for member in members)) / len(members)
        if len(members) == 1 or members[-1][0] < finish:
            return finish, members
        members.pop()
    return math.inf, []


def _in_time(task: Terms, finish: float) -> bool:
    return bool(finish < math.inf and finish <= task.deadline + TOLERANCE)


def _reward(task: Terms, finish: float) -> float:
    late = finish > task.expected and task.penalty > 0
    return float(max(0.0, task.reward - (task.penalty * (finish - task.expected) if late else 0)))
