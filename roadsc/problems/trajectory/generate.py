"""Instances as in the paper: bus routes or real trips are the workers, and places the tasks."""

from typing import Annotated, Literal

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats, Ints
from roadsc.city import City
from roadsc.metrics import get_metric
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.shared.demand import DemandFile, Hours, Timezone, read_demand
from roadsc.problems.shared.sampling import Inset, numbered, place_nodes, positions
from roadsc.problems.trajectory.datasets import sources

_PAPER_SPEED = 60 / 3.6
_PAPER_FACTOR = 4.0
_LARGE = 1e9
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
            "m/s; by default 60 km/h, or on a bike or walk city and with demand the city's own",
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
        Option("an hour of the day: workers appear with their route's next bus", low=0, high=48),
    ] = None,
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
    if departures is not None and (city is None or traces or demand or source != "bus"):
        raise InputError("The option departures needs a city's bus routes as trajectories.")
    if demand is not None and city is None:
        raise InputError("The option demand needs a city. Give one with --city.")
    real = read_demand(demand, city, timezone=timezone, hours=hours, inset=inset)
    if speed is None:
        own = city is not None and (city.mode != "drive" or real is not None)
        speed = city.reference_speed if city and own else _PAPER_SPEED
    opening, crew = 3600 * (departures or 0.0), None
    spread = horizon if horizon is not None else real.span if real else 0.0
    starts, notes = opening + rng.uniform(0, spread, workers), list[str]()
    if traces is not None:
        paths, notes = _from_traces(city, traces, workers, length, rng)
    elif city is None:
        paths = sources.random_walks(side, workers, length, rng)
    elif source == "random":
        paths = sources.random_trips(city, workers, length, rng, inset)
    elif real is not None and not (real.kind == "check-ins" and city.bus_routes):
        crew = real.trips().draw(workers, rng, "workers")
        paths, starts = sources.real_trips(city, crew, length), crew.time * spread / real.span
    else:
        lines, notes = sources.bus_lines(city, points, length)
        if departures is not None:
            lines = _with_timetable(city, lines)
        what = f"bus routes of {city.name}"
        pieces, filled = sources.cut(list(map(len, lines)), workers, length, rng, what)
        paths = [city.graph.lonlat[lines[line][start:stop]] for line, start, stop in pieces]
        notes += filled
        if departures is not None:
            starts = _departures(city, lines, pieces, starts, speed)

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
    lasts = slack * _lifetimes(city, places, paths, deadlines, rng) / speed

    planar, names = city is None, numbered("w", workers)
    sizes = [len(path) for path in paths]
    task_table = {"id": numbered("t", tasks), **positions(places, planar=planar)}
    task_table |= {"deadline": np.round(release + lasts, 3), "release": np.round(release, 3)}
    settings = {"detour_rate": detour_rate, "capacity": capacity, "speed": speed}
    worker_table = {"id": names, **{name: np.full(workers, v) for name, v in settings.items()}}
    worker_table["release"] = np.round(starts, 3)
    point_table = {
        "worker": np.repeat(np.array(names, object), sizes),
        "seq": np.array([seq for size in sizes for seq in range(size)], np.int64),
        **positions(np.concatenate([np.zeros((0, 2)), *paths]), planar=planar),
    }
    instance = Instance("trajectory", task_table, worker_table, point_table, notes=notes)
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


def _with_timetable(city: City, lines: list[Ints]) -> list[Ints]:
    """The lines, with those emptied whose route has no departures."""
    timed = [len(route.departures) > 0 for route in city.bus_routes]
    if not any(timed):
        raise InputError(
            f"The bus routes of {city.name} have no departure times. Build it with --gtfs FEED, "
            "or leave out the option departures."
        )
    return [line if known else line[:0] for line, known in zip(lines, timed, strict=True)]


def _departures(
    city: City, lines: list[Ints], pieces: list[sources.Piece], wanted: Floats, speed: float
) -> Floats:
    """When the first bus from the wanted time, or else the day's last, reaches each piece."""
    times = []
    for (line, start, _), earliest in zip(pieces, wanted, strict=True):
        lead = np.linalg.norm(np.diff(city.xy[lines[line][: start + 1]], axis=0), axis=1).sum()
        passing = city.bus_routes[line].departures + lead / speed
        times.append(passing[min(np.searchsorted(passing, earliest), len(passing) - 1)])
    return np.array(times, float)


def _lifetimes(
    city: City | None, places: Floats, paths: list[Floats], rule: str, rng: np.random.Generator
) -> Floats:
    """How long each task lasts, as the metres that a worker drives in that time."""
    spread = rng.uniform(0.5, 1.5, len(places))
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
