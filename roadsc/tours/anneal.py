"""Simulated annealing over ruin and recreate, on one subproblem."""

import math

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Ints
from roadsc.metrics.compiled.record import longs
from roadsc.metrics.oracle import Oracle
from roadsc.tours.edits import link, place, refresh, undo
from roadsc.tours.records import (
    State,
    stop_at,
    uniform,
    worker_at,
)
from roadsc.tours.recreate import recreate
from roadsc.tours.ruin import ruin


@lean
def load(oracle: Oracle, state: State, holders: Ints, tasks: Ints) -> None:
    """Give the subproblem's empty routes these visits, in order."""
    for c in range(state.fleet_size):
        worker = worker_at(state.workers, longs(state.fleet)[c])
        link(oracle, state, worker, worker.size + 1)
    for k in range(len(tasks)):
        place(oracle, state, holders[k], worker_at(state.workers, holders[k]).size + 1, tasks[k])
    for c in range(state.fleet_size):
        refresh(state, worker_at(state.workers, longs(state.fleet)[c]))
        _mark_dirty(state, longs(state.fleet)[c])
    _keep_best(state)


@lean
def anneal(
    oracle: Oracle, state: State, steps: int, temperature: float, price: float
) -> tuple[float, float]:
    """Take steps, judging a plan by its reward less `price` for each second of work.

    The best plan is the one of most reward, then of least work. Returns how much of each it has
    more than the first.
    """
    reward = busy = best_reward = best_busy = 0.0
    rounding = 1e-9 * state.unit_reward
    for _ in range(steps):
        state.step += 1
        state.active_count = state.offer_count = 0
        centre = ruin(oracle, state)
        # Inserting it first, at any cost, is what leads a route into a new neighbourhood.
        recreate(oracle, state, centre if uniform(state) < 0.5 else -1)
        gained, spent = _change(state)
        record = reward + gained > best_reward + rounding
        if not record and gained - price * spent < temperature * math.log(uniform(state)):
            undo(state)
            continue
        reward, busy = reward + gained, busy + spent
        for a in range(state.active_count):
            _mark_dirty(state, longs(state.active)[a])
        if record or (reward > best_reward - rounding and busy < best_busy):
            best_reward, best_busy = reward, busy
            _keep_best(state)
    return best_reward, best_busy


@lean
def _change(state: State) -> tuple[float, float]:
    """The reward and the work that this step adds.

    Without the triangle inequality, taking a task out can make a route late: that is -inf.
    """
    gained = spent = 0.0
    for a in range(state.active_count):
        worker = worker_at(state.workers, longs(state.active)[a])
        gained += worker.reward - worker.old_reward if worker.on_time else -np.inf
        spent += worker.busy - worker.old_busy
    return gained, spent


@lean
def _mark_dirty(state: State, w: int) -> None:
    worker = worker_at(state.workers, w)
    if not worker.dirty:
        worker.dirty = True
        longs(state.dirty)[state.dirty_count] = w
        state.dirty_count += 1


@lean
def _keep_best(state: State) -> None:
    for d in range(state.dirty_count):
        worker = worker_at(state.workers, longs(state.dirty)[d])
        worker.dirty, worker.best_size = False, worker.size
        for k in range(worker.first + 1, worker.first + worker.size + 1):
            longs(state.best)[k] = stop_at(state.stops, k).task
    state.dirty_count = 0
