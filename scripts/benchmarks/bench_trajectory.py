"""Speed, memory and plan quality of the trajectory algorithms on built cities."""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

from benchlib import run_sections, timed, with_peak_memory
from scaling import scaling

import roadsc
from roadsc.base.machine import thread_count

LARGE = {"tasks": 5000, "workers": 1200}  # the paper's largest sizes
GROUPED = "meg-gt", "em-mm", "insert-prune"  # the methods that obey the same range as `best`
# City, tasks, workers, detour rate. The paper's methods leave a third of what is in reach undone.
CROWDED = [
    ("aachen", 1000, 130, 0.5),
    ("aachen", 1000, 150, 0.3),
    ("milan", 5000, 400, 0.7),
    ("milan", 5000, 400, 0.5),
]


def solve_large(folder: Path, threads: int) -> tuple[float, float, float]:
    """Seconds for meg-gt under euclidean and network, taking turns, and the tasks on roads."""
    city = roadsc.open_city(folder)
    instance = roadsc.generate("trajectory", city, **LARGE)
    solve = partial(roadsc.solve, instance, city, algorithm="meg-gt", threads=threads)
    turns = [[timed(partial(solve, metric=m)) for m in ("euclidean", "network")] for _ in range(6)]
    straight, roads = (min(turn[k][0] for turn in turns) for k in (0, 1))
    return straight, roads, turns[0][1][1].objective


def speed(args: argparse.Namespace) -> Iterator[list[Any]]:
    yield ["meg-gt, milan: threads", "network s", "euclidean s", "ratio", "peak GB", "tasks"]
    for threads in sorted({1, thread_count()}):
        (straight, roads, done), peak = with_peak_memory(
            solve_large, args.graphs / "milan", threads
        )
        times = f"{roads:.3f}", f"{straight:.3f}", f"{roads / straight:.2f}"
        yield [threads, *times, f"{peak:.2f}", done]


def methods(args: argparse.Namespace) -> Iterator[list[Any]]:
    yield ["milan, 5,000 x 1,200", "tasks", "detour m per task", "seconds"]
    city = roadsc.open_city(args.graphs / "milan")
    instance = roadsc.generate("trajectory", city, **LARGE)
    warm_up = roadsc.generate("trajectory", city, tasks=300, workers=30)
    for name in roadsc.algorithms()["trajectory"]:
        if name != "best":
            roadsc.solve(warm_up, city, algorithm=name)
            plan = roadsc.solve(instance, city, algorithm=name)
            detour = roadsc.replay(instance, plan, city).measures["detour_per_task"]
            yield [name, plan.objective, f"{detour:.0f}", f"{plan.seconds:.2f}"]


def scale(args: argparse.Namespace) -> Iterator[list[Any]]:
    """Ten times the paper's size on one city, which makes a hundred times the pairs in reach."""
    city = roadsc.open_city(args.graphs / "milan")
    instances = [
        roadsc.generate("trajectory", city, tasks=2500 * k, workers=800 * k) for k in (1, 10)
    ]
    return scaling(instances, city, ["meg-gt", "em-mm", "best"])


def quality(args: argparse.Namespace) -> Iterator[list[Any]]:
    methods = "meg-gt", "best grouped", "gals (no range)", "best"
    yield [
        "instance",
        "reachable left undone",
        *methods,
        "bound",
        "over best grouped",
        "below bound",
    ]
    for name, tasks, workers, rate in (case for case in CROWDED if case[0] in args.cities):
        city, runs = roadsc.open_city(args.graphs / name), []
        size: dict[str, Any] = {"tasks": tasks, "workers": workers, "detour_rate": rate}
        for seed in range(args.seeds):
            instance = roadsc.generate("trajectory", city, seed=seed, **size)
            solve = partial(roadsc.solve, instance, city, seed=seed)
            plan = solve(algorithm="best", time_limit=args.time_limit)
            if roadsc.replay(instance, plan, city).broken:
                raise SystemExit(f"best broke a rule on {name} with seed {seed}")
            grouped = [solve(algorithm=method).objective or 0 for method in GROUPED]
            others = grouped[0], max(grouped), solve(algorithm="gals").objective
            runs.append([plan.stats["reachable"], *others, plan.objective, plan.bound])
        reachable, main, grouped_best, gals, best, bound = map(mean, zip(*runs, strict=True))
        yield [
            f"{name}, {tasks:,} x {workers}, rate {rate}",
            f"{1 - max(grouped_best, gals) / reachable:.0%}",
            *(f"{figure:.0f}" for figure in (main, grouped_best, gals, best, bound)),
            f"{best / grouped_best - 1:+.1%}",
            f"{1 - best / bound:.1%}",
        ]


if __name__ == "__main__":
    run_sections(__doc__, speed, methods, scale, quality)
