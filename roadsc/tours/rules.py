"""The rules of a tour, written plainly and apart from the solvers. It drives every plan."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate, islice, pairwise
from types import SimpleNamespace
from typing import Literal, NamedTuple

import numpy as np

from roadsc.base.solving import Outcome, Route
from roadsc.base.types import Ints
from roadsc.metrics import Space
from roadsc.metrics.world import World
from roadsc.tours.model import NO_PICKUP, OF_WORKERS, Model

Rule = Literal["deadline", "skills", "order", "worker_deadline", "max_load", "max_tasks"]


class Stop(NamedTuple):
    """A task, or its pickup."""

    task: int
    kind: str = "task"


class Fault(NamedTuple):
    """A broken rule: `value` is over `limit`. One without a task is the worker's, and fails all."""

    rule: Rule
    task: int | None
    value: float = math.nan
    limit: float = math.nan
    point: int | None = None  # of the stop that is late


class Trip(NamedTuple):
    """A route as it is driven."""

    worker: int
    points: list[int]  # of the stops
    tasks: list[int]  # that is done or picked up at each
    legs: list[float]  # the way to each and then, unless the route is open, to the end
    arrive: list[float]
    begin: list[float]
    leave: list[float]
    finish: float  # at the end or, on an open route, when the last stop is left
    faults: list[Fault]

    @property
    def failed(self) -> list[int]:
        """The tasks that do not count."""
        if any(fault.task is None for fault in self.faults):
            return list(dict.fromkeys(self.tasks))
        return list(dict.fromkeys(fault.task for fault in self.faults if fault.task is not None))

    def route(self) -> Route:
        """The trip as a plan lists it."""
        if self.points == self.tasks:
            return Route(self.worker, self.tasks, self.begin)
        stops = map(stop_at, self.points, self.tasks)
        return route_of(self.worker, list(zip(stops, self.begin, strict=True)))


