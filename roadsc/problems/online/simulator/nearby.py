"""The workers who could matter to a task, and the tasks that could matter to a worker."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.problems.online.model import OPEN, Platform
from roadsc.problems.online.simulator.slabs import overlapping, put, reaches
from roadsc.tours.records import NONE, Record, Records
from roadsc.tours.route import apart

_LEAST_POOL = 64


@lean
def in_reach(platform: Platform, worker: Record, here: Record, stop: Record) -> bool:
    """Whether, by lower bounds, a worker may get from a stop to another and on home in time."""
    end = platform.stops[worker.end]
    latest = min(stop.closes, end.closes - apart(stop, end) / worker.speed - stop.stay)
    return bool(max(here.leave + apart(here, stop) / worker.speed, stop.opens) <= latest)


@lean
def workers_near(platform: Platform, boxes: Records, stop: Record) -> int:
    """List in `near` the workers whose box holds a stop, and return how many there are."""
    near, x, y, count = platform.near, stop.x, stop.y, 0
    sides = reaches(platform.state, x, x, y, y)
    for k in range(overlapping(platform.range_index, len(boxes), sides, near)):
        w = near[np.uint64(count)] = near[k]
        count += _holds(boxes[w], x, y)
    platform.state.work += count
    return count


@lean
def tasks_in(platform: Platform, box: Record) -> int:
    """List in `picks` the pool's tasks in a box, planned or not, oldest first, and count them."""
    state, picks, pool, count = platform.state, platform.picks, platform.pool, 0
    sides, now = reaches(state, box.west, box.east, box.south, box.north), state.now
    for k in range(overlapping(platform.pool_index, state.pool, sides, picks)):
        task = picks[np.uint64(count)] = pool[np.uint64(picks[k])]
        brief = platform.briefs[task]
        count += _holds(box, brief.x, brief.y) & (now <= brief.closes)
    state.work += count
    return count


@lean
def add_to_pool(platform: Platform, task: int) -> None:
    """Open a task. Whenever the pool has grown by half, what has closed is dropped first."""
    state, stop, brief = platform.state, platform.stops[task], platform.briefs[task]
    first = stop if stop.partner == NONE else platform.stops[stop.partner]
    brief.x, brief.y, brief.reward = first.x, first.y, stop.reward
    brief.closes = -np.inf if stop.carried else min(first.closes, stop.closes)
    stop.status, platform.pool[state.pool] = OPEN, task
    start = 0 if state.pool >= state.pool_limit else state.pool
    size, state.pool = state.pool + 1, start
    for k in range(start, size):
        brief = platform.briefs[platform.pool[k]]
        if state.now <= brief.closes:
            sides = reaches(state, brief.x, brief.x, brief.y, brief.y)
            platform.pool[state.pool] = platform.pool[k]
            put(platform.pool_index, state.pool, sides)
            state.pool += 1
    for k in range(state.pool, size):
        put(platform.pool_index, k, 0)
    if start == 0:
        state.pool_limit = state.pool + state.pool // 2 + _LEAST_POOL


@lean
def _holds(box: Record, x: float, y: float) -> bool:
    return bool((box.west <= x) & (x <= box.east) & (box.south <= y) & (y <= box.north))
