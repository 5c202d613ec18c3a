"""The problem `trajectory`, in which workers leave a route of their own."""

from collections.abc import Sequence

import numpy as np

from roadsc.base.formatting import counted
from roadsc.base.solving import Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Floats, Ints
from roadsc.present.explain.base import NOBODY, Fault
from roadsc.present.explain.gaps import MOST_PAIRS, Fitter, Gaps
from roadsc.present.schedule import Schedule, after, driving_time, follow
from roadsc.problems.trajectory.timetable import passing, settle, timetable


class Trajectories(Fitter):
    """An idle worker may make any one detour. A busy one keeps the ends of those that it has."""

    def __post_init__(self) -> None:
        world = self.world
        self.instance = instance = settle(self.instance, world)
        super().__post_init__()
        self.by_cost = self.options.get("budget") == "cost"
        self.capacity = instance.worker_column("capacity")
        first = instance.trajectory_first
        points = np.arange(first[0], first[-1])
        legs = np.split(
            passing(world.calm, world.pairs(points[:-1], points[1:])), first[1:] - first[0]
        )
        self.along = [
            np.concatenate([[0], np.cumsum(part[: size - 1])])
            for part, size in zip(legs, np.diff(first), strict=False)
        ]
        rates = instance.worker_column("detour_rate").tolist()
        self.budget = [
            rate * along[-1] + TOLERANCE if along[-1] < np.inf else -1.0
            for rate, along in zip(rates, self.along, strict=True)
        ]
        # By point, as `opens` and `closes` are.
        self.departure, self.due = np.full(first[-1], np.nan), np.full(first[-1], np.inf)
        self.departure[points], self.due[points] = timetable(instance, world)

    @property
    def timetable(self) -> Floats | None:
        return None if np.isnan(self.departure).all() else self.departure

    def schedule(self, route: Route, points: Ints, legs: Floats) -> Schedule:
        clock, on_way = self.world.clock, points >= len(self.instance.task_ids)
        legs = np.where(on_way, passing(self.world.calm, legs), legs)
        seconds, opens, start = (
            legs / self.speed[route.worker],
            self.opens[points],
            self._start(route),
        )
        if not np.isnan(start_time := self.departure[points[0]]):
            start, opens = start_time, np.where(on_way, self.departure[points], opens)
            kept = np.flatnonzero(on_way[:-1] & on_way[1:])  # the legs of the trajectory itself
            seconds[kept + 1] = driving_time(clock, opens[kept], opens[kept + 1])
        closes = np.where(on_way & np.roll(~on_way, 1), self.due[points], self.closes[points])
        times = {"seconds": seconds, "opens": opens, "closes": closes, "stay": self.stay[points]}
        return follow(route, points, legs, clock, start=start, **times)

    def limits(self, worker: int) -> str:
        budget, own = (
            self.length(max(self.budget[worker] - TOLERANCE, 0)),
            self.length(self.along[worker][-1]),
        )
        tasks = counted(int(self.capacity[worker]), "task")
        text = f"Budget: {budget} of detours from a trajectory of {own}, and {tasks}."
        delay = self.instance.worker_column("max_delay")[worker]
        return text if delay == np.inf else f"{text} It may rejoin {delay:g} s late."

    def faults(self, routes: Sequence[Route], plan: Sequence[Route]) -> dict[int, list[Fault]]:
        found = {}
        for schedule in self.schedules(routes):
            worker, count = schedule.route.worker, len(schedule.route.tasks)
            found[worker] = faults = self.late_stops(schedule) + self._off_timetable(schedule)
            spent, budget = np.maximum(self._detours(schedule)[2], 0).sum(), self.budget[worker]
            if spent > budget:
                taken, most = self.length(spent), self.length(max(budget - TOLERANCE, 0))
                text = f"the detours would take {taken}, over the budget of {most}"
                faults.append(Fault(None, text))
            if count > (most := self.capacity[worker]):
                faults.append(Fault(None, f"the route has {count} tasks, where {most} is the most"))
        return found

    def who_could(self, tasks: Ints, routes: Sequence[Route] = ()) -> Ints:
        found = np.full(len(tasks), NOBODY)
        roomy = [route for route in routes if len(route.tasks) < self.capacity[route.worker]]
        if gaps := [self._in_detours(each) for each in self.schedules(roomy)]:
            found = self.first_fit(Gaps.joined(gaps), tasks)
        idle, left = self.idle(routes), found == NOBODY
        found[left] = self._first_detour(idle[self.capacity[idle] > 0], tasks[left])
        return found

    def near(self, tasks: Ints) -> Bools:
        free = self.but(opens=0.0, closes=np.inf, stay=0.0)
        return free._first_detour(self.idle(()), tasks) != NOBODY

    def punctual(self, tasks: Ints) -> Bools:
        """A timetable may be quicker than its worker's speed, so each of its points is a start."""
        first = self.instance.trajectory_first
        worker = np.repeat(np.arange(len(self.start)), np.diff(first))
        points = np.arange(first[0], first[-1])
        untimed = np.isnan(self.departure[points]) & (points == first[worker])
        leave = np.where(untimed, self.start[worker], self.departure[points])
        never = np.full(len(points), np.inf)
        ways = Gaps.whole_days(points, np.full_like(points, NOBODY), leave, never)
        ways = ways._replace(worker=worker).only(leave >= self.start[worker] - TOLERANCE)
        return self.first_fit(ways, tasks) != NOBODY

    def _start(self, route: Route) -> float:
        """The worker's release, or the later batch that the route came with."""
        handed = route.details.get("start")
        return float(
            max(self.start[route.worker], handed if isinstance(handed, int | float) else 0)
        )

    def _off_timetable(self, schedule: Schedule) -> list[Fault]:
        """Where a route leaves its trajectory too early, or rejoins it too late."""
        points, moment = schedule.points, self.face.moment
        is_task = points < len(self.instance.task_ids)
        start, faults = self._start(schedule.route), []
        if is_task.any() and (left := schedule.leave[is_task.argmax() - 1]) < start - TOLERANCE:
            text = (
                f"the worker passes its egress at {moment(left)}, but is free from {moment(start)}"
            )
            faults.append(Fault(None, text))
        for at in np.flatnonzero(is_task[:-1] & ~is_task[1:]) + 1:
            back, due = schedule.arrive[at], self.due[points[at]]
            if due + TOLERANCE < back < np.inf:
                text = f"the worker would rejoin at {moment(back)}, but must by {moment(due)}"
                faults.append(Fault(None, text))
        return faults

    def _detours(self, schedule: Schedule) -> tuple[Bools, Ints, Floats]:
        """Which legs are part of a detour, the detour of each of those, and what each spends."""
        worker, legs = schedule.route.worker, schedule.legs[1:]
        is_task = schedule.points < len(self.instance.task_ids)
        inside = is_task[:-1] | is_task[1:]
        leaves, rejoins = inside & ~is_task[:-1], inside & ~is_task[1:]
        detour = np.cumsum(leaves)[inside] - 1
        spent = np.bincount(detour, legs[inside]).astype(float)
        if self.by_cost:
            along, position = (
                self.along[worker],
                schedule.points - self.instance.worker_points[worker],
            )
            spent -= along[position[1:][rejoins]] - along[position[:-1][leaves]]
        return inside, detour, spent

    def _in_detours(self, schedule: Schedule) -> Gaps:
        """The legs of a route's detours, each with the length that the budget leaves it."""
        worker, legs = schedule.route.worker, schedule.legs[1:]
        inside, detour, spent = self._detours(schedule)
        spare = self.budget[worker] - np.maximum(spent, 0).sum() - np.minimum(spent, 0)
        fits = np.maximum(spent, 0).sum() <= self.budget[worker]
        gaps = Gaps.of(schedule).only(inside)
        # A gap's way on is measured whole, though nobody stops at an ingress.
        stop = np.where(gaps.target >= len(self.instance.task_ids), self.world.stop, 0.0)
        return gaps._replace(
            due=after(self.world.clock, gaps.due, stop / self.speed[worker]),
            longest=np.where(fits, legs[inside] + spare[detour] + stop, -1.0),
        )

    def _first_detour(self, workers: Ints, tasks: Ints) -> Ints:
        """For each task, one of the workers who could make a detour for it alone; or NOBODY."""
        found = np.full(len(tasks), NOBODY)
        (x, y), floor = self.short.xy[tasks].T.copy(), float(self.short.oracle["floor"])
        for worker in workers.tolist():
            points = np.arange(*self.instance.trajectory_first[worker : worker + 2])
            way, may = self.short.xy[points], (found == NOBODY) & (self.budget[worker] >= 0)
            if floor:  # straight lines rule most tasks out
                reach = (self.budget[worker] + self.by_cost * self.along[worker][-1]) / floor / 2
                (west, south), (east, north) = way.min(axis=0) - reach, way.max(axis=0) + reach
                may &= (x >= west) & (x <= east) & (y >= south) & (y <= north)
            pending = np.flatnonzero(may)
            for start in range(0, len(pending), size := 1 + MOST_PAIRS // len(points)):
                part = pending[start : start + size]
                bound = self.short.lower_bound(points[:, None], tasks[part])
                part = part[self._can_do(worker, tasks[part], bound, bound)]
                if len(part):
                    out = self.short.matrix(points, tasks[part])
                    back = self.short.matrix(tasks[part], points).T
                    found[part[self._can_do(worker, tasks[part], out, back)]] = worker
        return found

    def _can_do(self, worker: int, tasks: Ints, out: Floats, back: Floats) -> Bools:
        """Try every egress with its best ingress, given the legs between points and tasks."""
        along, clock, speed = self.along[worker][:, None], self.world.clock, self.speed[worker]
        own = slice(*self.instance.trajectory_first[worker : worker + 2])
        departure, due, start = self.departure[own, None], self.due[own, None], self.start[worker]
        if np.isnan(departure[0]):
            arrive = after(clock, start, (along + out) / speed)
        else:
            arrive = after(clock, departure, out / speed)
            out = np.where(departure < start - TOLERANCE, np.inf, out)
        back, bypassed = passing(self.world.calm, back), along * self.by_cost
        room = self.budget[worker] - out - bypassed  # for the way back, by egress
        best_back = np.minimum.accumulate((back - bypassed)[::-1])[::-1]
        fits = (best_back <= room) & (arrive <= self.closes[tasks] + TOLERANCE)
        if due[0] < np.inf:  # the best ingress may be too late, so try them all
            done = np.maximum(arrive, self.opens[tasks]) + self.stay[tasks]
            leave_by = after(clock, due + TOLERANCE, -back / speed)
            for egress in np.flatnonzero(fits.any(axis=1)):
                possible = (back - bypassed <= room[egress]) & (done[egress] <= leave_by)
                fits[egress] &= possible[egress:].any(axis=0)
        return np.asarray(fits.any(axis=0))
