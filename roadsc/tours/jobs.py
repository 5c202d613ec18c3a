"""Tasks as jobs that are done in one go, for the first plan and for who can do what."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.metrics import Space
from roadsc.tours.model import Model
from roadsc.tours.records import Record, Records, table_of


def job_table(model: Model, space: Space) -> Records:
    """The tasks. `x, y` are of the `first` stop; straight lines between such are lower bounds."""
    x, y = (space.xy * space.oracle["floor"]).T
    tasks, first = np.arange(model.tasks), model.first_point
    carried = np.zeros(model.tasks)
    carried[model.has_pickup] = space.pairs(first[model.has_pickup], tasks[model.has_pickup])
    return table_of(
        x=x[first], y=y[first], left=model.max_workers, closes=model.closes,
        task=tasks, task_x=x[tasks], task_y=y[tasks], opens=model.release, stay=model.service,
        reward=model.reward, load=model.load, needs=model.needs, taken=np.zeros_like(tasks),
        first=first, carried=carried, pickup_opens=model.pickup_release,
        pickup_closes=model.pickup_closes, pickup_stay=model.pickup_service,
    )  # fmt: skip


def worker_table(model: Model, space: Space) -> Records:
    """The workers as they set out."""
    x, y = (space.xy * space.oracle["floor"]).T
    rows = np.arange(model.workers)
    return table_of(
        number=rows, here=model.start, x=x[model.start], y=y[model.start],
        clock=model.worker_release, closes=model.worker_closes,
        end=model.end, end_x=x[model.end], end_y=y[model.end], open_ended=model.open_ended,
        speed=model.speed, stay=model.worker_service, lead=model.lead,
        max_load=model.max_load, peak=np.zeros(model.workers), max_tasks=model.max_tasks,
        direct=np.nan_to_num(model.to_end(space, model.start, rows), posinf=0),
        row=np.zeros_like(rows), last=np.full(model.workers, -1),
    )  # fmt: skip


@lean
def has_room(worker: Record, job: Record) -> bool:
    """Whether a worker, who has had at most `peak` on board, can take on a job's load next."""
    beside = worker.peak if job.first == job.task else 0.0
    return bool((worker.max_tasks >= 1) & (beside + job.load <= worker.max_load))


@lean
def start_of(worker: Record, job: Record, there: float, back: float) -> float:
    """When a next job's last stop would start; inf if a stop or the worker would be late.

    `there` is the way to its first stop, and `back` that from its last to the worker's end.
    """
    start = worker.clock + there / worker.speed
    if job.first != job.task:
        start = max(start, job.pickup_opens)
        if start > job.pickup_closes - worker.lead:
            return np.inf
        start += job.pickup_stay + worker.stay + job.carried / worker.speed
    start = max(start, job.opens)
    ends = start + job.stay + worker.stay + (0.0 if worker.open_ended else back / worker.speed)
    return np.inf if (start > job.closes - worker.lead) | (ends > worker.closes) else float(start)
