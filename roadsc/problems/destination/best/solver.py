"""The best plan that we can find, with a bound: exact where it can be, a search elsewhere."""

from dataclasses import replace
from functools import partial

import numpy as np

from roadsc.base.solving import Route, Run, Solution
from roadsc.metrics import Space
from roadsc.problems.destination.best.core import TIME_LIMIT, Core
from roadsc.problems.destination.greedy import Greedy, greedy_tours
from roadsc.problems.destination.plans import Tours, routes_of, stranded_notes
from roadsc.problems.destination.reach import Reach, reachable_in, too_dense
from roadsc.problems.instance import Instance
from roadsc.problems.options import Prefer
from roadsc.problems.shared.tours import model_of
from roadsc.tours.first_plan import first_plan
from roadsc.tours.model import Model
from roadsc.tours.search import Search

_MANY_WORKERS = 20
_FEW_PAIRS = 200_000  # of a worker and a task, which take no time to speak of
_MANY_PAIRS = 2_000_000
_MOST_REACHED = 2000  # tasks a worker, beyond which the core only takes time from the search
_SECONDS_PER_ENTRY = 3e-6  # that a run must have, for each task in a worker's reach, to try it
_WINDING_UP = 3e-5  # seconds for each worker, from the end of the search to the plan
_FIRST_SHARE = 0.3  # of the time, after which the core makes way for a greedy pass
_REACH_SHARE = 0.5  # of the time, beyond which the core is not worth setting up


def best(instance: Instance, space: Space, run: Run, *, prefer: Prefer = "travel") -> Solution:
    """Most reward, by exact set packing where it can be and else by search; then least travel."""
    model = model_of(instance)
    if run.time_limit is not None:
        run = replace(run, time_limit=run.time_limit - _WINDING_UP * model.workers)
    stats, plain = {}, not model.further_rules()  # the core and the greedy pass have no others
    reach = _reach(model, space, run) if plain else None
    if reach is not None:
        search, stats["core_rounds"] = _with_core(model, space, reach, run)
    else:
        start = first_plan(model, space, run)
        if plain and model.workers * model.tasks <= _FEW_PAIRS:  # only memory was short
            greedy = greedy_tours(model, space, _part(run, 0.4))[0]
            if model.reward_of(greedy) > model.reward_of(route.tasks for route in start):
                start = routes_of(greedy)
        search = Search(model, space, run, start)
        search.raise_reward(prove=not plain)
    search.lower_cost(prefer)
    solution = search.solution()
    solution.stats |= stats
    solution.notes += stranded_notes(model, space, solution.routes)
    return solution


def _reach(model: Model, space: Space, run: Run) -> Reach | None:
    """Who can reach what, unless that is too much for the core."""
    left = run.remaining(TIME_LIMIT)
    most = min(max(_MANY_PAIRS, _MOST_REACHED * model.workers), left / _SECONDS_PER_ENTRY)
    if too_dense(model, space, run, max(_FEW_PAIRS, most)):
        return None
    return reachable_in(_REACH_SHARE * left, model, space, run.threads)


def _with_core(model: Model, space: Space, reach: Reach, run: Run) -> tuple[Search, int]:
    """A search that holds the plan of most reward, and how many rounds the core took."""
    core = Core(model, space, reach, run)
    # The search is at its best with few workers and long routes, the core with many and short.
    patience = (0.6 if model.workers >= _MANY_WORKERS else 0.3) * run.remaining(TIME_LIMIT)
    # Few sets at first, so that a dense instance leaves its time to the search.
    close = partial(core.close, labels=20_000, sets=min(100_000, 15_000 + 2000 * model.workers))
    unspent = close(patience, share=_FIRST_SHARE)
    if not core.optimal:  # the core's early plans may be worse than the paper's greedy one
        greedy = Greedy(model, space, reach)
        greedy.assign(_part(run, 0.6 if unspent else 0.4))
        core.consider(greedy.tours())
    if unspent and not core.optimal and not core.stuck:
        close(unspent)
    search = Search(model, space, run, routes_of(core.tours), core.bound)
    search.raise_reward()
    if not search.optimal and (search.stalled or run.remaining(TIME_LIMIT) == np.inf):
        core.consider(_tours(search.routes(), model.workers), search.bound)
        core.close(min(patience, run.remaining(TIME_LIMIT) / 2), labels=300_000, sets=200_000)
        search.adopt(routes_of(core.tours))
        search.bound = core.bound
    return search, core.rounds


def _part(run: Run, share: float) -> Run:
    """The run with only a share of the time that is left."""
    left = run.remaining(TIME_LIMIT)
    return run if left == np.inf else replace(run, time_limit=run.elapsed() + share * left)


def _tours(routes: list[Route], workers: int) -> Tours:
    tours = {route.worker: route.tasks for route in routes}
    return [tours.get(worker, []) for worker in range(workers)]
