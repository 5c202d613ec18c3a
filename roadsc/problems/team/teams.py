"""Who works on which task: the state that every algorithm changes, and the plan made from it."""

from typing import Any, NamedTuple

import numpy as np

from roadsc.base.jit import kernel, lean
from roadsc.base.machine import without_collecting
from roadsc.base.solving import Route, Solution
from roadsc.base.types import Floats, Ints
from roadsc.problems.team.model import Model, ways
from roadsc.problems.team.pay import pay_of_teams, priority, share, utility
from roadsc.problems.team.reward import Terms, helps, reward_at, terms_of

NONE = -1


class Teams(NamedTuple):
    """Each task's members, as a linked list in order of arrival."""

    task: Ints  # per worker, or NONE
    arrival: Floats
    next: Ints
    head: Ints  # per task: its earliest member, or NONE
    earned: Floats

    @classmethod
    def empty(cls, model: Model) -> "Teams":
        workers, tasks = np.full(len(model.speed), NONE), np.full(len(model.start), NONE)
        return cls(workers, np.zeros(len(workers)), workers.copy(), tasks, np.zeros(len(tasks)))

    def total(self) -> float:
        return float(self.earned.sum())


class Fairness(NamedTuple):
    """A worker may join a team if its priority-aware utility there exceeds `threshold`."""

    threshold: float
    low: float  # the range of gamma
    high: float


@lean
def earned_if(model: Model, teams: Teams, task: int, leaver: int, arrival: float) -> float:
    """A task's reward without `leaver` (or NONE), and with a newcomer at `arrival` (or inf)."""
    terms = terms_of(model.terms, task)
    total, size, member = terms.workload, 0, teams.head[task]
    while True:
        if member != NONE and member == leaver:
            member = teams.next[member]
        if member != NONE and teams.arrival[member] <= arrival:
            time, member = teams.arrival[member], teams.next[member]
        else:
            time, arrival = arrival, np.inf
        if time == np.inf or not helps(total, size, time):
            return reward_at(terms, total / size) if size else 0.0
        total, size = total + time, size + 1


@lean
def leave(model: Model, teams: Teams, worker: int) -> None:
    """Take a worker out of its team, if it has one."""
    task = teams.task[worker]
    if task == NONE:
        return
    member = teams.head[task]
    if member == worker:
        teams.head[task] = teams.next[worker]
    else:
        while teams.next[member] != worker:
            member = teams.next[member]
        teams.next[member] = teams.next[worker]
    teams.task[worker] = NONE
    teams.earned[task] = earned_if(model, teams, task, NONE, np.inf)


@lean
def join(model: Model, teams: Teams, worker: int, task: int, arrival: float) -> None:
    """Move a worker to a task, from wherever it is."""
    leave(model, teams, worker)
    before, after = NONE, teams.head[task]
    while after != NONE and teams.arrival[after] <= arrival:
        before, after = after, teams.next[after]
    if before == NONE:
        teams.head[task] = worker
    else:
        teams.next[before] = worker
    teams.task[worker], teams.arrival[worker], teams.next[worker] = task, arrival, after
    teams.earned[task] = earned_if(model, teams, task, NONE, np.inf)


@lean
def disband(model: Model, teams: Teams, task: int) -> None:
    """Free all members of a team."""
    while teams.head[task] != NONE:
        leave(model, teams, teams.head[task])


@lean
def trim(model: Model, teams: Teams, task: int) -> int:
    """Make a team minimal (Definition 5), and count who left. The latest is missed least."""
    left = 0
    while teams.head[task] != NONE:
        last = teams.head[task]
        while teams.next[last] != NONE:
            last = teams.next[last]
        if earned_if(model, teams, task, last, np.inf) < teams.earned[task]:
            break
        leave(model, teams, last)
        left += 1
    return left


@lean
def trim_all(model: Model, teams: Teams) -> int:
    """Make every team minimal, and return how many workers left."""
    left = 0
    for task in range(len(teams.head)):
        left += trim(model, teams, task)
    return left


@kernel
def is_fair(
    model: Model, teams: Teams, worker: int, task: int, arrival: float, fairness: Fairness
) -> bool:
    """Whether a worker who joined this team would have enough priority-aware utility."""
    size, place, member = 1, 0, teams.head[task]
    while member != NONE:
        place += teams.arrival[member] <= arrival
        size, member = size + 1, teams.next[member]
    arrivals, priorities, member = np.zeros(size), np.zeros(size), teams.head[task]
    for at in range(size):
        who, arrivals[at] = worker, arrival
        if at != place:
            who, arrivals[at], member = member, teams.arrival[member], teams.next[member]
        priorities[at] = priority(model.start[task] - model.online[who])
    pay = np.zeros(size)
    share(terms_of(model.terms, task), arrivals, pay, np.zeros(size), np.zeros(size, np.int64))
    return utility(pay, priorities, place, fairness.low, fairness.high) > fairness.threshold


@without_collecting()
def solution(model: Model, teams: Teams, *, minimal: bool = True, **more: Any) -> Solution:
    """The plan of these teams, by default made minimal, with each member's pay."""
    if minimal:
        trim_all(model, teams)
    busy = np.flatnonzero(teams.task != NONE)
    tasks, arrivals = teams.task[busy], teams.arrival[busy]
    columns = (
        column.tolist() for column in (tasks, arrivals, *_finish_and_pay(model, tasks, arrivals))
    )
    routes = [
        Route(worker, [task], [arrival], {"finish": end, "pay": earned})
        for worker, task, arrival, end, earned in zip(busy.tolist(), *columns, strict=True)
    ]
    travel = float(ways(model, busy, tasks, arrivals).sum())
    result = Solution(routes, teams.total(), travel=travel, **more)
    if model.listed < len(teams.task):
        result.optimal = result.travel_optimal = False
        result.bound = None if result.bound is None else float(model.rewards().sum())
        result.notes.append(
            f"The time limit left room to consider only the first {model.listed:,} of the "
            f"{len(teams.task):,} workers. Allow more time, or give them a smaller radius."
        )
    if not (routes or result.notes) and len(teams.task) and len(teams.head):
        result.notes.append(
            "No team was formed. Check the workers' radius and speed against the tasks' "
            "distance, workload and deadline."
        )
    terms = Terms(*model.terms.T)
    if np.any(terms.penalty) and np.all(terms.expected >= terms.deadline):
        result.notes.append("No penalty applies: no task has an expected time before its deadline.")
    return result


def _finish_and_pay(model: Model, tasks: Ints, arrivals: Floats) -> tuple[Floats, Floats]:
    """Of each member: when its team finishes (Equation 4), and its share of the reward."""
    order, count = np.lexsort((arrivals, tasks)), len(model.start)
    sizes, pay = np.bincount(tasks, minlength=count), np.empty(len(tasks))
    first = np.concatenate([[0], np.cumsum(sizes)])
    pay[order] = pay_of_teams(model.terms, first, arrivals[order])
    total = Terms(*model.terms.T).workload + np.bincount(tasks, arrivals, count)
    return total[tasks] / sizes[tasks], pay
