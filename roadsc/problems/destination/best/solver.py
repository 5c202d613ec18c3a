"""The best plan that we can find, with a bound: exact where it can be, a search elsewhere."""

from dataclasses import replace

import numpy as np

from roadsc.metrics import Space
from roadsc.problems.destination.best.core import TIME_LIMIT, Core
from roadsc.problems.destination.model import Tours, model_of, solution_of
from roadsc.problems.destination.paper.greedy import BEAM, Greedy, greedy_tours
from roadsc.problems.destination.reach import reachable_in, too_dense
from roadsc.problems.instance import Instance
from roadsc.problems.problem import Route, Run, Solution
from roadsc.problems.shared import routing

_MANY_WORKERS = 20
_MOST_BEAMED = 2_000_000  # pairs of a worker and a task
_MOST_REACHED = 2000  # tasks a worker, beyond which the core only takes time from the search
_SET_UP = 1e-5  # seconds for each task, before the search takes its first step
_REACH_SHARE = 0.3  # of the time, beyond which the core is not worth setting up


def best(instance: Instance, space: Space, run: Run) -> Solution:
    """Exact set packing on the contested tasks, and a routing search where that is too large."""
    model = model_of(instance)
    fits = not too_dense(model, space, run, max(_MOST_BEAMED, _MOST_REACHED * len(model.origin)))
    seconds = _REACH_SHARE * run.remaining(TIME_LIMIT)
    reach = reachable_in(seconds, model, space, run.threads) if fits else None
    if reach is None:
        # On a large instance the search makes better use of the time than a wide beam does.
        large = len(model.origin) * len(model.reward) > _MOST_BEAMED
        start = greedy_tours(model, space, run if large else _part(run, 0.4), 1 if large else BEAM)[
            0
        ]
        if large and run.remaining(TIME_LIMIT) < _SET_UP * len(model.reward):
            return solution_of(model, space, start, float(model.reward @ model.capacity))
        tours, searched = _search(instance, space, run, start, None)
        return solution_of(model, space, tours, searched.bound, **searched.stats)
    core, workers, stats = Core(model, space, reach, run), len(model.origin), {}
    # The search is at its best with few workers and long routes, the core with many and short.
    patience = (0.6 if workers >= _MANY_WORKERS else 0.3) * run.remaining(TIME_LIMIT)
    # Few sets at first, so that a dense instance leaves its time to the search.
    core.close(patience, labels=20_000, sets=min(100_000, 15_000 + 2000 * workers))
    if not core.optimal:
        greedy = Greedy(model, space, reach)
        greedy.assign(_part(run, 0.4))
        core.consider(greedy.tours())
    if not core.optimal and run.remaining(TIME_LIMIT) > _SET_UP * len(model.reward):
        tours, searched = _search(instance, space, run, core.tours, core.bound)
        core.consider(tours, searched.bound)
        stats = searched.stats
    if not core.optimal and run.remaining(TIME_LIMIT) > 0:  # the search has stalled
        core.close(patience, labels=300_000, sets=200_000)
    stats = {**stats, "core_rounds": core.rounds}
    return solution_of(model, space, core.tours, core.bound, **stats)


def _part(run: Run, share: float) -> Run:
    """The run with only a share of the time that is left."""
    left = run.remaining(TIME_LIMIT)
    return run if left == np.inf else replace(run, time_limit=run.elapsed() + share * left)


def _search(
    instance: Instance, space: Space, run: Run, start: Tours, bound: float | None
) -> tuple[Tours, Solution]:
    task, worker = instance.task_column, instance.worker_column
    model = routing.Model(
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
    routes = [Route(number, tour) for number, tour in enumerate(start) if tour]
    found = routing.search(model, space, run, start=routes, bound=bound)
    tours = {route.worker: route.tasks for route in found.routes}
    return [tours.get(number, []) for number in range(len(instance.workers))], found
