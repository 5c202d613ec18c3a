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

import numpy as np
from benchlib import parser, print_table
from routing_peers import Tours, Whole, by_pyvrp, by_vroom, plan_of

import roadsc
from roadsc.problems.shared.sampling import numbered, positions, street_nodes

Row = tuple[Any, ...]
HOUR = 3600
ADDRESSES = 5000  # at most, so that the peers' dense matrices fit in memory
TASKS_PER_WORKER, DEPOTS = 50, 8
SOLVERS = ["best", "pyvrp", "vroom", "pyvrp-districts", "vroom-districts"]
DISTRICT_TASKS = 400  # of sizes from 200 to 2,500, the one that suits both peers best in 10 s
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


def districts(whole: Whole, xy: np.ndarray, size: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """The tasks and workers of each district: a sector of a depot's tasks, about `size` of them.

    Tasks go to their nearest depot, after tolls that give every depot its share.
    """
    places = np.array([task[0] for task in whole.tasks])
    depots, depot_of = np.unique([worker[0] for worker in whole.workers], return_inverse=True)
    way = whole.travel[np.ix_(depots, places)].T + whole.travel[np.ix_(places, depots)]
    shares, tolls = np.bincount(depot_of) / len(depot_of), np.zeros(len(depots))
    for step in np.geomspace(1, 0.01, 300) * way.mean():
        nearest = (way + tolls).argmin(axis=1)
        tolls += step * (np.bincount(nearest, minlength=len(depots)) / len(places) - shares)
    found = []
    for depot in range(len(depots)):
        tasks, workers = np.flatnonzero(nearest == depot), np.flatnonzero(depot_of == depot)
        east, north = (xy[tasks] - np.median(xy[tasks], axis=0)).T
        count = max(1, min(round(len(tasks) / size), len(workers) // 2))
        crews = [workers[k::count] for k in range(count)]  # each has both shifts
        cuts = np.cumsum([len(crew) for crew in crews])[:-1] * len(tasks) // len(workers)
        found += zip(np.split(tasks[np.argsort(np.arctan2(north, east))], cuts), crews, strict=True)
    return found


def by_districts(
    peer: Callable[[Whole, float], Tours],
    parts: list[tuple[np.ndarray, np.ndarray, Whole]],
    seconds: float,
) -> Tours:
    """One district after another, each with its share of the time that is left."""
    tours: dict[int, list[int]] = {}
    end = time.perf_counter() + seconds
    for done, (tasks, workers, part) in enumerate(parts):
        share = max(end - time.perf_counter(), seconds / len(parts) / 2) / (len(parts) - done)
        for worker, tour in zip(workers.tolist(), peer(part, share), strict=True):
            tours[worker] = tasks[tour].tolist()
    return [tours[worker] for worker in sorted(tours)]


def prepared(
    solver: str, city: roadsc.City, instance: roadsc.Instance, seed: int
) -> Callable[[float], roadsc.Plan]:
    """A solver with all done that is not timed, as a function of its limit."""
    if solver == "best":
        roadsc.solve(courier_day(city, 800, seed + 1), city, time_limit=0.5)  # load and compile
        return lambda limit: roadsc.solve(instance, city, time_limit=limit, threads=1, seed=seed)
    name, _, cut = solver.partition("-")
    # VROOM's deeper levels build dozens of first plans before they look at the clock.
    peers = {
        "pyvrp": partial(by_pyvrp, seed=seed, prize=PRIZE),
        "vroom": partial(by_vroom, threads=1, level=0),
    }
    whole = Whole.of(instance, city, 1)
    if not cut:
        return lambda limit: plan_of(instance, peers[name](whole, limit))
    xy = roadsc.get_metric("network", city).bind(instance.points).xy
    parts = [(*part, whole.part(*part)) for part in districts(whole, xy, DISTRICT_TASKS)]
    return lambda limit: plan_of(instance, by_districts(peers[name], parts, limit))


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
