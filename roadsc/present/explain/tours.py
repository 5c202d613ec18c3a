"""Problems in which workers go from task to task: destination, roundtrip and online."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from roadsc.base.formatting import counted
from roadsc.base.solving import Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics.world import World
from roadsc.present.explain.base import NOBODY, Fault
from roadsc.present.explain.gaps import Fitter, Gaps, batches
from roadsc.present.schedule import Schedule, after, latest_arrivals, stated_arrivals
from roadsc.problems.shared.tours import itinerary, model_of
from roadsc.tours import rules
from roadsc.tours.model import NO_PICKUP, Model

_FEW_TASKS = 100  # among which every place can be tried


class Tours(Fitter):
    """A task fits a route if its stops can be put in, and the others keep their order.

    The checker says whether they can. Gaps only pick the places that are worth asking it about.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self.model = model = model_of(self.instance)
        ends = np.where(model.open_ended, NOBODY, model.end)
        self._days = Gaps.whole_days(model.start, ends, self.start, self.end)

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
        return self._who_could(self.model, tasks, routes)

    def who_is_full(self, tasks: Ints, routes: Sequence[Route]) -> Ints:
        if np.isinf([self.model.max_load, self.model.max_tasks]).all():
            return super().who_is_full(tasks, routes)
        no_limit = np.full(self.model.workers, np.inf)
        roomy = replace(self.model, max_load=no_limit, max_tasks=no_limit)
        return self._who_could(roomy, tasks, routes)

    def near(self, tasks: Ints) -> Bools:
        free = {"release": 0.0, "deadline": np.inf, "service": 0.0}
        free |= {f"pickup_{name}": value for name, value in free.items()}
        instance = self.instance.with_columns(
            tasks={name: free[name] for name in self.instance.arrays_of("tasks") if name in free},
            workers={"service": 0.0} if self.work.any() else {},
        )
        return replace(self, instance=instance).who_could(tasks) != NOBODY

    def _who_could(self, model: Model, tasks: Ints, routes: Sequence[Route]) -> Ints:
        """For each task, a worker whose route the checker passes with it, under a model's rules."""
        schedules = self.schedules([r for r in routes if len(r.tasks) < model.max_tasks[r.worker]])
        stops = {s.route.worker: rules.points_of(s.route, model.pickup) for s in schedules}
        gaps = Gaps.joined([self._days.only(self.idle(routes)), *map(self._gaps, schedules)])
        firsts = np.r_[np.flatnonzero(np.diff(gaps.worker, prepend=NOBODY)), len(gaps.worker)]
        checker = rules.Checker(model, World(self.short, self.world.clock))
        found, count = np.full(len(tasks), NOBODY), len(firsts) - 1
        for rows, pending in batches(count, found, len(gaps.worker) // max(1, count)):
            some = gaps.only(np.arange(firsts[rows[0]], firsts[rows[-1] + 1]))
            trials = self._trials(model, some, tasks[pending], stops)
            while tried := {k: trial for k in trials if (trial := next(trials[k], None))}:
                trials = {k: trials[k] for k in tried}
                for k, trip in zip(tried, checker.follow_all(list(tried.values())), strict=True):
                    if not trip.faults:
                        found[pending[k]] = trip.worker
                        del trials[k]
        return found

    def _trials(
        self, model: Model, gaps: Gaps, tasks: Ints, stops: dict[int, list[int]]
    ) -> dict[int, Iterator[tuple[int, list[int]]]]:
        """By place in `tasks`: workers, each with its `stops` and the task's put in somewhere."""
        begins = np.diff(gaps.worker, prepend=NOBODY) != 0
        first = np.flatnonzero(begins)[np.cumsum(begins) - 1]  # of the gaps of the same route
        spare = model.max_load[gaps.worker] - gaps.load
        picked = np.flatnonzero(model.has_pickup[tasks])
        gap, k = self._worth_trying(gaps, model.pickup[tasks[picked]])
        for_pickup = np.zeros((len(tasks), len(first)), bool)
        for_pickup[picked[k], gap] = True

        def trials(k: int, for_task: Ints) -> Iterator[tuple[int, list[int]]]:
            task, pickup = int(tasks[k]), int(model.pickup[tasks[k]])
            for gap in for_task:
                worker, start = int(gaps.worker[gap]), first[gap]
                route, j = stops.get(worker, []), gap - start
                if pickup == NO_PICKUP:
                    yield worker, [*route[:j], task, *route[j:]]
                    continue
                for i in range(j, -1, -1):  # back to where there is no room for it
                    if spare[start + i] < model.load[task]:
                        break
                    if for_pickup[k, start + i]:
                        yield worker, [*route[:i], pickup, *route[i:j], task, *route[j:]]

        gap, k = self._worth_trying(gaps, tasks)
        loaded = np.where(model.has_pickup[tasks[k]], gap, first[gap])  # where it must be on board
        allowed = self.model.may_take(gaps.worker[gap], tasks[k])
        kept = np.flatnonzero(allowed & (model.load[tasks[k]] <= spare[loaded]))
        kept = kept[np.lexsort((gap[kept], k[kept]))]
        keys, cuts = np.unique(k[kept], return_index=True)
        by_task = zip(keys.tolist(), np.split(gap[kept], cuts[1:]), strict=False)
        return {key: trials(key, for_task) for key, for_task in by_task}

    def _worth_trying(self, gaps: Gaps, stops: Ints) -> tuple[Ints, Ints]:
        """As `places`. But one of a task's two stops may be a short cut that the other needs."""
        helped = self.model.has_pickup.any() and not self.short.triangle
        if helped and self.model.tasks <= _FEW_TASKS:
            gap, place = np.indices((len(gaps.worker), len(stops)))
            return gap.ravel(), place.ravel()
        return self.places(gaps, stops)

    def _gaps(self, schedule: Schedule) -> Gaps:
        """The legs of a route and, if it may end anywhere, the time after its last stop."""
        gaps, worker = Gaps.of(schedule), schedule.route.worker
        if self._days.target[worker] != NOBODY:
            return gaps
        rest = self._days.only(np.array([worker]))._replace(
            source=schedule.points[-1:],
            leave=np.where(schedule.in_time[-1:], schedule.leave[-1:], np.inf),
            load=schedule.on_board[-1:],
        )
        return Gaps.joined([gaps, rest])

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
