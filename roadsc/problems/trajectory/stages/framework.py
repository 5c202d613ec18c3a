"""Algorithm 1, the three stages, once or batch by batch: group, plan, assign."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np

from roadsc.base import clock
from roadsc.base.slices import share_of
from roadsc.base.solving import Run, Solution
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Ints
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.shared import flow
from roadsc.problems.trajectory.detours import Budget, Detour
from roadsc.problems.trajectory.model import Model
from roadsc.problems.trajectory.stages.grouping import group
from roadsc.problems.trajectory.stages.planning import Pairs, Planner, plan_pairs

DEFAULT_RANGE = 500.0
_PLANNING_SHARE = 0.85  # of the time; the rest is for assigning

Grouping = Annotated[Literal["greedy", "spanning", "dbscan"], Option("how coalitions are formed")]
GroupSize = Annotated[
    int | None,
    Option("most tasks in a coalition; by default the median capacity, in best no limit", low=1),
]
GroupRange = Annotated[float, Option("most metres between two tasks of a coalition", low=0)]
Batch = Annotated[
    float | None,
    Option("seconds between batches; by default all is known in advance", low=1e-3, high=1e12),
]


def assign_greedily(pairs: Pairs, sizes: Ints, left: Callable[[], float]) -> list[int]:
    """Algorithm 3, lines 9 to 12: the largest coalitions first, and of those the cheapest pairs."""
    busy = np.zeros(pairs.worker.max(initial=0) + 1, bool)
    taken, chosen, size = np.zeros(len(sizes), bool), [], sizes[pairs.coalition]
    for largest in np.flatnonzero(np.bincount(sizes))[::-1]:
        rows = np.flatnonzero((size == largest) & ~busy[pairs.worker])
        rows = rows[np.lexsort((pairs.coalition[rows], pairs.worker[rows], pairs.cost[rows]))]
        for part in np.array_split(rows, len(rows) // 512 + 1):  # NumPy drops most, part by part
            part = part[~busy[pairs.worker[part]] & ~taken[pairs.coalition[part]]]
            ends = pairs.worker[part].tolist(), pairs.coalition[part].tolist()
            for row, worker, coalition in zip(part.tolist(), *ends, strict=True):
                if not (busy[worker] or taken[coalition]):
                    busy[worker] = taken[coalition] = True
                    chosen.append(row)
    return chosen


def assign_by_flow(pairs: Pairs, sizes: Ints, left: Callable[[], float]) -> list[int]:
    """The most tasks, and then the least detour cost."""
    ones = np.ones(pairs.worker.max(initial=0) + 1), np.ones(len(sizes))
    gain = sizes[pairs.coalition]
    ends = pairs.worker, pairs.coalition
    return list(flow.assign(*ends, *ones, gain=gain, cost=pairs.cost, time_left=left))


def _median(capacity: Ints) -> int:
    return int(np.sort(capacity)[(len(capacity) - 1) // 2])


class Method(NamedTuple):
    """One of the paper's algorithms."""

    planner: Planner
    pruning: str  # "g" for task-based, "t" for trajectory-based
    assign: Callable[[Pairs, Ints, Callable[[], float]], list[int]] = assign_greedily
    seconds: float = math.inf  # the default time limit


