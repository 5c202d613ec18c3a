"""PyVRP and VROOM as solvers of `destination`, for workers of one speed, and their best settings.

Their defaults suit runs of minutes. The settings here are the best that a search on the tuning
instances found for runs of seconds.
"""

import time
import warnings
from bisect import bisect
from collections.abc import Callable
from datetime import timedelta
from itertools import groupby
from typing import NamedTuple

import numpy as np

import roadsc

# Each worker's stops: a task's row, or `~row` for its pickup.
Tours = list[list[int]]
District = tuple[np.ndarray, np.ndarray]  # the rows of its tasks and of its workers
NO_LIMIT = 10**9


class Settings(NamedTuple):
    """For one kind of day."""

    scale: int  # the peers take whole numbers, and a second is so many
    prize: float | None  # seconds of travel that PyVRP gives for a unit of reward; None: serve all
    history_length: int
    max_penalty: float
    solutions_between_updates: int = 20
    num_neighbours: int = 50
    max_perturbations: int = 25
    load_scale: int = 1  # which sets PyVRP's first penalty on load against that on lateness
    # VROOM's, below 300 stops, below 700 and past that. Its deeper levels share the time among
    # dozens of plans, and on a large day improve none.
    levels: tuple[int, int, int] = (5, 4, 2)


SETTINGS = {
    "ortec": Settings(1, None, 30, 1000, num_neighbours=80, levels=(2, 0, 0)),
    "li_lim": Settings(1000, None, 10, 100, load_scale=1000),
    "roads": Settings(1, None, 10, 20, num_neighbours=30, levels=(0, 0, 0)),
    "courier": Settings(1, 10_000, 10, 100, levels=(0, 0, 0)),
    "orienteering": Settings(1000, 10, 50, 100),
    "orienteering without windows": Settings(1000, 10, 20, 100_000),
}


class Stop(NamedTuple):
    place: int
    stay: int
    opens: int
    closes: int


class Task(NamedTuple):
    stop: Stop
    pickup: Stop | None
    reward: int
    load: int


class Worker(NamedTuple):
    start: int
    end: int
    opens: int
    closes: int
    capacity: int


class Whole(NamedTuple):
    """An instance in whole numbers, rounded so that what is feasible here is truly so."""

    travel: np.ndarray  # between the distinct places
    tasks: list[Task]
    workers: list[Worker]

    @classmethod
    def of(
        cls,
        instance: roadsc.Instance,
        space: roadsc.Space,
        scale: int,
        district: District | None = None,
    ) -> "Whole":
        """All of an instance or a district of it. A second is `scale` units."""
        task, worker = instance.task_column, instance.worker_column
        rows, crew = district or (np.arange(len(instance.tasks)), np.arange(len(instance.workers)))
        pickups = instance.pickup_points[rows]
        ends = instance.worker_points[crew], instance.destination_points[crew]
        used = np.r_[rows, pickups[pickups >= 0], *ends]
        _, first, same = np.unique(instance.points[used], True, True, axis=0)
        place = np.zeros(len(instance.points), int)
        place[used] = same
        seconds = space.matrix(used[first], used[first], threads=1) / worker("speed")[0]
        last = max(worker("deadline").max(), task("release").max())

        def up(times: np.ndarray) -> np.ndarray:
            return np.ceil(times * scale - 1e-6).astype(np.int64)

        def down(times: np.ndarray) -> np.ndarray:
            return -up(-np.minimum(times, last))

        def stops(points: np.ndarray, prefix: str) -> list[Stop]:
            stay, opens, closes = (
                task(prefix + n)[rows] for n in ("service", "release", "deadline")
            )
            return list(map(Stop._make, _rows(place[points], up(stay), up(opens), down(closes))))

        drops = stops(rows, "")
        picks = stops(pickups, "pickup_") if (pickups >= 0).any() else drops
        worth = _rows(task("reward")[rows], task("load")[rows])
        tasks = [
            Task(drop, pick if point >= 0 else None, *amounts)
            for drop, pick, point, amounts in zip(drops, picks, pickups, worth, strict=True)
        ]
        shifts = up(worker("release")[crew]), down(worker("deadline")[crew])
        capacity = np.minimum(worker("max_load")[crew], NO_LIMIT)
        workers = _rows(place[ends[0]], place[ends[1]], *shifts, capacity)
        return cls(up(seconds), tasks, list(map(Worker._make, workers)))

    @property
    def loaded(self) -> bool:
        return any(task.load for task in self.tasks)


