"""Who could do a task of `team`."""

from collections.abc import Sequence

import numpy as np

from roadsc.base.solving import Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Floats, Ints
from roadsc.present.schedule import after, driving_time
from roadsc.present.tours import NOBODY, Tours, batches


class Teams(Tours):
    """A team is in time if its members, from their arrivals, have the workload's time together."""

    def who_could(self, tasks: Ints, routes: Sequence[Route] = ()) -> Ints:
        """For each task, a member of a team of idle workers that could earn by it; or NOBODY."""
        return self._member(self.idle(routes), tasks, self._pays_until())

    def punctual(self, tasks: Ints) -> Bools:
        one = self.instance.with_columns(tasks={"workload": 0.0}, workers={"radius": np.inf})
        return Teams(one, self.world)._member(self.idle(()), tasks, self.terms.closes) != NOBODY

    def near(self, tasks: Ints) -> Bools:
        return self._member(self.idle(()), tasks, np.full(len(self.terms.closes), np.inf)) != NOBODY

    def unpaid(self, tasks: Ints) -> Bools:
        in_time = self._member(self.idle(()), tasks, self.terms.closes) != NOBODY
        return np.asarray(in_time & (self.who_could(tasks) == NOBODY))

    def _pays_until(self) -> Floats:
        reward, penalty, expected = map(
            self.instance.task_column, ("reward", "penalty", "expected")
        )
        lasts = np.divide(reward, penalty, out=np.full(len(reward), np.inf), where=penalty > 0)
        last = np.minimum(self.terms.closes, expected + lasts - 2 * TOLERANCE)
        return np.where(reward > 0, last, -np.inf)

    def _member(self, workers: Ints, tasks: Ints, closes: Floats) -> Ints:
        terms, clock = self.terms, self.world.clock
        ranges = self.instance.worker_column("radius") + TOLERANCE
        to_do = self.instance.task_column("workload")[tasks].astype(float)
        found = np.full(len(tasks), NOBODY)
        for rows, pending in batches(len(workers), found):
            some, last = workers[rows], closes[tasks[pending]].max() + TOLERANCE
            reach = driving_time(clock, terms.start[some], last) * terms.speed[some]
            row, place, length = self.around(
                self.instance.worker_points[some], tasks[pending], np.minimum(reach, ranges[some])
            )
            worker, place = some[row], pending[place]
            leave = np.maximum(terms.start[worker], terms.opens[tasks[place]])
            arrive = after(clock, leave, length / terms.speed[worker])
            spare = closes[tasks[place]] + TOLERANCE - arrive
            helps = spare >= 0
            to_do -= np.bincount(place[helps], spare[helps], len(tasks))
            enough = helps & (to_do[place] <= 0)
            found[place[enough]] = worker[enough]
        return found
