"""Problems in which workers go from task to task: destination, roundtrip and online."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from roadsc.base.formatting import counted
from roadsc.base.solving import Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.world import World
from roadsc.present.explain.base import NOBODY, Fault
from roadsc.present.explain.gaps import Fitter, Gaps
from roadsc.present.schedule import Schedule, after, latest_arrivals, stated_arrivals
from roadsc.problems.instance import Instance
from roadsc.problems.shared.tours import itinerary, model_of
from roadsc.tours import rules
from roadsc.tours.model import Model


class Tours(Fitter):
    """A task fits a route if its stops can be put in, and the others keep their order."""

    def __init__(
        self,
        instance: Instance,
        world: World,
        options: Mapping[str, Any],
        short: Space | None = None,
    ) -> None:
        super().__init__(instance, world, options, short)
        self.model = model = model_of(instance)
        ends = np.where(model.open_ended, NOBODY, model.end)
        self._days = Gaps.whole_days(model.start, ends, self.start, self.end)
        self._emptied = False  # whether to overlook the load and the tasks that a route has

    def schedules(self, routes: Sequence[Route]) -> list[Schedule]:
        return self._driven(self.model, routes)

    def limits(self, worker: int) -> str:
        model, moment, parts = self.model, self.face.moment, []
        if self.end[worker] < np.inf:
            parts.append(
                f"the time from {moment(self.start[worker])} to {moment(self.end[worker])}"
            )
        if model.max_load[worker] < np.inf:
            parts.append(f"a load of {_load(model.max_load[worker] - TOLERANCE)}")
        if model.max_tasks[worker] < np.inf:
            parts.append(counted(int(model.max_tasks[worker]), "task"))
        return f"Budget: {', '.join(parts)}." if parts else ""

    def faults(self, routes: Sequence[Route], plan: Sequence[Route]) -> dict[int, list[Fault]]:
        trips = rules.Checker(self.model, self.world).trips(routes)
        return {
            trip.worker: list(dict.fromkeys(self._in_words(trip.worker, f) for f in trip.faults))
            for trip in trips
        }

    def barred(self, tasks: Ints) -> dict[str, Bools]:
        model = self.model
        strongest = np.where(model.able, model.max_load[:, None], -np.inf).max(0, initial=-np.inf)
        most = strongest[model.needs[tasks]]
        return super().barred(tasks) | {"no_skill": most < 0, "too_heavy": model.load[tasks] > most}

    def who_could(self, tasks: Ints, routes: Sequence[Route] = ()) -> Ints:
        most, idle = self.model.max_tasks, self._days.only(self.idle(routes))
        schedules = self.schedules(
            [r for r in routes if self._emptied or len(r.tasks) < most[r.worker]]
        )
        busy, collected = list(map(self._gaps, schedules)), self.model.has_pickup[tasks]
        found = np.full(len(tasks), NOBODY)
        found[~collected] = self.first_fit(Gaps.joined([idle, *busy]), tasks[~collected])
        if not collected.any():
            return found
        runs = [(idle.only(np.array([k])), np.zeros(1)) for k in range(len(idle.worker))]
        runs += [(gaps, each.on_board) for gaps, each in zip(busy, schedules, strict=True)]
        for gaps, on_board in runs:
            rows = np.flatnonzero(collected & (found == NOBODY))
            rows = rows[self.model.may_take(gaps.worker[0], tasks[rows])]
            for exact in (False, True):  # the cheap test first
                if len(rows):
                    rows = rows[self._carries(gaps, on_board, tasks[rows], exact)]
            found[rows] = gaps.worker[0]
        return found

    def who_is_full(self, tasks: Ints, routes: Sequence[Route]) -> Ints:
        if np.isinf([self.model.max_load, self.model.max_tasks]).all():
            return super().who_is_full(tasks, routes)
        emptied = self.but()
        emptied._emptied = True
        return emptied.who_could(tasks, routes)

    def may_take(self, gaps: Gaps, gap: Ints, tasks: Ints) -> Bools:
        workers = gaps.worker[gap]
        return self.model.may_take(workers, tasks) & self._room(workers, tasks, gaps.peak[gap])

    def _room(self, workers: Any, tasks: Ints, on_board: Any) -> Bools:
        load = self.model.load[tasks] + on_board
        return np.asarray(self._emptied | (load <= self.model.max_load[workers]))

    def _gaps(self, schedule: Schedule) -> Gaps:
        """The legs of a route and, if it may end anywhere, the time after its last stop."""
        gaps, worker = Gaps.of(schedule), schedule.route.worker
        if self._days.target[worker] != NOBODY:
            return gaps
        rest = self._days.only(np.array([worker]))._replace(
            source=schedule.points[-1:],
            leave=np.where(schedule.in_time[-1:], schedule.leave[-1:], np.inf),
            peak=schedule.on_board.max(keepdims=True),
        )
        return Gaps.joined([gaps, rest])

    def _carries(self, gaps: Gaps, on_board: Floats, tasks: Ints, exact: bool) -> Bools:
        """Whether a route can take each task from its pickup to its drop-off.

        At each point it is enough to know how early the worker can leave with the task on board.
        """
        worker, pickups = gaps.worker[0], self.model.pickup[tasks]
        measure = self.short.matrix if exact else self._lower_bounds
        onward = gaps.target[gaps.target != NOBODY]
        to_pickup, to_task = (measure(gaps.source, stops) for stops in (pickups, tasks))
        from_pickup, from_task = (measure(stops, onward).T for stops in (pickups, tasks))
        across = (self.short.pairs if exact else self.short.lower_bound)(pickups, tasks)
        legs = self.world.pairs(gaps.source[: len(onward)], onward)

        def arrive(leave: Any, metres: Any) -> Any:
            return after(self.world.clock, leave, metres / self.speed[worker])

        def serve(arrival: Floats, points: Any) -> Floats:
            """When the worker leaves again: never, if it came too late."""
            begin = np.maximum(arrival, self.opens[points])
            in_time = begin <= self.closes[points] + TOLERANCE
            return np.where(in_time, begin + self.stay[points], np.inf)

        fits, carrying = np.zeros(len(tasks), bool), np.full(len(tasks), np.inf)
        for k, (leave, due) in enumerate(zip(gaps.leave, gaps.due, strict=True)):
            room = self._room(worker, tasks, on_board[k])
            picked = np.where(room, serve(arrive(leave, to_pickup[k]), pickups), np.inf)
            carrying = np.where(room, carrying, np.inf)
            there = np.minimum(arrive(picked, across), arrive(carrying, to_task[k]))
            end = serve(there, tasks)
            if k < len(onward):
                end = arrive(end, from_task[k])
                there = np.minimum(arrive(picked, from_pickup[k]), arrive(carrying, legs[k]))
                carrying = serve(there, onward[k])
            fits |= (end <= due + TOLERANCE) & (end < np.inf)
        return fits

    def _lower_bounds(self, sources: Ints, targets: Ints) -> Floats:
        return self.short.lower_bound(sources[:, None], targets)

    def _driven(self, model: Model, routes: Sequence[Route]) -> list[Schedule]:
        checker = rules.Checker(model, self.world)
        trips = zip(routes, checker.trips(routes), strict=True)
        return [self._schedule(route, trip, checker.loads(trip.points)) for route, trip in trips]

    def _schedule(self, route: Route, trip: rules.Trip, loads: list[float]) -> Schedule:
        """The checker's trip, with its ends and its slack."""
        worker, start, way = route.worker, self.start[route.worker], itinerary(self.instance, route)
        end = [] if self.model.open_ended[worker] else [trip.finish]
        arrive, begin, leave = (
            np.array([start, *times, *end]) for times in (trip.arrive, trip.begin, trip.leave)
        )
        points, legs = np.array(way), np.array([0, *trip.legs])
        load = np.array(loads + [0.0] * len(end))

        work = np.where(self.task_at[points] >= 0, self.work[worker], 0.0)
        stay, closes = self.stay[points] + work, self.closes[points] - work
        closes[-1] = min(closes[-1], self.end[worker] - stay[-1])
        seconds = legs / self.speed[worker]
        latest = latest_arrivals(self.world.clock, seconds, self.opens[points], closes, stay)
        in_time = np.logical_and.accumulate((begin <= closes + TOLERANCE) & (begin < np.inf))
        times = arrive, begin, leave, leave.copy(), latest
        return Schedule(route, points, legs, *times, in_time, load.round(9) + 0.0)

    def _in_words(self, worker: int, fault: rules.Fault) -> Fault:
        instance, moment = self.instance, self.face.moment
        if fault.task is None:
            it, most = fault.value, fault.limit
            if fault.rule == "worker_deadline":
                ends = moment(self.end[worker])
                return Fault(
                    None, f"the route would end at {moment(it)}, but the shift ends at {ends}"
                )
            if fault.rule == "max_load":
                most -= TOLERANCE
                return Fault(
                    None, f"{_load(it)} would be on board, where {_load(most)} is the most"
                )
            return Fault(
                None, f"the route has {counted(int(it), 'task')}, where {most:.0f} is the most"
            )
        task, name = fault.task, instance.task_ids[fault.task]
        if fault.rule == "skills":
            lacking = ", ".join(sorted(instance.task_skills[task] - instance.worker_skills[worker]))
            return Fault(task, f"task {name} needs what the worker lacks: {lacking}")
        if fault.point is None:
            return Fault(task, f"task {name} is not first picked up and then dropped off")
        return self.late(worker, fault.point, fault.value)


