"""Benchmark the problem `online`: speed and its growth, the reward of `best`, and a live day."""

import argparse
import gc
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
import pandas as pd
from benchlib import run_sections, timed, with_peak_memory

import roadsc
from roadsc.problems.online.policies import POLICIES
from roadsc.problems.online.simulator.simulate import simulate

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


def growth(args: argparse.Namespace) -> Iterator[Row]:
    """Ten times the usual size, against the choices that there are to weigh.

    On milan the day is ten times as long, or as busy. In the plane ten days lie side by side, so
    that each event has as many choices as before. `best` has an effort of 8, and no bound.
    """
    yield ["", "milan, 3,000 x 300", "10x as long", "10x as busy", "plane", "10 side by side"]
    city, large = roadsc.open_city(args.graphs / "milan"), {"tasks": 30_000, "workers": 3000}
    roads, plane = roadsc.get_metric("network", city), roadsc.get_metric("euclidean", planar=True)
    sizes = ({}, large, large | {"task_rate": 200, "worker_rate": 20})
    groups = [
        (roads, [roadsc.generate("online", city, **size) for size in sizes]),
        (plane, [side_by_side(1), side_by_side(10)]),
    ]

    def cells(measure: Callable[..., float], form: str) -> Iterator[str]:
        for metric, (usual, *larger) in groups:
            base = min(measure(usual, metric) for _ in range(3))
            yield form.format(base)
            yield from (f"{measure(day, metric) / base:.0f}x" for day in larger)

    yield ["pairs of a task and a worker who could do it", *cells(feasible_pairs, "{:,.0f}")]
    for name in ("fast", "delay", "nnh", "gmcs", "best"):
        yield [f"{name}, CPU seconds", *cells(partial(cpu_seconds, name), "{:.3f}")]


def side_by_side(count: int) -> roadsc.Instance:
    """The paper's day in so many squares at once, which lie out of each other's reach."""
    tasks, workers = [], []
    for k in range(count):
        day = roadsc.generate("online", seed=k)
        for tables, table in ((tasks, day.tasks), (workers, day.workers)):
            moved = {name: table[name] + 2000 * k for name in ("x", "dest_x") if name in table}
            tables.append(table.assign(id=table["id"] + f".{k}", **moved))
    return roadsc.Instance("online", pd.concat(tasks), pd.concat(workers))


def feasible_pairs(instance: roadsc.Instance, metric: Any) -> float:
    """How many pairs keep both deadlines if the worker does nothing else, from 500 of the tasks."""
    space, worker = metric.bind(instance.points), instance.worker_column
    tasks = np.linspace(0, len(instance.tasks) - 1, 500).astype(int)
    release, deadline = (instance.task_column(name)[tasks] for name in ("release", "deadline"))
    there = space.matrix(instance.worker_points, tasks).T / worker("speed")
    arrival = np.maximum(worker("release") + there, release[:, None])
    home = arrival + space.matrix(tasks, instance.destination_points) / worker("speed")
    fits = (arrival <= deadline[:, None]) & (home <= worker("deadline"))
    return float(fits.sum() * len(instance.tasks) / len(tasks))


def cpu_seconds(algorithm: str, instance: roadsc.Instance, metric: Any) -> float:
    policy, unlimited = POLICIES[algorithm]._replace(effort=8), roadsc.Run(iterations=10**15)
    start = time.process_time()
    simulate(instance, metric.bind(instance.points), unlimited, policy)
    return time.process_time() - start


def quality(args: argparse.Namespace) -> Iterator[Row]:
    """`best` and `offline` against the paper's strongest method, where workers are scarce."""
    methods, limit = ("fast", "best", "offline"), args.time_limit
    yield ["city", *methods, "bound", "best over fast", "best below bound", "offline below bound"]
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
            found.append([*(plan.objective for plan in plans), plans[1].bound, plans[2].bound])
        fast, best, offline, bound, offlines_bound = np.transpose(found)
        gain = f"{mean(best / fast - 1):+.1%} (least {min(best / fast - 1):+.1%})"
        gaps = (f"{1 - mean(ratio):.1%}" for ratio in (best / bound, offline / offlines_bound))
        yield [name, *(f"{mean(r):.0f}" for r in (fast, best, offline, bound)), gain, *gaps]


def in_order(instance: roadsc.Instance) -> list[Any]:
    rows = [*instance.tasks.itertuples(), *instance.workers.itertuples()]
    return sorted(rows, key=lambda row: row.release)


