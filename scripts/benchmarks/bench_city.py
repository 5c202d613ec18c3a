"""`destination`'s `best` beside PyVRP and VROOM on a courier's day in a city, on one thread each.

The search was not tuned on these instances. Every plan is replayed on the roads and counts what it
delivers. The peers get their matrix for free; roadsc's time includes its distances. A peer that
runs on is stopped at `--patience` times the limit.
"""

import argparse
import multiprocessing
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from benchlib import parser, print_table
from routing_peers import Whole, by_pyvrp, by_vroom, plan_of

import roadsc
from roadsc.problems.shared.sampling import numbered, positions, street_nodes

HOUR = 3600
ADDRESSES = 5000  # at most, so that the peers' dense matrices fit in memory
TASKS_PER_WORKER, DEPOTS = 50, 8
PRIZE = 10_000  # seconds of travel that a task is worth to PyVRP; it does worse with 700 or 2,000


def courier_day(city: roadsc.City, tasks: int, seed: int) -> roadsc.Instance:
    """Stops of 5 to 10 minutes in windows of 1 to 3 hours, and two shifts of 6 hours in 10."""
    rng, workers = np.random.default_rng([seed, tasks]), tasks // TASKS_PER_WORKER
    addresses = city.graph.lonlat[street_nodes(city, min(tasks, ADDRESSES), rng)]
    width = rng.integers(1, 4, tasks) * HOUR
    opens = (rng.random(tasks) * (10 * HOUR - width)) // 900 * 900
    task_table = {
        "id": numbered("t", tasks),
        **positions(addresses[rng.permutation(tasks) % len(addresses)], planar=False),
        "release": opens,
        "deadline": opens + width,
        "service": rng.integers(5, 11, tasks) * 60,
    }
    kind = np.arange(workers) * 2 * DEPOTS // workers  # a depot and a shift
    depot = city.graph.lonlat[street_nodes(city, DEPOTS, rng)][kind // 2]
    worker_table = {
        "id": numbered("w", workers),
        **positions(depot, planar=False),
        **positions(depot, planar=False, prefix="dest_"),
        "release": kind % 2 * 4 * HOUR,
        "deadline": kind % 2 * 4 * HOUR + 6 * HOUR,
        "speed": np.full(workers, 7.0),
    }
    return roadsc.Instance("destination", task_table, worker_table)


def solve(solver: str, folder: Path, tasks: int, seed: int, limit: float, pipe: Any) -> None:
    """In a process of its own: say when the clock starts, and then send the row's figures."""
    city = roadsc.open_city(folder)
    instance = courier_day(city, tasks, seed)
    if solver == "best":
        roadsc.solve(courier_day(city, 800, seed + 1), city, time_limit=0.5)  # load and compile
    else:
        whole = Whole.of(instance, city, 1)
    pipe.send(None)
    start, cpu = time.perf_counter(), time.process_time()
    if solver == "best":
        plan = roadsc.solve(instance, city, time_limit=limit, threads=1, seed=seed)
    elif solver == "pyvrp":
        plan = plan_of(instance, by_pyvrp(whole, limit, seed, PRIZE))
    else:  # deeper levels build dozens of first plans before they look at the clock
        plan = plan_of(instance, by_vroom(whole, limit, 1, level=0))
    seconds = f"{time.perf_counter() - start:.1f}", f"{time.process_time() - cpu:.1f}"
    pipe.send((roadsc.replay(instance, plan, city).delivered, plan.bound or "", *seconds))


def rows(args: argparse.Namespace) -> Iterator[tuple[Any, ...]]:
    context = multiprocessing.get_context("spawn")
    for tasks in args.tasks:
        for solver in args.solvers:
            ours, theirs = context.Pipe()
            question = solver, args.graphs / args.city, tasks, args.seed, args.time_limit, theirs
            child = context.Process(target=solve, args=question)
            child.start()
            theirs.close()
            ours.recv()
            patience = args.patience * args.time_limit
            figures = ours.recv() if ours.poll(patience) else ("no plan", "", f"> {patience:g}", "")
            child.kill()
            child.join()
            yield f"{tasks:,} x {tasks // TASKS_PER_WORKER}", solver, *figures


def main() -> None:
    command, solvers = parser(__doc__), ["best", "pyvrp", "vroom"]
    command.add_argument("--city", default="malta")
    command.add_argument("--tasks", nargs="+", type=int, default=[2000, 20_000])
    command.add_argument("--solvers", nargs="+", choices=solvers, default=solvers)
    command.add_argument("--time-limit", type=float, default=10.0)
    command.add_argument("--patience", type=float, default=6.0)
    command.add_argument("--seed", type=int, default=0)
    header = "tasks x workers", "solver", "delivered", "bound", "seconds", "CPU seconds"
    print_table(header, rows(command.parse_args()))


if __name__ == "__main__":
    main()
