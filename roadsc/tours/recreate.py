"""The second half of a step: insert offered tasks, most reward per added second first."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.metrics.compiled.record import floats, longs
from roadsc.metrics.oracle import Oracle, distance, lower_bound
from roadsc.tours.edits import place, refresh
from roadsc.tours.insertion import added_time
from roadsc.tours.records import (
    Offer,
    State,
    offer_at,
    stop_at,
    task_at,
    uniform,
    worker_at,
)

_MOST_NOISE = 2.0


@lean
def recreate(oracle: Oracle, state: State, forced: int) -> None:
    """Insert offers into the active routes until none fits; task `forced` first, unless -1.

    An offer's cost is what its best place cost when it was found. Insertions may spoil that place,
    so it is checked again only when the offer's turn comes.
    """
    noise, power = _MOST_NOISE * uniform(state), uniform(state) < 0.3
    base = 0.2 * state.unit_time  # added to each cost, so that rewards count among the nearly free
    for k in range(state.offer_count):
        offer = offer_at(state.offers, k)
        reward = task_at(state.tasks, offer.task).reward
        factor = 1 + noise * uniform(state)
        offer.weight = (reward * reward if power else reward) * factor * factor
        if offer.task == forced:
            offer.weight *= 1e9
        _appraise(oracle, state, offer, -np.inf)
    count = state.offer_count
    while True:
        room, chosen, weight, cost = -np.inf, -1, -1.0, 1.0
        for a in range(state.active_count):
            room = max(room, worker_at(state.workers, longs(state.active)[a]).room)
        k = 0
        while k < count:
            offer = offer_at(state.offers, k)
            if offer.cost > room:
                count -= 1
                _overwrite(offer, offer_at(state.offers, count))
                continue
            if offer.weight * cost > weight * (max(offer.cost, 0.0) + base):
                chosen, weight, cost = k, offer.weight, max(offer.cost, 0.0) + base
            k += 1
        if chosen < 0:
            return
        _take(oracle, state, offer_at(state.offers, chosen), count)


@lean
def _take(oracle: Oracle, state: State, offer: Offer, count: int) -> None:
    """Insert an offer if its cost still holds, and correct its cost if not."""
    w, at, t, promised = offer.worker, offer.at, offer.task, offer.cost
    offer.cost = np.inf
    _try_places(oracle, state, offer, w, at, at + 1)
    if offer.cost > promised:
        _appraise(oracle, state, offer, promised)
        return
    place(oracle, state, w, at, t)
    refresh(state, worker_at(state.workers, w))
    offer.cost = np.inf
    if task_at(state.tasks, t).left:
        _appraise(oracle, state, offer, promised)
    for k in range(count):
        other = offer_at(state.offers, k)
        if other.task != t:
            other.at += other.worker == w and other.at > at
            _try_places(oracle, state, other, w, at, at + 2)


@lean
def _appraise(oracle: Oracle, state: State, offer: Offer, least: float) -> None:
    """Find an offer's cheapest place, knowing that it costs `least` or more."""
    offer.cost = np.inf
    for a in range(state.active_count):
        w = longs(state.active)[a]
        worker = worker_at(state.workers, w)
        if worker.room >= least:
            _try_places(oracle, state, offer, w, np.int64(1), worker.size + 2)  # type: ignore[arg-type]


@lean
def _try_places(oracle: Oracle, state: State, offer: Offer, w: int, low: int, high: int) -> None:
    """Improve an offer with the places before stops `low` up to `high` of one route."""
    worker, task = worker_at(state.workers, w), task_at(state.tasks, offer.task)
    first, pace, site, stride = worker.first, worker.pace, task.site, state.stride
    opens, closes, stay = task.opens, task.closes - worker.lead, task.stay + worker.stay
    table, least, found = floats(state.table), offer.cost, -1
    for at in range(low, high):
        before, after = stop_at(state.stops, first + at - 1), stop_at(state.stops, first + at)
        if before.leave > closes:
            break
        if stride:
            there, back = table[before.site * stride + site], table[site * stride + after.site]
        else:
            there = lower_bound(oracle, before.site, site)
            back = lower_bound(oracle, site, after.site)
            if added_time(before, after, there * pace, back * pace, opens, closes, stay) >= least:
                continue
            there, back = distance(oracle, before.site, site), distance(oracle, site, after.site)
        cost = added_time(before, after, there * pace, back * pace, opens, closes, stay)
        if cost < least:
            least, found = cost, at
    if found < 0 or worker.size == worker.capacity:
        return
    for at in range(1, (worker.size + 1) * task.shared):  # no worker does a task twice
        if stop_at(state.stops, first + at).task == offer.task:
            return
    offer.worker, offer.at, offer.cost = w, found, least


@lean
def _overwrite(a: Offer, b: Offer) -> None:
    a.task, a.worker, a.at, a.cost, a.weight = b.task, b.worker, b.at, b.cost, b.weight
