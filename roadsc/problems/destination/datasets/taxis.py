"""Workers from observed trips, as in section 5.1: each has its trip's places and duration."""

import numpy as np

from roadsc.base.geo import great_circle
from roadsc.base.types import Floats
from roadsc.problems.shared.demand import Demand

_SIMILAR = 0.25  # of the wanted length, by which a trip's may differ
_NOTABLE = 1.25  # a ratio of speeds


def similar_trips(demand: Demand, count: int, tc: float, rng: np.random.Generator) -> Demand:
    """Trips whose straight length is about `tc` times the longest's, or as near as there are."""
    trips = demand.trips()
    line = great_circle(trips.origin, trips.destination)
    wanted = tc * line.max()
    miss = abs(line - wanted)
    similar = miss <= max(_SIMILAR * wanted, np.sort(miss)[:count][-1])
    trips.notes.append(
        f"The workers' trips are {line[similar].min():,.0f} to {line[similar].max():,.0f} m long "
        f"in a straight line, and --tc asks for {wanted:,.0f} m."
    )
    return trips[similar].draw(count, rng, "workers")


def real_spots(demand: Demand) -> Floats:
    """Every place where a trip began or ended, or someone checked in."""
    ends = demand.destination if demand.kind == "trips" else np.zeros((0, 2))
    return np.concatenate([demand.origin, ends[np.isfinite(ends).all(axis=1)]])


def driven_speeds(trips: Demand, length: Floats, otherwise: float) -> Floats:
    """Each trip's `length` over its duration; where that is unknown, the median of the others."""
    timed = (trips.seconds > 0) & (length > 0)
    speed = length / np.where(timed, trips.seconds, np.nan)
    return np.where(timed, speed, np.median(speed[timed]) if timed.any() else otherwise)


def speed_notes(driven: Floats, given: float) -> list[str]:
    """What to say when workers are given another speed than their trips were driven at."""
    if 1 / _NOTABLE <= (median := float(np.median(driven))) / given <= _NOTABLE:
        return []
    return [
        f"Deadlines follow the trips, which were driven at {3.6 * median:.0f} km/h, and workers "
        f"have the city's {3.6 * given:.0f} km/h. Plan under the metric traffic, or generate with "
        "--own-speed."
    ]
