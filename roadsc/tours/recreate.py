"""The second half of a step: insert offered jobs, most reward for their cost first."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.tours.edits import place
from roadsc.tours.insertion import appraise, try_places, try_route
from roadsc.tours.records import NONE, Record, Tours, uniform

_MOST_NOISE = 2.0


@lean
def recreate(tours: Tours, forced: int) -> None:
    """Insert offers into the step's routes until none fits; the job `forced` first, unless NONE.

    An offer's cost is what its best place cost when it was found. Insertions may spoil that place,
    so it is checked again only when the offer's turn comes.
    """
    search, offers = tours.search, tours.offers
    noise, power = _MOST_NOISE * uniform(search), uniform(search) < 0.3
    base = 0.2 * search.unit_cost  # added to each cost, so that rewards count among the nearly free
    for k in range(search.offer_count):
        offer = offers[k]
        reward, factor = tours.stops[offer.job].reward, 1 + noise * uniform(search)
        offer.weight = (reward * reward if power else reward) * factor * factor
        if offer.job == forced:
            offer.weight *= 1e9
        appraise(tours, offer, -np.inf)
    count = search.offer_count
    while True:
        room, chosen, weight, cost = -np.inf, NONE, -1.0, 1.0
        for k in range(search.active_count):
            room = max(room, tours.workers[tours.active[k]].room)
        k = 0
        while k < count:
            offer = offers[k]
            if offer.cost > room or offer.cost == np.inf:
                count -= 1
                _overwrite(offer, offers[count])
                continue
            if offer.weight * cost > weight * (max(offer.cost, 0.0) + base):
                chosen, weight, cost = k, offer.weight, max(offer.cost, 0.0) + base
            k += 1
        if chosen == NONE:
            return
        _take(tours, offers[chosen], count)


@lean
def _take(tours: Tours, offer: Record, count: int) -> None:
    """Insert an offer if its cost still holds, and correct its cost if not."""
    stops, w, after, job, promised = tours.stops, offer.worker, offer.after, offer.job, offer.cost
    offer.cost = np.inf
    try_places(tours, offer, w, offer.pickup_after, stops[offer.pickup_after].next)
    if offer.cost > promised:
        appraise(tours, offer, promised)
        return
    place(tours, offer)
    offer.cost = np.inf
    before, behind = stops[after], stops[stops[job].next]
    for k in range(count):
        other = tours.offers[k]
        stop = stops[other.job]
        if other.job == job:
            continue
        if stops[job].partner != NONE:
            try_route(tours, other, w)
        # Only the two places beside the job are new, and most windows rule both out.
        elif stop.partner != NONE or (before.leave <= stop.closes and stop.opens <= behind.latest):
            try_places(tours, other, w, after, stops[job].next)


@lean
def _overwrite(a: Record, b: Record) -> None:
    a.job, a.worker, a.after, a.pickup_after = b.job, b.worker, b.after, b.pickup_after
    a.cost, a.weight = b.cost, b.weight
