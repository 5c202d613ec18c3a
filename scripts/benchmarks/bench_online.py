"""Benchmark the problem `online`: speed, growth, the reward of `best`, and its time per event."""

import argparse
import math
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
from benchlib import run_sections, timed, with_peak_memory

import roadsc

AUTHORS_SECONDS = 7.3  # stated for their C++ at 50,000 x 5,000; it is not run here
SCARCE: dict[str, Any] = {"tasks": 3000, "workers": 60, "worker_rate": 0.4}
Row = list[object]


def solve_fast(city: Path | None, metric: str, tasks: int) -> tuple[float, float | None]:
    """The warm seconds of `fast`, distances included, and its reward."""
    town = city and roadsc.open_city(city)
    instance = roadsc.generate("online", town, tasks=tasks, workers=tasks // 10)
    repeats = max(3, 300_000 // tasks)  # a short solve needs many, to outlast the machine's noise
    seconds, plan = timed(
        lambda: roadsc.solve(instance, town, metric=metric, algorithm="fast"), repeats
    )
    return seconds, plan.objective


def speed(args: argparse.Namespace) -> Iterator[Row]:
    """`fast` at the paper's arrival rates. Each second row is compared with the row before."""
    yield ["place", "metric", "tasks x workers", "reward", "seconds", "peak GB", "ratio"]
    for city, cases in (
        (None, [("euclidean", 50_000), ("euclidean", 500_000)]),
        (args.graphs / "milan", [("euclidean", 3000), ("network", 3000)]),
        (args.graphs / "milan", [("euclidean", 50_000), ("network", 50_000)]),
    ):
        before = None
        for metric, tasks in cases:
            (seconds, reward), peak = with_peak_memory(solve_fast, city, metric, tasks)
            ratio = f"{seconds / before:.1f}x the row above" if before else ""
            if city is None and not before:
                ratio = f"{AUTHORS_SECONDS / seconds:.0f}x as fast as the authors' stated time"
            place, size = city.name if city else "plane", f"{tasks:,} x {tasks // 10:,}"
            yield [place, metric, size, reward, f"{seconds:.3f}", f"{peak:.2f}", ratio]
            before = seconds


def quality(args: argparse.Namespace) -> Iterator[Row]:
    """`best` and `offline` against the paper's methods, where workers are scarce."""
    methods, limit = ("fast", "fast-detour", "best", "offline"), args.time_limit
    yield ["city", "reachable left undone", *methods, "bound", "best over fast-detour", "seconds"]
    for name in args.cities:
        city, found = roadsc.open_city(args.graphs / name), []
        for seed in range(args.seeds):
            instance = roadsc.generate("online", city, seed=seed, **SCARCE)
            plans = [
                roadsc.solve(instance, city, algorithm=algorithm, seed=seed, time_limit=limit)
                for algorithm in methods
            ]
            if any(roadsc.replay(instance, plan, city).broken for plan in plans):
                raise SystemExit(f"A plan for {name}, seed {seed}, breaks the rules.")
            reachable = reachable_tasks(instance, city)
            most = max(len(instance.tasks) - len(plan.unassigned) for plan in plans[:2])
            rewards = [plan.objective or 0.0 for plan in plans]
            found.append([1 - most / reachable, *rewards, plans[3].bound or 0, plans[2].seconds])
        undone, *rewards, seconds = np.mean(found, axis=0)
        gains = [row[3] / row[2] - 1 for row in found]
        gain = f"{mean(gains):+.1%} (least {min(gains):+.1%})"
        yield [name, f"{undone:.0%}", *(f"{r:.0f}" for r in rewards), gain, f"{seconds:.1f}"]


def reachable_tasks(instance: roadsc.Instance, city: roadsc.City) -> int:
    """How many tasks some worker could do as their only one."""
    space = roadsc.get_metric("network", city).bind(instance.points)
    task, worker, tasks = instance.task_column, instance.worker_column, range(len(instance.tasks))
    there = worker("release") + space.matrix(instance.worker_points, tasks).T / worker("speed")
    there = np.maximum(there, task("release")[:, None])
    home = there + space.matrix(tasks, instance.destination_points) / worker("speed")
    fits = (there <= task("deadline")[:, None]) & (home <= worker("deadline"))
    return int(fits.any(axis=1).sum())


def latency(args: argparse.Namespace) -> Iterator[Row]:
    """A live `best`. An event is: advance the clock, add a task or worker, read all plans."""
    yield ["city", "tasks x workers", "reward", "median ms", "99% ms", "99.9% ms"]
    for name in args.cities:
        city = roadsc.open_city(args.graphs / name)
        for size in (SCARCE, {"tasks": 3000, "workers": 300}):
            instance = roadsc.generate("online", city, **size)
            dispatcher = roadsc.Dispatcher(city)
            rows, times = [*instance.tasks.itertuples(), *instance.workers.itertuples()], []
            for row in sorted(rows, key=lambda row: row.release):
                start, here = time.perf_counter(), (row.lon, row.lat)
                dispatcher.advance(row.release)
                if hasattr(row, "reward"):
                    dispatcher.add_task(row.id, here, deadline=row.deadline, reward=row.reward)
                else:
                    end = (row.dest_lon, row.dest_lat)
                    dispatcher.add_worker(row.id, here, end, deadline=row.deadline, speed=row.speed)
                dispatcher.plans()
                times.append(1000 * (time.perf_counter() - start))
            dispatcher.advance(math.inf)
            figures = (f"{ms:.1f}" for ms in np.percentile(times, [50, 99, 99.9]))
            yield [name, f"{size['tasks']:,} x {size['workers']}", dispatcher.reward, *figures]


if __name__ == "__main__":
    run_sections(__doc__, speed, quality, latency)