def _rows(*columns: np.ndarray) -> list[list[int]]:
    return list(np.column_stack(columns).astype(int).tolist())


def by_pyvrp(whole: Whole, seconds: float, settings: Settings, seed: int = 0) -> Tours:
    """On one thread, its only way."""
    import pyvrp

    def amount(load: int) -> list[int]:
        return [load * settings.load_scale] if whole.loaded else []

    clients, shipments = {}, {}
    for row, (stop, pickup, reward, load) in enumerate(whole.tasks):
        prize = round(reward * (settings.prize or 0) * settings.scale)
        worth = {"prize": prize, "required": settings.prize is None}
        drop = stop.opens, stop.closes, stop.stay
        if pickup:
            times = pickup.opens, pickup.closes, pickup.stay, *drop
            shipments[row] = pyvrp.Shipment(pickup.place, stop.place, *times, amount(load), **worth)
        else:
            times = stop.stay, stop.opens, stop.closes
            clients[row] = pyvrp.Client(stop.place, amount(load), amount(0), *times, **worth)
    depots = sorted({place for worker in whole.workers for place in (worker.start, worker.end)})
    kinds, free = [], []  # of workers who are alike, and who of each kind has no route yet
    for worker, alike in groupby(range(len(whole.workers)), whole.workers.__getitem__):
        free.append(list(alike))
        ends = {"start_depot": depots.index(worker.start), "end_depot": depots.index(worker.end)}
        shift = {"tw_early": worker.opens, "tw_late": worker.closes}
        kinds.append(pyvrp.VehicleType(len(free[-1]), amount(worker.capacity), **ends, **shift))
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in whole.travel],
        clients=list(clients.values()),
        depots=[pyvrp.Depot(place) for place in depots],
        vehicle_types=kinds,
        distance_matrices=[whole.travel],
        duration_matrices=[whole.travel],
        shipments=list(shipments.values()),
    )
    params = pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(history_length=settings.history_length),
        penalty=pyvrp.PenaltyParams(
            settings.solutions_between_updates, max_penalty=settings.max_penalty
        ),
        neighbourhood=pyvrp.search.NeighbourhoodParams(num_neighbours=settings.num_neighbours),
        perturbation=pyvrp.search.PerturbationParams(1, settings.max_perturbations),
    )
    # Its own MaxRuntime starts the clock only after the first plan.
    end = time.perf_counter() + seconds
    with warnings.catch_warnings(action="ignore", category=pyvrp.exceptions.PenaltyBoundWarning):
        result = pyvrp.solve(
            data, lambda cost: time.perf_counter() > end, seed, collect_stats=False, params=params
        )
    tours: Tours = [[] for _ in whole.workers]
    client_rows, shipment_rows = list(clients), list(shipments)
    for route in result.best.routes():
        tour = tours[free[route.vehicle_type()].pop()]
        for step in route:
            if not step.is_depot():
                row = (client_rows if step.is_client() else shipment_rows)[step.idx]
                tour.append(~row if step.is_pickup() else row)
    return tours


