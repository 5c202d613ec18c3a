"""The state of the paper's methods, in which workers take one task after another."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.jit.bundle import Bundle
from roadsc.base.solving import Route, Solution
from roadsc.base.types import Floats, Ints
from roadsc.problems.instance import Instance
from roadsc.problems.shared.tours import model_of

STOPPED = "Stopped at the time limit, while workers could still take tasks."

Worker = Any  # a record of WORKER

WORKER = np.dtype(
    [
        ("home", np.int64),
        ("speed", float),
        ("service", float),
        ("closes", float),  # the deadline, tolerance included
        ("here", np.int64),  # the point of the last task, or home
        ("clock", float),  # when that task is finished
    ]
)


@dataclass(frozen=True, eq=False)
class Progress(Bundle):
    """The tasks and workers, and who has done which task when."""

    workers: np.ndarray
    closes: Floats  # each task's deadline, tolerance included
    doer: Ints  # each task's worker, or -1
    arrival: Floats
    turn: Ints  # how many tasks were taken before this one

    @classmethod
    def of(cls, instance: Instance) -> "Progress":
        """Everyone at home, and nothing done."""
        model, count = model_of(instance), len(instance.task_ids)
        workers = np.zeros(model.workers, WORKER)
        workers["home"] = workers["here"] = model.start
        workers["speed"], workers["service"] = model.speed, model.worker_service
        workers["closes"] = model.worker_closes
        return cls(workers, model.closes, np.full(count, -1), np.zeros(count), np.full(count, -1))

    def solution(self, **stats: float) -> Solution:
        """The tasks done so far, as routes."""
        done = np.flatnonzero(self.doer >= 0)
        routes: dict[int, Route] = {}
        for task in done[np.argsort(self.turn[done])].tolist():
            worker = int(self.doer[task])
            route = routes.setdefault(worker, Route(worker, []))
            route.tasks.append(task)
            route.arrivals.append(float(self.arrival[task]))
        notes = idle_notes(len(done), len(self.closes), len(self.workers))
        return Solution(list(routes.values()), len(done), stats=stats, notes=notes)


def idle_notes(done: float, tasks: int, workers: int) -> list[str]:
    """What to tell a user whose plan does no task."""
    if done or not tasks or not workers:
        return []
    return [
        "No task was assigned: none was found that a worker can finish and be home in time. "
        "Speeds are metres per second, and deadlines seconds from the start."
    ]


@lean
def finish_time(worker: Worker, there: float) -> float:
    """When a worker would finish a next task that is `there` metres away."""
    return float(worker.clock + there / worker.speed + worker.service)


@lean
def returnable(worker: Worker, there: float, back: float) -> bool:
    """Whether the worker would then be home, `back` metres from it, in time (Equation 16)."""
    return bool(finish_time(worker, there) + back / worker.speed <= worker.closes)


@lean
def achievable(worker: Worker, there: float, back: float, closes: float) -> bool:
    """Whether a next task is both reachable (Equation 19) and returnable."""
    return finish_time(worker, there) <= closes and returnable(worker, there, back)


@lean
def serve(progress: Progress, w: int, task: int, there: float, turn: int) -> None:
    """Let a worker do a task next."""
    worker = progress.workers[w]
    progress.doer[task], progress.turn[task] = w, turn
    progress.arrival[task] = worker.clock + there / worker.speed
    worker.here, worker.clock = task, finish_time(worker, there)


@lean
def first_free(clocks: Floats) -> int:
    """The worker whose clock is earliest, the first listed of several; -1 if all are inf."""
    first, earliest = -1, np.inf
    for w in range(len(clocks)):
        if clocks[w] < earliest:
            first, earliest = w, clocks[w]
    return first
