"""The first half of an offline step: take strings of stops out of a few routes near one stop.

String removal follows Christiaens and Vanden Berghe's slack induction by string removals.
"""

from roadsc.base.jit import lean
from roadsc.tours.edits import cut_string, offer_job, random_stop, touch
from roadsc.tours.records import NONE, random_index, uniform
from roadsc.tours.region import Region

_MOST_STRINGS, _LONGEST_STRING = 3, 11
_OPEN_NEAR_SEED, _SPOTS, _OPEN_PER_SPOT = 15, 8, 3  # open jobs offered; spots are on the routes
_FEWEST_STOPS = 24  # of a step's routes together, below which others are drawn in


@lean
def cut_around(region: Region, seed: int, strings: int, longest: int) -> None:
    """Cut so many strings out of the routes nearest to a stop."""
    search = region.search
    for at in region.near[seed]:
        w = _holder(region, at)
        if w >= 0 and (_untouched(region, w) or uniform(search) < 0.1) and touch(region, w):
            while region.stops[at].worker != w:
                at = _next_copy(region, at)
            cut_string(region, at, longest)
            strings -= 1
            if strings == 0:
                break


@lean
def ruin(region: Region) -> int:
    """Choose the step's routes, thin them out, and offer open jobs. Returns the central job."""
    search = region.search
    seed, taker = _seed(region)
    centre = _offer(region, seed)
    longest = 1 + random_index(search, _LONGEST_STRING)
    cut_around(region, seed, 1 + random_index(search, _MOST_STRINGS), longest)
    wanted = (
        taker >= 0
        and _untouched(region, taker)
        and (search.active_count == 0 or uniform(search) < 0.8)
    )
    if wanted and touch(region, taker) and uniform(search) < 0.5:
        _cut_anywhere(region, taker, longest)
    if search.active_count == 0:
        return centre
    if uniform(search) < 0.5:  # time that is freed anywhere on a route can be spent near the seed
        _cut_anywhere(region, _any_active(region), longest)
    _add_helpers(region)
    _offer_open_jobs(region, seed)
    return centre


@lean
def _seed(region: Region) -> tuple[int, int]:
    """A stop, and a worker who could make it or NONE. Drawn either way, so neither is missed."""
    search = region.search
    if uniform(search) < 0.1:
        w = region.fleet[random_index(search, len(region.fleet))]
        at = _in_reach(region, w)
        if at >= 0:
            return at, w
    # Half the time an open job is sought, since there may be few of them left.
    for _ in range(32 if uniform(search) < 0.5 else 1):
        at = region.seeds[random_index(search, len(region.seeds))]
        if region.stops[at].worker == NONE:
            break
    return at, _taker(region, at)


@lean
def _add_helpers(region: Region) -> None:
    """While the step's routes are short, add those of others who could take what was cut."""
    search, stops = region.search, 0
    for k in range(search.active_count):
        stops += region.workers[region.active[k]].length + 2
    for _ in range(2 * search.offer_count):
        if stops >= _FEWEST_STOPS:
            return
        w = _taker(region, region.offers[random_index(search, search.offer_count)].job)
        if w >= 0 and touch(region, w):
            stops += region.workers[w].length + 2


@lean
def _cut_anywhere(region: Region, w: int, longest: int) -> None:
    at = random_stop(region, w)
    if at != NONE:
        cut_string(region, at, longest)


@lean
def _offer_open_jobs(region: Region, seed: int) -> None:
    search = region.search
    _offer_near(region, seed, search.offer_count + _OPEN_NEAR_SEED)
    for _ in range(_SPOTS):
        w = _any_active(region)
        at_an_end = random_index(search, region.workers[w].length + 2) < 2
        at = _in_reach(region, w) if at_an_end else random_stop(region, w)
        if at >= 0:
            _offer_near(region, at, search.offer_count + _OPEN_PER_SPOT)


@lean
def _offer_near(region: Region, at: int, most: int) -> None:
    _offer(region, at)
    for other in region.near[at]:
        if region.search.offer_count >= most:
            break
        if region.stops[other].worker == NONE or region.stops[other].twin != NONE:
            _offer(region, other)


@lean
def _offer(region: Region, at: int) -> int:
    """Offer the job of a stop, or a copy of it that is open, and return that."""
    stops = region.stops
    job = first = at if stops[at].is_job else stops[at].partner
    while stops[job].worker != NONE and stops[job].twin not in (NONE, first):
        job = stops[job].twin
    offer_job(region, job)
    return int(job)


@lean
def _holder(region: Region, at: int) -> int:
    """The worker who makes a stop, or one who makes a copy of it; below 0 if there is none."""
    first = at
    while region.stops[at].worker < 0 and _next_copy(region, at) != first:
        at = _next_copy(region, at)
    return int(region.stops[at].worker)


@lean
def _next_copy(region: Region, at: int) -> int:
    twin = region.stops[at].twin
    return int(at if twin == NONE else twin)


@lean
def _untouched(region: Region, w: int) -> bool:
    return bool(region.workers[w].touched != region.search.step)


@lean
def _any_active(region: Region) -> int:
    return int(region.active[random_index(region.search, region.search.active_count)])


@lean
def _taker(region: Region, at: int) -> int:
    return int(region.takers[at, random_index(region.search, region.takers.shape[1])])


@lean
def _in_reach(region: Region, w: int) -> int:
    return int(region.reach[w, random_index(region.search, region.reach.shape[1])])
