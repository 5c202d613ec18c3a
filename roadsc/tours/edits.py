"""Changes to a subproblem's routes, each of which can be taken back until the step ends."""

from roadsc.base.jit import lean
from roadsc.metrics.compiled.record import longs
from roadsc.metrics.oracle import Oracle
from roadsc.tours.insertion import NO_WAY, STOP, make_room, retime
from roadsc.tours.records import (
    State,
    Worker,
    leg_length,
    offer_at,
    route_at,
    stop_at,
    task_at,
    worker_at,
)

MOST_ACTIVE = 16
_WORDS = STOP.itemsize // 8


@lean
def refresh(state: State, worker: Worker) -> None:
    """Bring a route's times up to date."""
    route = route_at(state.stops, worker.first, worker.size)
    on_time, busy = retime(route)
    worker.room = route[worker.size + 1].closes - route[0].opens - busy if on_time else NO_WAY
    worker.on_time = on_time or worker.size == 0
    worker.busy = busy if on_time else 0.0


@lean
def link(oracle: Oracle, state: State, worker: Worker, at: int) -> None:
    """Measure the leg that leads to stop `at`."""
    before, stop = (
        stop_at(state.stops, worker.first + at - 1),
        stop_at(state.stops, worker.first + at),
    )
    stop.leg = min(leg_length(oracle, state, before.site, stop.site) * worker.pace, NO_WAY)


@lean
def place(oracle: Oracle, state: State, w: int, at: int, t: int) -> None:
    """Make task `t` stop `at` of a route. Its times are stale until `refresh`."""
    worker, task = worker_at(state.workers, w), task_at(state.tasks, t)
    worker.size += 1
    worker.reward += task.reward
    make_room(route_at(state.stops, worker.first, worker.size), at)
    stop = stop_at(state.stops, worker.first + at)
    stop.task, stop.site, stop.opens = t, task.site, task.opens
    stop.closes, stop.stay = task.closes - worker.lead, task.stay + worker.stay
    for leg in range(at, at + 2):
        link(oracle, state, worker, leg)
    task.left -= 1
    task.holder = w


@lean
def cut(oracle: Oracle, state: State, w: int, at: int, count: int) -> None:
    """Take `count` stops from `at` on out of a route and offer them. Its times are then stale."""
    worker = worker_at(state.workers, w)
    route = route_at(state.stops, worker.first, worker.size)
    for k in range(at, at + count):
        task = task_at(state.tasks, route[k].task)
        worker.reward -= task.reward
        task.left += 1
        if task.holder == w:
            task.holder = -1
        offer(state, route[k].task)
    for k in range(at + count, len(route)):
        route[k - count] = route[k]
    worker.size -= count
    link(oracle, state, worker, at)


@lean
def offer(state: State, t: int) -> None:
    """Let this step try to insert a task, if it is open."""
    task = task_at(state.tasks, t)
    if task.left > 0 and task.offered != state.step and state.offer_count < state.offer_capacity:
        task.offered = state.step
        offer_at(state.offers, state.offer_count).task = t
        state.offer_count += 1


@lean
def touch(state: State, w: int) -> bool:
    """Let this step change a route, keeping a copy. Returns whether it may."""
    worker = worker_at(state.workers, w)
    if worker.touched == state.step:
        return True
    if not worker.mine or state.active_count == MOST_ACTIVE:
        return False
    worker.touched, worker.old_size = state.step, worker.size
    worker.old_reward, worker.old_busy = worker.reward, worker.busy
    _copy(state.stops, state.saved, worker)
    longs(state.active)[state.active_count] = w
    state.active_count += 1
    return True


@lean
def undo(state: State) -> None:
    """Take back all that this step did."""
    for a in range(state.active_count):
        w = longs(state.active)[a]
        worker = worker_at(state.workers, w)
        for k in range(worker.first + 1, worker.first + worker.size + 1):
            task = task_at(state.tasks, stop_at(state.stops, k).task)
            task.left += 1
            if task.holder == w:
                task.holder = -1
        worker.size, worker.reward = worker.old_size, worker.old_reward
        _copy(state.saved, state.stops, worker)
        for k in range(worker.first + 1, worker.first + worker.size + 1):
            task = task_at(state.tasks, stop_at(state.stops, k).task)
            task.left -= 1
            task.holder = w
        worker.busy, worker.on_time = worker.old_busy, True


@lean
def _copy(source: int, target: int, worker: Worker) -> None:
    for word in range(_WORDS * worker.first, _WORDS * (worker.first + worker.size + 2)):
        longs(target)[word] = longs(source)[word]
