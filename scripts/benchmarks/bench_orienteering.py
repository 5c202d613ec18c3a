"""`destination`'s `best` beside PyVRP and VROOM on the team orienteering sets, at equal time.

The instances come from the folder orienteering/ under ROADSC_DATA. Every plan is replayed with
unrounded distances, and counts what it delivers. With all defaults this takes about 20 minutes.
"""

import argparse
import csv
import os
import time
from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import numpy as np
from benchlib import print_table

import roadsc
from roadsc.problems.destination.datasets.orienteering import read_orienteering

Case = tuple[str, roadsc.Instance, float]  # with its name and its best-known reward
Tours = list[list[int]]
SCALE = 1000  # the peers take whole numbers
PRIZE = 10 * SCALE  # of a unit of reward, against PyVRP's cost of 1 per unit of distance


class Whole(NamedTuple):
    """An instance in whole numbers, rounded so that what is feasible here is truly so."""

    travel: np.ndarray  # between the tasks, the start and the end
    tasks: list[tuple[int, int, int, int]]  # reward, service, opens, closes
    workers: int
    deadline: int

    @classmethod
    def of(cls, instance: roadsc.Instance) -> "Whole":
        """The workers of these sets are all alike."""
        ends = [instance.worker_points[0], instance.destination_points[0]]
        xy = instance.points[[*range(len(instance.tasks)), *ends]]
        travel = np.ceil(SCALE * np.linalg.norm(xy[:, None] - xy, axis=2)).astype(np.int64)
        deadline = instance.workers["deadline"][0]
        times = instance.tasks[["service", "release", "deadline"]].clip(upper=deadline) * SCALE
        rows = np.column_stack([instance.tasks["reward"], times]).round().astype(int).tolist()
        return cls(travel, rows, len(instance.workers), round(deadline * SCALE))


def ours(instance: roadsc.Instance, seconds: float, seed: int, threads: int) -> Tours:
    plan = roadsc.solve(instance, time_limit=seconds, seed=seed, threads=threads)
    return [[instance.task_ids.index(task) for task in route["tasks"]] for route in plan.routes]


def by_pyvrp(instance: roadsc.Instance, seconds: float, seed: int, threads: int) -> Tours:
    import pyvrp

    travel, tasks, workers, deadline = Whole.of(instance)
    clients = [
        pyvrp.Client(
            k, service_duration=stay, tw_early=opens, tw_late=closes, prize=reward * PRIZE,
            required=False,
        )
        for k, (reward, stay, opens, closes) in enumerate(tasks)
    ]  # fmt: skip
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in travel],
        clients=clients,
        depots=[pyvrp.Depot(len(tasks)), pyvrp.Depot(len(tasks) + 1)],
        vehicle_types=[pyvrp.VehicleType(workers, start_depot=0, end_depot=1, tw_late=deadline)],
        distance_matrices=[travel],
        duration_matrices=[travel],
    )
    result = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=seed, collect_stats=False)
    return [[stop.idx for stop in route if stop.is_client()] for route in result.best.routes()]


def by_vroom(instance: roadsc.Instance, seconds: float, seed: int, threads: int) -> Tours:
    """At its deepest level. It has no seed, and often ends before the time does."""
    import vroom

    travel, tasks, workers, deadline = Whole.of(instance)
    problem, shift = vroom.Input(), vroom.TimeWindow(0, deadline)
    problem.set_durations_matrix("car", travel.tolist())
    for w in range(workers):
        problem.add_vehicle(vroom.Vehicle(w, len(tasks), len(tasks) + 1, time_window=shift))
    for k, (reward, stay, opens, closes) in enumerate(tasks):
        windows = [vroom.TimeWindow(opens, closes)]
        problem.add_job(
            vroom.Job(k, k, default_service=stay, priority=reward, time_windows=windows)
        )
    steps = problem.solve(5, threads, timedelta(seconds=seconds)).routes
    jobs = steps[steps["type"] == "job"]
    return [tour["location_index"].tolist() for _, tour in jobs.groupby("vehicle_id")]


SOLVERS: dict[str, tuple[str, Callable[..., Tours], int]] = {
    "best": ("roadsc `best`", ours, 2),
    "best-1": ("roadsc `best`", ours, 1),
    "pyvrp": ("PyVRP", by_pyvrp, 1),
    "vroom": ("VROOM", by_vroom, 2),
}


def cases(folder: Path, name: str) -> list[Case]:
    with (folder / f"{name}_best_known.csv").open(encoding="utf-8") as file:
        rows = list(csv.reader(file))[1:]
    if name == "top":
        return [(stem, read_orienteering(folder / name / stem), float(best)) for stem, best in rows]
    return [
        (
            f"{stem} m={m}",
            read_orienteering(folder / name / f"{stem}.txt", workers=int(m)),
            float(best),
        )
        for stem, m, best in rows
    ]


def measure(solver: Callable[..., Tours], case: Case, seed: int) -> tuple[float, float]:
    """The gap to the best-known reward in percent, and the seconds taken."""
    _, instance, best_known = case
    start = time.perf_counter()
    tours = solver(instance, seed=seed)
    seconds = time.perf_counter() - start
    routes = [
        {"worker": worker, "tasks": [instance.task_ids[task] for task in tour]}
        for worker, tour in zip(instance.worker_ids, tours, strict=False)
    ]
    delivered = roadsc.replay(instance, roadsc.Plan("destination", routes=routes)).delivered
    return 100 * (1 - delivered / best_known), seconds


def rows(args: argparse.Namespace) -> Iterator[tuple[Any, ...]]:
    for name in args.sets:
        chosen = cases(args.data / "orienteering", name)[args.every - 1 :: args.every]
        for label, function, threads in (SOLVERS[solver] for solver in args.solvers):
            function(chosen[-1][1], 0.2, 0, threads)  # load and compile
            solver = partial(function, seconds=args.time_limit, threads=threads)
            runs = [measure(solver, case, seed) for case in chosen for seed in range(args.seeds)]
            gaps, seconds = zip(*runs, strict=True)
            counts = sum(gap <= 0 for gap in gaps), sum(gap < 0 for gap in gaps)
            figures = f"{mean(gaps):.2f}%", f"{max(gaps):.2f}%", *counts, f"{mean(seconds):.1f}"
            yield name.upper(), len(runs), label, threads, *figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("ROADSC_DATA"))
    parser.add_argument("--sets", nargs="+", choices=["top", "toptw"], default=["top", "toptw"])
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--time-limit", type=float, default=5.0)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--every", type=int, default=1, help="use only every n-th instance")
    args = parser.parse_args()
    if args.data is None or not (args.data / "orienteering").is_dir():
        parser.error("set ROADSC_DATA, or --data, to a folder that holds orienteering/")
    header = "set, runs, solver, threads, mean gap, worst gap, best known reached, passed, seconds"
    print_table(header.split(", "), rows(args))


if __name__ == "__main__":
    main()
