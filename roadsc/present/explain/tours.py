"""Problems in which workers go from task to task: destination, roundtrip and online."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from roadsc.base.formatting import counted, number
from roadsc.base.solving import Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.world import World
from roadsc.present.explain.base import NOBODY, Fault, column
from roadsc.present.explain.gaps import Fitter, Gaps
from roadsc.present.schedule import Schedule, after, follow, stated_arrivals
from roadsc.problems.instance import Instance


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
        self.load = column(instance.tasks, "load", 0.0)
        self.max_load = column(instance.workers, "max_load", np.inf)
        self.max_tasks = column(instance.workers, "max_tasks", np.inf)
        self._counted = True  # whether what a route holds already counts against those limits
        needs = {skills: k for k, skills in enumerate(dict.fromkeys(instance.task_skills))}
        self._need = np.array([needs[skills] for skills in instance.task_skills], np.int64)
        able = [[need <= skills for need in needs] for skills in instance.worker_skills]
        self._able = np.array(able, bool).reshape(len(self.start), len(needs))
        ends = instance.worker_points
        if any(name.startswith("dest_") for name in instance.workers):
            ends = np.where(instance.open_ends, NOBODY, instance.destination_points)
        self._days = Gaps.whole_days(instance.worker_points, ends, self.start, self.end)

    def schedule(self, route: Route, points: Ints, legs: Floats) -> Schedule:
        return self._follow(route, points, legs, self.opens[points])

    def limits(self, worker: int) -> str:
        start, end = self.start[worker], self.end[worker]
        parts = []
        if end < np.inf:
            parts.append(f"from {self.face.moment(start)} to {self.face.moment(end)}")
        if self.max_load[worker] < np.inf:
            parts.append(f"a load of {number(self.max_load[worker])}")
        if self.max_tasks[worker] < np.inf:
            parts.append(counted(int(self.max_tasks[worker]), "task"))
        return f"Budget: {', '.join(parts)}." if parts else ""

    def faults(self, routes: Sequence[Route], plan: Sequence[Route]) -> dict[int, list[Fault]]:
        return {each.route.worker: self._faults(each) for each in self.schedules(routes)}

    def barred(self, tasks: Ints) -> dict[str, Bools]:
        strongest = np.where(self._able, self.max_load[:, None], -np.inf).max(0, initial=-np.inf)
        most = strongest[self._need[tasks]]
        too_heavy = self.load[tasks] > most + TOLERANCE
        return super().barred(tasks) | {"no_skill": most == -np.inf, "too_heavy": too_heavy}

    def who_could(self, tasks: Ints, routes: Sequence[Route] = ()) -> Ints:
        idle = self.idle(routes)
        roomy = [r for r in routes if not self._counted or len(r.tasks) < self.max_tasks[r.worker]]
        schedules, collected = self.schedules(roomy), self.instance.pickup_points[tasks] >= 0
        busy = list(map(self._gaps, schedules))
        found = np.full(len(tasks), NOBODY)
        found[~collected] = self.first_fit(
            Gaps.joined([self._days.only(idle), *busy]), tasks[~collected]
        )

        # A route is a run of gaps, and the loads on board in them.
        runs = [
            (self._days.only(idle[k : k + 1]), np.zeros(1))
            for k in range(len(idle) if collected.any() else 0)
        ]
        runs += [(gaps, each.on_board) for gaps, each in zip(busy, schedules, strict=True)]
        for gaps, on_board in runs:
            rows = np.flatnonzero(collected & (found == NOBODY))
            rows = rows[self._may_do(gaps.worker[0], tasks[rows], 0.0)]
            for measure in (self._lower_bounds, self.short.matrix):  # the cheap one first
                if len(rows):
                    rows = rows[self._carries(gaps, on_board, tasks[rows], measure)]
            found[rows] = gaps.worker[0]
        return found

    def who_is_full(self, tasks: Ints, routes: Sequence[Route]) -> Ints:
        if np.isinf(self.max_load).all() and np.isinf(self.max_tasks).all():
            return super().who_is_full(tasks, routes)
        emptied = self.but()
        emptied._counted = False
        return emptied.who_could(tasks, routes)

    def may_take(self, gaps: Gaps, gap: Ints, tasks: Ints) -> Bools:
        return self._may_do(gaps.worker[gap], tasks, gaps.peak[gap])

    def _may_do(self, workers: Any, tasks: Ints, on_board: Any) -> Bools:
        """Whether each worker has the task's skills, and room for its load beside that."""
        load = self.load[tasks] + (on_board if self._counted else 0.0)
        allowed = self._able[workers, self._need[tasks]] & (self.max_tasks[workers] >= 1)
        return np.asarray(allowed & (load <= self.max_load[workers] + TOLERANCE))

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

    def _carries(
        self, gaps: Gaps, on_board: Floats, tasks: Ints, measure: Callable[[Ints, Ints], Floats]
    ) -> Bools:
        """Whether a route can take each task from its pickup to its drop-off.

        At each point it is enough to know how early the worker can leave with the task on board.
        """
        worker, pickups = gaps.worker[0], self.instance.pickup_points[tasks]
        onward = gaps.target[gaps.target != NOBODY]
        to_pickup, to_task = (measure(gaps.source, stops) for stops in (pickups, tasks))
        from_pickup, from_task = (measure(stops, onward).T for stops in (pickups, tasks))
        exact = measure == self.short.matrix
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
            room = self._may_do(worker, tasks, on_board[k])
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

    def _follow(self, route: Route, points: Ints, legs: Floats, opens: Floats) -> Schedule:
        worker, tasks = route.worker, self.task_at[points]
        work = np.where(tasks >= 0, self.work[worker], 0.0)
        stay, closes = self.stay[points] + work, self.closes[points] - work
        closes[-1] = min(closes[-1], self.end[worker] - stay[-1])
        times = {"seconds": legs / self.speed[worker], "opens": opens, "closes": closes}
        schedule = follow(
            route, points, legs, self.world.clock, start=self.start[worker], stay=stay, **times
        )
        # All that comes on board leaves again, so a load is what later stops take off in all.
        taken_off = np.where(tasks >= 0, self.load[tasks], 0.0) * np.where(tasks == points, 1, -1)
        schedule.on_board = np.maximum(taken_off[::-1].cumsum()[::-1] - taken_off, 0)
        return schedule

    def _faults(self, schedule: Schedule) -> list[Fault]:
        worker, tasks, faults = (
            schedule.route.worker,
            schedule.route.tasks,
            self.late_stops(schedule),
        )
        for task in tasks:
            if lacks := self.instance.task_skills[task] - self.instance.worker_skills[worker]:
                name = self.instance.task_ids[task]
                faults.append(
                    Fault(task, f"task {name} needs the skill {', '.join(sorted(lacks))}")
                )
        if (load := schedule.on_board.max()) > self.max_load[worker] + TOLERANCE:
            most = number(self.max_load[worker])
            faults.append(
                Fault(None, f"{number(load)} would be on board, where {most} is the most")
            )
        if len(tasks) > self.max_tasks[worker]:
            most = number(self.max_tasks[worker])
            faults.append(
                Fault(None, f"the route has {len(tasks)} tasks, where {most} is the most")
            )
        if schedule.finish[-1] > self.end[worker] + TOLERANCE:
            end, due = self.face.moment(schedule.finish[-1]), self.face.moment(self.end[worker])
            faults.append(Fault(None, f"the route would end at {end}, but the shift ends at {due}"))
        return faults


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
        for place, schedule in enumerate(found):
            route, points, legs = schedule.route, schedule.points, schedule.legs
            if route.worker in stated:
                times = self._stated(stated[route.worker])
                held = np.minimum([times.get(p, np.nan) for p in points.tolist()], schedule.latest)
                schedule = self._follow(route, points, legs, np.fmax(self.opens[points], held))
            # Wait at the stop before, as far as that makes the worker no later.
            tasks, seconds = self.task_at[points[1:]], legs[1:] / self.speed[route.worker]
            last = after(self.world.clock, schedule.begin[1:], -seconds)
            held = np.where(tasks >= 0, np.minimum(appears[tasks], last), -np.inf)
            waits = np.flatnonzero(held > schedule.leave[:-1] + TOLERANCE)
            schedule.leave[waits] = held[waits]
            arrive = after(self.world.clock, held[waits], seconds[waits])
            schedule.arrive[waits + 1] = np.minimum(arrive, schedule.begin[waits + 1])
            found[place] = schedule
        return found

    def _stated(self, route: Route) -> dict[int, float]:
        """By point, when a plan has its stops begin."""
        times = dict(zip(route.tasks, stated_arrivals(route), strict=True))
        for stop in route.details.get("stops", ()):
            if stop["kind"] == "pickup" and isinstance(stop.get("arrival"), int | float):
                times[self.instance.pickup_points[stop["task"]]] = stop["arrival"]
        return times
