"""The yardstick: plans made with every task and worker known from the start."""

from dataclasses import replace

import numpy as np

from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.online.algorithms import DEFAULT_SECONDS, POLICIES, routing_model, simulate
from roadsc.problems.online.engine import stranded_notes
from roadsc.problems.problem import Run, Solution
from roadsc.problems.shared.routing import search
from roadsc.problems.tolerance import TOLERANCE


def offline(instance: Instance, space: Space, run: Run) -> Solution:
    """Sees everything in advance, and may wait for a task: a yardstick, not a dispatcher."""
    half = replace(run, time_limit=run.remaining(DEFAULT_SECONDS) / 2)
    starts = [simulate(instance, space, half, POLICIES[name]) for name in ("fast-detour", "best")]
    start = max(starts, key=lambda solution: solution.objective or 0.0)
    found = search(routing_model(instance), space, run, start=start.routes, prove=True)
    found.stats["online_start"] = start.objective
    # Under a user's matrix a task can be a short cut, which saves a worker who was late.
    worker = instance.worker_column
    trip = space.pairs(instance.worker_points, instance.destination_points) / worker("speed")
    late = np.isinf(trip) | (worker("release") + trip > worker("deadline") + TOLERANCE)
    late[[route.worker for route in found.routes if route.tasks]] = False
    found.notes += stranded_notes(int(late.sum()))
    return found
