"""The tasks that each worker can reach on the way to its destination (section 3.1.1)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from roadsc.base import clock
from roadsc.base.jit import lean
from roadsc.base.jit.bundle import Bundle
from roadsc.base.machine import in_parallel, require_memory
from roadsc.base.solving import Run
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import Oracle, distance, fan, lower_bound
from roadsc.tours.jobs import job_table, start_of, worker_table
from roadsc.tours.model import Model
from roadsc.tours.records import Records

BYTES_PER_ENTRY = 200  # of a worker and a task in its reach, over all the tables made from them
PAIRS_PER_SLICE = 500_000  # of a worker and a task, between looks at the clock
_SAMPLED, _SAMPLED_TASKS = 30, 2000  # workers and tasks, to tell how many entries there are


@dataclass(frozen=True, eq=False)
class Reach(Bundle):
    """Worker `w` can reach `task[first[w]:first[w + 1]]`, in the tasks' order."""

    first: Ints
    task: Ints
    out: Floats  # the distance from the worker to the task
    back: Floats  # from the task to the destination
    rest: Floats  # the same by the shortest way, which under a user's metric may pass other tasks

    @property
    def worker(self) -> Ints:
        """The worker of each entry."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))


def reachable(model: Model, space: Space, threads: int | None = None) -> Reach:
    """Each worker's reachable set. Tasks without a reward are left out where they cannot help."""
    reach = reachable_in(math.inf, model, space, threads)
    assert reach is not None
    return reach


