"""A step that keeps a plan's jobs and seeks a cheaper order: cut strings, and put them back.

Unlike `recreate` it has no choice of jobs, so it takes them one by one and looks into every route
nearby. It gives up as soon as the plan cannot be accepted.
"""

import numpy as np

from roadsc.base.jit import lean
from roadsc.tours.edits import change, place, touch
from roadsc.tours.insertion import try_route
from roadsc.tours.records import NONE, Record, random_index, uniform
from roadsc.tours.region import Region
from roadsc.tours.ruin import cut_around

_MOST_STRINGS, _LONGEST_STRING, _SPLIT_SHARE = 4, 10, 0.5
_NEIGHBOURS = 20  # whose routes are tried for a job


@lean
def rearrange(region: Region, allowance: float) -> bool:
    """Returns whether every job is back, at no more than `allowance` above the former cost."""
    search, offers = region.search, region.offers
    seed = region.seeds[random_index(search, len(region.seeds))]
    longest = 1 + random_index(search, _LONGEST_STRING)
    cut_around(region, seed, 1 + random_index(search, _MOST_STRINGS), longest, _SPLIT_SHARE)
    allowance -= change(region)[1]
    _weigh(region)
    for _ in range(search.offer_count):
        offer = offers[0]
        for k in range(1, search.offer_count):
            if offers[k].weight > offer.weight:
                offer = offers[k]
        offer.weight, offer.cost, offer.worker = -np.inf, allowance, NONE
        _try_routes(region, offer)
        if offer.worker == NONE or not touch(region, offer.worker):
            return False
        allowance -= offer.cost
        place(region, offer)
    return True


@lean
def _weigh(region: Region) -> None:
    """Choose the order in which the offers are inserted: the weightiest first."""
    search, order = region.search, random_index(region.search, 10)
    for k in range(search.offer_count):
        offer = region.offers[k]
        job, chance = region.stops[offer.job], uniform(search)
        offer.weight = chance
        if order >= 8:
            offer.weight -= 1e3 * job.change
        elif order == 7:
            offer.weight += job.opens - job.closes
        elif order == 6:
            offer.weight -= job.opens
        elif order == 5:
            offer.weight += job.closes


@lean
def _try_routes(region: Region, offer: Record) -> None:
    """Try the step's routes, those of the job's neighbours, and two of workers who could do it."""
    search, workers, job = region.search, region.workers, offer.job
    near, takers = region.near[job], region.takers[job]
    active, neighbours = search.active_count, min(_NEIGHBOURS, len(near))
    mark, turn = search.step * len(region.stops) + job, random_index(search, len(takers))
    for k in range(active + neighbours + len(takers)):
        if k < active:
            w = region.active[k]
        elif k < active + neighbours:
            w = region.stops[near[k - active]].worker
        else:
            w = takers[(k + turn) % len(takers)]
        if w < 0 or workers[w].tried == mark or workers[w].elsewhere:
            continue
        if k > active + neighbours and workers[w].length:  # of the other takers, only an idle one
            continue
        workers[w].tried = mark
        try_route(region, offer, w)
        if k >= active + neighbours and not workers[w].length:
            break
