"""A step that keeps a plan's jobs and seeks a cheaper order: cut strings, and put them back.

Unlike `recreate` it has no choice of jobs, so it takes them one by one and looks into every route
nearby. It gives up as soon as the plan cannot be accepted.
"""

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.types import Ints
from roadsc.tours.edits import begin, change, fines, place, swap_tails, touch
from roadsc.tours.insertion import try_route
from roadsc.tours.records import NONE, Record, random_index, uniform
from roadsc.tours.region import Region
from roadsc.tours.route import between
from roadsc.tours.ruin import cut_around

_MOST_STRINGS, _LONGEST_STRING = 4, 10
_DEAREST_TRADE = 3.0  # in typical legs, of the way that a trade of tails adds
_LONGEST_TAIL = 100  # that routes trade, which a step has room to take back
_NEIGHBOURS = 12  # whose routes are tried for a job


@lean
def rearrange(region: Region, allowance: float) -> bool:
    """Returns whether every job is back, at no more than `allowance` above the former cost."""
    search, offers = region.search, region.offers
    seed = region.seeds[random_index(search, len(region.seeds))]
    longest = 1 + random_index(search, _LONGEST_STRING)
    cut_around(region, seed, 1 + random_index(search, _MOST_STRINGS), longest)
    if search.active_count > 1 and not _trade_tails(region):
        return False
    allowance -= change(region)[1] + fines(region)
    _weigh(region)
    for _ in range(search.offer_count):
        offer = offers[0]
        for k in range(1, search.offer_count):
            if offers[k].weight > offer.weight:
                offer = offers[k]
        offer.weight, offer.cost, offer.worker = -np.inf, allowance, NONE
        _try_routes(region, offer, as_int(_NEIGHBOURS))
        if offer.worker == NONE or not touch(region, offer.worker):
            return False
        allowance -= offer.cost
        place(region, offer)
    return True


@lean
def insert_all(region: Region, jobs: Ints) -> bool:
    """Put these jobs, one by one, where each costs least. Returns whether all of them fit."""
    offer = region.offers[0]
    for job in jobs:
        begin(region)
        offer.job, offer.cost, offer.worker = job, np.inf, NONE
        _try_routes(region, offer, region.near.shape[1])
        stranded = offer.worker == NONE
        for w in region.fleet:
            if stranded or region.workers[w].length == 0:
                try_route(region, offer, w)
        if offer.worker == NONE:
            return False
        place(region, offer)
    return True


@lean
def _gap(region: Region, w: int) -> int:
    """The stop of a route after which this step first cut one out."""
    for k in range(region.search.edit_count):
        if region.stops[region.edits[k].before].worker == w:
            return int(region.edits[k].before)
    return int(region.workers[w].head)


@lean
def _trade_tails(region: Region) -> bool:
    """Let two of the routes trade their stops after the cuts, if that adds little way.

    Returns False if they then break a rule.
    """
    search, count = region.search, region.search.active_count
    first = random_index(search, count)
    second = (first + 1 + random_index(search, count - 1)) % count
    a, b = _gap(region, region.active[first]), _gap(region, region.active[second])
    most = _DEAREST_TRADE * search.unit_cost * uniform(search)
    cheap = _joining(region, a, b) + _joining(region, b, a) < most
    if cheap and _passable(region, a, b) and _passable(region, b, a):
        return swap_tails(region, a, b)
    return True


@lean
def _joining(region: Region, a: int, b: int) -> float:
    """What it adds to go from stop `a` to the one after `b`; inf if that is likely too late."""
    stops, search = region.stops, region.search
    worker, at = region.workers[stops[a].worker], stops[b].next
    if at == region.workers[stops[b].worker].end:
        at = worker.end
    metres = between(region, stops[a], stops[at])
    if stops[a].leave + metres / worker.speed > stops[at].latest:
        return np.inf
    per_metre = search.per_metre + search.per_wait / worker.speed
    return float((metres - stops[stops[a].next].leg) * per_metre)


@lean
def _passable(region: Region, a: int, b: int) -> bool:
    """Whether the stops after `b` are whole jobs, and such as the worker at `a` may take on."""
    stops, w = region.stops, region.stops[a].worker
    at, end = stops[b].next, region.workers[stops[b].worker].end
    unpaired = count = 0
    while at != end:
        stop = stops[at]
        if stop.twin != NONE or not region.able[w, stop.needs] or count == _LONGEST_TAIL:
            return False
        unpaired += (stop.partner != NONE) * (1 if stop.is_job else -1)
        at, count = stop.next, count + 1
    return unpaired == 0


@lean
def _weigh(region: Region) -> None:
    """Choose an order for the offers: at random, or the heaviest or the least flexible first."""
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
def _try_routes(region: Region, offer: Record, neighbours: int) -> None:
    """Try the step's routes and those of the job's neighbours.

    Unless one of them has a cheap place, also try two of the workers who could do the job alone.
    """
    search, stops = region.search, region.stops
    mark = search.step * len(stops) + offer.job
    for k in range(search.active_count):
        _try_once(region, offer, region.active[k], mark)
    for k in range(min(neighbours, region.near.shape[1])):
        _try_once(region, offer, stops[region.near[offer.job, k]].worker, mark)
    if offer.worker != NONE and offer.cost < search.unit_cost:
        return
    takers = region.takers[offer.job]
    turn = random_index(search, len(takers))
    for k in range(len(takers)):
        w = takers[(k + turn) % len(takers)]
        idle = w >= 0 and region.workers[w].length == 0
        if (k == 0 or idle) and _try_once(region, offer, w, mark) and idle:
            return


@lean
def _try_once(region: Region, offer: Record, w: int, mark: int) -> bool:
    """Try a route, unless it is another thread's or has the mark. Returns whether it was tried."""
    if w < 0 or region.workers[w].tried == mark or region.workers[w].elsewhere:
        return False
    region.workers[w].tried = mark
    try_route(region, offer, w)
    return True