def reachable_in(seconds: float, model: Model, space: Space, threads: int | None) -> Reach | None:
    """Like `reachable`, but None as soon as it is plain that a large one would take longer."""
    count, triangle, started = len(model.reward), space.triangle, clock.now()
    useful = np.flatnonzero((model.reward > 0) | (not triangle))
    by_x = useful[np.argsort(space.xy[useful, 0], kind="stable")]
    jobs, workers = job_table(model, space), worker_table(model, space)
    # Only the strip around a worker's ellipse is looked at.
    middle = (workers["x"] + workers["end_x"]) / 2
    half = (model.worker_closes - model.worker_release) * model.speed / 2
    strips = jobs["x"][by_x].searchsorted(np.column_stack([middle - half, middle + half]))
    sizes = np.zeros(model.workers, np.int64)
    listed, most = np.zeros(len(sizes), bool), max(1, PAIRS_PER_SLICE // max(1, len(useful)))

    def late() -> bool:  # a tenth of the time is spent before the pace is judged
        return bool(listed.any()) and clock.now() - started > seconds * max(listed.mean(), 0.1)

    def work(start: int, stop: int) -> list[tuple[Ints, Floats]]:
        room = count + min(count * (stop - start), 2**18)
        found, lengths = np.empty(room, np.int64), np.empty((5, room))
        parts: list[tuple[Ints, Floats]] = []
        scratch = np.full(space.oracle["nodes"], np.inf)
        while start < stop and (len(sizes) <= 4 * most or not late()):
            question = space.oracle, jobs, workers, triangle, by_x, strips, scratch
            done = _fill(*question, start, min(stop, start + most), sizes, found, lengths)
            worker = np.repeat(np.arange(start, done), sizes[start:done])
            order = np.argsort(worker * count + found[: len(worker)])
            parts.append((found[order], lengths[:3, order]))
            mend = "Use fewer tasks or workers, or earlier deadlines."
            require_memory(100 * sizes.sum(), "The list of tasks within each worker's reach", mend)
            listed[start:done], start = True, done
        return parts

    done = in_parallel(work, len(sizes), threads=threads, least=max(1, most // 2))
    if not listed.all():
        return None
    parts = [(by_x[:0], np.zeros((3, 0))), *(part for some in done for part in some)]
    task, lengths = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
    return Reach(np.concatenate([[0], np.cumsum(sizes)]), task, *np.ascontiguousarray(lengths))


def too_dense(model: Model, space: Space, run: Run, most: float = np.inf) -> bool:
    """Whether the list of who can reach what would pass the memory limit, or `most` entries."""
    most, workers = min(most, run.memory_limit / BYTES_PER_ENTRY), model.workers
    if workers * len(model.reward) <= most:
        return False
    rows = np.arange(0, workers, max(1, workers // _SAMPLED))
    # Where many tasks are in reach, a part of them tells as well as all.
    every = max(1, min(len(model.reward) // _SAMPLED_TASKS, int(most / workers / 10)))
    reward = model.reward * (run.rng().integers(every, size=len(model.reward)) == 0)
    sampled = reachable(replace(model, reward=reward).with_workers(rows), space, run.threads)
    return len(sampled.task) * (every if space.triangle else 1) * workers / len(rows) > most


def restricted(reach: Reach, keep: Bools) -> Reach:
    """Only the entries marked in `keep`."""
    first = np.concatenate([[0], np.cumsum(keep)])[reach.first]
    return Reach(first, reach.task[keep], reach.out[keep], reach.back[keep], reach.rest[keep])


def uncontested(model: Model, reach: Reach) -> Bools:
    """The tasks that have room for every worker who can reach them."""
    return np.asarray(np.bincount(reach.task, minlength=len(model.reward)) <= model.max_workers)


def reachable_reward(model: Model, reach: Reach) -> float:
    """What is earned if every task gets all the workers that it may have and that can reach it."""
    wanted = np.bincount(reach.task, minlength=len(model.reward))
    return float(np.minimum(wanted, model.max_workers) @ model.reward)


@lean
def _fill(
    oracle: Oracle,
    jobs: Records,
    workers: Records,
    triangle: bool,
    by_x: Ints,
    strips: Ints,
    scratch: Floats,
    start: int,
    stop: int,
    sizes: Ints,
    found: Ints,
    lengths: Floats,
) -> int:
    """List workers' tasks while there is room, and return the next worker."""
    size = 0
    for w in range(start, stop):
        if size + len(by_x) > len(found):
            return w
        worker, end = workers[w], size
        origin, destination = worker.here, worker.end
        for k in range(strips[w, 0], strips[w, 1]):
            t = found[end] = by_x[k]
            there, onward = lower_bound(oracle, origin, t), lower_bound(oracle, t, destination)
            end += start_of(worker, jobs[t], there, onward) < np.inf
        near = found[size:end]
        out, back = lengths[0, size:end], lengths[1, size:end]
        rest, lead = lengths[2, size:end], lengths[3, size:end]
        fan(oracle, origin, near, False, scratch, out)
        fan(oracle, destination, near, True, scratch, back)
        for k in range(len(near)):
            lead[k], rest[k] = out[k], back[k]
        if not triangle:
            budget = (worker.closes - worker.clock) * worker.speed
            _shorten(oracle, near, lead, budget, False, lengths[4])
            _shorten(oracle, near, rest, budget, True, lengths[4])
        kept = 0
        for k in range(len(near)):
            if start_of(worker, jobs[near[k]], lead[k], rest[k]) < np.inf:
                near[kept], out[kept], back[kept], rest[kept] = near[k], out[k], back[k], rest[k]
                kept += 1
        sizes[w], size = kept, size + kept
    return stop


@lean
def _shorten(
    oracle: Oracle, tasks: Ints, way: Floats, budget: float, inward: bool, settled: Floats
) -> None:
    """Dijkstra among tasks, for a metric in which going through one may be a short cut."""
    for k in range(len(tasks)):
        settled[k] = 0
    while True:
        via, least = -1, budget
        for k in range(len(tasks)):
            if not settled[k] and way[k] <= least:
                via, least = k, way[k]
        if via < 0:
            return
        settled[via] = 1
        for k in range(len(tasks)):
            a, b = (tasks[k], tasks[via]) if inward else (tasks[via], tasks[k])
            way[k] = min(way[k], least + distance(oracle, a, b))
