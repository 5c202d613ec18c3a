"""The rules of a tour, written plainly and apart from the solvers. It drives every plan."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import fields
from itertools import pairwise
from types import SimpleNamespace
from typing import Literal, NamedTuple

import numpy as np

from roadsc.base.solving import Outcome, Route
from roadsc.base.types import Ints
from roadsc.metrics import Space
from roadsc.metrics.world import World
from roadsc.tours.model import NO_PICKUP, Model

Rule = Literal["deadline", "skills", "order", "worker_deadline", "max_load", "max_tasks"]


class Stop(NamedTuple):
    """A task, or its pickup."""

    task: int
    kind: str = "task"


class Visit(NamedTuple):
    """A stop as it is driven."""

    stop: Stop
    point: int
    arrive: float
    begin: float
    leave: float
    load: float  # on board when the worker leaves


class Fault(NamedTuple):
    """A broken rule: `value` is over `limit`. One without a stop is the worker's, and fails all."""

    rule: Rule
    stop: Stop | None
    value: float = math.nan
    limit: float = math.nan


class Trip(NamedTuple):
    """A route as it is driven."""

    worker: int
    load: float  # on board at the start
    visits: list[Visit]
    finish: float  # at the end or, on an open route, when the last stop is left
    faults: list[Fault]

    @property
    def failed(self) -> list[int]:
        """The tasks that do not count."""
        if any(fault.stop is None for fault in self.faults):
            return list(dict.fromkeys(visit.stop.task for visit in self.visits))
        return list(dict.fromkeys(fault.stop.task for fault in self.faults if fault.stop))

    def route(self) -> Route:
        """The trip as a plan lists it."""
        return route_of(self.worker, [(visit.stop, visit.begin) for visit in self.visits])


class _Progress(NamedTuple):
    """How far a worker has come."""

    here: int
    clock: float
    collected: float = 0.0  # the load that was picked up and is still on board
    peak: float = 0.0  # the most on board at any time, if no more is to be delivered from the start
    tasks: int = 0


class Checker:
    """Follows one worker at a time. The legs of `routes` are measured ahead, in one batch."""

    def __init__(self, model: Model, space: Space | World, routes: Iterable[Route] = ()) -> None:
        self.model, self.world = model, World.of(space)
        self._terms = SimpleNamespace(
            **{f.name: getattr(model, f.name).tolist() for f in fields(model) if f.name != "able"}
        )
        self._known = dict(zip(*_lengths(model, self.world, routes), strict=True))

    def trip(self, worker: int, stops: Sequence[Stop]) -> Trip:
        """Drive these stops as they are written."""
        terms, now = self._terms, self._setting_out(worker)
        first = load = math.fsum(terms.load[t] for t, _ in stops if terms.pickup[t] == NO_PICKUP)
        visits, faults, on_board = [], [], set()
        for stop in stops:
            point, arrive, begin, now, fault = self._make(worker, now, stop)
            faults += [fault] if fault else []
            if stop.kind == "pickup":
                on_board.add(stop.task)
            elif stop.task in on_board:
                on_board.remove(stop.task)
            elif terms.pickup[stop.task] != NO_PICKUP:
                faults.append(Fault("order", stop))
            load += terms.load[stop.task] * (1 if stop.kind == "pickup" else -1)
            visits.append(Visit(stop, point, arrive, begin, now.clock, load))
        faults += [Fault("order", Stop(task, "pickup")) for task in sorted(on_board)]
        finish, own = self._end(worker, now)
        return Trip(worker, first, visits, finish, faults + own if stops else [])

    def timed(self, routes: Iterable[Route]) -> list[Route]:
        """Routes with the times at which they are driven as they are written."""
        return [self.trip(r.worker, stops_of(r, self.model.pickup)).route() for r in routes]

    def skipping(self, worker: int, stops: Sequence[Stop]) -> list[Stop]:
        """The stops in their order, without each task that would break a rule or spoil another.

        A worker decides at a task's first stop, and then sees it through.
        """
        place = {stop: k for k, stop in enumerate(stops)}
        if not self._terms.open_ended[worker]:  # any task may turn out to be the last
            tasks, end = [stop.task for stop in stops], self._terms.end[worker]
            lengths = self.world.pairs(tasks, end).tolist()
            self._known.update(zip(((task, end) for task in tasks), lengths, strict=True))
        now, kept, owed = self._setting_out(worker), [], list[Stop]()  # drop-offs, in order
        for stop in stops:
            drop_off = Stop(stop.task)
            if stop in owed:
                owed.remove(stop)
            elif stop.kind == "pickup" and place.get(drop_off, -1) > place[stop]:
                more = sorted([*owed, drop_off], key=place.__getitem__)
                if not self._works_out(worker, now, [stop, *more]):
                    continue
                owed = more
            elif self._terms.pickup[stop.task] != NO_PICKUP or not self._works_out(
                worker, now, [stop, *owed]
            ):
                continue
            now = self._make(worker, now, stop)[3]
            kept.append(stop)
        return kept

    def distance(self, a: int, b: int) -> float:
        """The length of a leg in this world."""
        if (a, b) not in self._known:
            self._known[a, b] = self.world.distance(a, b)
        return self._known[a, b]

    def _setting_out(self, worker: int) -> _Progress:
        return _Progress(self._terms.start[worker], self._terms.worker_release[worker])

    def _works_out(self, worker: int, now: _Progress, stops: list[Stop]) -> bool:
        """Whether a worker can make these stops next, and then go to the end."""
        for stop in stops:
            *_, now, fault = self._make(worker, now, stop)
            if fault:
                return False
        return not self._end(worker, now)[1]

    def _make(
        self, worker: int, now: _Progress, stop: Stop
    ) -> tuple[int, float, float, _Progress, Fault | None]:
        """Make a stop: its point, when the worker arrives and begins, and how things then stand."""
        terms, task = self._terms, stop.task
        collected, peak, load = now.collected, now.peak, terms.load[task]
        if stop.kind == "pickup":
            point, stay = terms.pickup[task], terms.pickup_service[task]
            opens, closes = terms.pickup_release[task], terms.pickup_closes[task]
            collected += load
            peak = max(peak, collected)
        else:
            point, stay = task, terms.service[task]
            opens, closes = terms.release[task], terms.closes[task]
            if terms.pickup[task] == NO_PICKUP:
                peak += load  # it has been on board all along
            else:
                collected -= load
        arrive = self._arrival(worker, now, point)
        begin, closes, fault = max(arrive, opens), closes - terms.lead[worker], None
        if not self.model.able[worker, terms.needs[task]]:
            fault = Fault("skills", stop)
        elif not begin <= closes:
            fault = Fault("deadline", stop, begin, closes)
        leave = begin + (stay + terms.worker_service[worker])
        done = now.tasks + (stop.kind == "task")
        return point, arrive, begin, _Progress(point, leave, collected, peak, done), fault

    def _end(self, worker: int, now: _Progress) -> tuple[float, list[Fault]]:
        """When the route is over, and which of the worker's own limits it has broken."""
        terms, finish = self._terms, now.clock
        if not terms.open_ended[worker]:
            finish = self._arrival(worker, now, terms.end[worker])
        limits: list[tuple[Rule, float, float]] = [
            ("worker_deadline", finish, terms.worker_closes[worker]),
            ("max_load", now.peak, terms.max_load[worker]),
            ("max_tasks", now.tasks, terms.max_tasks[worker]),
        ]
        return finish, [Fault(rule, None, it, most) for rule, it, most in limits if not it <= most]

    def _arrival(self, worker: int, now: _Progress, point: int) -> float:
        seconds = self.distance(now.here, point) / self._terms.speed[worker]
        return self.world.arrival(now.clock, seconds)


