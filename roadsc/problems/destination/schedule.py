"""Every worker's route, kept ready for inserting more tasks."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.slices import in_slices
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Ints
from roadsc.metrics import Space
from roadsc.problems.destination.plans import Tours, routes_of
from roadsc.problems.destination.reach import Reach
from roadsc.tours.anneal import load, unload
from roadsc.tours.insertion import try_places
from roadsc.tours.layout import Layout
from roadsc.tours.model import Model
from roadsc.tours.records import NONE, workspace
from roadsc.tours.region import REGION_STOP, REGION_WORKER, Region, new_region
from roadsc.tours.route import between, link, retime

_MOST_PLACES = 2000.0  # compared for one insertion by `offer`, or a long route takes cubic time


class Schedule:
    """Routes that start empty. An entry is a position in `reach`: a worker and a task.

    `room` has how many more workers each task may have.
    """

    def __init__(self, model: Model, space: Space, reach: Reach) -> None:
        self._worker, self._task, self._oracle = reach.worker, reach.task, space.oracle
        every, takers = np.arange(model.tasks), np.bincount(reach.task, minlength=model.tasks)
        self._layout = Layout(model, space, every, takers, (REGION_STOP, REGION_WORKER))
        self._layout.stops["twin"] = NONE  # a route is shorter to look through than a ring may be
        self.adopt([])

    def adopt(self, tours: Tours) -> None:
        """Go on from another plan, which must be feasible."""
        layout, model = self._layout, self._layout.model
        work, visits = workspace(self._oracle, per_second=1.0), layout.visits(routes_of(tours))
        self._routes = new_region(work, layout.stops.copy(), layout.workers.copy(), model.able)
        load(self._routes, *visits)
        self.room = model.max_workers - np.bincount(layout.task[visits.stops], None, model.tasks)
        # A task's copies are taken in order, so the next is this one less its room.
        self._all = self._routes, layout.first_job + model.max_workers, self.room

    def tours(self) -> Tours:
        """The plan."""
        tasks, ends = self.visits()[1].tolist(), np.cumsum(self._routes.workers["size"]).tolist()
        return [tasks[low:high] for low, high in pairwise([0, *ends])]

    def visits(self) -> tuple[Ints, Ints]:
        """The worker and the task of every visit, by worker and in order."""
        workers, stops = np.empty((2, self._routes.workers["size"].sum()), np.int64)
        unload(self._routes, False, workers, stops)
        return workers, self._routes.stops["site"][stops]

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
def _take_cheapest(
    routes: Region, beyond: Ints, room: Ints, workers: Ints, tasks: Ints, batch: Ints, most: float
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
            job = beyond[t] - room[t]
            added = _added_time(routes, w, job) if room[t] > 0 else np.inf
            if added == np.inf:  # it will not fit a fuller route either: put it behind us
                workers[high], tasks[high] = workers[low], tasks[low]
                best, low = high if best == low else best, low + 1
            else:
                places += routes.workers[w].size + 1
                rate = added / routes.stops[job].reward
                if rate < least:
                    best, best_after, least = high, routes.offers[0].after, rate
            high += 1
        if best == NONE:
            low = high
            continue
        t = tasks[best]
        link(routes.stops, best_after, beyond[t] - room[t])
        retime(routes, workers[best])
        room[t] -= 1


@lean
def _test(
    routes: Region, beyond: Ints, room: Ints, workers: Ints, tasks: Ints, fits: Bools
) -> None:
    for k in range(len(fits)):
        t = tasks[k]
        fits[k] = room[t] > 0 and _added_time(routes, workers[k], beyond[t] - room[t]) < np.inf


@lean
def _added_time(routes: Region, w: int, at: int) -> float:
    """The least time that a job adds to a route. The first offer is left with its place."""
    stops, worker, offer = routes.stops, routes.workers[w], routes.offers[0]
    job, before, best, least, offer.job = stops[at], worker.head, NONE, np.inf, at
    while before != worker.end:
        a, b = stops[before], stops[stops[before].next]
        if b.site == job.site:
            return np.inf
        offer.cost, offer.worker = least + TOLERANCE, NONE
        if a.leave <= job.closes:
            try_places(routes, offer, w, before, a.next)
        if offer.worker != NONE:
            # On roads many places tie, and the results of `gals` rest on the rounding of this sum.
            there, back = between(routes, a, job), between(routes, job, b)
            added = there / worker.speed + job.stay + back / worker.speed - b.leg / worker.speed
            if added < least:
                best, least = before, added
        before = a.next
    offer.after = best
    return float(least)
