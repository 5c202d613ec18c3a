"""The paper's synthetic instances, in its square or on a city."""

from typing import Annotated

import numpy as np

from roadsc.base.types import Floats
from roadsc.city import City
from roadsc.metrics import get_metric
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.shared.sampling import numbered, place_nodes, positions, street_nodes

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
        float | None, Option("by default 1 in the plane, 8.33 m/s on a city", low=1e-6, high=1e6)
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
) -> Instance:
    """Poisson arrivals of tasks, and of workers who travel between random points."""
    notes: list[str] = []
    if city is None:
        spots, starts, ends = (rng.uniform(0, SIDE, (n, 2)) for n in (tasks, workers, workers))
        trips, mean_trip = np.hypot(*(starts - ends).T), MEAN_TRIP
    else:
        nodes, notes = place_nodes(city, tasks, rng)
        spots = city.graph.lonlat[nodes]
        starts, ends, trips = _road_trips(city, workers, rng)
        # A fixed seed: the time scale is a property of the city, the same for every instance.
        mean_trip = max(1.0, _road_trips(city, _SAMPLED_TRIPS, np.random.default_rng(0))[2].mean())
    speed = speed or (1.0 if city is None else CITY_SPEED)
    minute = minute or mean_trip / speed / MEAN_TRIP

    def window(count: int, rate: float, span: float, trip: Floats | float) -> dict[str, Floats]:
        release = minute * np.cumsum(rng.exponential(1 / rate, count))
        spare = minute * np.maximum(0, rng.normal(span, spread, count))
        return {"release": release, "deadline": release + trip + spare}

    task_table = {
        "id": numbered("t", tasks),
        **positions(spots, planar=city is None),
        **window(tasks, task_rate, task_span, 0.0),
        "reward": rng.integers(1, max_reward, tasks, endpoint=True),
    }
    worker_table = {
        "id": numbered("w", workers),
        **positions(starts, planar=city is None),
        **positions(ends, planar=city is None, prefix="dest_"),
        **window(workers, worker_rate, worker_span, trips / speed),
        "speed": np.full(workers, speed),
    }
    return Instance("online", task_table, worker_table, notes=notes)


def _road_trips(city: City, count: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    starts, ends = (city.graph.lonlat[street_nodes(city, count, rng)] for _ in range(2))
    return starts, ends, get_metric("network", city).pairs(starts, ends)
