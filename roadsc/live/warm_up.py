"""Compiled code is loaded when a dispatcher starts, so that no event has to wait for it."""

import math
from functools import cache

import numpy as np

from roadsc.live.locks import route_with
from roadsc.metrics import get_metric
from roadsc.problems.online.policies import POLICIES
from roadsc.problems.online.simulator import repair
from roadsc.problems.online.simulator.engine import Engine


@cache
def load_kernels(algorithm: str) -> None:
    """Play a tiny day with every kind of event."""
    space, points = get_metric("euclidean", planar=True).bind(np.eye(3, 2)), np.arange(3)
    tiny = Engine(space, POLICIES[algorithm], 0)
    tiny.add_tasks(points[:1], 0.0, math.inf, 1.0)
    tiny.add_workers(points[1:2], points[2:], 0.0, math.inf, 1.0)
    tiny.run(0.5, points[1:2])
    route_with(tiny, 1, 0)
    repair.assign(tiny.platform, 0, points[:1], 0)
    repair.wait_at_task(tiny.platform, 0)
    repair.move(tiny.platform, 0, 1)
    repair.complete(tiny.platform, 0, 0)
    repair.cancel(tiny.platform, 0)
    repair.remove(tiny.platform, 0)
