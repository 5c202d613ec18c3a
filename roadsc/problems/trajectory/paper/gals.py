"""GALS, section VIII-A: assign globally by min-cost flow, schedule locally, and repeat."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from roadsc.base.progress import step
from roadsc.base.slices import share_of
from roadsc.base.solving import Run, Solution
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.shared import flow
from roadsc.problems.trajectory.detours import Budget, Detour, MaxDetours
from roadsc.problems.trajectory.model import Model
from roadsc.problems.trajectory.stages.reach import Reach, reaches


def gals(
    instance: Instance,
    space: Space,
    run: Run,
    *,
    budget: Budget = "distance",
    max_detours: MaxDetours = None,
) -> Solution:
    """Match tasks to workers by min-cost flow, insert those that fit, and repeat with the rest."""
    model = Model(instance, space, budget)
    left, most = partial(model.time_left, run), max_detours or model.tasks
    found, complete = reaches(model, run, share_of(left, 0.4))
    walks = [_Walk(model, worker, reach, most) for worker, reach in found.items()]
    free, active, rounds = np.ones(model.tasks, bool), walks, 0
    with step("Matching and inserting"):
        while left() > 0 and (active := _match_and_insert(active, free, left)):
            rounds += 1
    detours = {walk.worker: walk.detours() for walk in walks if walk.visits}
    solution = model.solution(detours, complete=complete and left() > 0)
    solution.stats["rounds"] = rounds
    return solution


def _match_and_insert(
    walks: list["_Walk"], free: Bools, left: Callable[[], float]
) -> list["_Walk"]:
    """One round. Returns the walks that may take more; none if no task fitted anywhere."""
    to_offer, waiting = share_of(left, 0.4), walks[::-1]
    offers: list[tuple[_Walk, Ints, Floats]] = []
    while waiting and (not offers or to_offer() > 0):
        walk = waiting.pop()
        if walk.room and len((offer := walk.offers(free))[0]):
            offers.append((walk, *offer))
    if not offers:
        return []
    active, rows, costs = map(list, zip(*offers, strict=True))
    who = np.repeat(np.arange(len(active)), [len(some) for some in rows])
    task = np.concatenate([walk.reach.tasks[some] for walk, some, _ in offers])
    row, cost = np.concatenate(rows), np.concatenate(costs)
    room = [walk.room for walk in active], np.ones(len(free))
    chosen = flow.assign(who, task, *room, cost=cost, time_left=share_of(left, 0.5))
    # A worker's first insertion always fits, so every round makes progress.
    for edge in chosen[np.argsort(cost[chosen], kind="stable")]:
        if left() <= 0:
            break
        free[task[edge]] = not active[who[edge]].insert(row[edge])
    return [*reversed(waiting), *active]


class _Walk:
    """A trajectory with tasks inserted.

    Each of its points is there twice, so that going out and back is an insertion like any other.
    A node is a position on the trajectory, or ~row for a task of the worker's reach.
    """

    def __init__(self, model: Model, worker: int, reach: Reach, max_detours: int) -> None:
        self.model, self.worker, self.reach = model, worker, reach
        self.room, self.left, self.visits = int(model.capacity[worker]), model.budget[worker], 0
        self.detours_left = max_detours
        along, self.passes, self.due, _ = model.points(np.array([worker]))
        self.nodes = np.arange(2 * len(along)) // 2
        self.legs = np.diff(along[self.nodes])
        # Times are in metres driven since the start, as in the planners.
        start, speed = model.start[worker], model.speed[worker]
        self.opens = (model.release[reach.tasks] - start) * speed
        self.closes = (model.deadline[reach.tasks] - start) * speed
        self.stay = model.service[reach.tasks] * speed
        self._schedule()

    def offers(self, free: Bools) -> tuple[Ints, Floats]:
        """The rows of the free tasks that fit, and the least that each would add."""
        rows = np.flatnonzero(free[self.reach.tasks])
        added = self._insertions(rows)[0].min(axis=1)
        return rows[added < np.inf], added[added < np.inf]

    def insert(self, row: int) -> bool:
        """Put a task where it adds least, if it fits anywhere."""
        added, spend, out, back = (values[0] for values in self._insertions(np.array([row])))
        gap = added.argmin()
        if added[gap] == np.inf:
            return False
        self.detours_left -= int(self.nodes[gap : gap + 2].min() >= 0)
        self.nodes = np.concatenate([self.nodes[: gap + 1], [~row], self.nodes[gap + 1 :]])
        self.legs = np.concatenate([self.legs[:gap], [out[gap], back[gap]], self.legs[gap + 1 :]])
        self.room, self.left, self.visits = self.room - 1, self.left - spend[gap], self.visits + 1
        self._schedule()
        return True

    def detours(self) -> list[Detour]:
        """The runs of tasks between two points of the trajectory."""
        nodes, tasks = self.nodes, self.reach.tasks
        return [
            Detour(int(nodes[a]), tasks[~nodes[a + 1 : b]].tolist(), int(nodes[b]))
            for a, b in pairwise(np.flatnonzero(nodes >= 0).tolist())
            if b > a + 1
        ]

    def _schedule(self) -> None:
        """The earliest time to leave each node, and the latest to come that keeps all on time."""
        task, position = self.nodes < 0, np.maximum(self.nodes, 0)
        row, passes = np.where(task, ~self.nodes, 0), self.passes[position]
        stay = np.where(task, self.stay[row], 0.0)
        takes = np.where(task[:-1] | task[1:], self.legs, np.diff(passes)) + stay[:-1]
        taken = np.concatenate([[0.0], np.cumsum(takes)])
        # Nobody leaves a point ahead of a timetable, and only an ingress has a time to keep.
        opens = np.where(task, self.opens[row], passes if self.model.timed[self.worker] else 0.0)
        due = np.where(task, self.closes[row], self.due[position])
        closes = np.where(task | np.roll(task, 1), due, np.inf)
        self.earliest = taken + np.maximum.accumulate(opens - taken) + stay
        self.latest = np.minimum(due, taken + np.minimum.accumulate((closes - taken)[::-1])[::-1])

    def _insertions(self, rows: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        """By task and gap: the cost (inf if it does not fit), the budget spent, and both legs."""
        reach, nodes, is_task = self.reach, self.nodes, self.nodes < 0
        position = np.maximum(nodes, 0)
        out, back = reach.out[rows][:, position], reach.back[rows][:, position]
        if self.visits:
            new, old = reach.tasks[rows, None], reach.tasks[~nodes[is_task]]
            out[:, is_task] = self.model.space.pairs(old, new)
            back[:, is_task] = self.model.space.pairs(new, old)
        out, back = out[:, :-1], back[:, 1:]
        added = np.maximum(out + back - self.legs, 0.0)
        new_detour = ~(is_task[:-1] | is_task[1:])
        # A new detour's distance includes the leg that it replaces.
        spend = np.where(new_detour & (self.model.credit == 0), out + back, added)
        spend[:, new_detour & (self.detours_left == 0)] = np.inf
        begin = np.maximum(self.earliest[:-1] + out, self.opens[rows, None])
        rejoin = begin + self.stay[rows, None] + back
        on_time = (begin <= self.closes[rows, None]) & (rejoin <= self.latest[1:])
        return np.where(on_time & (spend <= self.left), added, np.inf), spend, out, back