@dataclass
class Framework:
    """Runs a method, and keeps what has been assigned so far."""

    model: Model
    run: Run
    method: Method
    grouping: str
    size: int | None
    reach: float

    def __post_init__(self) -> None:
        self.detours: dict[int, list[Detour]] = {}
        self._starts: dict[int, float] = {}
        self._open = np.ones(self.model.tasks, bool)
        self._idle = np.isin(np.arange(len(self.model.start)), self.model.able)
        self._rng, self._complete = self.run.rng(), True
        names = "batches", "coalitions", "pairs_planned", "pairs_valid", "exits_tried"
        self._stats = dict.fromkeys([*names, "grouping_seconds", "planning_seconds"], 0.0)

    def assign(self, batch: float | None) -> bool:
        """Assign all at once, or every `batch` seconds what is there. False if it was cut short."""
        model = self.model
        if batch is None:
            self._stages(np.arange(model.tasks), model.able, -math.inf)
        else:
            for now in self._batch_times(batch):
                due = self._open & (model.release <= now + TOLERANCE) & (model.deadline >= now)
                ready = self._idle & (model.start <= now + TOLERANCE)
                self._stages(np.flatnonzero(due), np.flatnonzero(ready), now)
        return self._complete

    def solve(self, batch: float | None) -> Solution:
        """Assign, and write the plan."""
        model, complete = self.model, self.assign(batch)
        solution = model.solution(self.detours, self._starts, complete=complete)
        solution.stats = {
            name: round(value, 4) if name.endswith("seconds") else int(value)
            for name, value in self._stats.items()
        }
        if self.size is None and len(np.unique(model.capacity[model.able])) > 1:
            solution.notes.append(
                "Capacities differ, and coalitions are formed for the median one. "
                "Set --group-size, or use best, which fits each coalition to its worker."
            )
        return solution

    def _left(self) -> float:
        return self.model.time_left(self.run, self.method.seconds)

    def _batch_times(self, interval: float) -> Iterator[float]:
        """Multiples of the interval, but only those after something came, went or was assigned."""
        releases = np.concatenate([self.model.release, self.model.start])
        expiries = np.floor(self.model.deadline[self.model.deadline < math.inf] / interval) + 1
        news = np.union1d(np.ceil((releases - TOLERANCE) / interval), expiries).tolist()
        for number, following in zip(news, [*news[1:], math.inf], strict=False):
            assigned = -1
            while number < following and assigned < len(self.detours):
                if self._left() <= 0:
                    self._complete = False
                    return
                assigned = len(self.detours)
                yield number * interval
                number += 1

    def _stages(self, tasks: Ints, workers: Ints, now: float) -> None:
        if not len(tasks) or not len(workers):
            return
        model, method, began = self.model, self.method, clock.now()
        size = min(self.size or _median(model.capacity[workers]), len(tasks))
        coalitions = group(model.space, tasks, self.grouping, size, self.reach, self._rng)
        sizes, start, grouped = np.diff(coalitions.first), np.maximum(model.start, now), clock.now()
        to_plan = share_of(self._left, _PLANNING_SHARE)
        pairs = plan_pairs(
            model,
            workers,
            start,
            coalitions,
            method.planner,
            method.pruning,
            threads=self.run.threads,
            wanted=lambda: to_plan() > 0,
        )
        figures = 1, len(sizes), pairs.planned, len(pairs.cost), pairs.exits
        for name, value in zip(
            self._stats, (*figures, grouped - began, clock.now() - grouped), strict=True
        ):
            self._stats[name] += value
        chosen = method.assign(pairs, sizes, self._left)
        self._complete &= pairs.complete and self._left() > 0
        first, member = coalitions.first.tolist(), coalitions.member.tolist()
        for row in chosen:
            worker, coalition = int(pairs.worker[row]), pairs.coalition[row]
            egress, ingress, *order = pairs.route[row, : sizes[coalition] + 2].tolist()
            visits = [member[first[coalition] + place] for place in order]
            self.detours[worker] = [Detour(egress, visits, ingress)]
            self._open[visits], self._idle[worker] = False, False
            if now > model.start[worker]:
                self._starts[worker] = now


def as_algorithm(method: Method, summary: str) -> Callable[..., Solution]:
    """A method as `solve` calls it, with the options that all three-stage methods take."""

    def algorithm(
        instance: Instance,
        space: Space,
        run: Run,
        *,
        budget: Budget = "distance",
        grouping: Grouping = "greedy",
        group_size: GroupSize = None,
        group_range: GroupRange = DEFAULT_RANGE,
        batch: Batch = None,
    ) -> Solution:
        model = Model(instance, space, budget)
        return Framework(model, run, method, grouping, group_size, group_range).solve(batch)

    algorithm.__doc__ = summary
    return algorithm
