"""The best plan that we can find, with a bound: exact where it can be, a search elsewhere."""

from dataclasses import replace
from functools import partial

import numpy as np

from roadsc import tours as routing
from roadsc.base.solving import Route, Run, Solution
from roadsc.metrics import Space
from roadsc.problems.destination.best.core import TIME_LIMIT, Core
from roadsc.problems.destination.greedy import Greedy, greedy_tours
from roadsc.problems.destination.model import Tours, model_of, reward_of, solution_of
from roadsc.problems.destination.reach import reachable_in, too_dense
from roadsc.problems.instance import Instance

_MANY_WORKERS = 20
_FEW_PAIRS = 200_000  # of a worker and a task, which take no time to speak of
_MANY_PAIRS = 2_000_000
_MOST_REACHED = 2000  # tasks a worker, beyond which the core only takes time from the search
_SECONDS_PER_ENTRY = (
    3e-6  # that a run must have, for each task in a worker's reach, to try the core
)
_WINDING_UP = 2e-5  # seconds for each worker, from the end of the core's work to the plan
_FIRST_SHARE = 0.3  # of the time, after which the core makes way for a greedy pass
_REACH_SHARE = 0.5  # of the time, beyond which the core is not worth setting up


def best(instance: Instance, space: Space, run: Run) -> Solution:
    """Exact set packing on the contested tasks, and a routing search where that is too large."""
    model, routes = model_of(instance), _routing_model(instance)
    workers, left = len(model.origin), run.remaining(TIME_LIMIT)
    most = min(max(_MANY_PAIRS, _MOST_REACHED * workers), left / _SECONDS_PER_ENTRY)
    fits = not too_dense(model, space, run, max(_FEW_PAIRS, most))
    reach = reachable_in(_REACH_SHARE * left, model, space, run.threads) if fits else None
    if reach is None:
        start = _tours(routing.first_plan(routes, space, run), workers)
        if workers * len(model.reward) <= _FEW_PAIRS:  # only memory was short
            greedy_plan = greedy_tours(model, space, _part(run, 0.4))[0]
            start = max(start, greedy_plan, key=partial(reward_of, model))
        found = routing.search(routes, space, run, _routes(start))
        return solution_of(model, space, _tours(found.routes, workers), found.bound, **found.stats)
    if run.time_limit is not None:
        run = replace(run, time_limit=run.time_limit - _WINDING_UP * workers)
    core, stats = Core(model, space, reach, run), {}
    # The search is at its best with few workers and long routes, the core with many and short.
    patience = (0.6 if workers >= _MANY_WORKERS else 0.3) * run.remaining(TIME_LIMIT)
    # Few sets at first, so that a dense instance leaves its time to the search.
    close = partial(core.close, labels=20_000, sets=min(100_000, 15_000 + 2000 * workers))
    unspent = close(patience, share=_FIRST_SHARE)
    if not core.optimal:  # the core's early plans may be worse than the paper's greedy one
        greedy = Greedy(model, space, reach)
        greedy.assign(_part(run, 0.6 if unspent else 0.4))
        core.consider(greedy.tours())
    if unspent and not core.optimal and not core.stuck:
        close(unspent)
    if not core.optimal:
        found = routing.search(routes, space, run, _routes(core.tours), bound=core.bound)
        core.consider(_tours(found.routes, workers), found.bound)
        stats = found.stats
    if not core.optimal and run.remaining(TIME_LIMIT) > 0:  # the search has stalled
        core.close(patience, labels=300_000, sets=200_000)
    stats = {**stats, "core_rounds": core.rounds}
    return solution_of(model, space, core.tours, core.bound, **stats)


def _part(run: Run, share: float) -> Run:
    """The run with only a share of the time that is left."""
    left = run.remaining(TIME_LIMIT)
    return run if left == np.inf else replace(run, time_limit=run.elapsed() + share * left)


def _routing_model(instance: Instance) -> routing.Model:
    task, worker = instance.task_column, instance.worker_column
    return routing.Model(
        start=instance.worker_points,
        end=instance.destination_points,
        reward=task("reward"),
        release=task("release"),
        deadline=task("deadline"),
        service=task("service"),
        max_workers=task("max_workers"),
        worker_release=worker("release"),
        worker_deadline=worker("deadline"),
        speed=worker("speed"),
    )


def _routes(tours: Tours) -> list[Route]:
    return [Route(worker, tour) for worker, tour in enumerate(tours) if tour]


def _tours(routes: list[Route], workers: int) -> Tours:
    tours = {route.worker: route.tasks for route in routes}
    return [tours.get(worker, []) for worker in range(workers)]
