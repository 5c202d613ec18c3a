"""The second half of a step: insert offered tasks, most reward per added second first."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.metrics.compiled.record import floats, longs
from roadsc.metrics.oracle import Oracle, distance, lower_bound
from roadsc.problems.shared.insertion import added_time
from roadsc.problems.shared.routing.edits import place, refresh
from roadsc.problems.shared.routing.records import (
    Lane,
    Offer,
    chance,
    offer_at,
    stop_at,
    task_at,
    worker_at,
)

_MOST_NOISE = 2.0


@lean
def recreate(oracle: Oracle, lane: Lane, forced: int) -> None:
    """Insert offers into the active routes until none fits; task `forced` first, unless -1.

    An offer's cost is what its best place cost when it was found. Insertions may spoil that place,
    so it is checked again only when the offer's turn comes.
    """
    noise, power = _MOST_NOISE * chance(), chance() < 0.3
    base = 0.2 * lane.unit_time  # added to each cost, so that rewards count among the nearly free
    for k in range(lane.offer_count):
        offer = offer_at(lane.offers, k)
        reward = task_at(lane.tasks, offer.task).reward
        jolt = 1 + noise * chance()
        offer.weight = (reward * reward if power else reward) * jolt * jolt
        if offer.task == forced:
            offer.weight *= 1e9
        _appraise(oracle, lane, offer, -np.inf)
    count = lane.offer_count
    while True:
        room, chosen, weight, cost = -np.inf, -1, -1.0, 1.0
        for a in range(lane.active_count):
            room = max(room, worker_at(lane.workers, longs(lane.active)[a]).room)
        k = 0
        while k < count:
            offer = offer_at(lane.offers, k)
            if offer.cost > room:
                count -= 1
                _overwrite(offer, offer_at(lane.offers, count))
                continue
            if offer.weight * cost > weight * (max(offer.cost, 0.0) + base):
                chosen, weight, cost = k, offer.weight, max(offer.cost, 0.0) + base
            k += 1
        if chosen < 0:
            return
        _take(oracle, lane, offer_at(lane.offers, chosen), count)


@lean
def _take(oracle: Oracle, lane: Lane, offer: Offer, count: int) -> None:
    """Insert an offer if its cost still holds, and correct its cost if not."""
    w, at, t, promised = offer.worker, offer.at, offer.task, offer.cost
    offer.cost = np.inf
    _try_places(oracle, lane, offer, w, at, at + 1)
    if offer.cost > promised:
        _appraise(oracle, lane, offer, promised)
        return
    place(oracle, lane, w, at, t)
    refresh(lane, worker_at(lane.workers, w))
    offer.cost = np.inf
    if task_at(lane.tasks, t).left:
        _appraise(oracle, lane, offer, promised)
    for k in range(count):
        other = offer_at(lane.offers, k)
        if other.task != t:
            other.at += other.worker == w and other.at > at
            _try_places(oracle, lane, other, w, at, at + 2)


@lean
def _appraise(oracle: Oracle, lane: Lane, offer: Offer, least: float) -> None:
    """Find an offer's cheapest place, knowing that it costs `least` or more."""
    offer.cost = np.inf
    for a in range(lane.active_count):
        w = longs(lane.active)[a]
        worker = worker_at(lane.workers, w)
        if worker.room >= least:
            _try_places(oracle, lane, offer, w, np.int64(1), worker.size + 2)  # type: ignore[arg-type]


@lean
def _try_places(oracle: Oracle, lane: Lane, offer: Offer, w: int, low: int, high: int) -> None:
    """Improve an offer with the places before stops `low` up to `high` of one route."""
    worker, task = worker_at(lane.workers, w), task_at(lane.tasks, offer.task)
    first, pace, site, stride = worker.first, worker.pace, task.site, lane.stride
    opens, closes, stay = task.opens, task.closes - worker.lead, task.stay + worker.stay
    table, least, found = floats(lane.table), offer.cost, -1
    for at in range(low, high):
        before, after = stop_at(lane.stops, first + at - 1), stop_at(lane.stops, first + at)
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
        if stop_at(lane.stops, first + at).task == offer.task:
            return
    offer.worker, offer.at, offer.cost = w, found, least


@lean
def _overwrite(a: Offer, b: Offer) -> None:
    a.task, a.worker, a.at, a.cost, a.weight = b.task, b.worker, b.at, b.cost, b.weight
