"""What the search knows of a model, and one thread's share of the work on it."""

from dataclasses import replace
from functools import cached_property, partial
from threading import Lock
from typing import NamedTuple

import numpy as np

from roadsc.base.solving import Route, Run
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.compiled.queries import by_neighbourhood
from roadsc.metrics.compiled.record import ROADS
from roadsc.tours.anneal import anneal, load, unload
from roadsc.tours.layout import Layout, Scored, Visits
from roadsc.tours.model import Model
from roadsc.tours.neighbours import near_stops, partners
from roadsc.tours.rearrange import insert_all
from roadsc.tours.records import NONE, workspace
from roadsc.tours.region import ELSEWHERE, REGION_STOP, REGION_WORKER, Region, new_region

_MOST_PAIRED = 2**17  # cells, which pair by pair take 25 ms and spare compiling the road matrix
_MOST_TRANSPOSED = 2**22  # cells, beyond which a copy would cost more than it saves
_CELLS_PER_SECOND = 2e7  # a table is worth making if the search may run a second per this many
STEPS_PER_SECOND = 5e4  # by which a limit on iterations is taken for a time
MOST_TABLED = 1500  # stops of a subproblem that has a table of its own
_MEMO = 2**16


class Costs(NamedTuple):
    """What a metre costs, a second of work, and a second from a task's release to its end."""

    per_metre: float = 0.0
    per_second: float = 0.0
    per_wait: float = 0.0


WORK = Costs(per_second=1.0)  # which is what tasks compete for
PREFERENCES = {"travel": Costs(per_metre=1.0), "soon": Costs(per_second=1e-6, per_wait=1.0)}


class Acceptance(NamedTuple):
    """How readily a worse plan is accepted.

    `temperature` is in typical rewards of a visit, and `price` in those for its typical cost.
    A share of the steps may be `rearranging`, as `anneal` explains. With a `fine`, plans on the way
    may be overloaded. They pay at first so much for each unit too many.
    """

    temperature: float
    price: float
    rearranging: float = 0.0
    fine: float = 0.0


class Table(NamedTuple):
    """The distances between some points. The last site stands for the end of an open route."""

    outward: Floats
    inward: Floats
    site: Ints  # by point, and last for NONE

    @classmethod
    def of(cls, space: Space, points: Ints, threads: int | None) -> "Table":
        points = np.unique(points[points != NONE])
        points = points[by_neighbourhood(space.xy[points], 16)]  # near points share cache lines
        site = np.full(len(space) + 1, len(points))
        site[points] = np.arange(len(points))
        padded = np.r_[points, points[:1]]
        if len(points) ** 2 <= _MOST_PAIRED:
            outward = space.pairs(padded[:, None], padded)
        else:
            outward = space.matrix(padded, padded, threads=threads)
        outward[-1] = outward[:, -1] = 0.0
        if outward.size > _MOST_TRANSPOSED:
            return cls(outward, outward[:0], site)
        return cls(outward, np.ascontiguousarray(outward.T), site)


class ProblemData:
    """What all subproblems read and none changes. It has room for the plan `start`."""

    def __init__(
        self, model: Model, space: Space, run: Run, takers: Ints, usable: Ints, start: list[Route]
    ) -> None:
        self.model, self.space, self.usable = model, space, usable
        held = np.bincount([t for route in start for t in route.tasks] or [0], None, model.tasks)
        self.layout = layout = Layout(model, space, usable, held, (REGION_STOP, REGION_WORKER))
        self.takers = takers[layout.task]
        reach = partners(model, space, run, of_tasks=False)
        self.reach = np.where(reach == NONE, NONE, layout.first_job[reach])
        self._run, self._near, self._finding = run, dict[Costs, Ints](), Lock()
        bare = model.to_end(space, model.start, np.arange(model.workers))
        in_time = model.worker_release + bare / model.speed <= model.worker_closes
        self.bare = np.where(in_time, bare, 0.0)
        steps = np.inf if run.iterations is None else run.iterations
        seconds = min(run.remaining(10), steps / STEPS_PER_SECOND)
        cells = len(np.unique(layout.stops["site"])) ** 2
        worth_it = cells <= max(1e6, seconds * _CELLS_PER_SECOND)
        self.table = None
        if worth_it and 8 * cells <= run.memory_limit / 2:
            self.table = Table.of(space, layout.stops["site"], run.threads)

    def near(self, costs: Costs, stops: Ints | None = None) -> Ints:
        """By stop, the nearest among some `stops`, by default all.

        Tasks compete with those of the same time, but routes are shortened by trading with any
        that pass nearby.
        """
        every, weight = self.layout.stops[: len(self.layout.task)], 0.5 if costs == WORK else 0.07
        if stops is None:
            with self._finding:  # threads ask at the same time
                if costs not in self._near:
                    question = self.model, self.space, every, self._run
                    self._near[costs] = near_stops(*question, 64, weight)
            return self._near[costs]
        found = near_stops(self.model, self.space, every[stops], Run(threads=1), 24, weight)
        near = np.zeros((len(every), found.shape[1]), np.int64)
        near[stops] = stops[found]
        return near

    def between(self, tasks: Ints) -> Floats:
        """The distances among some of the usable tasks."""
        if self.table is None:
            return self.space.matrix(tasks, tasks)
        return self.table.outward[np.ix_(self.table.site[tasks], self.table.site[tasks])]


