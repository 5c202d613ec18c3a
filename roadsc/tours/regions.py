"""For many workers: one long cooling, with the map cut anew among the threads each round."""

from collections.abc import Callable
from functools import partial

import numpy as np

from roadsc.base.types import Floats, Ints
from roadsc.tours.rounds import Acceptance, Rounds, between
from roadsc.tours.subproblem import ProblemData, Subproblem
from roadsc.tours.visits import Scored, Visits

FEWEST_WORKERS = 10  # of a region
_STEPS_PER_TASK = 2000  # of a cooling, if the run is long enough
_HOT_STEPS, _LEAST_HEAT = 40, 0.02  # per task, for the full temperature; the least share of it
_SEARCHING = Acceptance(temperature=0.2, price=0.12), Acceptance(temperature=0.01, price=0.02)
_SHORTENING = Acceptance(temperature=0.02, price=0.05), Acceptance(temperature=0.0005, price=0.05)
_SHORTENING_STEPS = 50  # per task


def search_regions(rounds: Rounds) -> None:
    """Cool from the best plan, again and again, until the search is over."""
    while not rounds.over():
        _cool(rounds, _SEARCHING, _STEPS_PER_TASK)


def shorten(rounds: Rounds) -> None:
    """One short cooling, so cold that it is the time of the best plan that improves."""
    _cool(rounds, _SHORTENING, _SHORTENING_STEPS)


def _cool(rounds: Rounds, ends: tuple[Acceptance, Acceptance], steps_per_task: int) -> None:
    data, visits = rounds.data, rounds.best.visits
    count = max(1, min(rounds.parallel, data.model.workers // FEWEST_WORKERS))
    for progress, steps in rounds.cooling(steps_per_task * len(data.usable)):
        temperature, price = between(*ends, progress)
        # With few steps for each task, what heat undoes would never be mended.
        heat = np.clip(rounds.expected_steps() / (_HOT_STEPS * len(data.usable)), _LEAST_HEAT, 1)
        acceptances = [Acceptance(float(heat * temperature), price)] * count
        results = rounds.run(_cut(data, visits, count, rounds.rng), steps, acceptances)
        visits = Visits.joined(last.visits for last, _ in results)
        # Regions share nothing, so each one's best goes with any plan of the others.
        rounds.offer(Scored.joined([best for _, best in results]))


def _cut(
    data: ProblemData, visits: Visits, count: int, rng: np.random.Generator
) -> list[Callable[[], Subproblem]]:
    """`count` parallel strips in a random direction, with about as many tasks each."""
    model, angle = data.model, rng.uniform(0, np.pi)
    along = data.space.xy @ [np.cos(angle), np.sin(angle)]
    along += rng.uniform(0, 1e-3, len(along))  # parts coincident points
    of_tasks, of_workers = along[: model.tasks], along[model.start] + along[model.end]
    if rng.random() < 0.5 and _takes_turns(data):
        of_tasks, of_workers = model.release, model.worker_release * 2
    sizes = np.bincount(visits.workers, minlength=model.workers) + 2
    of_workers = (
        of_workers + np.bincount(visits.workers, of_tasks[visits.tasks], len(sizes))
    ) / sizes
    shares = (np.arange(1, count) + rng.uniform(-0.2, 0.2, count - 1)) / count
    edges: Floats = np.quantile(of_tasks[data.usable], shares)
    task_strip, worker_strip = np.searchsorted(edges, of_tasks), np.searchsorted(edges, of_workers)
    spare = data.quota - np.bincount(visits.tasks, minlength=model.tasks)

    def subproblem(strip: int) -> Subproblem:
        mine = worker_strip == strip
        own = visits.only(mine[visits.workers])
        quota: Ints = np.bincount(own.tasks, minlength=model.tasks) + spare * (task_strip == strip)
        return Subproblem(data, own, mine, quota)

    return [partial(subproblem, strip) for strip in range(count)]


def _takes_turns(data: ProblemData) -> bool:
    """Whether workers come and go, so that a cut in time parts them well too."""
    model = data.model
    return bool(
        np.ptp(model.worker_release) > np.median(model.worker_closes - model.worker_release)
    )
