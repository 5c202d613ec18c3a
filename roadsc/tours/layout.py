"""A model laid out as stops and workers for the search, and plans as the search passes them on."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from roadsc.base.solving import Route
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.tours.model import Model
from roadsc.tours.records import NONE, UNMEASURED, WORKER, Records, blank, blank_stops, fill
from roadsc.tours.rules import Stop, route_of, stops_of

_MOST_COPIES = 200_000  # of tasks that several workers may do, beyond those of the first plan


class Visits(NamedTuple):
    """Who makes which stop of a layout. Each worker's are in the order of the route."""

    workers: Ints
    stops: Ints

    @classmethod
    def joined(cls, parts: Iterable["Visits"]) -> "Visits":
        """From the visits of different workers."""
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def only(self, kept: Bools) -> "Visits":
        """Some of the visits."""
        return Visits(self.workers[kept], self.stops[kept])


class Scored(NamedTuple):
    """Visits with their reward and their cost."""

    visits: Visits
    reward: float
    cost: float

    @classmethod
    def joined(cls, parts: "list[Scored]") -> "Scored":
        """From the plans of different workers."""
        visits, rewards, costs = zip(*parts, strict=True)
        return cls(Visits.joined(visits), sum(rewards), sum(costs))

    def rank(self) -> tuple[float, float]:
        """Greater for the better plan. Rounded, since sums in another order differ a little."""
        return float(f"{self.reward:.11e}"), -self.cost


class Layout:
    """A job for each of the `usable` tasks, and a copy for each further worker who may do it.

    The stops are the jobs, task by task, then their pickups, the workers' heads and their ends.
    `task` has the task of each but the last two kinds. `held` counts a known plan's visits by task.
    """

    def __init__(
        self, model: Model, space: Space, usable: Ints, held: Ints, kinds: tuple[np.dtype, np.dtype]
    ) -> None:
        self.model = model
        fair = max(8, _MOST_COPIES // max(1, (model.max_workers[usable] > 1).sum()))
        copies = np.minimum(model.max_workers, held + fair)[usable]
        task = np.repeat(usable, copies)
        self.jobs = jobs = len(task)
        self.first_job = np.full(model.tasks, NONE)
        self.first_job[usable] = np.cumsum(copies) - copies
        picked = np.flatnonzero(model.has_pickup[task])
        self.task = np.r_[task, task[picked]]
        self.stops = stops = blank_stops(len(self.task) + 2 * model.workers, kinds[0])
        last = stops[:jobs]
        fill(last, site=task, opens=model.release[task], closes=model.closes[task], is_job=True)
        fill(last, stay=model.service[task], change=-model.load[task], needs=model.needs[task])
        fill(last, reward=model.reward[task], since=model.first_release[task])
        ring = np.where(np.diff(task, append=-1) == 0, np.arange(jobs) + 1, self.first_job[task])
        stops["twin"][:jobs] = np.where(ring == np.arange(jobs), NONE, ring)
        pickups, t = jobs + np.arange(len(picked)), task[picked]
        fill(stops, pickups, site=model.pickup[t], partner=picked, change=model.load[t])
        fill(stops, pickups, opens=model.pickup_release[t], closes=model.pickup_closes[t])
        fill(stops, pickups, stay=model.pickup_service[t])
        stops["partner"][picked] = pickups
        heads = len(self.task) + np.arange(model.workers)
        self.workers = empty_routes(model, stops, heads, heads + model.workers, kinds[1])
        stops["x"], stops["y"] = (space.xy[stops["site"]] * space.oracle["floor"]).T

    def visits(self, routes: Iterable[Route]) -> Visits:
        """A plan by the numbers of these stops."""
        free, partner, made = self.first_job.tolist(), self.stops["partner"].tolist(), []
        for route in routes:
            for task, kind in stops_of(route, self.model.pickup):
                made.append((route.worker, free[task] if kind == "task" else partner[free[task]]))
                free[task] += kind == "task"
        return Visits(*np.array(made, np.int64).reshape(-1, 2).T.copy())

    def routes(self, visits: Visits, starts: Floats) -> list[Route]:
        """A plan as routes, given when each visit's service starts."""
        timed: dict[int, list[tuple[Stop, float]]] = {}
        columns = (*visits, self.task[visits.stops], starts)
        for worker, stop, task, start in zip(*(part.tolist() for part in columns), strict=True):
            kind = "task" if stop < self.jobs else "pickup"
            timed.setdefault(worker, []).append((Stop(task, kind), start))
        return [route_of(worker, stops) for worker, stops in timed.items()]


def empty_routes(
    model: Model, stops: Records, heads: Ints, ends: Ints, kind: np.dtype = WORKER
) -> Records:
    """The workers' records, and these stops as the two ends of their routes, yet to be timed."""
    rows, last = np.arange(model.workers), np.where(model.open_ended, NONE, model.end)
    fill(stops, heads, site=model.start, leave=model.worker_release, next=ends, worker=rows)
    fill(
        stops, ends, site=last, closes=model.worker_closes, prev=heads, worker=rows, leg=UNMEASURED
    )
    workers = blank(kind, model.workers, head=heads, fixed=heads, end=ends, speed=model.speed)
    fill(workers, stay=model.worker_service, lead=model.lead)
    fill(workers, max_load=model.max_load, max_tasks=model.max_tasks)
    return workers
