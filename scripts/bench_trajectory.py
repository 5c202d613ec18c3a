"""Speed, memory and plan quality of the trajectory algorithms on built cities."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

from benchlib import parser, print_table, timed, with_peak_memory

import roadsc
from roadsc.base.machine import thread_count

SECTIONS = "speed", "methods", "best"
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


def speed_rows(graphs: Path) -> Iterator[list[Any]]:
    for threads in sorted({1, thread_count()}):
        (straight, roads, done), peak = with_peak_memory(solve_large, graphs / "milan", threads)
        times = f"{roads:.3f}", f"{straight:.3f}", f"{roads / straight:.2f}"
        yield [threads, *times, f"{peak:.2f}", done]


def method_rows(graphs: Path) -> Iterator[list[Any]]:
    city = roadsc.open_city(graphs / "milan")
    instance = roadsc.generate("trajectory", city, **LARGE)
    warm_up = roadsc.generate("trajectory", city, tasks=300, workers=30)
    for name in roadsc.algorithms()["trajectory"]:
        if name != "best":
            roadsc.solve(warm_up, city, algorithm=name)
            plan = roadsc.solve(instance, city, algorithm=name)
            detour = roadsc.replay(instance, plan, city).measures["detour_per_task"]
            yield [name, plan.objective, f"{detour:.0f}", f"{plan.seconds:.2f}"]


def best_rows(graphs: Path, seeds: int, seconds: float) -> Iterator[list[Any]]:
    for name, tasks, workers, rate in CROWDED:
        city, runs = roadsc.open_city(graphs / name), []
        size: dict[str, Any] = {"tasks": tasks, "workers": workers, "detour_rate": rate}
        for seed in range(seeds):
            instance = roadsc.generate("trajectory", city, seed=seed, **size)
            solve = partial(roadsc.solve, instance, city, seed=seed)
            plan = solve(algorithm="best", time_limit=seconds)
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
            f"{best / main - 1:+.1%}",
            f"{1 - best / bound:.1%}",
        ]


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    command.add_argument("--seeds", type=int, default=5)
    command.add_argument("--time-limit", type=float, default=10.0, help="seconds for best")
    given = command.parse_args()
    if "speed" in given.only:
        print("\nmeg-gt on milan, 5,000 tasks and 1,200 workers, warm, distances included:")
        header = ["threads", "network s", "euclidean s", "ratio", "peak GB", "tasks"]
        print_table(header, speed_rows(given.graphs))
    if "methods" in given.only:
        print("\nThe paper's methods on the same instance, under network:")
        print_table(["algorithm", "tasks", "detour m per task", "s"], method_rows(given.graphs))
    if "best" in given.only:
        print(f"\nTasks under network, mean of {given.seeds} seeds, {given.time_limit:g} s each:")
        header = ["instance", "reachable, undone by the paper's best", "meg-gt", "best grouped"]
        header += ["gals (no range)", "best", "bound", "over meg-gt", "below bound"]
        print_table(header, best_rows(given.graphs, given.seeds, given.time_limit))


if __name__ == "__main__":
    main()