class Checker:
    """Follows one worker at a time. A stop goes by its point, which keeps a large plan quick."""

    def __init__(self, model: Model, space: Space | World) -> None:
        self.model, self.world = model, World.of(space)
        names = (*OF_WORKERS, "pickup")
        self._terms = SimpleNamespace(**{name: getattr(model, name).tolist() for name in names})
        every = np.arange(model.tasks)
        columns = (
            model.by_point(every, every).tolist(),
            model.by_point(model.release, model.pickup_release).tolist(),
            model.by_point(model.closes, model.pickup_closes).tolist(),
            model.by_point(model.service, model.pickup_service).tolist(),
        )
        self._stops = list(zip(*columns, strict=True))  # by point: the task, the window, the stay
        self._has_more_rules = bool(model.further_rules())
        self._known: dict[int, float] = {}  # lengths, by `_key`

    def trip(self, worker: int, stops: Sequence[Stop]) -> Trip:
        """Drive these stops as they are written. A worker without any breaks no rule."""
        pickup = self._terms.pickup
        return self.follow(worker, [pickup[t] if kind == "pickup" else t for t, kind in stops])

    def trips(self, routes: Sequence[Route]) -> list[Trip]:
        """The same for routes."""
        return self.follow_all([(r.worker, points_of(r, self._terms.pickup)) for r in routes])

    def timed(self, routes: Sequence[Route]) -> list[Route]:
        """Routes with the times at which they are driven as they are written."""
        return [trip.route() for trip in self.trips(routes)]

    def follow(self, worker: int, points: list[int], legs: list[float] | None = None) -> Trip:
        """Like `trip`, for the points of the stops. The `legs` may be known already."""
        terms, arrival = self._terms, self.world.arrival
        if legs is None:
            legs = [self._distance(a, b) for a, b in pairwise(_way(self.model, worker, points))]
        speed, lead, own_stay = (
            terms.speed[worker],
            terms.lead[worker],
            terms.worker_service[worker],
        )
        clock, faults = terms.worker_release[worker], self._other_faults(worker, points)
        tasks, arrive, begin, leave = [], [], [], []
        for point, leg in zip(points, legs, strict=False):
            task, opens, closes, stay = self._stops[point]
            tasks.append(task)
            arrive.append(clock := arrival(clock, leg / speed))
            begin.append(clock := max(clock, opens))
            if not clock <= closes - lead:
                faults.append(Fault("deadline", task, clock, closes - lead, point))
            leave.append(clock := clock + (stay + own_stay))
        if not terms.open_ended[worker]:
            clock = arrival(clock, legs[-1] / speed)
        if points and not clock <= terms.worker_closes[worker]:
            faults.append(Fault("worker_deadline", None, clock, terms.worker_closes[worker]))
        return Trip(worker, points, tasks, legs, arrive, begin, leave, clock, faults)

    def follow_all(self, routes: Sequence[tuple[int, list[int]]]) -> list[Trip]:
        """Follow some workers, whose legs are measured in one batch."""
        legs = _legs(self.world, [_way(self.model, *route) for route in routes])
        return [self.follow(*route, own) for route, own in zip(routes, legs, strict=True)]

    def skipping(self, worker: int, points: list[int]) -> Trip:
        """Drive the stops, without each task that would break a rule or spoil another.

        A worker decides at a task's first stop, and then sees it through.
        """
        terms = self._terms
        only_late = not self._other_faults(worker, points)  # then fewer tasks have none either
        here, clock = terms.start[worker], terms.worker_release[worker]
        kept, owed = list[int](), list[int]()  # and the drop-offs still to make, in order
        for k, point in enumerate(points):
            task = self._stops[point][0]
            if terms.pickup[task] == NO_PICKUP:
                ahead = [point, *owed]
            elif point in owed:
                ahead = owed
            elif point != task and task in points[k:]:
                ahead = [point, *sorted([*owed, task], key=points.index)]
            else:
                continue
            leave = self._leaves(worker, here, clock, ahead)
            if leave is not None and (only_late or not self._other_faults(worker, kept + ahead)):
                here, clock, owed = point, leave, ahead[1:]
                kept.append(point)
        return self.follow(worker, kept)

    def expect_skips(self, trips: Iterable[Trip]) -> None:
        """Measure in one batch most of the legs that `skipping` will ask for on these trips."""
        sources, targets = list[int](), list[int]()
        for trip in trips:
            way = _way(self.model, trip.worker, trip.points)
            self._known.update(zip(map(_key, way, way[1:]), trip.legs, strict=True))
            sources += trip.points + way[:-2]  # to the end, and past the next stop
            targets += way[-1:] * len(trip.points) + way[2:]
        lengths = self.world.pairs(sources, targets).tolist()
        self._known.update(zip(map(_key, sources, targets), lengths, strict=True))

    def loads(self, points: list[int]) -> list[float]:
        """What is on board at the start, and on leaving each stop."""
        tasks = np.array([self._stops[point][0] for point in points], np.int64)
        load = self.model.load[tasks]
        first = math.fsum(load[~self.model.has_pickup[tasks]].tolist())
        return list(accumulate(np.where(tasks == points, -load, load).tolist(), initial=first))

    def travel(self, trips: Iterable[Trip]) -> float:
        """As `travel_of`, from the legs that these trips have measured."""
        busy = [trip for trip in trips if trip.points]
        return _travel(self.model, self.world, [(trip.worker, trip.legs) for trip in busy])

    def _leaves(self, worker: int, here: int, clock: float, points: list[int]) -> float | None:
        """When a worker would leave the first of some last stops; None if anything is late."""
        terms, arrival, first = self._terms, self.world.arrival, None
        for point in points:
            _, opens, closes, stay = self._stops[point]
            begin = max(arrival(clock, self._distance(here, point) / terms.speed[worker]), opens)
            if not begin <= closes - terms.lead[worker]:
                return None
            here, clock = point, begin + (stay + terms.worker_service[worker])
            first = clock if first is None else first
        if not terms.open_ended[worker]:
            clock = arrival(clock, self._distance(here, terms.end[worker]) / terms.speed[worker])
        return first if clock <= terms.worker_closes[worker] else None

    def _other_faults(self, worker: int, points: list[int]) -> list[Fault]:
        """Those of a whole route that have nothing to do with time."""
        if not self._has_more_rules:
            return []
        terms, faults, on_board, done = self._terms, [], set(), 0
        for point in points:
            task = self._stops[point][0]
            done += point == task
            if not terms.able[worker][self.model.needs[task]]:
                faults.append(Fault("skills", task))
            if point != task:
                on_board.add(task)
            elif task in on_board:
                on_board.remove(task)
            elif terms.pickup[task] != NO_PICKUP:
                faults.append(Fault("order", task))
        faults += [Fault("order", task) for task in sorted(on_board)]
        if (peak := max(self.loads(points))) > terms.max_load[worker]:
            faults.append(Fault("max_load", None, peak, terms.max_load[worker]))
        if done > terms.max_tasks[worker]:
            faults.append(Fault("max_tasks", None, done, terms.max_tasks[worker]))
        return faults

    def _distance(self, a: int, b: int) -> float:
        if (length := self._known.get(key := _key(a, b))) is None:
            length = self._known[key] = self.world.distance(a, b)
        return length


