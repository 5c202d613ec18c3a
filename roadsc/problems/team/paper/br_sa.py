"""BR+SA, section 4.3: simulated annealing from one equilibrium to a better one."""

import math
from collections.abc import Callable
from copy import deepcopy

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.progress import step
from roadsc.base.slices import in_slices
from roadsc.base.solving import Run, Solution
from roadsc.base.types import Floats
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.team.model import Model, Pairs, arrival_at, by_task, prepare, time_left
from roadsc.problems.team.paper import options
from roadsc.problems.team.paper.br import equilibrium_plan, random_start
from roadsc.problems.team.responses import best_response, loss_without, move, settle
from roadsc.problems.team.teams import NONE, Fairness, Teams, earned_if, is_fair

ROUNDS = 1000
_ANNEALING_SHARE = 0.8  # of a time limit; the rest is for reaching an equilibrium


def br_sa(
    instance: Instance,
    space: Space,
    run: Run,
    *,
    rounds: options.Rounds = ROUNDS,
    temperature: options.Temperature = None,
) -> Solution:
    """Simulated annealing from one equilibrium to a better: the paper's strongest fast method."""
    return solve_by_annealing(instance, space, run, rounds, temperature, None)


def solve_by_annealing(
    instance: Instance,
    space: Space,
    run: Run,
    rounds: int,
    temperature: float | None,
    fairness: Fairness | None,
) -> Solution:
    """Best response, annealing, and best response again; with `fairness`, Algorithm 4."""
    model, reachable = prepare(instance, space, run)
    rng, left = run.rng(), time_left(model, run)
    reserve = (1 - _ANNEALING_SHARE) * (run.time_limit or 0.0)
    teams, notes = random_start(model, by_task(model, reachable), rng), []
    stable = settle(model, reachable, teams, left)
    if stable and rounds:
        other, rule = deepcopy(teams), (rounds, temperature, fairness)
        if not anneal(model, reachable, other, rng, lambda: left() - reserve, *rule):
            notes.append("The time limit cut the annealing short.")
        settled = settle(model, reachable, other, left)
        if fairness is not None or other.total() > teams.total():  # fairness may cost reward
            teams, stable = other, settled
    return equilibrium_plan(model, reachable, teams, stable, notes)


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
    rule, turns = (float(temperature), fairness), rounds * len(model.speed)
    with step("Annealing", turns) as advance:

        def work(start: int, stop: int) -> None:
            _take_turns(model, reachable, teams, *rule, start, rng.random((stop - start, 2)))
            advance(stop - start)

        return in_slices(work, turns, left)


@lean
def _take_turns(
    model: Model,
    reachable: Pairs,
    teams: Teams,
    beta: float,
    fairness: Fairness | None,
    start: int,
    draws: Floats,
) -> None:
    """A turn per row of `draws`, from turn `start`. Drawing one's own task stands for none."""
    past_rounds, worker = divmod(start, len(model.speed))
    temperature = beta / math.log(past_rounds + 2)
    for turn in range(len(draws)):
        first, end = reachable.first[worker], reachable.first[worker + 1]
        if first < end:
            at = first + int(draws[turn, 0] * (end - first))
            task = as_int(reachable.other[at])
            arrival = arrival_at(model, worker, task, reachable.distance[at])
            utility = -loss_without(model, teams, worker)  # Equation 9
            if task == teams.task[worker]:
                task = NONE
            else:
                utility += earned_if(model, teams, task, NONE, arrival) - teams.earned[task]
            accepted = utility >= 0 or draws[turn, 1] < math.exp(utility / temperature)  # Eq. 14
            if fairness is not None and accepted and task != NONE:  # Algorithm 4, lines 15, 29
                accepted = is_fair(model, teams, worker, task, arrival, fairness) or (
                    utility > 0 and at == best_response(model, reachable, teams, worker)
                )
            if accepted:
                move(model, teams, worker, task, arrival)
        worker += 1
        if worker == len(model.speed):
            past_rounds, worker = past_rounds + 1, 0
            temperature = beta / math.log(past_rounds + 2)
