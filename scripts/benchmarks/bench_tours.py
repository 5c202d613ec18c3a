"""The travel of `best` beside PyVRP's and VROOM's where all tasks can be served, one thread each.

- ortec: real grocery days with loads, and ten spare vans for every solver.
- li_lim: pickups and deliveries, 200 to 1,000 points. The best known plans use the fewest vans
  first, so a gap in travel may be negative.
- roads: a generated day of 20,000 tasks, which the peers get in districts.

The files come from tours/ under ROADSC_DATA. Every second one, from the first, is for tuning, and
the others are reported. Every plan is checked by tour_check.py. The peers get their matrices for
free; roadsc's time includes its distances.
"""

import argparse
import json
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from benchlib import parser, print_table, timed, with_peak_memory
from routing_peers import SETTINGS, Tours, Whole, by_districts, by_pyvrp, by_vroom, districts
from tour_check import Broken, Rules, Stop, Van, checked, li_lim_rules, ortec_rules
from tour_days import SPEED, delivery_day

import roadsc
from roadsc.problems.destination.datasets.files import read_file

SPARE_VANS = 10
PEERS = {"pyvrp": by_pyvrp, "vroom": by_vroom}
SOLVERS = ["best", *PEERS]
DISTRICT_TASKS = {"pyvrp": 400, "vroom": 200}  # the sizes that suit them best


class Case(NamedTuple):
    name: str
    instance: roadsc.Instance
    rules: Rules
    best_known: float


class Result(NamedTuple):
    travel: float
    fault: str  # why the plan is no full and valid one
    seconds: float


def ortec(path: Path) -> Case:
    rules = ortec_rules(path, SPARE_VANS)
    cost = path.with_suffix(".sol").read_text().split()[-1]
    name = path.stem.removeprefix("ORTEC-VRPTW-ASYM-")
    return Case(name, read_file(path, workers=len(rules.vans)), rules, float(cost))


def li_lim(path: Path) -> Case:
    known = json.loads(path.with_name("best_known.json").read_text())
    return Case(path.stem, read_file(path), li_lim_rules(path), known[path.stem]["best_known_cost"])


SETS = {"ortec": (ortec, "*.txt"), "li_lim": (li_lim, "*_*_*.txt")}


def by_best(instance: roadsc.Instance, city: Any, seconds: float, seed: int) -> Tours:
    plan = roadsc.solve(instance, city, time_limit=seconds, threads=1, seed=seed)
    row, tours = {task: row for row, task in enumerate(instance.task_ids)}, {}
    for route in plan.routes:
        stops = route.get("stops") or [{"task": task, "kind": "task"} for task in route["tasks"]]
        tours[route["worker"]] = [
            ~row[stop["task"]] if stop["kind"] == "pickup" else row[stop["task"]] for stop in stops
        ]
    return [tours.get(worker, []) for worker in instance.worker_ids]


def judged(rules: Rules, planner: Callable[[], Tours]) -> Result:
    seconds, tours = timed(planner)
    try:
        travel, left_out = checked(rules, tours)
    except Broken as error:
        return Result(float("nan"), str(error), seconds)
    return Result(travel, f"{left_out} left out" if left_out else "", seconds)


def on_file(solver: str, kind: str, case: Case, seconds: float, seed: int) -> Result:
    instance, settings = case.instance, SETTINGS[kind]
    if solver == "best":
        return judged(case.rules, partial(by_best, instance, None, seconds, seed))
    space = roadsc.get_metric(instance.metric or "euclidean", planar=True).bind(instance.points)
    peer = partial(by_pyvrp, seed=seed) if solver == "pyvrp" else by_vroom
    return judged(
        case.rules, partial(peer, Whole.of(instance, space, settings.scale), seconds, settings)
    )


