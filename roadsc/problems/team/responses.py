"""Best responses: workers change tasks until none can add to the total (Algorithm 2)."""

from collections.abc import Callable

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.slices import in_slices
from roadsc.problems.team.model import Model, Pairs, arrival_at
from roadsc.problems.team.reward import terms_of
from roadsc.problems.team.teams import (
    NONE,
    Teams,
    disband,
    earned_if,
    join,
    leave,
    trim_all,
)


def settle(model: Model, reachable: Pairs, teams: Teams, left: Callable[[], float]) -> bool:
    """Lines 11 to 30: best responses until all teams are minimal and stable, or time is up."""
    changes = 1

    def work(start: int, stop: int) -> None:
        nonlocal changes
        changes += _respond(model, reachable, teams, start, stop)

    while changes:
        changes = 0
        if not in_slices(work, len(model.speed), left):
            return False
        changes = changes or trim_all(model, teams)
    return True


@lean
def loss_without(model: Model, teams: Teams, worker: int) -> float:
    """The second half of Equation 9: what a worker's team would lose without it."""
    task = teams.task[worker]
    if task == NONE:
        return 0.0
    return float(teams.earned[task] - earned_if(model, teams, task, worker, np.inf))


@lean
def best_response(model: Model, reachable: Pairs, teams: Teams, worker: int) -> int:
    """Equation 13: the pair whose task gains most, if more than the worker's own would lose."""
    best, most = NONE, loss_without(model, teams, worker)
    for at in range(reachable.first[worker], reachable.first[worker + 1]):
        task = as_int(reachable.other[at])
        room = terms_of(model.terms, task).reward - teams.earned[task]
        if room > most and task != teams.task[worker]:
            arrival = arrival_at(model, worker, task, reachable.distance[at])
            gain = earned_if(model, teams, task, NONE, arrival) - teams.earned[task]
            if gain > most:
                best, most = at, gain
    return int(best)


@lean
def move(model: Model, teams: Teams, worker: int, task: int, arrival: float) -> None:
    """Lines 17 to 28: change a worker's task. A team that cannot finish without it breaks up."""
    old = teams.task[worker]
    could_finish = old != NONE and teams.earned[old] > 0
    leave(model, teams, worker)
    if could_finish and teams.earned[old] == 0:
        disband(model, teams, old)
    if task != NONE:
        join(model, teams, worker, task, arrival)


@lean
def _respond(model: Model, reachable: Pairs, teams: Teams, start: int, stop: int) -> int:
    moves = 0
    for worker in range(start, stop):
        at = best_response(model, reachable, teams, worker)
        if at != NONE:
            task = as_int(reachable.other[at])
            arrival = arrival_at(model, worker, task, reachable.distance[at])
            move(model, teams, worker, task, arrival)
            moves += 1
    return moves
