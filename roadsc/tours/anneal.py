"""Simulated annealing over the steps of the search, in one region."""

import math

from roadsc.base.jit import lean
from roadsc.base.types import Ints
from roadsc.tours.edits import begin, change, fines, undo
from roadsc.tours.rearrange import rearrange
from roadsc.tours.records import NONE, uniform
from roadsc.tours.recreate import recreate
from roadsc.tours.region import Region
from roadsc.tours.route import link, retime
from roadsc.tours.ruin import ruin

_OVERLOADED = 0.85  # the share of steps with some route overloaded, at which the fine holds steady
_FINE_PACE, _LEAST_FINE, _MOST_FINE = 0.002, 1e-12, 1e15


@lean
def anneal(
    region: Region,
    steps: int,
    temperature: float,
    price: float,
    rearranging: float,
    rounding: float,
) -> tuple[float, float]:
    """Take steps, judging a plan by its reward less `price` times its cost.

    A share of the steps may be `rearranging`. No step may then lose reward, and every gain is kept.
    The best plan has no excess load, and then most reward and least cost. Returns how much of each
    it has more than the first plan; the reward is -inf if every plan met had an excess.
    """
    search, overloaded = region.search, 0  # a count of routes
    for w in region.fleet:
        _mark_dirty(region, w)
        overloaded += region.workers[w].excess > 0
    _keep_best(region)
    reward = cost = best_cost = 0.0
    best_reward = -math.inf if overloaded else 0.0
    for _ in range(steps):
        if search.fine:
            fine = search.fine * (1 + _FINE_PACE * ((overloaded > 0) - _OVERLOADED))
            search.fine = min(max(fine, _LEAST_FINE), _MOST_FINE)
        begin(region)
        allowance, whole = -temperature * math.log(uniform(search)), True
        if rearranging and uniform(search) < rearranging:
            whole = rearrange(region, allowance / price)
        else:
            centre = ruin(region)
            # Inserting it first, at any cost, is what leads a route into a new neighbourhood.
            recreate(region, centre if uniform(search) < 0.5 else NONE)
        gained, spent = change(region)
        record = gained > rounding and reward + gained > best_reward + rounding
        lost = not whole or (rearranging > 0 and gained < -rounding)
        if lost or not (record or price * (spent + fines(region)) - gained <= allowance):
            undo(region)
            continue
        reward, cost = reward + gained, cost + spent
        for k in range(search.active_count):
            worker = region.workers[region.active[k]]
            overloaded += (worker.excess > 0) - (worker.old_excess > 0)
            _mark_dirty(region, region.active[k])
        level = reward > best_reward - rounding
        if not overloaded and (reward > best_reward + rounding or (level and cost < best_cost)):
            best_reward, best_cost = reward, cost
            _keep_best(region)
    return best_reward, best_cost


@lean
def load(region: Region, holders: Ints, stops: Ints) -> None:
    """Give the region's empty routes these stops, in order."""
    for k in range(len(stops)):
        link(region.stops, region.stops[region.workers[holders[k]].end].prev, stops[k])
    for w in region.fleet:
        retime(region, w)


@lean
def unload(region: Region, best: bool, holders: Ints, stops: Ints) -> int:
    """List the stops of the routes, or of the `best` plan met, and count them."""
    count = 0
    for w in region.fleet:
        at = region.workers[w].head
        while True:
            at = region.stops[at].best_next if best else region.stops[at].next
            if at == region.workers[w].end:
                break
            holders[count], stops[count] = w, at
            count += 1
    return count


@lean
def _mark_dirty(region: Region, w: int) -> None:
    if not region.workers[w].dirty:
        region.workers[w].dirty = True
        region.dirty[0] += 1
        region.dirty[region.dirty[0]] = w


@lean
def _keep_best(region: Region) -> None:
    for k in range(region.dirty[0]):
        worker = region.workers[region.dirty[k + 1]]
        worker.dirty, at = False, worker.head
        while at != worker.end:
            stop = region.stops[at]
            at = stop.best_next = stop.next
    region.dirty[0] = 0
