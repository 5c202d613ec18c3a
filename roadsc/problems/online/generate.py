"""The paper's instances: synthetic, in its square or on a city, or from taxi orders."""

from typing import Annotated, Literal

import numpy as np

from roadsc.base.types import Floats
from roadsc.city import City
from roadsc.metrics import get_metric
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.shared.demand import Demand, DemandFile, Hours, Timezone, read_demand
from roadsc.problems.shared.sampling import (
    Inset,
    numbered,
    place_nodes,
    positions,
    street_nodes,
    usual_speed,
)

SIDE = 600.0
MEAN_TRIP = 0.5214 * SIDE  # between two uniform points of the square, in the paper's minutes
CITY_SPEED = 30 / 3.6
_SAMPLED_TRIPS = 1000


def generate(
    city: City | None,
    rng: np.random.Generator,
    tasks: int,
    workers: int,
    *,
    task_rate: Annotated[float, Option("new tasks per minute", low=1e-6, high=1e9)] = 20.0,
    worker_rate: Annotated[float, Option("new workers per minute", low=1e-6, high=1e9)] = 2.0,
    task_span: Annotated[
        float, Option("mean minutes from a task's release to its deadline", low=0, high=1e9)
    ] = 180.0,
    worker_span: Annotated[
        float, Option("mean minutes that a worker has beyond the bare trip", low=0, high=1e9)
    ] = 90.0,
    spread: Annotated[float, Option("standard deviation of both spans", low=0, high=1e9)] = 10.0,
    max_reward: Annotated[int, Option("rewards are whole, from 1 to this", low=1, high=1e9)] = 6,
    speed: Annotated[
        float | None,
        Option(
            "m/s; by default 1 in the plane, 8.33 by car, the city's own on foot, by bike or with "
            "demand",
            low=1e-6,
            high=1e6,
        ),
    ] = None,
    minute: Annotated[
        float | None,
        Option(
            "seconds that a minute of the other options lasts; by default such that the mean "
            "trip takes 313 of them, as in the paper",
            positive=True,
            high=1e6,
        ),
    ] = None,
    demand: DemandFile = None,
    timezone: Timezone = None,
    hours: Hours = None,
    times: Annotated[
        Literal["real", "poisson"],
        Option("with demand: the file's own times, or the paper's arrivals at the two rates"),
    ] = "real",
    inset: Inset = 0.0,
) -> Instance:
    """Poisson arrivals of tasks, and of workers who travel between random points.

    With `demand`, a task is a pickup, and a worker goes from a pickup to its drop-off.
    """
    real = read_demand(demand, city, timezone=timezone, hours=hours, inset=inset)
    planar, timed = city is None and real is None, real is not None and times == "real"
    usual = 1.0 if planar else usual_speed(city, CITY_SPEED, real=real is not None)
    speed, notes = speed or usual, list[str]()
    if real is not None:
        orders = real.trips()
        driven = orders.draw(workers, rng, "workers")
        called = real.draw(tasks, rng, "tasks", avoid=driven)
        spots, starts, ends = called.origin, driven.origin, driven.destination
        # The time scale is a property of the file, the same for every instance.
        sample = orders[np.arange(0, len(orders), 1 + len(orders) // _SAMPLED_TRIPS)]
        trips, mean_trip = _durations(city, driven, sample, speed, timed)
    elif city is None:
        spots, starts, ends = (rng.uniform(0, SIDE, (n, 2)) for n in (tasks, workers, workers))
        trips, mean_trip = np.hypot(*(starts - ends).T) / speed, MEAN_TRIP / speed
    else:
        nodes, notes = place_nodes(city, tasks, rng, inset)
        spots = city.graph.lonlat[nodes]
        starts, ends, metres = _road_trips(city, workers, rng, inset)
        # A fixed seed: the time scale is a property of the city, the same for every instance.
        sampled = _road_trips(city, _SAMPLED_TRIPS, np.random.default_rng(0), inset)[2]
        trips, mean_trip = metres / speed, max(1.0, sampled.mean()) / speed
    minute = minute or mean_trip / MEAN_TRIP

    def window(
        count: int, rate: float, span: float, trip: Floats | float, release: Floats | None
    ) -> dict[str, Floats]:
        if release is None:
            release = minute * np.cumsum(rng.exponential(1 / rate, count))
        spare = minute * np.maximum(0, rng.normal(span, spread, count))
        return {"release": release, "deadline": release + trip + spare}

    task_table = {
        "id": numbered("t", len(spots)),
        **positions(spots, planar=planar),
        **window(len(spots), task_rate, task_span, 0.0, called.time if timed else None),
        "reward": rng.integers(1, max_reward, len(spots), endpoint=True),
    }
    worker_table = {
        "id": numbered("w", len(starts)),
        **positions(starts, planar=planar),
        **positions(ends, planar=planar, prefix="dest_"),
        **window(len(starts), worker_rate, worker_span, trips, driven.time if timed else None),
        "speed": np.full(len(starts), speed),
    }
    instance = Instance("online", task_table, worker_table, notes=notes)
    return instance if real is None else real.stamp(instance)


def _road_trips(
    city: City, count: int, rng: np.random.Generator, inset: float
) -> tuple[Floats, Floats, Floats]:
    starts, ends = (city.graph.lonlat[street_nodes(city, count, rng, inset)] for _ in range(2))
    return starts, ends, get_metric("network", city).pairs(starts, ends)


def _durations(
    city: City | None, trips: Demand, sample: Demand, speed: float, as_driven: bool
) -> tuple[Floats, float]:
    """The seconds that each trip is allowed, and their mean over the sample.

    They are those of the shortest way. If `as_driven`, they are at least what the trip took or,
    where that is unknown, as many times the shortest way as the median trip.
    """
    metric = get_metric("network" if city else "haversine", city)
    bare, sampled = (
        metric.pairs(some.origin, some.destination) / speed for some in (trips, sample)
    )
    known = (sample.seconds > 0) & (sampled > 0)
    if as_driven and known.any():
        delay = np.median(sample.seconds[known] / sampled[known])
        bare, sampled = (
            np.maximum(least, np.where(some.seconds > 0, some.seconds, delay * least))
            for some, least in ((trips, bare), (sample, sampled))
        )
    return bare, max(float(sampled.mean()), 1.0 / speed)
