"""BR, Algorithm 2: workers change tasks until none can add to the total."""

from collections.abc import Iterable

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.solving import Run, Solution
from roadsc.base.types import Floats
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.team.model import Model, Pairs, arrival_at, by_task, prepare, time_left
from roadsc.problems.team.responses import settle
from roadsc.problems.team.teams import (
    NONE,
    Teams,
    join,
    solution,
)


def br(instance: Instance, space: Space, run: Run) -> Solution:
    """Best response: from a random start, workers move in turn until a Nash equilibrium."""
    model, reachable = prepare(instance, space, run)
    teams = random_start(model, by_task(model, reachable), run.rng())
    stable = settle(model, reachable, teams, time_left(model, run))
    return equilibrium_plan(model, reachable, teams, stable)


def equilibrium_plan(
    model: Model, reachable: Pairs, teams: Teams, stable: bool, notes: Iterable[str] = ()
) -> Solution:
    """The plan of these teams, with what a user should know of how the game ended."""
    notes = list(notes) if stable else [*notes, "The time limit came before an equilibrium."]
    if stable and not teams.total() and len(reachable.other):
        notes.append(
            "No single worker's move earns anything, as when every task needs three or more "
            "workers. Use best or gta."
        )
    return solution(model, teams, stats={"equilibrium": stable}, notes=notes)


def random_start(model: Model, available: Pairs, rng: np.random.Generator) -> Teams:
    """Lines 2 to 9: one random free worker for each task, whether or not it can finish alone."""
    teams = Teams.empty(model)
    _seed_teams(model, available, teams, rng.random(len(model.start)))
    return teams


@lean
def _seed_teams(model: Model, available: Pairs, teams: Teams, draws: Floats) -> None:
    for task in range(len(draws)):
        first, end, free = available.first[task], available.first[task + 1], 0
        for at in range(first, end):
            free += teams.task[available.other[at]] == NONE
        skip = int(draws[task] * free)
        for at in range(first, end):
            worker = as_int(available.other[at])
            skip -= teams.task[worker] == NONE
            if skip < 0:
                arrival = arrival_at(model, worker, task, available.distance[at])
                join(model, teams, worker, task, arrival)
                break
