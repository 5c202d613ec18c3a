"""Instances as in the paper: bus routes or real trips are the workers, and places the tasks."""

from typing import Annotated, Literal

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats
from roadsc.city import City
from roadsc.metrics import get_metric
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.shared.demand import DemandFile, Hours, Timezone, read_demand
from roadsc.problems.shared.sampling import Inset, numbered, place_nodes, positions, usual_speed
from roadsc.problems.trajectory.datasets import sources
from roadsc.problems.trajectory.datasets.buses import next_buses, running_buses, with_departures

_PAPER_SPEED = 60 / 3.6
_PAPER_FACTOR = 4.0
_LARGE = 1e9
_LASTS = 0.5, 1.5  # the least and most trips for which a task lasts
_MAX_DELAY = 300.0  # seconds, for buses on their timetable
_REAL_TIMES = (
    "Tasks and workers appear at their real times; only --batch keeps a plan from foreseeing them. "
    "With --horizon 0 all are there at once, as in the paper's experiments."
)


def generate(
    city: City | None,
    rng: np.random.Generator,
    tasks: int,
    workers: int,
    *,
    detour_rate: Annotated[
        float, Option("a worker's budget as a share of the trajectory", low=0, high=_LARGE)
    ] = 0.7,
    capacity: Annotated[int, Option("most tasks per worker", low=0, high=_LARGE)] = 5,
    speed: Annotated[
        float | None,
        Option(
            "m/s; by default 60 km/h, but the city's own on foot, by bike, or on real times",
            low=1e-3,
            high=_LARGE,
        ),
    ] = None,
    length: Annotated[int, Option("points per trajectory", low=2, high=10_000)] = 10,
    source: Annotated[
        Literal["bus", "random"], Option("bus routes, or shortest ways between random junctions")
    ] = "bus",
    points: Annotated[
        Literal["auto", "stops", "junctions"],
        Option("the points of a bus route; auto takes junctions where routes have few stops"),
    ] = "auto",
    traces: Annotated[
        str | None, Option("a file or folder of GPS traces to use as trajectories")
    ] = None,
    deadlines: Annotated[
        Literal["trip", "paper", "none"],
        Option("a task lasts about one trip, or as in the paper 4 times the farthest worker's way"),
    ] = "trip",
    slack: Annotated[
        float, Option("a factor on how long tasks last", positive=True, high=_LARGE)
    ] = 1.0,
    horizon: Annotated[
        float | None,
        Option(
            "seconds over which tasks and workers appear; by default 0, or demand's real times",
            low=0,
            high=_LARGE,
        ),
    ] = None,
    departures: Annotated[
        float | None,
        Option(
            "an hour of the day: workers appear with their route's next bus, then drive at speed",
            low=0,
            high=48,
        ),
    ] = None,
    timetable: Annotated[
        str | None,
        Option("as 08:00-09:00: the workers are the buses that run then, on their times"),
    ] = None,
    day: Annotated[
        str | None, Option("the date of the timetable, as 2025-03-31; by default the busiest")
    ] = None,
    max_delay: Annotated[
        float | None,
        Option("seconds behind its timetable that a worker may rejoin; 300 with timetable", low=0),
    ] = None,
    service: Annotated[float, Option("seconds spent at each task", low=0, high=_LARGE)] = 0.0,
    side: Annotated[
        float, Option("metres across the square, in the plane", positive=True, high=_LARGE)
    ] = 10_000.0,
    demand: DemandFile = None,
    timezone: Timezone = None,
    hours: Hours = None,
    inset: Inset = 0.0,
) -> Instance:
    """Workers follow bus routes cut into pieces, and tasks are at the city's places.

    With `demand`, workers drive real trips, and tasks are where other trips began.
    """
    for name, given in (("departures", departures), ("timetable", timetable)):
        if given is not None and (city is None or traces or demand or source != "bus"):
            raise InputError(f"The option {name} needs a city's bus routes as trajectories.")
    if timetable is None and day is not None:
        raise InputError("The option day is the date of a timetable. Add --timetable 08:00-09:00.")
    if timetable is not None and (departures is not None or points == "junctions"):
        other = "--points junctions" if departures is None else "--departures"
        raise InputError(f"With --timetable, buses keep the times of their stops. Drop {other}.")
    if demand is not None and city is None:
        raise InputError("The option demand needs a city. Give one with --city.")
    real = read_demand(demand, city, timezone=timezone, hours=hours, inset=inset)
    if speed is None:
        speed = usual_speed(city, _PAPER_SPEED, real=real is not None or timetable is not None)
    opening, crew, buses = 3600 * (departures or 0.0), None, None
    spread = horizon if horizon is not None else real.span if real else 0.0
    starts, notes = opening + rng.uniform(0, spread, workers), list[str]()
    if traces is not None:
        paths, notes = _from_traces(city, traces, workers, length, rng)
    elif city is None:
        paths = sources.random_walks(side, workers, length, rng)
    elif timetable is not None:
        buses = running_buses(city, timetable, day, workers, length, rng)
        paths, notes, workers = buses.paths, buses.notes, len(buses.paths)
        starts = np.array([times[0] for times in buses.times])
        opening, spread = buses.opening, buses.span if horizon is None else horizon
        max_delay = _MAX_DELAY if max_delay is None else max_delay
    elif source == "random":
        paths = sources.random_trips(city, workers, length, rng, inset)
    elif real is not None and not (real.kind == "check-ins" and city.bus_routes):
        crew = real.trips().draw(workers, rng, "workers")
        paths, starts = sources.real_trips(city, crew, length), crew.time * spread / real.span
    else:
        lines, notes = sources.bus_lines(city, points, length)
        if departures is not None:
            lines = with_departures(city, lines)
        what = f"bus routes of {city.name}"
        pieces, filled = sources.cut(list(map(len, lines)), workers, length, rng, what)
        paths = [city.graph.lonlat[lines[line][start:stop]] for line, start, stop in pieces]
        notes += filled
        if departures is not None:
            starts, said = next_buses(city, lines, pieces, starts, speed)
            notes.append(said)

    if real is not None:
        jobs = real.draw(tasks, rng, "tasks", avoid=crew)
        places, release = jobs.origin, jobs.time * spread / real.span
        tasks, workers = len(places), len(paths)
        notes.append(
            _REAL_TIMES if horizon is None else f"The day's times were fitted into {horizon:g} s."
        )
    else:
        if city is None:
            places = rng.uniform(0, side, (tasks, 2))
        else:
            nodes, filled = place_nodes(city, tasks, rng, inset)
            places, notes = city.graph.lonlat[nodes], notes + filled
        release = opening + rng.uniform(0, spread, tasks)
    if departures is not None and workers:  # tasks appear when buses do
        release = rng.choice(starts, tasks)
    if buses is not None and workers and deadlines == "trip":
        trip = np.median([times[-1] - times[0] for times in buses.times])
        lasts = slack * rng.uniform(*_LASTS, tasks) * trip
    else:
        lasts = slack * _lifetimes(city, places, paths, deadlines, rng) / speed

    planar, names = city is None, numbered("w", workers) if buses is None else buses.names
    sizes = [len(path) for path in paths]
    task_table = {"id": numbered("t", tasks), **positions(places, planar=planar)}
    task_table |= {"deadline": np.round(release + lasts, 3), "release": np.round(release, 3)}
    settings = {"detour_rate": detour_rate, "capacity": capacity, "speed": speed}
    if max_delay is not None:
        settings["max_delay"] = max_delay
    if service:
        task_table["service"] = np.full(tasks, service)
    worker_table = {"id": names, **{name: np.full(workers, v) for name, v in settings.items()}}
    worker_table["release"] = np.round(starts, 3)
    point_table = {
        "worker": np.repeat(np.array(names, object), sizes),
        "seq": np.array([seq for size in sizes for seq in range(size)], np.int64),
        **positions(np.concatenate([np.zeros((0, 2)), *paths]), planar=planar),
    }
    if buses is not None:
        point_table["departure"] = np.concatenate([[], *buses.times])
    tables, clock = (task_table, worker_table, point_table), buses.midnight if buses else None
    instance = Instance("trajectory", *tables, clock=clock, notes=notes)
    return instance if real is None else real.stamp(instance)


