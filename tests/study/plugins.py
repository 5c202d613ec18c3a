"""A user's own algorithms and metrics for `destination`, simple enough to follow by hand."""

import os
import time
from pathlib import Path

import numpy as np

from roadsc import Route, Solution


def greedy(instance, space, run, *, most: int = 3):
    """Each worker in turn goes to the nearest free task that is in time, up to `most` of them."""
    tasks, workers = instance.tasks, instance.workers
    apart, free, routes = space.matrix(), list(range(len(tasks))), []
    deadline = tasks["deadline"].to_numpy()
    for row, worker in enumerate(workers.itertuples()):
        here, end = instance.worker_points[row], instance.destination_points[row]
        route, now = Route(row, []), 0.0
        for task in sorted(free, key=apart[here].__getitem__):
            arrival = now + apart[here, task] / worker.speed
            home = arrival + apart[task, end] / worker.speed
            if len(route.tasks) < most and arrival <= deadline[task] and home <= worker.deadline:
                route.tasks.append(task)
                route.arrivals.append(arrival)
                free.remove(task)
                here, now = task, arrival
        routes.append(route)
    return Solution(routes)


def idle(instance, space, run):
    return Solution([])


def gated(instance, space, run, *, folder: str = ""):
    """`greedy`, after a line in the file `log`. Seed 2 waits until there is a file `open`."""
    with Path(folder, "log").open("a") as file:
        file.write(f"{run.seed} {os.getpid()}\n")
    print("what an algorithm prints must not disturb anything")
    while run.seed == 2 and not Path(folder, "open").exists():
        time.sleep(0.02)
    return greedy(instance, space, run)


def fragile(instance, space, run):
    """Raises with seed 1, and takes its process down with seed 2."""
    if run.seed == 1:
        raise ZeroDivisionError("<b>seed one</b>")
    if run.seed == 2:
        os._exit(7)
    return greedy(instance, space, run)


def doubled(sources, targets):
    return 2 * np.linalg.norm(sources[:, None] - targets[None], axis=2)
