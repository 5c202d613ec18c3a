"""Instances as in the paper: half the tasks in clusters, and workers who differ."""

from typing import Annotated, Literal

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats
from roadsc.city import City
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.roundtrip.datasets.gowalla import from_checkins, from_demand
from roadsc.problems.roundtrip.workers import PACE, Pace, draw_workers
from roadsc.problems.shared.demand import DemandFile, Hours, Timezone, read_demand
from roadsc.problems.shared.sampling import (
    Inset,
    numbered,
    place_nodes,
    positions,
    street_nodes,
    usual_speed,
)
from roadsc.problems.shared.trips import city_span

_CLUSTER_WIDTH = 1 / 200  # of the side: the paper's 1 km in 200


def generate(
    city: City | None,
    rng: np.random.Generator,
    tasks: int,
    workers: int,
    *,
    reach: Annotated[
        float,
        Option("how far an average worker could drive in a day, in sides", positive=True, high=1e3),
    ] = 0.5,
    speed: Annotated[
        float | None,
        Option("mean m/s: 8, or the city's on foot, by bike or with demand", low=1e-3, high=1e6),
    ] = None,
    service: Annotated[
        float, Option("mean time per task, as a share of the day", low=0, high=1)
    ] = PACE.service,
    spread: Annotated[
        float, Option("share by which speeds and service times vary", low=0, high=0.99)
    ] = PACE.spread,
    clustered: Annotated[float, Option("share of the tasks in clusters", low=0, high=1)] = 0.5,
    clusters: Annotated[int, Option("how many clusters", low=1, high=1e6)] = 20,
    side: Annotated[float, Option("metres across the plane", low=1e-3, high=1e9)] = 200_000.0,
    checkins: Annotated[str | None, Option("a file of check-ins to draw tasks from")] = None,
    bbox: Annotated[str | None, Option("W,S,E,N: use only the check-ins inside")] = None,
    month: Annotated[str | None, Option("such as 2010-10: use only its check-ins")] = None,
    inset: Inset = 0.0,
    demand: DemandFile = None,
    timezone: Timezone = None,
    hours: Hours = None,
    homes: Annotated[
        Literal["real", "uniform"],
        Option("with demand: workers live at the file's places, or anywhere as in the paper"),
    ] = "real",
) -> Instance:
    """Tasks that expire during one day, and workers who must be home at its end.

    The side of a city is that of a square with its diagonal.
    """
    if demand is not None and (checkins is not None or month):
        raise InputError("The options checkins and month do not go with demand. Choose one file.")
    real = read_demand(demand, city, timezone=timezone, hours=hours, inset=inset)
    usual = usual_speed(city, PACE.speed, real=real is not None)
    pace = Pace(speed or usual, service, spread)
    if real is not None:
        return from_demand(real, city, rng, (tasks, workers), pace, bbox, homes == "real", inset)
    if checkins is not None:
        size = tasks, workers
        return from_checkins(checkins, city, rng, size, bbox=bbox, month=month, pace=pace)
    if bbox or month:
        raise InputError("The options bbox and month choose check-ins. Give the file as checkins.")
    grouped, notes = round(clustered * tasks), list[str]()
    if city is None:
        centres, starts = rng.uniform(0, side, (clusters, 2)), rng.uniform(0, side, (workers, 2))
        near = _around(centres, grouped, side, rng).clip(0, side)
        spots = np.concatenate([near, rng.uniform(0, side, (tasks - grouped, 2))])
    else:
        side = max(city_span(city) / 2**0.5, 1.0)
        near = _around(city.xy[street_nodes(city, clusters, rng, inset)], grouped, side, rng)
        others, notes = place_nodes(city, tasks - grouped, rng, inset)
        near_nodes = city.snapper.nearest(city.projection.inverse(near)).node
        spots = city.graph.lonlat[np.concatenate([near_nodes, others])]
        starts = city.graph.lonlat[street_nodes(city, workers, rng, inset)]
    day, planar = reach * side / pace.speed, city is None
    table = {
        "id": numbered("t", tasks),
        **positions(rng.permutation(spots), planar=planar),
        "deadline": (day * rng.uniform(0.1, 1, tasks)).round(3),
    }
    fleet = draw_workers(starts, planar, day, pace, rng)
    return Instance("roundtrip", table, fleet, notes=notes)


def _around(centres: Floats, count: int, side: float, rng: np.random.Generator) -> Floats:
    chosen = centres[rng.integers(len(centres), size=count)]
    return np.asarray(rng.normal(chosen, side * _CLUSTER_WIDTH))