def drive(model: Model, space: Space | World, routes: list[Route]) -> tuple[Outcome, list[Trip]]:
    """What a plan delivers, and its trips. Of too many workers on a task, the first count."""
    checker, room = Checker(model, space, routes), model.max_workers.tolist()
    listed, served = Counter[int](), Counter[int]()
    broken, trips = [], []
    for route in routes:
        stops = stops_of(route, model.pickup)
        listed.update(route.tasks)
        trip = checker.trip(route.worker, stops)
        broken += trip.failed + [task for task in route.tasks if listed[task] > room[task]]
        unclaimed = [stop for stop in stops if served[stop.task] < room[stop.task]]
        if unclaimed != stops:
            trip = checker.trip(route.worker, unclaimed)
        if trip.faults:
            trip = checker.trip(route.worker, checker.skipping(route.worker, unclaimed))
        served.update(visit.stop.task for visit in trip.visits if visit.stop.kind == "task")
        trips.append(trip)
    claimed = model.reward_of([task] * min(count, room[task]) for task, count in listed.items())
    kept, delivered = [trip.route() for trip in trips], model.reward_of([served.elements()])
    return Outcome(claimed, delivered, broken, kept, travel=travel_of(model, space, kept)), trips


def travel_of(model: Model, space: Space | World, routes: list[Route]) -> float:
    """The length of all routes. An idle worker goes to the end too, if a way leads there."""
    busy = [route for route in routes if len(route.tasks)]
    idle = np.setdiff1d(np.arange(model.workers), [route.worker for route in busy])
    bare = model.to_end(space, model.start[idle], idle)
    return math.fsum([*_lengths(model, space, busy)[1], *bare[np.isfinite(bare)].tolist()])


def stops_of(route: Route, pickup: Ints) -> list[Stop]:
    """A route's stops, given all pickups. If it lists only tasks, each follows its pickup."""
    if "stops" in route.details:
        listed = ((stop["task"], stop["kind"]) for stop in route.details["stops"])
        return [Stop(t, kind) for t, kind in listed if kind == "task" or pickup[t] != NO_PICKUP]
    stops = []
    for task in route.tasks:
        if pickup[task] != NO_PICKUP:
            stops.append(Stop(task, "pickup"))
        stops.append(Stop(task))
    return stops


def points_of(route: Route, pickup: Ints) -> list[int]:
    """The points of those stops."""
    if all(pickup[task] == NO_PICKUP for task in route.tasks):
        return list(route.tasks)
    stops = stops_of(route, pickup)
    return [int(pickup[task]) if kind == "pickup" else task for task, kind in stops]


def route_of(worker: int, timed: Sequence[tuple[Stop, float]]) -> Route:
    """A route from its stops and the starts of their service."""
    own = [(stop.task, time) for stop, time in timed if stop.kind == "task"]
    route = Route(worker, [task for task, _ in own], [time for _, time in own])
    if len(own) < len(timed):
        route.details["stops"] = [{**stop._asdict(), "arrival": time} for stop, time in timed]
    return route


def _lengths(
    model: Model, space: Space | World, routes: Iterable[Route]
) -> tuple[list[tuple[int, int]], list[float]]:
    """The legs of routes and their lengths, measured in one batch."""
    legs: list[tuple[int, int]] = []
    for route in routes:
        end = [] if model.open_ended[route.worker] else [int(model.end[route.worker])]
        legs += pairwise([int(model.start[route.worker]), *points_of(route, model.pickup), *end])
    return legs, space.pairs([a for a, _ in legs], [b for _, b in legs]).tolist()
