"""The paper's greedy methods (Algorithms 1 and 3): each task in turn takes its nearest workers."""

import math
from collections.abc import Callable

import numpy as np

from roadsc.base.jit import kernel, lean
from roadsc.base.types import Floats
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.problem import Run, Solution
from roadsc.problems.team.model import Model, Pairs, arrival_at, by_task, prepare
from roadsc.problems.team.paper import options
from roadsc.problems.team.reward import last_paid, terms_of, wide
from roadsc.problems.team.slices import in_slices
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
    return _solve(instance, space, run, alpha, eta, Fairness())


def gta_pau(
    instance: Instance,
    space: Space,
    run: Run,
    *,
    alpha: options.Alpha = 0.5,
    eta: options.Eta = 0.4,
    threshold: options.Threshold = 0.03,
    gamma_min: options.GammaMin = 0.3,
    gamma_max: options.GammaMax = 1.5,
) -> Solution:
    """Greedy, passing over workers whose pay would be unfair for the time they have waited."""
    fairness = options.fairness(threshold, gamma_min, gamma_max)
    return _solve(instance, space, run, alpha, eta, fairness)


def _solve(
    instance: Instance, space: Space, run: Run, alpha: float, eta: float, fairness: Fairness
) -> Solution:
    model, reachable = prepare(instance, space, run)
    teams = Teams.empty(model)
    # Without Shapley values it takes less time than listing the pairs did, so it may as well end.
    left = run.remaining if fairness.threshold >= 0 else lambda: math.inf
    done = fill(model, by_task(model, reachable), teams, alpha, eta, fairness, left)
    notes = [] if done else ["The time limit came before every task had had its turn."]
    return solution(model, teams, notes=notes)


def fill(
    model: Model,
    available: Pairs,
    teams: Teams,
    alpha: float = 0.5,
    eta: float = 0.4,
    fairness: Fairness | None = None,
    left: Callable[[], float] = lambda: math.inf,
) -> bool:
    """Give each task without a team one of free workers. False if the time ran out."""
    rule = (float(alpha), float(eta), fairness or Fairness())
    return in_slices(
        lambda *span: _fill(model, available, teams, *rule, *span), len(model.start), left
    )


@kernel
def _fill(
    model: Model,
    available: Pairs,
    teams: Teams,
    alpha: float,
    eta: float,
    fairness: Fairness,
    start: int,
    stop: int,
) -> None:
    untried = np.zeros(len(model.speed))
    for task in range(start, stop):
        if teams.head[task] != NONE:
            continue
        first, count = available.first[task], available.first[task + 1] - available.first[task]
        terms = terms_of(model.terms, task)
        last, could_do = last_paid(terms), 0.0
        for k in range(count):
            worker, untried[k] = wide(available.other[first + k]), np.inf
            if teams.task[worker] == NONE:
                untried[k] = available.distance[first + k]
                could_do += max(0.0, last - arrival_at(model, worker, task, untried[k]))
        if could_do < terms.workload or terms.reward == 0:
            continue  # it would take every worker in turn, and fail
        for _ in range(count):
            if teams.earned[task] == terms.reward:  # nobody can add to it, fair or not
                break
            k = _take_least(untried[:count])
            if k == NONE:
                break
            worker = wide(available.other[first + k])
            arrival = arrival_at(model, worker, task, available.distance[first + k])
            if fairness.threshold < 0 or is_fair(model, teams, worker, task, arrival, fairness):
                if 0 < earned_if(model, teams, task, NONE, arrival) <= teams.earned[task]:
                    break
                join(model, teams, worker, task, arrival)
        trim(model, teams, task)
        if _acceptance(model, teams, task, alpha) < eta:
            disband(model, teams, task)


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
