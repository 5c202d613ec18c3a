"""Speed, memory and plan quality of the `roundtrip` algorithms, distances included."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import Any

from benchlib import run_sections, with_peak_memory

import roadsc
from roadsc.problems.shared.tours import model_of
from roadsc.tours.neighbours import partners

Row = tuple[Any, ...]
TENFOLD = 20_000, 2000
PAPER_METHODS: dict[str, dict[str, Any]] = {
    **{name: {"algorithm": name} for name in ("tamp", "k-mp", "sc-disgreedy", "nnh")},
    "nnh, listed": {"algorithm": "nnh", "turns": "listed"},
}


def solve_afresh(
    folder: Path, size: tuple[int, int], algorithm: str, metric: str, limit: float | None
) -> roadsc.Plan:
    """One warm solve, for a process of its own."""
    city = roadsc.open_city(folder)
    options = {**PAPER_METHODS.get(algorithm, {"algorithm": algorithm}), "metric": metric}
    small = roadsc.generate("roundtrip", city, tasks=300, workers=20)
    roadsc.solve(small, city, iterations=10, **options)
    instance = roadsc.generate("roundtrip", city, tasks=size[0], workers=size[1])
    return roadsc.solve(instance, city, time_limit=limit, **options)


def speed(args: argparse.Namespace) -> Iterator[Row]:
    """From the paper's default size to ten times that on milan, by road and in straight lines."""
    yield "algorithm", "tasks x workers", "network s", "euclidean s", "ratio", "peak GB"
    cases = [("tamp", (2000, 200)), ("tamp", (8000, 800))]
    for algorithm, size in cases + [(name, TENFOLD) for name in ("tamp", "k-mp", "nnh")]:
        question = solve_afresh, args.graphs / "milan", size, algorithm
        roads, peak = with_peak_memory(*question, "network", None)
        straight, _ = with_peak_memory(*question, "euclidean", None)
        figures = roads.seconds, straight.seconds, roads.seconds / straight.seconds, peak
        yield algorithm, "{:,} x {:,}".format(*size), *(f"{figure:.2f}" for figure in figures)


def quality(args: argparse.Namespace) -> Iterator[Row]:
    """`best` against whichever paper method does most on each instance, at the default size."""
    yield (
        "city",
        *PAPER_METHODS,
        "reachable left undone",
        "best",
        "gain",
        "least gain",
        "bound",
        "gap",
    )
    for name in args.cities:
        city, rows = roadsc.open_city(args.graphs / name), []
        for seed in range(args.seeds):
            instance = roadsc.generate("roundtrip", city, seed=seed)
            done = [
                roadsc.solve(instance, city, seed=seed, **method).objective or 0
                for method in PAPER_METHODS.values()
            ]
            plan = roadsc.solve(instance, city, seed=seed, time_limit=args.time_limit)
            replayed = roadsc.replay(instance, plan, city).delivered
            undone = 1 - max(done) / reachable(instance, city)
            rows.append((*done, undone, replayed, replayed / max(done) - 1, plan.bound))
        *papers, undone, best, gain, bound = map(mean, zip(*rows, strict=True))
        gains = f"{gain:.1%}", f"{min(row[-2] for row in rows):.1%}"
        yield (
            name,
            *map(round, papers),
            f"{undone:.0%}",
            round(best),
            *gains,
            round(bound),
            f"{1 - best / bound:.1%}",
        )


def reachable(instance: roadsc.Instance, city: roadsc.City) -> int:
    """How many tasks some worker could do, given no other."""
    space = roadsc.get_metric("network", city).bind(instance.points)
    takers = partners(model_of(instance), space, roadsc.Run(iterations=0), of_tasks=True)
    return int((takers[:, 0] >= 0).sum())


def scale(args: argparse.Namespace) -> Iterator[Row]:
    """The paper's size and ten times that, on milan."""
    yield "tasks x workers", "algorithm", "tasks done", "bound", "seconds", "peak GB"
    for size in ((2000, 200), TENFOLD):
        for algorithm in ("best", "tamp", "nnh, listed"):
            limit = args.time_limit if algorithm == "best" else None
            question = args.graphs / "milan", size, algorithm, "network", limit
            plan, peak = with_peak_memory(solve_afresh, *question)
            figures = plan.objective, plan.bound or "", f"{plan.seconds:.2f}", f"{peak:.2f}"
            yield "{:,} x {:,}".format(*size), algorithm, *figures


if __name__ == "__main__":
    run_sections(__doc__, speed, quality, scale)
