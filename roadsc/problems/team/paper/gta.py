"""GTA, Algorithm 1: each task in turn takes its nearest workers."""

from collections.abc import Callable
from functools import partial

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.slices import in_slices
from roadsc.base.solving import Run, Solution
from roadsc.base.types import Floats
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.team.model import Model, Pairs, arrival_at, by_task, prepare, time_left
from roadsc.problems.team.paper import options
from roadsc.problems.team.reward import last_paid, terms_of
from roadsc.problems.team.teams import (
    NONE,
    Fairness,
    Teams,
    disband,
    earned_if,
    is_fair,
    join,
    solution,
    trim,
)


def gta(
    instance: Instance,
    space: Space,
    run: Run,
    *,
    alpha: options.Alpha = 0.5,
    eta: options.Eta = 0.4,
) -> Solution:
    """Greedy: each task takes its nearest workers while they raise its reward."""
    return solve_greedily(instance, space, run, alpha, eta, None)


def solve_greedily(
    instance: Instance, space: Space, run: Run, alpha: float, eta: float, fairness: Fairness | None
) -> Solution:
    """Algorithm 1, which with `fairness` is Algorithm 3."""
    model, reachable = prepare(instance, space, run)
    teams, left = Teams.empty(model), time_left(model, run)
    done = form_teams(model, by_task(model, reachable), teams, left, alpha, eta, fairness)
    notes = [] if done else ["The time limit came before every task had had its turn."]
    return solution(model, teams, notes=notes)


def form_teams(
    model: Model,
    available: Pairs,
    teams: Teams,
    left: Callable[[], float],
    alpha: float = 0.5,
    eta: float = 0.4,
    fairness: Fairness | None = None,
) -> bool:
    """Give each task in turn a team of free workers. False if the time ran out."""
    rule = float(alpha), float(eta), fairness
    work = partial(_form_teams, model, available, teams, *rule, np.zeros(len(model.speed)))
    return in_slices(work, len(model.start), left)


@lean
def _form_teams(
    model: Model,
    available: Pairs,
    teams: Teams,
    alpha: float,
    eta: float,
    fairness: Fairness | None,
    scratch: Floats,
    start: int,
    stop: int,
) -> None:
    for task in range(start, stop):
        first, terms = available.first[task], terms_of(model.terms, task)
        untried = scratch[: available.first[task + 1] - first]
        on_offer = _list_free_workers(model, available, teams, task, untried)  # line 3
        if on_offer < terms.workload or terms.reward == 0:
            continue  # it would take every worker in turn, and fail
        while teams.earned[task] < terms.reward:  # lines 5 to 20
            nearest = _take_least(untried)
            if nearest == NONE:
                break
            worker = as_int(available.other[first + nearest])
            arrival = arrival_at(model, worker, task, available.distance[first + nearest])
            if fairness is not None and not is_fair(model, teams, worker, task, arrival, fairness):
                continue
            if 0 < earned_if(model, teams, task, NONE, arrival) <= teams.earned[task]:
                break
            join(model, teams, worker, task, arrival)
        trim(model, teams, task)
        if _acceptance(model, teams, task, alpha) < eta:  # lines 21 to 24
            disband(model, teams, task)


@lean
def _list_free_workers(
    model: Model, available: Pairs, teams: Teams, task: int, distances: Floats
) -> float:
    """Write their distances, and inf for the busy. Returns the paid work that all could do."""
    first, last, on_offer = available.first[task], last_paid(terms_of(model.terms, task)), 0.0
    for k in range(len(distances)):
        worker = as_int(available.other[first + k])
        distances[k] = np.inf
        if teams.task[worker] == NONE:
            distances[k] = available.distance[first + k]
            on_offer += max(0.0, last - arrival_at(model, worker, task, distances[k]))
    return on_offer


@lean
def _take_least(values: Floats) -> int:
    """The first position of the least finite value, which becomes inf; or NONE."""
    best, least = NONE, np.inf
    for k in range(len(values)):
        if values[k] < least:
            best, least = k, values[k]
    if best != NONE:
        values[best] = np.inf
    return int(best)


@lean
def _acceptance(model: Model, teams: Teams, task: int, alpha: float) -> float:
    """Equation 5: the share of the members' time that is work, and of the reward that is won."""
    terms, member = terms_of(model.terms, task), teams.head[task]
    spent = terms.workload
    while member != NONE:
        spent += teams.arrival[member] - max(model.start[task], model.online[member])
        member = teams.next[member]
    use = terms.workload / spent if spent > 0 else 1.0
    return float(alpha * use + (1 - alpha) * teams.earned[task] / terms.reward)
