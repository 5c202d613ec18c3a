"""PyVRP and VROOM as solvers of `destination`, for workers of one speed."""

from datetime import timedelta
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

import roadsc

Tours = list[list[int]]  # each worker's tasks


class Whole(NamedTuple):
    """An instance in whole numbers, rounded so that what is feasible here is truly so."""

    travel: np.ndarray  # between the distinct places
    tasks: list[list[int]]  # place, reward, service, opens, closes
    workers: list[list[int]]  # start, end, opens, closes

    @classmethod
    def of(cls, instance: roadsc.Instance, city: roadsc.City | None, scale: int) -> "Whole":
        """A second is `scale` units."""
        metric = roadsc.get_metric("network" if city else "euclidean", city, planar=instance.planar)
        points, place = np.unique(instance.points, axis=0, return_inverse=True)
        tasks, workers = instance.tasks, instance.workers
        travel = np.ceil(metric.bind(points).matrix() * (scale / workers["speed"][0]))
        last = max(workers["deadline"].max(), tasks["release"].max())

        def window(table: pd.DataFrame) -> list[np.ndarray]:
            closes = table["deadline"].clip(upper=last)
            return [np.ceil(table["release"] * scale - 1e-6), np.floor(closes * scale + 1e-6)]

        stays = np.ceil(tasks["service"] * scale - 1e-6)
        ends = place[instance.worker_points], place[instance.destination_points]
        return cls(
            travel.astype(np.int64),
            _rows(place[: len(tasks)], tasks["reward"], stays, *window(tasks)),
            _rows(*ends, *window(workers)),
        )

    def part(self, tasks: np.ndarray, workers: np.ndarray) -> "Whole":
        """Some of the tasks and workers, with a matrix of their own places."""
        of_tasks, of_workers = np.array(self.tasks)[tasks], np.array(self.workers)[workers]
        places = np.unique(np.r_[of_tasks[:, 0], of_workers[:, :2].ravel()])
        of_tasks[:, 0] = np.searchsorted(places, of_tasks[:, 0])
        of_workers[:, :2] = np.searchsorted(places, of_workers[:, :2])
        return Whole(self.travel[np.ix_(places, places)], of_tasks.tolist(), of_workers.tolist())


def _rows(*columns: np.ndarray) -> list[list[int]]:
    return list(np.column_stack(columns).astype(int).tolist())


def by_pyvrp(whole: Whole, seconds: float, seed: int, prize: int) -> Tours:
    """On one thread, its only way. A unit of reward is worth `prize` units of travel."""
    import pyvrp

    clients = [
        pyvrp.Client(
            place, service_duration=stay, tw_early=opens, tw_late=closes, prize=reward * prize,
            required=False,
        )
        for place, reward, stay, opens, closes in whole.tasks
    ]  # fmt: skip
    depots = sorted({place for worker in whole.workers for place in worker[:2]})
    kinds, free = [], []  # of workers who are alike, and who of each kind has no route yet
    for (start, end, opens, closes), alike in groupby(
        range(len(whole.workers)), whole.workers.__getitem__
    ):
        free.append(list(alike))
        ends = {"start_depot": depots.index(start), "end_depot": depots.index(end)}
        kinds.append(pyvrp.VehicleType(len(free[-1]), **ends, tw_early=opens, tw_late=closes))
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in whole.travel],
        clients=clients,
        depots=[pyvrp.Depot(place) for place in depots],
        vehicle_types=kinds,
        distance_matrices=[whole.travel],
        duration_matrices=[whole.travel],
    )
    result = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=seed, collect_stats=False)
    tours: Tours = [[] for _ in whole.workers]
    for route in result.best.routes():
        tours[free[route.vehicle_type()].pop()] = [stop.idx for stop in route if stop.is_client()]
    return tours


def by_vroom(whole: Whole, seconds: float, threads: int, level: int = 5) -> Tours:
    """5 is its deepest `level`. It has no seed, and may end before or after the time does."""
    import vroom

    problem = vroom.Input()
    problem.set_durations_matrix("car", whole.travel.astype(np.uint32))
    for w, (start, end, *shift) in enumerate(whole.workers):
        problem.add_vehicle(vroom.Vehicle(w, start, end, time_window=vroom.TimeWindow(*shift)))
    for k, (place, reward, stay, *window) in enumerate(whole.tasks):
        windows = [vroom.TimeWindow(*window)]
        problem.add_job(
            vroom.Job(k, place, default_service=stay, priority=reward, time_windows=windows)
        )
    steps = problem.solve(level, threads, timedelta(seconds=seconds)).routes
    jobs = steps[steps["type"] == "job"]
    return [jobs["id"][jobs["vehicle_id"] == w].tolist() for w in range(len(whole.workers))]


def plan_of(instance: roadsc.Instance, tours: Tours) -> roadsc.Plan:
    """A peer's tours as a plan to replay."""
    routes = [
        {"worker": worker, "tasks": [instance.task_ids[task] for task in tour]}
        for worker, tour in zip(instance.worker_ids, tours, strict=True)
    ]
    return roadsc.Plan("destination", routes=routes)
