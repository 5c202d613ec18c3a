"""The paper's game (Algorithms 2 and 4): workers change tasks until none can add to the total."""

import math
from collections.abc import Callable
from copy import deepcopy

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.progress import step
from roadsc.base.types import Floats
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.problem import Run, Solution
from roadsc.problems.team.model import Model, Pairs, arrival_at, by_task, prepare
from roadsc.problems.team.paper import options
from roadsc.problems.team.reward import terms_of, wide
from roadsc.problems.team.slices import in_slices
from roadsc.problems.team.teams import (
    NONE,
    Fairness,
    Teams,
    disband,
    earned_if,
    is_fair,
    join,
    leave,
    solution,
    trim_all,
)

ROUNDS = 1000
_ANNEALING_SHARE = 0.8  # of a time limit; the rest is for reaching an equilibrium


def br(instance: Instance, space: Space, run: Run) -> Solution:
    """Best response: from a random start, workers move in turn until a Nash equilibrium."""
    return _solve(instance, space, run, 0, None, Fairness())


def br_sa(
    instance: Instance,
    space: Space,
    run: Run,
    *,
    rounds: options.Rounds = ROUNDS,
    temperature: options.Temperature = None,
) -> Solution:
    """Simulated annealing from one equilibrium to a better: the paper's strongest fast method."""
    return _solve(instance, space, run, rounds, temperature, Fairness())


def br_sa_pau(
    instance: Instance,
    space: Space,
    run: Run,
    *,
    rounds: options.Rounds = ROUNDS,
    temperature: options.Temperature = None,
    threshold: options.Threshold = 0.25,
    gamma_min: options.GammaMin = 0.4,
    gamma_max: options.GammaMax = 0.6,
) -> Solution:
    """Like br-sa, but a move other than the best response must give the worker fair pay."""
    fairness = options.fairness(threshold, gamma_min, gamma_max)
    return _solve(instance, space, run, rounds, temperature, fairness)


def _solve(
    instance: Instance,
    space: Space,
    run: Run,
    rounds: int,
    temperature: float | None,
    fairness: Fairness,
) -> Solution:
    model, reachable = prepare(instance, space, run)
    rng, reserve = run.rng(), (1 - _ANNEALING_SHARE) * (run.time_limit or 0.0)
    teams, notes = random_start(model, by_task(model, reachable), rng), []
    stable = settle(model, reachable, teams, run.remaining)
    if stable and rounds:
        other, rule = deepcopy(teams), (rounds, temperature, fairness)
        if not anneal(model, reachable, other, rng, lambda: run.remaining() - reserve, *rule):
            notes.append("The time limit cut the annealing short.")
        settled = settle(model, reachable, other, run.remaining)
        if fairness.threshold >= 0 or other.total() > teams.total():  # fairness may cost reward
            teams, stable = other, settled
    notes += [] if stable else ["The time limit came before an equilibrium."]
    if stable and not teams.total() and len(reachable.other):
        notes.append(
            "No single worker's move earns anything, as when every task needs three or more "
            "workers. Use best or gta."
        )
    return solution(model, teams, stats={"equilibrium": stable}, notes=notes)


def random_start(model: Model, available: Pairs, rng: np.random.Generator) -> Teams:
    """One random free worker for each task, whether or not it can finish alone."""
    teams = Teams.empty(model)
    _seed_teams(model, available, teams, rng.random(len(model.start)))
    return teams


def anneal(
    model: Model,
    reachable: Pairs,
    teams: Teams,
    rng: np.random.Generator,
    left: Callable[[], float],
    rounds: int = ROUNDS,
    temperature: float | None = None,
    fairness: Fairness | None = None,
) -> bool:
    """In each round every worker tries one random task, or none. False if the time ran out."""
    if temperature is None:
        temperature = 0.1 * model.rewards().sum() / max(len(model.start), 1)
    rule, turns = (float(temperature), fairness or Fairness()), rounds * len(model.speed)
    with step("Annealing", turns) as advance:

        def work(start: int, stop: int) -> None:
            _wander(model, reachable, teams, *rule, start, rng.random((stop - start, 2)))
            advance(stop - start)

        return in_slices(work, turns, left)


def settle(model: Model, reachable: Pairs, teams: Teams, left: Callable[[], float]) -> bool:
    """Play best responses until all teams are minimal and stable. False if the time ran out."""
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
def _seed_teams(model: Model, available: Pairs, teams: Teams, draws: Floats) -> None:
    for task in range(len(draws)):
        first, end, free = available.first[task], available.first[task + 1], 0
        for at in range(first, end):
            free += teams.task[available.other[at]] == NONE
        skip = int(draws[task] * free)
        for at in range(first, end):
            worker = wide(available.other[at])
            skip -= teams.task[worker] == NONE
            if skip < 0:
                arrival = arrival_at(model, worker, task, available.distance[at])
                join(model, teams, worker, task, arrival)
                break


@lean
def _loss(model: Model, teams: Teams, worker: int) -> float:
    """What a worker's team would lose without it."""
    task = teams.task[worker]
    if task == NONE:
        return 0.0
    return float(teams.earned[task] - earned_if(model, teams, task, worker, np.inf))


@lean
def _best_response(model: Model, reachable: Pairs, teams: Teams, worker: int) -> int:
    """Equation 13: the pair whose task gains most, if more than the worker's own would lose."""
    best, most = NONE, _loss(model, teams, worker)
    for at in range(reachable.first[worker], reachable.first[worker + 1]):
        task = wide(reachable.other[at])
        room = terms_of(model.terms, task).reward - teams.earned[task]
        if room > most and task != teams.task[worker]:
            arrival = arrival_at(model, worker, task, reachable.distance[at])
            gain = earned_if(model, teams, task, NONE, arrival) - teams.earned[task]
            if gain > most:
                best, most = at, gain
    return int(best)


@lean
def _move(model: Model, teams: Teams, worker: int, task: int, arrival: float) -> None:
    """Change a worker's task. A team that can no longer finish without it breaks up."""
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
        at = _best_response(model, reachable, teams, worker)
        if at != NONE:
            task = wide(reachable.other[at])
            arrival = arrival_at(model, worker, task, reachable.distance[at])
            _move(model, teams, worker, task, arrival)
            moves += 1
    return moves


@lean
def _wander(
    model: Model,
    reachable: Pairs,
    teams: Teams,
    beta: float,
    fairness: Fairness,
    start: int,
    draws: Floats,
) -> None:
    """Equation 14, for the turns from `start`. Drawing one's own task stands for having none."""
    past, worker = divmod(start, len(model.speed))
    heat = beta / math.log(past + 2)
    for turn in range(len(draws)):
        first, end = reachable.first[worker], reachable.first[worker + 1]
        if first < end:
            at = first + int(draws[turn, 0] * (end - first))
            task = wide(reachable.other[at])
            arrival = arrival_at(model, worker, task, reachable.distance[at])
            change = -_loss(model, teams, worker)
            if task == teams.task[worker]:
                task = NONE
            else:
                change += earned_if(model, teams, task, NONE, arrival) - teams.earned[task]
            if (change >= 0 or draws[turn, 1] < math.exp(change / heat)) and (
                fairness.threshold < 0
                or task == NONE
                or is_fair(model, teams, worker, task, arrival, fairness)
                or (change > 0 and at == _best_response(model, reachable, teams, worker))
            ):
                _move(model, teams, worker, task, arrival)
        worker += 1
        if worker == len(model.speed):
            past, worker = past + 1, 0
            heat = beta / math.log(past + 2)
