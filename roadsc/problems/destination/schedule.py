"""Every worker's route, kept ready for inserting more tasks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numba import int64

from roadsc.base.jit import lean
from roadsc.base.jit.bundle import Bundle
from roadsc.base.slices import in_slices
from roadsc.base.types import Bools, Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import Oracle, distance, lower_bound
from roadsc.problems.destination.model import Model, Tours
from roadsc.problems.destination.reach import Reach
from roadsc.tours.insertion import (
    NEVER,
    NO_WAY,
    STOP,
    Stops,
    added_time,
    make_room,
    retime,
)

_MOST_PLACES = 2000.0  # compared for one insertion by `offer`, or a long route takes cubic time


@dataclass(frozen=True, eq=False)
class _Routes(Bundle):
    """Worker `w` has `size[w]` tasks, in the stops from `first[w]` on, between its two ends."""

    first: Ints
    size: Ints
    room: Ints  # how many more workers each task may have


class Schedule:
    """Routes that start empty. An entry is a position in `reach`: a worker and a task."""

    def __init__(self, model: Model, space: Space, reach: Reach) -> None:
        workers = len(model.origin)
        self.room = model.capacity.copy()
        self._worker, self._task = reach.worker, reach.task
        self._first = reach.first + 2 * np.arange(workers + 1)
        self._stops, self._size = np.zeros(self._first[-1], STOP), np.zeros(workers, np.int64)
        self._all = space.oracle, model, self._stops, _Routes(self._first, self._size, self.room)
        self.replace(dict.fromkeys(range(workers), ()))

    def tour(self, worker: int) -> list[int]:
        """A worker's tasks in order."""
        low = self._first[worker] + 1
        return list(self._stops["task"][low : low + self._size[worker]].tolist())

    def tours(self) -> Tours:
        """The plan."""
        return [self.tour(worker) for worker in range(len(self._size))]

    def visits(self) -> tuple[Ints, Ints]:
        """The worker and the task of every visit, by worker."""
        worker = np.repeat(np.arange(len(self._size)), self._size)
        shift = self._first[:-1] + 1 + self._size - np.cumsum(self._size)
        return worker, self._stops["task"][np.arange(len(worker)) + shift[worker]]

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
    oracle: Oracle,
    model: Model,
    stops: Stops,
    routes: _Routes,
    workers: Ints,
    ends: Ints,
    tasks: Ints,
) -> None:
    first, size, room = routes.first, routes.size, routes.room
    for k in range(len(workers)):
        w, tour = workers[k], tasks[ends[k] : ends[k + 1]]
        for at in range(size[w]):
            room[stops[first[w] + 1 + at].task] += 1
        size[w], route = len(tour), stops[first[w] : first[w] + len(tour) + 2]
        for end in (route[0], route[len(tour) + 1]):
            end.task, end.stay = -1, 0
            end.opens, end.closes = model.leave[w], min(model.due[w], NEVER)
        route[0].site, route[len(tour) + 1].site = model.origin[w], model.destination[w]
        for at in range(len(tour)):
            _describe(model, tour[at], route[at + 1])
            room[tour[at]] -= 1
        for at in range(1, len(route)):
            route[at].leg = _seconds(oracle, model, w, route[at - 1].site, route[at].site)
        retime(route)


@lean
def _take_cheapest(
    oracle: Oracle,
    model: Model,
    stops: Stops,
    routes: _Routes,
    workers: Ints,
    tasks: Ints,
    batch: Ints,
    most: float,
) -> None:
    """Within each run of equal `batch`, make the cheapest insertion until none fits.

    It is the cheapest of the first pairs that fit, as far as they have `most` places in all.
    """
    first, size, room = routes.first, routes.size, routes.room
    low = 0
    while low < len(batch):
        high, name, places = low, batch[low], 0
        best, best_at, least = -1, int64(0), np.inf
        while high < len(batch) and batch[high] == name and places < most:
            w, t, added, at = workers[high], tasks[high], np.inf, int64(0)
            if room[t] > 0:
                added, at = _cheapest(oracle, model, w, t, stops[first[w] : first[w] + size[w] + 2])
            if added == np.inf:  # it will not fit a fuller route either: put it behind us
                workers[high], tasks[high] = workers[low], tasks[low]
                best, low = high if best == low else best, low + 1
            else:
                places += size[w] + 1
                if added / model.reward[t] < least:
                    best, best_at, least = high, at, added / model.reward[t]
            high += 1
        if best < 0:
            low = high
            continue
        w, t = workers[best], tasks[best]
        size[w], room[t] = size[w] + 1, room[t] - 1
        route = stops[first[w] : first[w] + size[w] + 2]
        make_room(route, best_at)
        _describe(model, t, route[best_at])
        for at in range(best_at, best_at + 2):
            route[at].leg = _seconds(oracle, model, w, route[at - 1].site, route[at].site)
        retime(route)


@lean
def _test(
    oracle: Oracle,
    model: Model,
    stops: Stops,
    routes: _Routes,
    workers: Ints,
    tasks: Ints,
    fits: Bools,
) -> None:
    first, size, room = routes.first, routes.size, routes.room
    for k in range(len(fits)):
        w, t = workers[k], tasks[k]
        route = stops[first[w] : first[w] + size[w] + 2]
        fits[k] = room[t] > 0 and _cheapest(oracle, model, w, t, route)[0] < np.inf


@lean
def _cheapest(oracle: Oracle, model: Model, w: int, t: int, route: Stops) -> tuple[float, int]:
    """The least time that a task adds to a route, and the place that it then takes."""
    opens, closes, stay = model.release[t], min(model.deadline[t], NEVER), model.service[t]
    least, best, pace = np.inf, 0, 1 / model.speed[w]
    for at in range(1, len(route)):
        before, after = route[at - 1], route[at]
        if after.task == t:
            return np.inf, 0
        if before.leave > closes:
            continue
        there, back = lower_bound(oracle, before.site, t), lower_bound(oracle, t, after.site)
        if added_time(before, after, there * pace, back * pace, opens, closes, stay) < least:
            there = _seconds(oracle, model, w, before.site, t)
            back = _seconds(oracle, model, w, t, after.site)
            added = added_time(before, after, there, back, opens, closes, stay)
            if added < least:
                least, best = added, at
    return least, best


@lean
def _describe(model: Model, t: int, stop: Stops) -> None:
    stop.task, stop.site, stop.stay = t, t, model.service[t]
    stop.opens, stop.closes = model.release[t], min(model.deadline[t], NEVER)


@lean
def _seconds(oracle: Oracle, model: Model, w: int, a: int, b: int) -> float:
    return float(min(distance(oracle, a, b) / model.speed[w], NO_WAY))