def add(dispatcher: roadsc.Dispatcher, row: Any) -> None:
    if hasattr(row, "reward"):
        dispatcher.add_task(row.id, row[2:4], deadline=row.deadline, reward=row.reward)
    else:
        dispatcher.add_worker(row.id, row[2:4], row[4:6], deadline=row.deadline, speed=row.speed)


def live_day(
    dispatcher: roadsc.Dispatcher, instance: roadsc.Instance
) -> Iterator[tuple[str, float]]:
    """Play a day, and give each event's kind and milliseconds: the clock, the call and `changes`.

    After each arrival a worker reports, from the straight line to their next stop. Now and then a
    task is cancelled, locked or done early, and a worker leaves.
    """
    rng, plans, seen = np.random.default_rng(0), {}, {}
    spot = {row.id: np.array(row[2:4]) for row in in_order(instance)}

    def event(kind: str, now: float, call: Callable[[], Any]) -> tuple[str, float]:
        start = time.perf_counter()
        dispatcher.advance(now)
        with suppress(roadsc.InputError):  # the clock has just closed it
            call()
        changes = dispatcher.changes()
        milliseconds = 1000 * (time.perf_counter() - start)
        plans.update(changes.plans)
        seen.update({worker: (spot[task], now) for task, worker in changes.done.items()})
        for worker in changes.left:
            plans.pop(worker, None)
            seen.pop(worker, None)
        return kind, milliseconds

    for row in in_order(instance):
        now, is_task = row.release, hasattr(row, "reward")
        seen.update({} if is_task else {row.id: (spot[row.id], now)})
        yield event("add_task" if is_task else "add_worker", now, partial(add, dispatcher, row))
        if not (busy := [worker for worker, plan in plans.items() if plan]):
            continue
        worker = busy[rng.integers(len(busy))]
        (task, arrival), (last, since) = plans[worker][0], seen[worker]
        here = last + (spot[task] - last) * min(1, (now - since) / max(arrival - since, 1e-9))
        seen[worker] = here, now
        yield event("move_worker", now, partial(dispatcher.move_worker, worker, here))
        kinds = ["cancel_task"] * 5 + ["complete_task"] * 5 + ["lock_task"] * 5 + ["remove_worker"]
        if (k := rng.integers(200)) < len(kinds):
            subject = worker if kinds[k] == "remove_worker" else task
            yield event(kinds[k], now, partial(getattr(dispatcher, kinds[k]), subject))


def latency(args: argparse.Namespace) -> Iterator[Row]:
    """A live `best` with a journal, on milan at 3,000 x 300. All 300 are on duty at its peak."""
    yield ["event", "count", "median ms", "99% ms", "99.9% ms", "longest ms"]
    city = roadsc.open_city(args.graphs / "milan")
    with tempfile.TemporaryDirectory() as folder:
        dispatcher = roadsc.Dispatcher(city, journal=(journal := Path(folder) / "day"))
        events = list(live_day(dispatcher, roadsc.generate("online", city)))
        restart, _ = timed(lambda: roadsc.Dispatcher.load(journal, city))
        megabytes = journal.stat().st_size / 1e6
    for kind in ["all", *sorted({kind for kind, _ in events})]:
        times = [ms for name, ms in events if kind in (name, "all")]
        yield [kind, len(times), *(f"{ms:.1f}" for ms in np.percentile(times, [50, 99, 99.9, 100]))]
    yield [f"load, {megabytes:.1f} MB of journal", 1, f"{1000 * restart:.0f}", "", "", ""]


def memory(args: argparse.Namespace) -> Iterator[Row]:
    """A live `fast` on milan through a long day, on which about as much is always open."""
    yield ["tasks so far", "resident MB", "MB more than in the first row"]
    city, first = roadsc.open_city(args.graphs / "milan"), None
    instance = roadsc.generate("online", city, tasks=50_000, workers=2500, worker_rate=1)
    dispatcher, tasks = roadsc.Dispatcher(city, algorithm="fast"), 0
    for row in in_order(instance):
        dispatcher.advance(row.release)
        add(dispatcher, row)
        if hasattr(row, "reward") and (tasks := tasks + 1) % 10_000 == 0:
            gc.collect()
            status = Path("/proc/self/status").read_text()
            resident = int(status.split("RssAnon:")[1].split()[0]) / 1000
            first = first or resident
            yield [f"{tasks:,}", f"{resident:.0f}", f"{resident - first:.0f}"]


if __name__ == "__main__":
    run_sections(__doc__, speed, growth, quality, latency, memory)
