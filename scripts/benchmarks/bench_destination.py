"""Speed, memory and plan quality of the `destination` algorithms, distances included."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import Any

from benchlib import run_sections, with_peak_memory

import roadsc
from roadsc.problems.destination.plans import paper_model
from roadsc.problems.destination.reach import reachable, reachable_reward

Row = tuple[Any, ...]
PAPER_LIMIT = 30.0  # seconds for dfs-wu
SIZES: dict[str, dict[str, Any]] = {
    "default": {},  # the paper's: 4,000 tasks, 1,000 workers
    "short trips": {"tc": 0.005},  # the same size, sparse enough for dfs-wu to finish
}
DENSE = {"tasks": 4000, "workers": 100}


def warm_city(folder: Path) -> roadsc.City:
    """Open a city and load every kernel and library that the runs need."""
    city = roadsc.open_city(folder)
    small = roadsc.generate("destination", city, tasks=400, workers=20)
    for algorithm in ("best", "dfs-wu", "gals"):
        roadsc.solve(small, city, algorithm=algorithm, iterations=10, memory_limit=10)
    return city


def solve_afresh(folder: Path, size: str, seed: int, algorithm: str, limit: float) -> roadsc.Plan:
    """One warm solve, for a process of its own."""
    city = warm_city(folder)
    instance = roadsc.generate("destination", city, seed=seed, **SIZES[size])
    return roadsc.solve(instance, city, algorithm=algorithm, time_limit=limit)


def exact(args: argparse.Namespace) -> Iterator[Row]:
    """Who proves the optimum, how soon, and in how much memory."""
    yield "city", "instance", "algorithm", "reward", "bound", "proven", "seconds", "peak GB"
    for name in args.cities:
        city = warm_city(args.graphs / name)
        for size, settings in SIZES.items():
            seeds = range(args.seeds)
            instances = [roadsc.generate("destination", city, seed=s, **settings) for s in seeds]
            for algorithm, limit in (("dfs-wu", PAPER_LIMIT), ("best", args.time_limit)):
                first, peak = with_peak_memory(
                    solve_afresh, args.graphs / name, size, 0, algorithm, limit
                )
                plans = [
                    first,
                    *(
                        roadsc.solve(i, city, algorithm=algorithm, time_limit=limit)
                        for i in instances[1:]
                    ),
                ]
                proven = f"{sum(bool(plan.optimal) for plan in plans)} of {len(plans)}"
                reward, bound = (f"{average(plans, key):.1f}" for key in ("objective", "bound"))
                yield (
                    name,
                    size,
                    algorithm,
                    reward,
                    bound,
                    proven,
                    f"{average(plans, 'seconds'):.2f}",
                    f"{peak:.2f}",
                )


def dense(args: argparse.Namespace) -> Iterator[Row]:
    """Instances with far more tasks than the workers can do."""
    names = ("gals", "ga", "iga", "dfs-wu", "best")
    yield "city", *names, "bound", "left undone by the paper's best", "gain of best", "gap"
    for name in args.cities:
        city, rows = warm_city(args.graphs / name), []
        for seed in range(args.seeds):
            instance = roadsc.generate("destination", city, seed=seed, **DENSE)
            plans = [
                roadsc.solve(instance, city, algorithm=a, seed=seed, time_limit=args.time_limit)
                for a in names
            ]
            model, space = (
                paper_model(instance),
                roadsc.get_metric("network", city).bind(instance.points),
            )
            within_reach = reachable_reward(model, reachable(model, space))
            rows.append([*(plan.objective for plan in plans), plans[-1].bound, within_reach])
        *paper, best, bound, within_reach = (mean(column) for column in zip(*rows, strict=True))
        shares = f"{1 - max(paper) / within_reach:.0%}", f"{best / max(paper) - 1:+.1%}"
        yield (
            name,
            *(f"{value:.0f}" for value in (*paper, best, bound)),
            *shares,
            f"{1 - best / bound:.1%}",
        )


def scale(args: argparse.Namespace) -> Iterator[Row]:
    """The paper's size and ten times that, in a plane that grows too."""
    yield "tasks x workers", "algorithm", "reward", "bound", "seconds"
    for times in (1, 10):
        size = {"tasks": 4000 * times, "workers": 1000 * times, "side": 120_000 * times**0.5}
        instance = roadsc.generate("destination", **size)
        for algorithm in ("best", "dfs-wu", "gals", "ga"):
            plan = roadsc.solve(instance, algorithm=algorithm, time_limit=args.time_limit)
            figures = plan.objective, plan.bound or "", f"{plan.seconds:.2f}"
            yield "{tasks:,} x {workers:,}".format(**size), algorithm, *figures


def metrics(args: argparse.Namespace) -> Iterator[Row]:
    """What road distances add to a solve with dfs-wu."""
    yield "city", "instance", "euclidean s", "network s", "ratio"
    for name in args.cities:
        city = warm_city(args.graphs / name)
        for size in SIZES:
            instances = [
                roadsc.generate("destination", city, seed=seed, **SIZES[size])
                for seed in range(args.seeds)
            ]
            options: dict[str, Any] = {"algorithm": "dfs-wu", "time_limit": args.time_limit}
            straight, roads = (
                average(
                    [roadsc.solve(i, city, metric=metric, **options) for i in instances], "seconds"
                )
                for metric in ("euclidean", "network")
            )
            yield name, size, f"{straight:.2f}", f"{roads:.2f}", f"{roads / straight:.2f}"


def average(plans: list[roadsc.Plan], field: str) -> float:
    return float(mean(getattr(plan, field) for plan in plans))


if __name__ == "__main__":
    run_sections(__doc__, exact, dense, scale, metrics)
