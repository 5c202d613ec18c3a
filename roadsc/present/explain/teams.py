"""The problem `team`, in which workers share the work of one task."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from roadsc.base.deferred import pd
from roadsc.base.formatting import number
from roadsc.base.solving import Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Floats, Ints
from roadsc.present.explain.base import NOBODY, Fault
from roadsc.present.explain.gaps import Fitter, batches
from roadsc.present.schedule import Schedule, after, driving_time


class Teams(Fitter):
    """A team is in time if its members, from their arrivals, have the workload's time together."""

    direct = True
    words: ClassVar = {
        "unreachable": "No team can reach and finish it in time, even of all workers in range.",
        "too_far": "It is too far: beyond the radius of every worker.",
        "margin": "No team can do it with the plan's margin; without that, one could.",
        "lost": "It lost to other tasks: it needs workers who are in other teams.",
        "missed": "Idle workers, such as {worker}, could do it; the algorithm did not send them.",
    }

    def schedule(self, route: Route, points: Ints, legs: Floats) -> Schedule:
        """A route as the rules deliver it. The slack is what the whole team has."""
        (task,), (arrival,), end = route.tasks, route.arrivals, route.details["finish"]
        start = max(self.start[route.worker], self.opens[task])
        arrive, leave = np.array([start, arrival]), np.array([start, end])
        times = arrive, arrive, leave, leave, arrive + self.closes[task] - end
        return Schedule(route, points, legs, *times, np.ones(2, bool), np.zeros(2))

    def limits(self, worker: int) -> str:
        radius = self.instance.workers["radius"].iloc[worker]
        return f"Budget: a radius of {self.length(radius)}." if radius < np.inf else ""

    def faults(self, routes: Sequence[Route], plan: Sequence[Route]) -> dict[int, list[Fault]]:
        visits = [(route.worker, task) for route in plan for task in route.tasks]
        workers, tasks = np.array(visits, np.int64).reshape(-1, 2).T
        apart = self.world.pairs(self.instance.worker_points[workers], tasks)
        leave = np.maximum(self.start[workers], self.opens[tasks])
        arrive = after(self.world.clock, leave, apart / self.speed[workers])
        radius, workload = (
            self.instance.worker_column("radius"),
            self.instance.task_column("workload"),
        )
        in_range = apart <= radius[workers] + TOLERANCE
        found: dict[int, list[Fault]] = {route.worker: [] for route in routes}
        for k in np.flatnonzero(np.isin(workers, list(found))):
            worker, task = visits[k]
            team = np.sort(arrive[(tasks == task) & in_range])
            end = np.min(
                (workload[task] + team.cumsum()) / np.arange(1, len(team) + 1), initial=np.inf
            )
            if not in_range[k]:
                away, most = self.length(apart[k]), self.length(radius[worker])
                text = f"the task is {away} away, beyond the radius of {most}"
            elif end > self.closes[task] + TOLERANCE:
                ends, closes = self.face.moment(end), self.face.moment(self.closes[task])
                text = f"the team would finish at {ends}, but the task closes at {closes}"
            elif arrive[k] >= end and len(team) > 1:
                there = self.face.moment(arrive[k])
                text = f"the others would finish before the worker arrives at {there}"
            else:
                continue
            found[worker].append(Fault(task, text))
        return found

    def shares(self, delivered: Sequence[Route]) -> pd.DataFrame:
        ids, teams = self.instance.worker_ids, dict[int, list[int]]()
        for route in delivered:
            teams.setdefault(route.tasks[0], []).append(route.worker)
        table = pd.DataFrame(
            [route.details for route in delivered], columns=["finish", "pay"], dtype=float
        )
        mates = [[ids[w] for w in teams[r.tasks[0]] if w != r.worker] for r in delivered]
        table.insert(0, "teammates", [", ".join(names) for names in mates])
        return table.set_axis([route.worker for route in delivered])

    def shares_in_words(self, delivered: Sequence[Route]) -> dict[int, list[tuple[str, str]]]:
        return {
            worker: [
                ("Teammates", mates or "none"),
                ("Finish", self.face.moment(end)),
                ("Pay", number(pay)),
            ]
            for worker, mates, end, pay in self.shares(delivered).itertuples()
        }

    def who_could(self, tasks: Ints, routes: Sequence[Route] = ()) -> Ints:
        """For each task, a member of a team of idle workers that could earn by it; or NOBODY."""
        return self._member(self.idle(routes), tasks, self._pays_until())

    def punctual(self, tasks: Ints) -> Bools:
        one = self.instance.with_columns(tasks={"workload": 0.0}, workers={"radius": np.inf})
        return Teams(one, self.world, {})._member(self.idle(()), tasks, self.closes) != NOBODY

    def near(self, tasks: Ints) -> Bools:
        return self._member(self.idle(()), tasks, np.full(len(self.closes), np.inf)) != NOBODY

    def unpaid(self, tasks: Ints) -> Bools:
        in_time = self._member(self.idle(()), tasks, self.closes) != NOBODY
        return np.asarray(in_time & (self.who_could(tasks) == NOBODY))

    def _pays_until(self) -> Floats:
        reward, penalty, expected = map(
            self.instance.task_column, ("reward", "penalty", "expected")
        )
        lasts = np.divide(reward, penalty, out=np.full(len(reward), np.inf), where=penalty > 0)
        last = np.minimum(self.closes[: len(reward)], expected + lasts - 2 * TOLERANCE)
        return np.where(reward > 0, last, -np.inf)

    def _member(self, workers: Ints, tasks: Ints, closes: Floats) -> Ints:
        clock = self.world.clock
        ranges = self.instance.worker_column("radius") + TOLERANCE
        to_do = self.instance.task_column("workload")[tasks].astype(float)
        found = np.full(len(tasks), NOBODY)
        for rows, pending in batches(len(workers), found):
            some, last = workers[rows], closes[tasks[pending]].max() + TOLERANCE
            reach = driving_time(clock, self.start[some], last) * self.speed[some]
            row, place, length = self.around(
                self.instance.worker_points[some], tasks[pending], np.minimum(reach, ranges[some])
            )
            worker, place = some[row], pending[place]
            leave = np.maximum(self.start[worker], self.opens[tasks[place]])
            arrive = after(clock, leave, length / self.speed[worker])
            spare = closes[tasks[place]] + TOLERANCE - arrive
            helps = spare >= 0
            to_do -= np.bincount(place[helps], spare[helps], len(tasks))
            enough = helps & (to_do[place] <= 0)
            found[place[enough]] = worker[enough]
        return found
