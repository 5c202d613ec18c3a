"""Simulated annealing over ruin and recreate, on one lane."""

import math

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Ints
from roadsc.metrics.compiled.record import longs
from roadsc.metrics.oracle import Oracle
from roadsc.problems.shared.routing.edits import link, place, refresh, undo
from roadsc.problems.shared.routing.records import (
    Lane,
    chance,
    stop_at,
    worker_at,
)
from roadsc.problems.shared.routing.recreate import recreate
from roadsc.problems.shared.routing.ruin import ruin


@lean
def load(oracle: Oracle, lane: Lane, holders: Ints, tasks: Ints) -> None:
    """Give the lane's empty routes these visits, in order."""
    for c in range(lane.crew_count):
        worker = worker_at(lane.workers, longs(lane.crew)[c])
        link(oracle, lane, worker, worker.size + 1)
    for k in range(len(tasks)):
        place(oracle, lane, holders[k], worker_at(lane.workers, holders[k]).size + 1, tasks[k])
    for c in range(lane.crew_count):
        refresh(lane, worker_at(lane.workers, longs(lane.crew)[c]))
        _mark_dirty(lane, longs(lane.crew)[c])
    _keep_best(lane)


@lean
def anneal(
    oracle: Oracle, lane: Lane, seed: int, steps: int, heat: float, price: float
) -> tuple[float, float]:
    """Take steps, judging a plan by its reward less `price` for each second of work.

    The best plan is the one of most reward, then of least work. Returns how much of each it has
    more than the first.
    """
    np.random.seed(seed)  # noqa: NPY002
    reward = busy = best_reward = best_busy = 0.0
    crumb = 1e-9 * lane.unit_reward
    for _ in range(steps):
        lane.step += 1
        lane.active_count = lane.offer_count = 0
        centre = ruin(oracle, lane)
        # Inserting it first, at any cost, is what leads a route into a new neighbourhood.
        recreate(oracle, lane, centre if chance() < 0.5 else -1)
        gained, spent = _change(lane)
        record = reward + gained > best_reward + crumb
        if not record and gained - price * spent < heat * math.log(chance()):
            undo(lane)
            continue
        reward, busy = reward + gained, busy + spent
        for a in range(lane.active_count):
            _mark_dirty(lane, longs(lane.active)[a])
        if record or (reward > best_reward - crumb and busy < best_busy):
            best_reward, best_busy = reward, busy
            _keep_best(lane)
    return best_reward, best_busy


@lean
def _change(lane: Lane) -> tuple[float, float]:
    """The reward and the work that this step adds.

    Without the triangle inequality, taking a task out can make a route late: that is -inf.
    """
    gained = spent = 0.0
    for a in range(lane.active_count):
        worker = worker_at(lane.workers, longs(lane.active)[a])
        gained += worker.reward - worker.old_reward if worker.on_time else -np.inf
        spent += worker.busy - worker.old_busy
    return gained, spent


@lean
def _mark_dirty(lane: Lane, w: int) -> None:
    worker = worker_at(lane.workers, w)
    if not worker.dirty:
        worker.dirty = True
        longs(lane.dirty)[lane.dirty_count] = w
        lane.dirty_count += 1


@lean
def _keep_best(lane: Lane) -> None:
    for d in range(lane.dirty_count):
        worker = worker_at(lane.workers, longs(lane.dirty)[d])
        worker.dirty, worker.best_size = False, worker.size
        for k in range(worker.first + 1, worker.first + worker.size + 1):
            longs(lane.best)[k] = stop_at(lane.stops, k).task
    lane.dirty_count = 0
