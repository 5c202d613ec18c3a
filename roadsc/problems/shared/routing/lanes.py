"""The model laid out for the kernels, and one thread's share of the work on it."""

from typing import NamedTuple

import numpy as np

from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.record import update
from roadsc.problems.problem import Run
from roadsc.problems.shared.insertion import STOP
from roadsc.problems.shared.routing.anneal import anneal, load
from roadsc.problems.shared.routing.edits import MOST_ACTIVE
from roadsc.problems.shared.routing.model import Model
from roadsc.problems.shared.routing.neighbours import near_tasks, partners
from roadsc.problems.shared.routing.records import LANE, OFFER, TASK, WORKER

_MOST_OFFERS = 256
_CELLS_PER_SECOND = 2e7  # a table is worth making if the search may run a second per this many
P = dict(p0=3, p1=12, p2=0.1, p3=0.5, p4=0.5, p5=30, p6=8, p7=3, p8=1.5, p9=0.3, p10=0.1, p11=0.2)


class Visits(NamedTuple):
    """A plan, or a part of one: who does which task, route after route."""

    workers: Ints
    tasks: Ints


class Ground:
    """What all lanes read and none changes."""

    def __init__(self, model: Model, space: Space, run: Run, takers: Ints, usable: Ints) -> None:
        self.model, self.space, self.takers, self.usable = model, space, takers, usable
        self.reach = partners(model, space, of_tasks=False, threads=run.threads)
        self.reach[~np.isin(self.reach, usable)] = -1
        self.near = near_tasks(model, space, usable, run.threads)
        self.table, self.site = _table(space, np.r_[usable, model.start, model.end], run)
        self.unit_reward, self.unit_time = float(model.reward[usable].mean()), 1.0
        self.tasks, self.workers = np.zeros(model.tasks, TASK), np.zeros(model.workers, WORKER)
        _fill(self.tasks, site=self.site[: model.tasks], shared=model.max_workers > 1, holder=-1)
        _fill(self.tasks, reward=model.reward, opens=model.release, closes=model.closes)
        _fill(self.tasks, stay=model.service)
        _fill(self.workers, pace=1 / model.speed, stay=model.worker_service, lead=model.lead)
        self.quota = np.zeros(model.tasks, np.int64)
        self.quota[usable] = model.max_workers[usable]


class Lane:
    """Some workers' routes, to be improved apart from the rest.

    `quota` is how many of these workers may do each task.
    """

    def __init__(self, ground: Ground, visits: Visits, mine: Bools, quota: Ints) -> None:
        model, self._ground = ground.model, ground
        self._tasks, self._workers = ground.tasks.copy(), ground.workers.copy()
        self._crew, seeds = np.flatnonzero(mine), np.flatnonzero(quota)
        # Routes have room to double; a lane is short-lived, and the next one gives more.
        fair = 2 * quota.sum() // max(1, len(self._crew)) + 8
        sizes = np.bincount(visits.workers, minlength=model.workers)
        capacity = np.minimum(np.maximum(2 * sizes + 8, fair), len(seeds))
        spans = (capacity + 2) * mine
        first = np.cumsum(spans) - spans
        _fill(self._tasks, left=quota)
        _fill(self._workers, mine=mine, first=first, capacity=capacity)
        self._stops, self._best = np.empty(spans.sum(), STOP), np.empty(spans.sum(), np.int64)
        for at, points in ((first, model.start), (first + 1, model.end)):
            ends = np.zeros(len(self._crew), STOP)
            _fill(ends, task=-1, site=ground.site[points[mine]], opens=model.worker_release[mine])
            _fill(ends, closes=model.worker_closes[mine])
            self._stops[at[mine]] = ends
        self._arrays = {  # the record holds only their addresses
            "tasks": self._tasks,
            "workers": self._workers,
            "stops": self._stops,
            "saved": np.empty_like(self._stops),
            "best": self._best,
            "seeds": seeds,
            "crew": self._crew,
            "active": np.empty(MOST_ACTIVE, np.int64),
            "offers": np.zeros(_MOST_OFFERS, OFFER),
            "dirty": np.empty(model.workers, np.int64),
        }
        self._record = record = np.zeros(1, LANE)[0]
        update(record, **self._arrays, table=ground.table, stride=len(ground.table))
        update(record, seed_count=len(seeds), crew_count=len(self._crew))
        update(record, offer_capacity=_MOST_OFFERS, **P)
        for name in ("near", "takers", "reach"):
            lists = getattr(ground, name)
            update(record, **{name: lists, f"{name}_width": lists.shape[1]})
        load(ground.space.oracle, record, *visits)
        self.first_reward, self.first_busy = self.totals()

    def anneal(self, seed: int, steps: int, heat: float, price: float) -> tuple[float, float]:
        """Take steps, once. Returns the reward and the seconds of work of the best plan met.

        `heat` is in units of a typical visit's reward, and `price` in that per its typical time.
        """
        ground, record = self._ground, self._record
        update(record, unit_reward=ground.unit_reward, unit_time=ground.unit_time)
        steps *= bool(record["seed_count"] and record["crew_count"])
        heat, price = heat * ground.unit_reward, price * ground.unit_reward / ground.unit_time
        gained, spent = anneal(ground.space.oracle, record, seed, steps, heat, price)
        return self.first_reward + gained, self.first_busy + spent

    def totals(self) -> tuple[float, float]:
        """The reward and the seconds of work of the current routes."""
        return float(self._workers["reward"].sum()), float(self._workers["busy"].sum())

    def current(self) -> Visits:
        """The routes as they are."""
        workers, at = self._places("size")
        return Visits(workers, self._stops["task"][at])

    def best(self) -> Visits:
        """The best routes met."""
        workers, at = self._places("best_size")
        return Visits(workers, self._best[at])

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
    from scipy.spatial import KDTree

    points, site = np.unique(points), np.arange(len(space))
    seconds = min(run.remaining(10), np.inf if run.iterations is None else run.iterations / 5e4)
    cells = len(points) ** 2
    if cells > max(1e6, seconds * _CELLS_PER_SECOND) or 8 * cells > run.memory_limit / 2:
        return np.zeros((0, 0)), site
    points = points[KDTree(space.xy[points]).indices]  # near points share cache lines
    site[points] = np.arange(len(points))
    return space.matrix(points, points, threads=run.threads), site
