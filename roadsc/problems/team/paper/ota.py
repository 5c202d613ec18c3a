"""OTA, section 6.1: list every minimal team, then search a tree decomposition."""

import numpy as np

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.shared.tree.search import KEPT, Choices, search
from roadsc.problems.team.best.pricing import best_teams
from roadsc.problems.team.minimal_teams import all_teams, by_arrival
from roadsc.problems.team.model import by_task, prepare, time_left
from roadsc.problems.team.packings import as_sets, as_teams, crossover, joined, tasks_of
from roadsc.problems.team.paper import br, gta
from roadsc.problems.team.responses import settle
from roadsc.problems.team.teams import Teams, solution

_SECONDS = 30.0
_BYTES_PER_ITEM = 80  # of a listed team, with the search's tables


def ota(instance: Instance, space: Space, run: Run) -> Solution:
    """Exact tree search over all minimal teams; exponential, so limited to 30 s by default."""
    model, reachable = prepare(instance, space, run)
    available, tasks, workers = by_task(model, reachable), len(model.start), len(model.speed)
    left = time_left(model, run, _SECONDS)

    # The plan to beat, and the answer if the search gets nowhere: the best of br and gta.
    teams = br.random_start(model, available, run.rng())
    settle(model, reachable, teams, left)
    quick = Teams.empty(model)
    gta.form_teams(model, available, quick, time_left(model, run))
    known = crossover(as_sets(model, teams), as_sets(model, quick), tasks + workers)
    teams, arrivals = as_teams(model, reachable, known), by_arrival(model, available, left)
    free, room = np.zeros(tasks + workers), int(min(run.memory_limit, 2e10) / _BYTES_PER_ITEM)
    listed = arrivals and all_teams(model, arrivals, free, free[:tasks], room, left)
    if listed is None:
        most = best_teams(model, arrivals, free, left)[1] if arrivals else model.rewards()
        bound = float(most.sum())
        note = "There are too many minimal teams to list within the limits. Use best."
        return solution(model, teams, bound=bound, optimal=False, notes=[note])
    served = np.union1d(tasks_of(listed), tasks_of(known))  # the rest would only cost time
    first = np.searchsorted(tasks_of(listed), np.append(served, tasks))
    start = listed.first - np.arange(len(listed.first))
    members = listed.item[listed.item >= tasks] - tasks
    choices = Choices(first, start, members, listed.weight, np.ones(workers, np.int64))
    found = search(choices, run, seconds=left(), known=teams.earned[served])
    choice = found.chosen[np.searchsorted(served, tasks_of(known))]
    kept = known.take(np.flatnonzero(choice == KEPT))
    teams = as_teams(model, reachable, joined(kept, listed.take(found.chosen[found.chosen >= 0])))
    return solution(
        model,
        teams,
        bound=teams.total() if found.optimal else found.bound,
        optimal=found.optimal,
        stats={"minimal_teams": len(listed.weight), **found.stats},
        notes=[] if found.optimal else ["The search met its limit: the plan is not proven best."],
    )