def file_rows(args: argparse.Namespace, kind: str) -> Iterator[list[str]]:
    read, pattern = SETS[kind]
    paths = sorted((args.data / "tours" / kind).glob(pattern))[0 if args.tuning else 1 :: 2]
    cases = list(map(read, paths[slice(*args.slice or [None])]))
    for solver in args.solvers:  # load and compile
        on_file(solver, kind, min(cases, key=lambda case: len(case.rules.stops)), 0.2, 0)
    table = []
    for case in cases:
        results = [on_file(s, kind, case, args.time_limit or 10, args.seed) for s in args.solvers]
        table.append(
            [(r.travel, 100 * (r.travel / case.best_known - 1), r.seconds) for r in results]
        )
        cells = (_cell(*figures, r.fault) for figures, r in zip(table[-1], results, strict=True))
        yield [case.name, f"{case.best_known:,.0f}", *cells]
    means = (
        [mean(figure) for figure in zip(*runs, strict=True)] for runs in zip(*table, strict=True)
    )
    yield ["mean", f"{mean(case.best_known for case in cases):,.0f}", *(_cell(*m) for m in means)]


def _cell(travel: float, gap: float, seconds: float, fault: str = "") -> str:
    return f"{travel:,.1f} ({gap:+.2f}%, {seconds:.1f} s){fault and f' **{fault}**'}"


def road_rules(instance: roadsc.Instance, space: roadsc.Space) -> Rules:
    tasks = instance.tasks[["release", "deadline", "service", "load"]].to_numpy().tolist()
    vans = instance.workers[["release", "deadline", "max_load"]].to_numpy().tolist()
    return Rules(
        {row: Stop(row, *task) for row, task in enumerate(tasks)},
        [Van(len(tasks) + row, *van) for row, van in enumerate(vans)],
        space.distance,
        SPEED,
    )


def on_roads(solver: str, args: argparse.Namespace) -> Result:
    """In a process of its own, whose memory is measured."""
    os.environ["ROADSC_THREADS"] = "1"
    city, seconds = roadsc.open_city(args.graphs / args.city), args.time_limit or 60
    instance = delivery_day(city, args.tasks, 0 if args.tuning else 1)
    space = roadsc.get_metric("network", city).bind(instance.points)
    if solver == "best":
        by_best(delivery_day(city, 800, 2), city, 0.5, 0)  # load and compile
        planner = partial(by_best, instance, city, seconds, args.seed)
    else:
        settings, cut = SETTINGS["roads"], districts(instance, space, DISTRICT_TASKS[solver])
        parts = [(one, Whole.of(instance, space, settings.scale, one)) for one in cut]
        planner = partial(by_districts, partial(PEERS[solver], settings=settings), parts, seconds)
    return judged(road_rules(instance, space), planner)


def road_rows(args: argparse.Namespace) -> Iterator[list[str]]:
    for solver in args.solvers:
        (travel, fault, seconds), peak = with_peak_memory(on_roads, solver, args)
        yield [solver, f"{travel / 1000:,.1f}", fault or "all", f"{seconds:.1f}", f"{peak:.2f}"]


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--data", type=Path, default=os.environ.get("ROADSC_DATA"))
    command.add_argument("--sets", nargs="+", choices=[*SETS, "roads"], default=[*SETS, "roads"])
    command.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    command.add_argument("--tuning", action="store_true", help="use the tuning half")
    command.add_argument("--slice", nargs=2, type=int, metavar=("FROM", "TO"), help="of a half")
    command.add_argument("--time-limit", type=float, help="default: 10, and 60 on roads")
    command.add_argument("--seed", type=int, default=0, help="of the solvers")
    command.add_argument("--city", default="milan")
    command.add_argument("--tasks", type=int, default=20_000, help="on roads")
    args = command.parse_args()
    if SETS.keys() & args.sets and not (args.data and (args.data / "tours").is_dir()):
        command.error("set ROADSC_DATA, or --data, to a folder that holds tours/")
    for kind in args.sets:
        if kind == "roads":
            print_table([f"{args.tasks:,} tasks", "km", "served", "s", "GB"], road_rows(args))
        else:
            print_table([kind, "best known", *args.solvers], file_rows(args, kind))


if __name__ == "__main__":
    main()
