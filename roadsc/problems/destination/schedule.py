"""Every worker's route, kept ready for inserting more tasks."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.slices import in_slices
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import position
from roadsc.problems.destination.plans import Tours
from roadsc.problems.destination.reach import Reach
from roadsc.tours.anneal import unload
from roadsc.tours.insertion import try_places
from roadsc.tours.layout import empty_routes
from roadsc.tours.model import Model
from roadsc.tours.records import NONE, fill, workspace
from roadsc.tours.region import REGION_STOP, REGION_WORKER, Region, new_region
from roadsc.tours.route import between, link, retime, unlink

_MOST_PLACES = 2000.0  # compared for one insertion by `offer`, or a long route takes cubic time


class Schedule:
    """Routes that start empty. An entry is a position in `reach`: a worker and a task.

    A worker's stops lie together: the head, the end, the tasks as they came, and then a spare one
    in which the next task is tried. `room` has how many more workers each task may have.
    """

    def __init__(self, model: Model, space: Space, reach: Reach) -> None:
        self.room = model.max_workers.copy()
        self._worker, self._task = reach.worker, reach.task
        first = reach.first + 3 * np.arange(model.workers + 1)
        stops, heads = np.zeros(first[-1], REGION_STOP), first[:-1]
        workers = empty_routes(model, stops, heads, heads + 1, REGION_WORKER)
        for ends, points in ((heads, model.start), (heads + 1, model.end)):
            x, y = (space.xy[points] * space.oracle["floor"]).T
            fill(stops, ends, x=x, y=y)
        work = workspace(space.oracle, per_second=1.0)
        self._routes = new_region(work, stops, workers, model.able)
        self._all = self._routes, model, self.room
        self.replace(dict.fromkeys(range(model.workers), ()))

    def tour(self, worker: int) -> list[int]:
        """A worker's tasks in order."""
        stops, at, tasks = self._routes.stops, self._routes.workers["head"][worker], []
        for _ in range(self._routes.workers["size"][worker]):
            tasks.append(int(stops["site"][at := stops["next"][at]]))
        return tasks

    def tours(self) -> Tours:
        """The plan."""
        tasks, ends = self.visits()[1].tolist(), np.cumsum(self._routes.workers["size"]).tolist()
        return [tasks[low:high] for low, high in pairwise([0, *ends])]

    def visits(self) -> tuple[Ints, Ints]:
        """The worker and the task of every visit, by worker and in order."""
        workers, stops = np.empty((2, self._routes.workers["size"].sum()), np.int64)
        unload(self._routes, False, workers, stops)
        return workers, self._routes.stops["site"][stops]

    def replace(self, tours: Mapping[int, Sequence[int]]) -> None:
        """Give these workers other routes, which must be feasible."""
        workers = np.fromiter(tours, np.int64)
        ends = np.cumsum([0, *map(len, tours.values())])
        tasks = np.array([task for tour in tours.values() for task in tour], np.int64)
        _replace(*self._all, workers, ends, tasks)

    def offer(self, workers: Ints, tasks: Ints) -> None:
        """Each worker takes what fits of its tasks, least added time per reward first."""
        _take_cheapest(*self._all, workers.copy(), tasks.copy(), workers, _MOST_PLACES)

    def place(self, entries: Ints, left: Callable[[], float]) -> None:
        """Task by task, in the order of `entries`, insert it where it adds least time.

        It stops when no time is `left`.
        """
        tasks = self._task[entries]
        first = np.r_[np.flatnonzero(np.diff(tasks, prepend=-1)), len(tasks)]

        def work(start: int, stop: int) -> None:
            some = slice(first[start], first[stop])
            pairs = self._worker[entries[some]], tasks[some].copy()
            _take_cheapest(*self._all, *pairs, tasks[some], np.inf)

        in_slices(work, len(first) - 1, left)

    def fitting(self, entries: Ints, left: Callable[[], float]) -> Bools:
        """Which entries could be inserted now; also all that there is no time `left` to test."""
        fits = np.ones(len(entries), bool)

        def work(start: int, stop: int) -> None:
            some = entries[start:stop]
            _test(*self._all, self._worker[some], self._task[some], fits[start:stop])

        in_slices(work, len(entries), left)
        return fits


