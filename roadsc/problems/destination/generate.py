"""The paper's instances: trips of similar length, each with tasks that its worker can reach."""

from typing import Annotated, Literal, NamedTuple

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats, Ints
from roadsc.city import City
from roadsc.problems.destination.datasets import taxis
from roadsc.problems.destination.placing import Placed, directions, in_ellipses, place_tasks
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.shared.demand import DemandFile, Hours, Timezone, read_demand
from roadsc.problems.shared.sampling import Inset, numbered, positions
from roadsc.problems.shared.trips import city_span, draw_trips

LONGEST_TRIP = 30_000.0  # metres, in the paper's taxi data
SPEED = 10.0  # in the plane; on a city, its reference speed


def generate(
    city: City | None,
    rng: np.random.Generator,
    tasks: int,
    workers: int,
    *,
    tc: Annotated[
        float, Option("trip length over the longest, or the city's span", positive=True, high=1)
    ] = 0.1,
    dc: Annotated[float, Option("a worker's deadline over its trip's time", low=1, high=100)] = 1.5,
    ec: Annotated[
        float, Option("a task's deadline over its worker's time to it", positive=True, high=1e6)
    ] = 2.5,
    max_workers: Annotated[int, Option("how many workers may do each task", low=1)] = 1,
    trips: Annotated[
        Literal["random", "bus"], Option("on a city: between junctions, or along bus routes")
    ] = "random",
    side: Annotated[
        float, Option("metres across the plane; trips keep their length", low=1, high=1e9)
    ] = LONGEST_TRIP,
    inset: Inset = 0.0,
    demand: DemandFile = None,
    timezone: Timezone = None,
    hours: Hours = None,
    spots: Annotated[
        Literal["real", "uniform"],
        Option("with demand: tasks at the file's places, or anywhere as in the paper"),
    ] = "real",
    at_once: Annotated[bool, Option("with demand: all set out together, as in the paper")] = False,
    own_speed: Annotated[
        bool, Option("with demand: a worker has its trip's speed, as in the paper")
    ] = False,
) -> Instance:
    """Workers with trips, and for each an equal share of tasks in the region that it can reach."""
    real = read_demand(demand, city, timezone=timezone, hours=hours, inset=inset)
    count = max(workers, 1)  # tasks are placed around a trip even if nobody makes it
    usual = city.reference_speed if city else SPEED
    if real is None:
        owner = rng.permutation(np.arange(tasks) % count)
        if city is None:
            placed = _in_the_plane(count, tc * LONGEST_TRIP, side, owner, dc, rng)
        else:
            length = tc * city_span(city)
            *nodes, notes = draw_trips(city, count, length, rng, source=trips, inset=inset)
            start, end = city.graph.lonlat[np.array(nodes)]
            placed = place_tasks(city, start, end, owner, dc, rng)
            placed.notes[:0] = notes
        speed = np.round(rng.uniform(0.8, 1.2, count) * usual, 2)
        times = _Times(np.zeros(count), speed, speed, dc, ec)
        return _instance(placed, owner, times, workers, max_workers, planar=city is None)
    if trips == "bus":
        raise InputError("The workers' trips come from demand or from bus routes. Choose one.")
    driven = taxis.similar_trips(real, count, tc, rng)
    owner = rng.permutation(np.arange(tasks) % len(driven))
    among = taxis.real_spots(real) if spots == "real" else None
    placed = place_tasks(city, driven.origin, driven.destination, owner, dc, rng, among)
    pace = speed = taxis.driven_speeds(driven, placed.length, usual)
    if city and not own_speed:
        speed = np.full(len(driven), usual)
        placed.notes.extend(taxis.speed_notes(pace, usual))
    times = _Times(driven.time * (not at_once), pace, speed, dc, ec)
    workers = min(workers, len(driven))
    return real.stamp(_instance(placed, owner, times, workers, max_workers, planar=False))


class _Times(NamedTuple):
    release: Floats  # of each trip
    pace: Floats  # the speed that its deadlines are set by
    speed: Floats  # the one that its worker is given
    dc: float
    ec: float


def _in_the_plane(
    count: int, length: float, side: float, owner: Ints, dc: float, rng: np.random.Generator
) -> Placed:
    start = rng.uniform(0, side, (count, 2))
    end, lengths = start + length * directions(count, rng), np.full(count, length)
    spot = in_ellipses(start[owner], end[owner], dc * lengths[owner], rng)
    return Placed(start, end, lengths, spot, np.linalg.norm(spot - start[owner], axis=1), [])


def _instance(
    placed: Placed, owner: Ints, times: _Times, workers: int, max_workers: int, *, planar: bool
) -> Instance:
    release, pace, speed, dc, ec = times
    task_table = {
        "id": numbered("t", len(owner)),
        **positions(placed.spot, planar=planar),
        "release": release[owner],
        "deadline": release[owner] + _rounded_up(ec * placed.way / pace[owner]),
        "max_workers": np.full(len(owner), max_workers),
    }
    worker_table = {
        "id": numbered("w", workers),
        **positions(placed.start[:workers], planar=planar),
        **positions(placed.end[:workers], planar=planar, prefix="dest_"),
        "release": release[:workers],
        "deadline": (release + _rounded_up(dc * placed.length / pace))[:workers],
        "speed": speed[:workers],
    }
    return Instance("destination", task_table, worker_table, notes=placed.notes)


def _rounded_up(seconds: Floats) -> Floats:
    return np.ceil(seconds * 100) / 100
