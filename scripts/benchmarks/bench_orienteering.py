"""`destination`'s `best` beside PyVRP and VROOM on the team orienteering sets, at equal time.

The instances come from the folder orienteering/ under ROADSC_DATA. Every plan is replayed with
unrounded distances, and counts what it delivers. With all defaults this takes about 20 minutes.
"""

import argparse
import csv
import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

from benchlib import print_table
from routing_peers import SETTINGS, Whole, by_pyvrp, by_vroom, plan_of

import roadsc
from roadsc.problems.destination.datasets.orienteering import read_orienteering

Case = tuple[str, roadsc.Instance, float]  # with its name and its best-known reward
PEERS = SETTINGS["orienteering"]


def whole(instance: roadsc.Instance) -> Whole:
    space = roadsc.get_metric("euclidean", planar=True).bind(instance.points)
    return Whole.of(instance, space, PEERS.scale)


def ours(instance: roadsc.Instance, seconds: float, seed: int, threads: int) -> roadsc.Plan:
    return roadsc.solve(instance, time_limit=seconds, seed=seed, threads=threads)


def pyvrp(instance: roadsc.Instance, seconds: float, seed: int, threads: int) -> roadsc.Plan:
    windows = instance.task_column("release").any()
    settings = PEERS if windows else SETTINGS["orienteering without windows"]
    return plan_of(instance, by_pyvrp(whole(instance), seconds, settings, seed))


def vroom(instance: roadsc.Instance, seconds: float, seed: int, threads: int) -> roadsc.Plan:
    return plan_of(instance, by_vroom(whole(instance), seconds, PEERS, threads))


SOLVERS: dict[str, tuple[str, Callable[..., roadsc.Plan], int]] = {
    "best": ("roadsc `best`", ours, 2),
    "best-1": ("roadsc `best`", ours, 1),
    "pyvrp": ("PyVRP", pyvrp, 1),
    "vroom": ("VROOM", vroom, 2),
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


def measure(solver: Callable[..., roadsc.Plan], case: Case, seed: int) -> tuple[float, float]:
    """The gap to the best-known reward in percent, and the seconds taken."""
    _, instance, best_known = case
    start = time.perf_counter()
    plan = solver(instance, seed=seed)
    seconds = time.perf_counter() - start
    delivered = roadsc.replay(instance, plan).delivered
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
