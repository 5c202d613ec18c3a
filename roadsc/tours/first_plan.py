"""A plan to start from, in half a second for a city: a worker goes on to the task that costs least.

This is Solomon's time-oriented nearest neighbour, with rewards. A task costs the time until it is
finished, plus a share of the time that it could still have waited, for each unit of its reward.
What is picked up is dropped off at once.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.progress import step
from roadsc.base.solving import Route, Run
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import Oracle, distance
from roadsc.tours.jobs import has_room, job_table, start_of, worker_table
from roadsc.tours.model import NEVER, Model
from roadsc.tours.records import Records, record

_URGENCIES = 0.01, 0.03, 0.1, 0.3  # those shares; no one of them suits every instance
_URGENT_SHARE, _PLAIN_SHARE = 0.5, 0.1  # of the time, after which no plan of that kind is begun
_TURNS_PER_SLICE = 512
_ROUNDING = 1 + 1e-9
# `earlier` is the same worker's visit before this one, or -1. `there` is the way from that.
VISIT = record(worker=int, task=int, start=float, earlier=int, there=float)


class _Terms(NamedTuple):
    urgency: float
    horizon: float  # no task counts as due later
    by_clock: bool
    least_stay: float  # of any task
    most_reward: float


def first_plan(model: Model, space: Space, run: Run) -> list[Route]:
    """The best of a few plans, as time allows. If it runs out, some workers get no tasks."""
    builder, seconds = _Builder(model, space, lambda: run.remaining(10)), run.remaining(10)

    def worth_it(share: float) -> bool:
        return not builder.complete and run.remaining(10) >= (1 - share) * seconds

    # Workers with little time to spare have little choice, so they choose first. Those who are
    # alike take turns with the others, or one shift would take the pick of all the tasks.
    metres = (model.worker_closes - model.worker_release) * model.speed - builder.direct
    tightest = np.lexsort((run.rng().random(model.workers), metres))
    with step("Making a first plan"):
        builder.build(_URGENCIES[0], tightest)
        for k, urgency in enumerate(_URGENCIES[1:]):
            if worth_it(_URGENT_SHARE) and builder.build(urgency, tightest):
                continue
            if k == 0 and worth_it(_URGENT_SHARE):  # more did not help, so try less
                builder.build(0.0, tightest)
            break
        for by_clock in (False, True):  # the nearest task: worker by worker, and all at once
            if worth_it(_PLAIN_SHARE):
                builder.build(0.0, np.arange(model.workers), by_clock)
    return routes_of_visits(builder.visits)


def nearest_first(model: Model, space: Space, run: Run, by_clock: bool) -> tuple[Records, bool]:
    """The visits of one plan without urgency, and whether the run's time limit cut it short."""
    builder = _Builder(model, space, run.remaining)
    builder.build(0.0, np.arange(model.workers), by_clock)
    return builder.visits, builder.cut_short


def routes_of_visits(visits: Records) -> list[Route]:
    """Routes from records of VISIT, which are in order for each worker."""
    routes: dict[int, Route] = {}
    for worker, task, start, *_ in visits.tolist():
        route = routes.get(worker) or routes.setdefault(worker, Route(worker, []))
        route.tasks.append(task)
        route.arrivals.append(start)
    return list(routes.values())


class _Builder:
    """Builds plans and keeps the best."""

    def __init__(self, model: Model, space: Space, left: Callable[[], float]) -> None:
        self._model, self._space, self._left = model, space, left
        tasks, self._workers = job_table(model, space), worker_table(model, space)
        tasks = tasks[np.argsort(tasks["x"], kind="stable")]
        self._tasks, self.direct = tasks[tasks["reward"] > 0], self._workers["direct"]
        # Deadlines that are all the same, or none, make no task more urgent than another.
        due = np.unique(model.closes)
        self._horizon = float(due[due < NEVER / 2].max(initial=0)) if len(due) > 1 else 0.0
        self._reward, self.visits = 0.0, np.zeros(0, VISIT)
        self.cut_short = False

    @property
    def complete(self) -> bool:
        """Whether the best plan has every task that earns anything."""
        return bool(len(self.visits) == self._tasks["left"].sum())

    def build(self, urgency: float, order: Ints, by_clock: bool = False) -> bool:
        """Workers go in `order`, or whoever is free first. Returns whether the plan is the best."""
        tasks, workers, count = self._tasks, self._workers[order], 0
        clocks, visits = workers["clock"].copy(), np.zeros(0, VISIT)
        while (clocks < np.inf).any():
            # Tasks that are done or have expired would only slow the walk down.
            tasks = tasks.compress((tasks["left"] > 0) & (tasks["closes"] >= clocks.min()))
            self.cut_short = bool(len(tasks) and count and self._left() <= 0)
            if self.cut_short or not len(tasks):
                break
            workers["row"] = np.searchsorted(tasks["x"], workers["x"])
            if count + _TURNS_PER_SLICE > len(visits):
                visits = np.resize(visits, 2 * count + _TURNS_PER_SLICE)
            extremes = float(tasks["stay"].min()), float(tasks["reward"].max())
            terms = _Terms(urgency, self._horizon, by_clock, *extremes)
            question = self._space.oracle, tasks, workers, self._model.able, terms
            count = _take_turns(*question, clocks, visits, count)
        visits = visits[:count]
        if (reward := self._model.reward[visits["task"]].sum()) <= self._reward:
            return False
        self._reward, self.visits = reward, visits
        return True


