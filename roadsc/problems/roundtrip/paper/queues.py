"""Mixed priority queue scheduling, with forwarding (the paper's Algorithms 2 to 5)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.jit.bundle import Bundle
from roadsc.base.progress import step
from roadsc.base.solving import Run, Solution
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import Oracle, distance, fan, lower_bound
from roadsc.problems.options import Option
from roadsc.problems.roundtrip.plans import solution_of
from roadsc.tours.first_plan import VISIT
from roadsc.tours.jobs import job_table, start_of, worker_table
from roadsc.tours.model import NEVER, Model
from roadsc.tours.records import Record, Records

Alpha = Annotated[float, Option("weight of distance, against urgency, in a queue", low=0, high=1)]
EPSILON = 1e-6  # of Equations 12 and 13
_WORK_PER_SLICE = 3_000_000  # looks at a task or a worker, between looks at the clock


@dataclass(frozen=True, eq=False)
class Queues(Bundle):
    """Each worker's remaining tasks, as linked lists, and working space."""

    jobs: Records
    workers: Records
    visits: Records
    head: Ints
    next: Ints
    clocks: Floats  # of workers who are online with tasks; inf for the idle and the offline
    offline: Bools
    refused: np.ndarray  # a bit per task and worker
    counts: Ints  # of tasks served, and of tasks forwarded
    tasks: Ints
    metres: Floats
    closes: Floats
    priority: Floats
    scratch: Floats


def schedule(model: Model, space: Space, run: Run, owner: Ints, alpha: float) -> Solution:
    """Algorithm 2: let the workers serve the queues that `owner` gives them, first free first."""
    tasks, workers = model.tasks, model.workers
    head, following, clocks = np.full(workers, -1), np.full(tasks, -1), np.full(workers, np.inf)
    for task in np.flatnonzero(owner >= 0):
        following[task], head[owner[task]], clocks[owner[task]] = head[owner[task]], task, 0.0
    queues = Queues(
        job_table(model, space), worker_table(model, space), np.zeros(tasks, VISIT),
        head, following, clocks, offline=np.zeros(workers, bool),
        refused=np.zeros((tasks, workers // 8 + 1), np.uint8), counts=np.zeros(2, np.int64),
        tasks=np.zeros(tasks, np.int64), metres=np.zeros(tasks), closes=np.zeros(tasks),
        priority=np.zeros(tasks), scratch=np.full(space.oracle["nodes"], np.inf),
    )  # fmt: skip
    with step("Scheduling the queues"):
        while more := _take_turns(space.oracle, queues, float(alpha)):
            if run.remaining() <= 0:
                break
    solution = solution_of(model, space, queues.visits[: queues.counts[0]], more)
    solution.stats["forwarded"] = int(queues.counts[1])
    return solution


@lean
def mixed_priority(metres: Floats, deadlines: Floats, alpha: float, out: Floats) -> None:
    """Equation 14; the least goes first. No deadline, or no way, counts as the greatest."""
    for k in range(len(out)):
        out[k] = 0.0
    for values, weight in ((metres, alpha), (deadlines, 1 - alpha)):
        low, high = np.inf, -np.inf
        for value in values:
            if value < NEVER:
                low, high = min(low, value), max(high, value)
        for k in range(len(out)):
            scaled = (values[k] - low) / (high - low + EPSILON) if values[k] < NEVER else 1.0
            out[k] += weight * scaled


@lean
def _take_turns(oracle: Oracle, queues: Queues, alpha: float) -> bool:
    """Algorithm 3 for one worker after another. Returns whether there is more to do."""
    work = 0
    while work < _WORK_PER_SLICE:
        w = _first_free(queues.clocks)
        if w < 0:
            return False
        size, task = 0, queues.head[w]
        while task >= 0:
            queues.tasks[size], queues.closes[size] = task, queues.jobs[task].closes
            size, task = size + 1, queues.next[task]
        metres = queues.metres[:size]
        fan(oracle, queues.workers[w].here, queues.tasks[:size], False, queues.scratch, metres)
        mixed_priority(metres, queues.closes[:size], alpha, queues.priority[:size])
        left = _serve_one(oracle, queues, w, size)
        work += 10 * size + (size - left) * (size + len(queues.workers))
        queues.head[w], queues.clocks[w] = -1, np.inf
        for k in range(left):
            _enqueue(queues, w, queues.tasks[k])
    return True


@lean
def _serve_one(oracle: Oracle, queues: Queues, w: int, size: int) -> int:
    """Algorithms 4 and 5: serve the first task that passes the tests, and forward those before it.

    Returns how many are left in the working arrays.
    """
    worker = queues.workers[w]
    tasks, metres, priority = queues.tasks, queues.metres, queues.priority
    while size > 0:
        top = 0
        for k in range(1, size):
            if priority[k] < priority[top] or (
                priority[k] == priority[top] and tasks[k] < tasks[top]
            ):
                top = k
        task, there, size = tasks[top], metres[top], size - 1
        tasks[top], metres[top], priority[top] = tasks[size], metres[size], priority[size]
        back = distance(oracle, task, worker.end)
        start = start_of(worker, queues.jobs[task], there, back)
        if start < np.inf:  # it is reachable (Equation 19) and returnable (Equation 16)
            visit = queues.visits[queues.counts[0]]
            visit.worker, visit.task, visit.start = w, task, start
            worker.here, worker.clock = task, start + worker.stay
            queues.counts[0] += 1
            break
        queues.offline[w] = size == 0 and not _returnable(worker, there, back)
        queues.refused[task, w >> 3] |= 1 << (w & 7)
        _forward(oracle, queues, task)
    return size


@lean
def _forward(oracle: Oracle, queues: Queues, task: int) -> None:
    """Pass a task to the nearest worker who has not refused it and could still do it, if any."""
    nearest, least, job = -1, np.inf, queues.jobs[task]
    for w in range(len(queues.workers)):
        worker = queues.workers[w]
        there = lower_bound(oracle, worker.here, task)
        if there >= least or queues.offline[w] or queues.refused[task, w >> 3] >> (w & 7) & 1:
            continue
        if start_of(worker, job, there, lower_bound(oracle, task, worker.end)) == np.inf:
            continue
        there = distance(oracle, worker.here, task)
        if there >= least:
            continue
        if start_of(worker, job, there, distance(oracle, task, worker.end)) < np.inf:
            nearest, least = w, there
    if nearest >= 0:
        _enqueue(queues, nearest, task)
        queues.counts[1] += 1


@lean
def _enqueue(queues: Queues, w: int, task: int) -> None:
    queues.next[task], queues.head[w] = queues.head[w], task
    queues.clocks[w] = queues.workers[w].clock


@lean
def _returnable(worker: Record, there: float, back: float) -> bool:
    """Equation 16 alone: whether a worker would be home in time after a next task."""
    finish = worker.clock + there / worker.speed + worker.stay
    return bool(finish + back / worker.speed <= worker.closes)


@lean
def _first_free(clocks: Floats) -> int:
    """The worker whose clock is earliest, the first listed of several; -1 if all are inf."""
    first, earliest = -1, np.inf
    for w in range(len(clocks)):
        if clocks[w] < earliest:
            first, earliest = w, clocks[w]
    return first
