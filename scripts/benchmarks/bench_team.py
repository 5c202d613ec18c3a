"""Benchmark `team`: speed, each method's share of the optimum, and `best` against its bound."""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
from benchlib import run_sections, timed, with_peak_memory
from scaling import scaling

import roadsc

SIZE = {"tasks": 5000, "workers": 5000}
PAPER_SHARE = {"gta": "86%", "gta-pau": "", "br": "93%", "br-sa": "98%", "br-sa-pau": ""}
# The paper's default on gMission, and the ends of its Figures 4 and 6.
PUBLISHED = [
    ("gMission", 200, 500, True),
    ("gMission", 200, 500, False),
    ("gMission", 200, 100, True),
    ("gMission", 500, 500, True),
    ("EverySender", 500, 500, True),
]
# More work than the paper's 2 to 10 hours, so that even br-sa leaves a third of the tasks undone.
CONTESTED = {"workload_min": 4, "workload_max": 16}
HARD = {
    "the generator's defaults": {},
    "4 km radius, real hours": {"radius": 4000, "hour": 3600},
    "teams of about 3": {"workload_min": 8, "workload_max": 30},
    "teams of about 10": {"workload_min": 40, "workload_max": 120, "neighbours": 100},
}
Rows = Iterator[list[Any]]


def solve_times(folder: Path, options: dict[str, Any]) -> list[float]:
    """Warm seconds of br-sa under `network` and `euclidean`, distances included."""
    city = roadsc.open_city(folder)
    instance = roadsc.generate("team", city, **SIZE, **options)
    return [
        timed(lambda m=metric: roadsc.solve(instance, city, metric=m, algorithm="br-sa"), 3)[0]
        for metric in ("network", "euclidean")
    ]


def speed(args: argparse.Namespace) -> Rows:
    yield ["br-sa, milan, 5,000 x 5,000", "network s", "euclidean s", "ratio", "peak GB"]
    for name in list(HARD)[:2]:
        (road, line), peak = with_peak_memory(solve_times, args.graphs / "milan", HARD[name])
        yield [name, f"{road:.2f}", f"{line:.2f}", f"{road / line:.2f}", f"{peak:.2f}"]


def share_instances(seed: int) -> Iterator[tuple[str, roadsc.Instance]]:
    folder = Path(os.environ.get("ROADSC_DATA", "")) / "crowdsourcing"
    for name, tasks, workers, whole_hours in PUBLISHED:
        if (path := folder / f"{name.lower()}.txt").is_file():
            size = {"tasks": tasks, "workers": workers, "whole_hours": whole_hours}
            label = f"{name} {tasks} x {workers}" + ", online to the second" * (not whole_hours)
            yield label, roadsc.generate("team", demand=path, seed=seed, **size)


def shares(args: argparse.Namespace) -> Rows:
    """The optimum is known to lie between `best` and its bound; shares are of the bound."""
    names = [*PAPER_SHARE, "best"]
    yield ["share of the bound, tasks x workers", *names, "proven", "payoff difference, with pau"]
    yield ["the paper, at most", *PAPER_SHARE.values(), "", "", ""]
    found: dict[str, list[list[float]]] = {}
    for seed in range(args.seeds):
        for label, instance in share_instances(seed):
            plans = {
                name: roadsc.solve(instance, algorithm=name, seed=seed) for name in PAPER_SHARE
            }
            best = roadsc.solve(instance, seed=seed, time_limit=args.time_limit)
            row = [plan.objective / best.bound for plan in (*plans.values(), best)]
            gaps = [
                roadsc.replay(instance, plans[name]).measures["payoff_difference"]
                for name in ("gta", "gta-pau", "br-sa", "br-sa-pau")
            ]
            found.setdefault(label, []).append([*row, best.optimal, *gaps])
    for label, rows in found.items():
        *means, proven, gta, gta_pau, br_sa, br_sa_pau = np.mean(rows, axis=0)
        yield [
            label,
            *(f"{share:.1%}" for share in means),
            f"{proven * len(rows):.0f} of {len(rows)}",
            f"gta {gta_pau / gta - 1:+.0%}, br-sa {br_sa_pau / br_sa - 1:+.0%}",
        ]


def scale(args: argparse.Namespace) -> Rows:
    """Ten times the paper's size, at the same density."""
    sizes = [{"tasks": 2000 * k, "workers": 5000 * k, "side": 1e5 * k**0.5} for k in (1, 10)]
    instances = [roadsc.generate("team", **size) for size in sizes]
    return scaling(instances, None, ["gta", "br", "br-sa", "best"])


def doable(instance: roadsc.Instance, city: roadsc.City) -> int:
    """How many tasks all the workers in range could finish together."""
    space = roadsc.get_metric("network", city).bind(instance.points)
    tasks, workers = instance.tasks, instance.workers
    near = space.within(instance.worker_points, range(len(tasks)), workers.radius)
    travel = near.distance / np.repeat(workers.speed.to_numpy(), np.diff(near.first))
    spare = np.maximum(tasks.deadline.to_numpy()[near.index] - travel, 0)
    return int((np.bincount(near.index, spare, len(tasks)) >= tasks.workload).sum())


def against_bound(args: argparse.Namespace, town: str, options: dict, seeds: int) -> list[str]:
    city, rows = roadsc.open_city(args.graphs / town), []
    for seed in range(seeds):
        instance = roadsc.generate("team", city, seed=seed, **SIZE, **options)
        paper = roadsc.solve(instance, city, algorithm="br-sa", seed=seed)
        best = roadsc.solve(instance, city, seed=seed, time_limit=args.time_limit)
        result = roadsc.replay(instance, best, city)
        if result.broken:
            raise SystemExit(f"The plan for {town}, seed {seed}, breaks the rules.")
        undone = 1 - (len(instance.tasks) - len(paper.unassigned)) / doable(instance, city)
        share = result.delivered / best.bound
        rows.append((undone, paper.objective / best.bound, share, best.seconds))
    undone, papers, bests, seconds = zip(*rows, strict=True)
    percents = (f"{share:.2%}" for share in (mean(papers), mean(bests), min(bests)))
    return [f"{mean(undone):.0%}", *percents, f"{max(seconds):.1f}"]


COLUMNS = ["left undone by br-sa", "br-sa / bound", "best / bound", "worst seed", "seconds"]


def quality(args: argparse.Namespace) -> Rows:
    yield ["5,000 x 5,000, network", *COLUMNS]
    for town in args.cities:
        yield [town, *against_bound(args, town, CONTESTED, args.seeds)]


def hard(args: argparse.Namespace) -> Rows:
    yield ["5,000 x 5,000, network, one seed", *COLUMNS]
    for name, options in HARD.items():
        for town in args.cities:
            yield [f"{town}, {name}", *against_bound(args, town, options, 1)]


if __name__ == "__main__":
    run_sections(__doc__, speed, shares, scale, quality, hard)
