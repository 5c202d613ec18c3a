"""`destination`'s `best` beside PyVRP and VROOM on a courier's day in a city, on one thread each.

roadsc was tuned on aachen and milan with seed 0: judge it on other cities and seeds. Every plan is
replayed on the roads and counts what it delivers. The peers get their matrix for free; roadsc's
time includes its distances. A peer that runs on is stopped at `--patience` times its limit.

A day of 20,000 tasks is too much for the peers in one piece, so they also get it as a dispatcher
would give it to them: cut into districts, which share the time. `--peer-limits` gives them longer.
"""

import argparse
import multiprocessing
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from benchlib import parser, print_table
from routing_peers import SETTINGS, Whole, by_districts, by_pyvrp, by_vroom, districts, plan_of
from tour_days import TASKS_PER_WORKER, courier_day

import roadsc

Row = tuple[Any, ...]
SOLVERS = ["best", "pyvrp", "vroom", "pyvrp-districts", "vroom-districts"]
DISTRICT_TASKS = {"pyvrp": 400, "vroom": 400}  # the sizes that suit them best in 10 s


def prepared(
    solver: str, city: roadsc.City, instance: roadsc.Instance, seed: int
) -> Callable[[float], roadsc.Plan]:
    """A solver with all done that is not timed, as a function of its limit."""
    if solver == "best":
        roadsc.solve(courier_day(city, 800, seed + 1), city, time_limit=0.5)  # load and compile
        return lambda limit: roadsc.solve(instance, city, time_limit=limit, threads=1, seed=seed)
    name, _, cut = solver.partition("-")
    settings, space = SETTINGS["courier"], roadsc.get_metric("network", city).bind(instance.points)
    peer = partial(partial(by_pyvrp, seed=seed) if name == "pyvrp" else by_vroom, settings=settings)
    if not cut:
        whole = Whole.of(instance, space, settings.scale)
        return lambda limit: plan_of(instance, peer(whole, limit))
    parts = [
        (district, Whole.of(instance, space, settings.scale, district))
        for district in districts(instance, space, DISTRICT_TASKS[name])
    ]
    return lambda limit: plan_of(instance, by_districts(peer, parts, limit))


def solve(solver: str, folder: Path, tasks: int, seed: int, limit: float, pipe: Any) -> None:
    """In a process of its own: say when the clock starts, and then send the row's figures."""
    city = roadsc.open_city(folder)
    instance = courier_day(city, tasks, seed)
    planner = prepared(solver, city, instance, seed)
    pipe.send(None)
    start, cpu = time.perf_counter(), time.process_time()
    plan = planner(limit)
    seconds = f"{time.perf_counter() - start:.1f}", f"{time.process_time() - cpu:.1f}"
    pipe.send((roadsc.replay(instance, plan, city).delivered, plan.bound or "", *seconds))


def figures(args: argparse.Namespace, solver: str, tasks: int, seed: int, limit: float) -> Row:
    context, patience = multiprocessing.get_context("spawn"), args.patience * limit
    ours, theirs = context.Pipe()
    question = solver, args.graphs / args.city, tasks, seed, limit, theirs
    child = context.Process(target=solve, args=question)
    child.start()
    theirs.close()
    try:
        ours.recv()
        return tuple(ours.recv()) if ours.poll(patience) else ("no plan", "", f"> {patience:g}", "")
    except EOFError:  # as when it runs out of memory
        return "failed", "", "", ""
    finally:
        child.kill()
        child.join()


def rows(args: argparse.Namespace) -> Iterator[Row]:
    for tasks, seed, solver in product(args.tasks, args.seeds, args.solvers):
        size = f"{tasks:,} x {tasks // TASKS_PER_WORKER}"
        for limit in [args.time_limit, *args.peer_limits * (solver != "best")]:
            yield size, seed, solver, f"{limit:g}", *figures(args, solver, tasks, seed, limit)


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--city", default="malta")
    command.add_argument("--tasks", nargs="+", type=int, default=[2000, 20_000])
    command.add_argument("--seeds", nargs="+", type=int, default=[0], help="the seeds themselves")
    command.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    command.add_argument("--time-limit", type=float, default=10.0)
    command.add_argument("--peer-limits", nargs="+", type=float, default=[], help="further limits")
    command.add_argument("--patience", type=float, default=6.0)
    header = "tasks x workers", "seed", "solver", "limit, s", "delivered", "bound", "s", "CPU s"
    print_table(header, rows(command.parse_args()))


if __name__ == "__main__":
    main()
