"""The model laid out for the kernels, and one thread's share of the work on it."""

import numpy as np

from roadsc.base.solving import Run
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.compiled.queries import by_neighbourhood
from roadsc.metrics.compiled.record import update
from roadsc.tours.anneal import anneal, load
from roadsc.tours.edits import MOST_ACTIVE
from roadsc.tours.insertion import STOP
from roadsc.tours.model import Model
from roadsc.tours.neighbours import near_tasks, partners
from roadsc.tours.records import OFFER, STATE, TASK, WORKER
from roadsc.tours.visits import Scored, Visits

_MOST_OFFERS = 256
_MOST_PAIRED = 2**17  # cells, which pair by pair take 25 ms and spare compiling the road matrix
_CELLS_PER_SECOND = 2e7  # a table is worth making if the search may run a second per this many


class ProblemData:
    """What all subproblems read and none changes."""

    def __init__(self, model: Model, space: Space, run: Run, takers: Ints, usable: Ints) -> None:
        self.model, self.space, self.takers, self.usable = model, space, takers, usable
        self.reach = partners(model, space, run, of_tasks=False)
        self.reach[~np.isin(self.reach, usable)] = -1
        self.near = near_tasks(model, space, usable, run)
        self.table, self.site = _table(space, np.r_[usable, model.start, model.end], run)
        bare = space.pairs(model.start, model.end) / model.speed
        self.bare = np.where(model.worker_release + bare <= model.worker_closes, bare, 0.0)
        self.tasks, self.workers = np.zeros(model.tasks, TASK), np.zeros(model.workers, WORKER)
        _fill(self.tasks, site=self.site[: model.tasks], shared=model.max_workers > 1, holder=-1)
        _fill(self.tasks, reward=model.reward, opens=model.release, closes=model.closes)
        _fill(self.tasks, stay=model.service)
        _fill(self.workers, pace=1 / model.speed, stay=model.worker_service, lead=model.lead)
        self.quota = np.zeros(model.tasks, np.int64)
        self.quota[usable] = model.max_workers[usable]

    def between(self, tasks: Ints) -> Floats:
        """The distances among some of the usable tasks."""
        if len(self.table):
            return self.table[np.ix_(self.site[tasks], self.site[tasks])]
        return self.space.matrix(tasks, tasks)


class Subproblem:
    """Some workers' routes, to be improved apart from the rest.

    `quota` is how many of these workers may do each task. By default the subproblem has everything.
    """

    def __init__(
        self,
        data: ProblemData,
        visits: Visits,
        mine: Bools | None = None,
        quota: Ints | None = None,
    ) -> None:
        model, self._data = data.model, data
        mine = np.ones(model.workers, bool) if mine is None else mine
        quota = data.quota if quota is None else quota
        self._tasks, self._workers = data.tasks.copy(), data.workers.copy()
        self._fleet, seeds = np.flatnonzero(mine), np.flatnonzero(quota)
        # Routes have room to double; a subproblem is short-lived, and the next one gives more.
        fair = 2 * quota.sum() // max(1, len(self._fleet)) + 8
        sizes = np.bincount(visits.workers, minlength=model.workers)
        capacity = np.minimum(np.maximum(2 * sizes + 8, fair), len(seeds))
        spans = (capacity + 2) * mine
        first = np.cumsum(spans) - spans
        _fill(self._tasks, left=quota)
        _fill(self._workers, mine=mine, first=first, capacity=capacity)
        self._stops, self._best = np.empty(spans.sum(), STOP), np.empty(spans.sum(), np.int64)
        for at, points in ((first, model.start), (first + 1, model.end)):
            ends = np.zeros(len(self._fleet), STOP)
            _fill(ends, task=-1, site=data.site[points[mine]], opens=model.worker_release[mine])
            _fill(ends, closes=model.worker_closes[mine])
            self._stops[at[mine]] = ends
        self._arrays = {  # the record holds only their addresses
            "tasks": self._tasks,
            "workers": self._workers,
            "stops": self._stops,
            "saved": np.empty_like(self._stops),
            "best": self._best,
            "seeds": seeds,
            "fleet": self._fleet,
            "active": np.empty(MOST_ACTIVE, np.int64),
            "offers": np.zeros(_MOST_OFFERS, OFFER),
            "dirty": np.empty(model.workers, np.int64),
        }
        self._record = record = np.zeros(1, STATE)[0]
        update(record, **self._arrays, table=data.table, stride=len(data.table))
        update(record, seed_count=len(seeds), fleet_size=len(self._fleet))
        update(record, offer_capacity=_MOST_OFFERS)
        for name in ("near", "takers", "reach"):
            lists = getattr(data, name)
            update(record, **{name: lists, f"{name}_width": lists.shape[1]})
        load(data.space.oracle, record, *visits)

    def anneal(self, seed: int, steps: int, temperature: float, price: float) -> Scored:
        """Take steps, once, and return the best plan met.

        `temperature` is in typical rewards of a visit, and `price` in those per its typical time.
        """
        record, (visits, reward, busy) = self._record, self.current()
        # Most of a worker's bare trip is not time that tasks compete for.
        spent, count = busy - 0.9 * self._data.bare[self._fleet].sum(), len(visits.tasks)
        unit_reward, unit_time = reward / max(1, count), max(1e-6, spent / max(1, count))
        update(record, unit_reward=unit_reward, unit_time=unit_time, random=seed)
        steps *= bool(record["seed_count"] and record["fleet_size"])
        terms = temperature * unit_reward, price * unit_reward / unit_time
        gained, spent = anneal(self._data.space.oracle, record, steps, *terms)
        workers, at = self._places("best_size")
        return Scored(Visits(workers, self._best[at]), reward + gained, busy + spent)

    def current(self) -> Scored:
        """The routes as they are."""
        workers, at = self._places("size")
        totals = (float(self._workers[name].sum()) for name in ("reward", "busy"))
        return Scored(Visits(workers, self._stops["task"][at]), *totals)

    def on_time(self) -> bool:
        """Whether the routes as they are break no deadline."""
        return bool(self._workers["on_time"][self._fleet].all())

    def starts(self) -> Floats:
        """When service starts at each of the current visits."""
        stops = self._stops[self._places("size")[1]]
        return np.asarray(stops["leave"] - stops["stay"])

    def _places(self, size: str) -> tuple[Ints, Ints]:
        sizes = self._workers[size]
        workers = np.repeat(np.arange(len(sizes)), sizes)
        shift = self._workers["first"] + 1 - (np.cumsum(sizes) - sizes)
        return workers, np.arange(len(workers)) + shift[workers]


def _fill(records: np.ndarray, **fields: object) -> None:
    for name, values in fields.items():
        records[name] = values


def _table(space: Space, points: Ints, run: Run) -> tuple[Floats, Ints]:
    """The distances between the points, if they are worth storing, and each point's site."""
    points, site = np.unique(points), np.arange(len(space))
    seconds = min(run.remaining(10), np.inf if run.iterations is None else run.iterations / 5e4)
    cells = len(points) ** 2
    if cells > max(1e6, seconds * _CELLS_PER_SECOND) or 8 * cells > run.memory_limit / 2:
        return np.zeros((0, 0)), site
    points = points[by_neighbourhood(space.xy[points], 16)]  # near points share cache lines
    site[points] = np.arange(len(points))
    if cells <= _MOST_PAIRED:
        return space.pairs(points[:, None], points), site
    return space.matrix(points, points, threads=run.threads), site