def by_vroom(whole: Whole, seconds: float, settings: Settings, threads: int = 1) -> Tours:
    """It has no seed, and may end before or after the time does."""
    import vroom

    def amount(load: int) -> vroom.Amount:
        return vroom.Amount([load] if whole.loaded else [])

    def step(stop: Stop) -> dict:
        windows = [vroom.TimeWindow(stop.opens, stop.closes)]
        return {"location": stop.place, "default_service": stop.stay, "time_windows": windows}

    problem = vroom.Input()
    problem.set_durations_matrix("car", whole.travel.astype(np.uint32))
    for w, (start, end, opens, closes, capacity) in enumerate(whole.workers):
        shift = vroom.TimeWindow(opens, closes)
        problem.add_vehicle(
            vroom.Vehicle(w, start, end, capacity=amount(capacity), time_window=shift)
        )
    for row, (stop, pickup, reward, load) in enumerate(whole.tasks):
        priority = 0 if settings.prize is None else reward
        if pickup:
            steps = (vroom.ShipmentStep(row, **step(one)) for one in (pickup, stop))
            problem.add_shipment(*steps, amount(load), priority=priority)
        else:
            loads = {"delivery": amount(load), "pickup": amount(0)}
            problem.add_job(vroom.Job(row, **step(stop), **loads, priority=priority))
    stops = sum(2 if task.pickup else 1 for task in whole.tasks)
    level = settings.levels[bisect((300, 700), stops)]
    steps = problem.solve(level, threads, timedelta(seconds=seconds)).routes
    tours: Tours = [[] for _ in whole.workers]
    for done in steps[steps["type"].isin(["job", "pickup", "delivery"])].itertuples():
        tours[done.vehicle_id].append(~int(done.id) if done.type == "pickup" else int(done.id))
    return tours


def districts(instance: roadsc.Instance, space: roadsc.Space, size: int) -> list[District]:
    """A day as a dispatcher would cut it: sectors of each depot's tasks, about `size` in each.

    Tasks go to their nearest depot, after tolls that give every depot its share.
    """
    rows, starts = np.arange(len(instance.tasks)), instance.worker_points
    _, first, depot_of = np.unique(instance.points[starts], True, True, axis=0)
    way = space.matrix(starts[first], rows).T + space.matrix(rows, starts[first])
    shares, tolls = np.bincount(depot_of) / len(depot_of), np.zeros(len(first))
    for step in np.geomspace(1, 0.01, 300) * way.mean():
        nearest = (way + tolls).argmin(axis=1)
        tolls += step * (np.bincount(nearest, minlength=len(first)) / len(rows) - shares)
    found: list[District] = []
    for depot in range(len(first)):
        tasks, workers = np.flatnonzero(nearest == depot), np.flatnonzero(depot_of == depot)
        east, north = (space.xy[tasks] - np.median(space.xy[tasks], axis=0)).T
        count = max(1, min(round(len(tasks) / size), len(workers) // 2))
        crews = [workers[k::count] for k in range(count)]  # each has both shifts
        cuts = np.cumsum([len(crew) for crew in crews])[:-1] * len(tasks) // len(workers)
        found += zip(np.split(tasks[np.argsort(np.arctan2(north, east))], cuts), crews, strict=True)
    return found


def by_districts(
    peer: Callable[[Whole, float], Tours], parts: list[tuple[District, Whole]], seconds: float
) -> Tours:
    """One district after another, each with its tasks' share of the time that is left."""
    tours: dict[int, list[int]] = {}
    end, left = time.perf_counter() + seconds, sum(len(part.tasks) for _, part in parts)
    least = seconds / left / 2  # for a task, however late the earlier districts were
    for (tasks, workers), part in parts:
        share = max((end - time.perf_counter()) / left, least) * len(tasks)
        for worker, tour in zip(workers.tolist(), peer(part, share), strict=True):
            tours[worker] = tasks[tour].tolist()
        left -= len(tasks)
    return [tours[worker] for worker in sorted(tours)]


def plan_of(instance: roadsc.Instance, tours: Tours) -> roadsc.Plan:
    """A peer's tours, which have no pickups, as a plan to replay."""
    routes = [
        {"worker": worker, "tasks": [instance.task_ids[task] for task in tour]}
        for worker, tour in zip(instance.worker_ids, tours, strict=True)
    ]
    return roadsc.Plan("destination", routes=routes)