class Subproblem:
    """Some workers' routes, to be improved apart from the rest.

    `mine` marks those workers, and `free` the stops that they may make. By default it has all.
    With `own_table`, it measures all distances between these at once.
    """

    def __init__(
        self,
        data: ProblemData,
        visits: Visits,
        costs: Costs = WORK,
        mine: Bools | None = None,
        free: Bools | None = None,
        own_table: bool = False,
    ) -> None:
        layout, space, self._data, self._costs = data.layout, data.space, data, costs
        stops, workers = layout.stops.copy(), layout.workers.copy()
        if mine is not None and free is not None:
            workers["elsewhere"] = ~mine
            stops["worker"][: len(free)][~free] = ELSEWHERE
        fleet = np.flatnonzero(~workers["elsewhere"])
        seeds = np.flatnonzero(stops["worker"] == NONE)
        self._table = table = data.table  # the region holds only its address
        own_table = own_table and len(seeds) > 0 and len(fleet) > 0
        if own_table:
            used = np.r_[seeds, workers["head"][fleet], workers["end"][fleet]]
            self._table = table = Table.of(space, stops["site"][used], 1)
        search = costs._asdict()
        if table is not None:
            stops["site"] = table.site[stops["site"]]
            search |= {"table": table.outward.ctypes.data, "stride": len(table.outward)}
            search["inward"] = table.inward.ctypes.data if table.inward.size else 0
        slow = table is None and space.oracle["kind"] == ROADS
        work = workspace(space.oracle, _MEMO if slow else 0, **search)
        takers = data.takers
        if own_table:  # most takers are in other regions
            idle = np.setdiff1d(fleet, visits.workers)
            stand_ins = np.resize(idle if len(idle) else fleet, takers.shape)
            takers = np.where(workers["elsewhere"][takers], stand_ins, takers)
        lists = {"takers": takers, "reach": data.reach, "seeds": seeds}
        self._near = partial(data.near, costs, seeds if own_table else None)
        self._region = new_region(work, stops, workers, data.model.able, **lists)
        load(self._region, *visits)

    def anneal(self, seed: int, steps: int, acceptance: Acceptance) -> Scored:
        """Take steps from the routes as they are, and return the best plan met."""
        region, (visits, reward, cost) = self._with_neighbours, self.current()
        unit_reward = reward / max(1, region.workers["size"].sum())
        unit_cost = self._unit_cost(visits)
        region.search["unit_cost"], region.search["random"] = unit_cost, seed
        steps *= bool(len(region.seeds) and len(region.fleet))
        temperature, price, rearranging, region.search["fine"] = acceptance
        if self.fine:
            load(region, visits.workers[:0], visits.stops[:0])  # which judges the routes again
        terms = temperature * unit_reward, price * unit_reward / unit_cost, rearranging
        gained, spent = anneal(region, steps, *terms, 1e-9 * unit_reward)
        return Scored(self._visits(best=True), reward + gained, cost + spent)

    @property
    def fine(self) -> float:
        """The fine for excess load, to which the steps have come."""
        return float(self._region.search["fine"])

    def compile(self) -> None:
        """Compile the steps now, where the progress display sees it."""
        anneal(self._region, 0, 0.0, 0.0, 0.0, 0.0)

    def insert(self, jobs: Ints) -> bool:
        """Put these jobs, one by one, where each costs least. Returns whether all of them fit."""
        region, slices = self._with_neighbours, np.array_split(jobs, 1 + len(jobs) // 500)
        return all(insert_all(region, some) for some in slices)

    def current(self) -> Scored:
        """The routes as they are."""
        totals = (float(self._region.workers[name].sum()) for name in ("reward", "cost"))
        return Scored(self._visits(best=False), *totals)

    def feasible(self) -> bool:
        """Whether the routes as they are keep every rule."""
        return bool(self._region.workers["feasible"][self._region.fleet].all())

    def routes(self) -> list[Route]:
        """The routes as they are, with their times."""
        visits = self._visits(best=False)
        return self._data.layout.routes(visits, self._region.stops["start"][visits.stops])

    @cached_property
    def _with_neighbours(self) -> Region:
        """They take long to find, so a plan that is only scored or listed does without them."""
        return replace(self._region, near=self._near())

    def _visits(self, best: bool) -> Visits:
        workers, stops = np.empty((2, len(self._region.seeds)), np.int64)
        count = unload(self._region, best, workers, stops)
        return Visits(workers[:count], stops[:count])

    def _unit_cost(self, visits: Visits) -> float:
        """What a typical job adds to its route's cost."""
        region, data, costs = self._region, self._data, self._costs
        workers = region.workers[region.fleet]
        legs = region.stops["leg"][visits.stops]
        if not len(legs):
            return 1e-6
        if costs.per_second < 1:  # the long ways out from a depot say little about small changes
            seconds = np.median(legs / data.model.speed[visits.workers])
            return max(1e-6, costs.per_metre * _typical(legs) + costs.per_wait * seconds)
        # Most of a worker's bare trip is not time that tasks compete for.
        bare = (data.bare[region.fleet] / workers["speed"]).sum()
        return max(1e-6, (workers["cost"].sum() - 0.9 * bare) / workers["size"].sum())


def _typical(legs: Floats) -> float:
    return float(np.mean(np.minimum(legs, np.quantile(legs, 0.8))))