@lean
def _take_turns(
    oracle: Oracle,
    tasks: np.ndarray,
    workers: np.ndarray,
    able: Bools,
    terms: _Terms,
    clocks: Floats,
    visits: np.ndarray,
    count: int,
) -> int:
    """Add to the `count` visits, and count them again. The clock of a worker who is done is inf."""
    w = 0
    for _ in range(_TURNS_PER_SLICE):
        while clocks[w] == np.inf and w + 1 < len(clocks):
            w += 1
        for other in range(len(clocks) if terms.by_clock else 0):
            if clocks[other] < clocks[w] or (clocks[other] == clocks[w] and other < w):
                w = other
        if clocks[w] == np.inf:
            break
        worker, visit = workers[w], visits[count]
        row = _cheapest(oracle, tasks, worker, able[worker.number], terms, visits, visit)
        clocks[w] = np.inf
        if row >= 0:
            task = tasks[row]
            visit.worker, visit.earlier = worker.number, worker.last
            worker.here, worker.x, worker.y, worker.row = task.task, task.task_x, task.task_y, row
            while worker.row > 0 and tasks[worker.row - 1].x > worker.x:  # after a pickup
                worker.row -= 1
            while worker.row + 1 < len(tasks) and tasks[worker.row].x < worker.x:
                worker.row += 1
            from_start = task.first == task.task
            worker.peak = worker.peak + task.load if from_start else max(worker.peak, task.load)
            worker.max_tasks -= 1
            clocks[w] = worker.clock = visit.start + task.stay + worker.stay
            worker.last, count = count, count + 1
            task.left -= 1
            task.taken += 1
    return count


@lean
def _cheapest(
    oracle: Oracle,
    tasks: np.ndarray,
    worker: Any,
    able: Bools,
    terms: _Terms,
    visits: np.ndarray,
    visit: Any,
) -> int:
    """Walk outwards through the tasks, which are in order of x, until none can cost less.

    Fills in the `visit`, and returns its task's row or -1. Of equals, the nearest is taken, and
    of those the first listed.
    """
    best, least, radius = -1, np.inf, (worker.closes - worker.clock) * worker.speed
    offset, near = 0, True
    while near:
        near = False
        for row in (worker.row + offset, worker.row - 1 - offset):
            if row < 0 or row >= len(tasks) or abs(tasks[row].x - worker.x) > radius:
                continue
            task, near = tasks[row], True
            dx, dy = task.x - worker.x, task.y - worker.y
            if (dx * dx + dy * dy > radius * radius) | (task.left == 0):
                continue
            if not (able[task.needs] and has_room(worker, task)):
                continue
            start, cost, there = _appraise(oracle, worker, task, terms, least)
            second = there > visit.there or (there == visit.there and task.task > visit.task)
            if cost == np.inf or (cost == least and second):
                continue
            earlier = worker.last if task.taken else -1  # no worker does a task twice
            while earlier >= 0 and visits[earlier].task != task.task:
                earlier = visits[earlier].earlier
            if earlier < 0:
                best, least = row, cost
                visit.task, visit.start, visit.there = task.task, start, there
                travel = least * terms.most_reward * _ROUNDING - terms.least_stay - worker.stay
                radius = min(radius, travel * worker.speed)
        offset += 1
    return best


@lean
def _appraise(
    oracle: Oracle, worker: Any, task: Any, terms: _Terms, most: float
) -> tuple[float, float, float]:
    """A next task's start, cost (inf if over `most`, or if anyone is late) and the way there."""
    there = math.sqrt((task.x - worker.x) ** 2 + (task.y - worker.y) ** 2)
    back = math.sqrt((task.task_x - worker.end_x) ** 2 + (task.task_y - worker.end_y) ** 2)
    start = cost = 0.0
    for known in range(3):  # how many of the two straight lines have given way to true distances
        if known:
            a, b = (worker.here, task.first) if known == 1 else (task.task, worker.end)
            length = distance(oracle, a, b)
            there, back = (length, back) if known == 1 else (there, length)
        start = start_of(worker, task, there, back)
        finish = start + task.stay + worker.stay
        slack = max(min(min(task.closes, worker.closes), terms.horizon) - start, 0.0)
        cost = (finish - worker.clock + terms.urgency * slack) / task.reward
        if cost == np.inf or cost > most * (1.0 if known else _ROUNDING):
            return start, np.inf, there
    return start, cost, there
