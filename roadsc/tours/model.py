"""What the routing search solves."""

import math

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats
from roadsc.tours.insertion import NEVER


class Model:
    """Workers who each drive from a start to an end, and tasks that they may do on the way.

    Task `t` is point `t` of the space. A worker who is early waits, and one without tasks breaks
    no rule. Apart from the first three, each parameter may be one number for all.

    Parameters
    ----------
    start, end
        Each worker's points.
    reward
        What each task earns, for each of up to `max_workers` different workers.
    release, deadline
        When a task's service may start.
    service, worker_service
        A visit takes the task's seconds plus the worker's.
    worker_release, worker_deadline
        When a worker sets out, and must have reached the end.
    finish_by_deadline
        Whether service must be finished, not only started, by the task's deadline.
    """

    def __init__(
        self,
        *,
        start: ArrayLike,
        end: ArrayLike,
        reward: ArrayLike,
        release: ArrayLike = 0.0,
        deadline: ArrayLike = math.inf,
        service: ArrayLike = 0.0,
        max_workers: ArrayLike = 1,
        worker_release: ArrayLike = 0.0,
        worker_deadline: ArrayLike = math.inf,
        speed: ArrayLike = 1.0,
        worker_service: ArrayLike = 0.0,
        finish_by_deadline: bool = False,
    ) -> None:
        self.start, self.end = np.array(start, np.int64), np.array(end, np.int64)
        self.reward = np.array(reward, float)
        self.tasks, self.workers = tasks, workers = len(self.reward), len(self.start)
        self.release, self.service = _each(release, tasks), _each(service, tasks)
        self.max_workers = np.minimum(_each(max_workers, tasks), workers).astype(np.int64)
        self.worker_release, self.speed = _each(worker_release, workers), _each(speed, workers)
        self.worker_service = _each(worker_service, workers)
        # Worker w must start task t by `closes[t] - lead[w]`, and end by `worker_closes[w]`.
        self.closes = _limit(deadline, tasks) - self.service * finish_by_deadline
        self.lead = self.worker_service * finish_by_deadline
        self.worker_closes = _limit(worker_deadline, workers)


def _each(values: ArrayLike, count: int) -> Floats:
    return np.broadcast_to(np.asarray(values, float), count).copy()


def _limit(deadlines: ArrayLike, count: int) -> Floats:
    return np.minimum(_each(deadlines, count) + TOLERANCE, NEVER)