def _from_traces(
    city: City | None, path: str, count: int, length: int, rng: np.random.Generator
) -> tuple[list[Floats], list[str]]:
    from roadsc.io.traces.read import read_traces

    if city is None:
        raise InputError("The option traces needs a city, for the tasks. Give one with --city.")
    table = read_traces(path)
    city.snap(table[["lon", "lat"]], describe=lambda k: f"{path}, trace {table['worker'][k]!r}")
    lines = [rows[["lon", "lat"]].to_numpy() for _, rows in table.groupby("worker", sort=False)]
    pieces, notes = sources.cut(list(map(len, lines)), count, length, rng, "traces")
    return [lines[line][start:stop] for line, start, stop in pieces], table.attrs["notes"] + notes


def _lifetimes(
    city: City | None, places: Floats, paths: list[Floats], rule: str, rng: np.random.Generator
) -> Floats:
    """How long each task lasts, as the metres that a worker drives in that time."""
    spread = rng.uniform(*_LASTS, len(places))
    if rule == "none" or not paths:
        return np.full(len(places), np.inf)
    metric = get_metric("network" if city else "euclidean", city, planar=city is None)
    if rule == "paper":
        space = metric.bind(np.concatenate([places, [path[0] for path in paths]]))
        tasks, origins = np.split(np.arange(len(space)), [len(places)])
        parts = np.array_split(origins, min(len(origins), 1 + len(origins) * len(tasks) // 2**24))
        return _PAPER_FACTOR * np.max([space.matrix(some, tasks).max(axis=0) for some in parts], 0)
    sample = paths[:2000]
    space = metric.bind(np.concatenate(sample))
    legs = space.pairs(np.arange(len(space) - 1), np.arange(1, len(space)))
    driven, ends = np.concatenate([[0.0], np.cumsum(legs)]), np.cumsum(list(map(len, sample)))
    return spread * np.median(driven[ends - 1] - driven[np.concatenate([[0], ends[:-1]])])