class LiveTours(Tours):
    """Tours of tasks that appear while the clock runs."""

    remarks = (
        "A worker sets out for a task once it is known. Time spent elsewhere shows as waiting.",
    )
    words: ClassVar = {"missed": "In hindsight, the route of {worker} had room for it."}

    @property
    def appears(self) -> Floats:
        return self.instance.task_column("known")

    def as_driven(self, routes: Sequence[Route], stated: Mapping[int, Route]) -> list[Schedule]:
        """The rules let a worker head for a task before it exists. The plan's own times do not."""
        found, appears = self.schedules(routes), self.appears
        if stated:
            opens = self.opens.copy()
            for schedule in found:
                times, points = self._stated(stated[schedule.route.worker]), schedule.points
                held = np.minimum([times.get(p, np.nan) for p in points.tolist()], schedule.latest)
                opens[points] = np.fmax(opens[points], held)
            model = self.model
            model = replace(model, release=opens[: model.tasks], pickup_release=opens[model.pickup])
            found = self._driven(model, routes)
        for schedule in found:
            # Wait at the stop before, as far as that makes the worker no later.
            tasks = self.task_at[schedule.points[1:]]
            seconds = schedule.legs[1:] / self.speed[schedule.route.worker]
            last = after(self.world.clock, schedule.begin[1:], -seconds)
            held = np.where(tasks >= 0, np.minimum(appears[tasks], last), -np.inf)
            waits = np.flatnonzero(held > schedule.leave[:-1] + TOLERANCE)
            schedule.leave[waits] = held[waits]
            arrive = after(self.world.clock, held[waits], seconds[waits])
            schedule.arrive[waits + 1] = np.minimum(arrive, schedule.begin[waits + 1])
        return found

    def _stated(self, route: Route) -> dict[int, float]:
        """By point, when a plan has its stops begin."""
        times = dict(zip(route.tasks, stated_arrivals(route), strict=True))
        for stop in route.details.get("stops", ()):
            if stop["kind"] == "pickup" and isinstance(stop.get("arrival"), int | float):
                times[self.instance.pickup_points[stop["task"]]] = stop["arrival"]
        return times


def _load(load: float) -> str:
    return f"{round(load, 5):,.10g}"