@lean
def _replace(
    routes: Region, model: Model, room: Ints, workers: Ints, ends: Ints, tasks: Ints
) -> None:
    stops = routes.stops
    for k in range(len(workers)):
        worker = routes.workers[workers[k]]
        for at in range(worker.end + 1, worker.end + 1 + worker.size):
            room[stops[at].site] += 1
            unlink(stops, at)
        for place in range(ends[k + 1] - ends[k]):
            at, t = worker.end + 1 + place, tasks[ends[k] + place]
            _describe(routes, model, t, at)
            link(stops, stops[worker.end].prev, at)
            room[t] -= 1
        retime(routes, workers[k])


@lean
def _take_cheapest(
    routes: Region, model: Model, room: Ints, workers: Ints, tasks: Ints, batch: Ints, most: float
) -> None:
    """Within each run of equal `batch`, make the cheapest insertion until none fits.

    It is the cheapest of the first pairs that fit, as far as they have `most` places in all.
    """
    low = 0
    while low < len(batch):
        high, name, places = low, batch[low], 0
        best, best_after, least = NONE, NONE, np.inf
        while high < len(batch) and batch[high] == name and places < most:
            w, t = workers[high], tasks[high]
            added = _added_time(routes, model, w, t) if room[t] > 0 else np.inf
            if added == np.inf:  # it will not fit a fuller route either: put it behind us
                workers[high], tasks[high] = workers[low], tasks[low]
                best, low = high if best == low else best, low + 1
            else:
                places += routes.workers[w].size + 1
                if added / model.reward[t] < least:
                    best, best_after, least = high, routes.offers[0].after, added / model.reward[t]
            high += 1
        if best == NONE:
            low = high
            continue
        w, t = workers[best], tasks[best]
        spare = routes.workers[w].end + 1 + routes.workers[w].size
        _describe(routes, model, t, spare)
        link(routes.stops, best_after, spare)
        retime(routes, w)
        room[t] -= 1


@lean
def _test(
    routes: Region, model: Model, room: Ints, workers: Ints, tasks: Ints, fits: Bools
) -> None:
    for k in range(len(fits)):
        fits[k] = room[tasks[k]] > 0 and _added_time(routes, model, workers[k], tasks[k]) < np.inf


@lean
def _added_time(routes: Region, model: Model, w: int, t: int) -> float:
    """The least time that a task adds to a route. The first offer is left with its place."""
    stops, worker, offer = routes.stops, routes.workers[w], routes.offers[0]
    offer.job = worker.end + 1 + worker.size
    for at in range(worker.end + 1, offer.job):
        if stops[at].site == t:
            return np.inf
    _describe(routes, model, t, offer.job)
    job, at, best, least = stops[offer.job], worker.head, NONE, np.inf
    while at != worker.end and stops[at].leave <= job.closes:
        a, b = stops[at], stops[stops[at].next]
        offer.cost, offer.worker = least + TOLERANCE, NONE
        try_places(routes, offer, w, at, a.next)
        if offer.worker != NONE:
            # On roads many places tie, and the results of `gals` rest on the rounding of this sum.
            there, back = between(routes, a, job), between(routes, job, b)
            added = there / worker.speed + job.stay + back / worker.speed - b.leg / worker.speed
            if added < least:
                best, least = at, added
        at = a.next
    offer.after = best
    return float(least)


@lean
def _describe(routes: Region, model: Model, t: int, at: int) -> None:
    stop, (x, y) = routes.stops[at], position(routes.oracle, t)
    stop.site, stop.x, stop.y = t, routes.oracle.floor * x, routes.oracle.floor * y
    stop.opens, stop.closes, stop.stay = model.release[t], model.closes[t], model.service[t]
    stop.is_job, stop.partner, stop.twin = True, NONE, NONE