def drive(model: Model, space: Space | World, routes: list[Route]) -> tuple[Outcome, list[Trip]]:
    """What a plan delivers, and its trips. Of too many workers on a task, the first count."""
    checker, broken, trips, kept = Checker(model, space), [], [], []
    listable, room = model.max_workers.tolist(), model.max_workers.tolist()
    written = checker.trips(routes)
    checker.expect_skips(trip for trip in written if trip.faults)
    for route, trip in zip(routes, written, strict=True):
        broken += trip.failed
        for task in route.tasks:
            listable[task] -= 1
            if listable[task] < 0:
                broken.append(task)
        points = [
            point for point, task in zip(trip.points, trip.tasks, strict=True) if room[task] > 0
        ]
        driven = trip if points == trip.points else checker.follow(trip.worker, points)
        trips.append(checker.skipping(trip.worker, points) if driven.faults else driven)
        kept.append(trips[-1].route())
        for task in kept[-1].tasks:
            room[task] -= 1
    claimed = np.repeat(model.reward, model.max_workers - np.maximum(listable, 0).astype(int))
    rewards = math.fsum(claimed.tolist()), model.reward_of(route.tasks for route in kept)
    return Outcome(*rewards, broken, kept, travel=checker.travel(trips)), trips


def travel_of(model: Model, space: Space | World, routes: list[Route]) -> float:
    """The length of all routes. An idle worker goes to the end too, if a way leads there."""
    busy = [route for route in routes if len(route.tasks)]
    pickup = model.pickup.tolist()
    legs = _legs(space, [_way(model, r.worker, points_of(r, pickup)) for r in busy])
    return _travel(model, space, [(r.worker, own) for r, own in zip(busy, legs, strict=True)])


def stop_at(point: int, task: int) -> Stop:
    """The stop at a point, given whose it is."""
    return Stop(task, "task" if point == task else "pickup")


def stops_of(route: Route, pickup: Ints | list[int]) -> list[Stop]:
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


def points_of(route: Route, pickup: Ints | list[int]) -> list[int]:
    """The points of those stops."""
    if "stops" not in route.details and all(pickup[task] == NO_PICKUP for task in route.tasks):
        return list(map(int, route.tasks))
    stops = stops_of(route, pickup)
    return [int(pickup[task] if kind == "pickup" else task) for task, kind in stops]


def route_of(worker: int, timed: Sequence[tuple[Stop, float]]) -> Route:
    """A route from its stops and the starts of their service."""
    own = [(stop.task, time) for stop, time in timed if stop.kind == "task"]
    route = Route(worker, [task for task, _ in own], [time for _, time in own])
    if len(own) < len(timed):
        route.details["stops"] = [{**stop._asdict(), "arrival": time} for stop, time in timed]
    return route


def _key(a: int, b: int) -> int:
    """A leg as one number. So many tuples would keep the garbage collector busy."""
    return a << 32 | b


def _way(model: Model, worker: int, points: list[int]) -> list[int]:
    end = [] if model.open_ended[worker] else [int(model.end[worker])]
    return [int(model.start[worker]), *points, *end]


def _legs(space: Space | World, ways: list[list[int]]) -> list[list[float]]:
    """The lengths of each way's legs, measured in one batch."""
    sources, targets = [p for way in ways for p in way[:-1]], [p for way in ways for p in way[1:]]
    lengths = iter(space.pairs(sources, targets).tolist())
    return [list(islice(lengths, len(way) - 1)) for way in ways]


def _travel(model: Model, space: Space | World, busy: list[tuple[int, list[float]]]) -> float:
    idle = np.delete(np.arange(model.workers), [worker for worker, _ in busy])
    bare = model.to_end(space, model.start[idle], idle)
    return math.fsum([leg for _, legs in busy for leg in legs] + bare[np.isfinite(bare)].tolist())
