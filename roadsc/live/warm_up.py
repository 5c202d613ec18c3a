"""Compiled code is loaded when a dispatcher starts, so that no event has to wait for it."""

from functools import cache

import numpy as np

from roadsc.metrics import get_metric
from roadsc.problems.online.policies import POLICIES
from roadsc.problems.online.simulator import repair, restore
from roadsc.problems.online.simulator.engine import Engine
from roadsc.problems.online.simulator.spots import put_on_spot, spots_of


@cache
def load_kernels(algorithm: str) -> None:
    """Play a tiny day with every kind of event."""
    space, points = get_metric("euclidean", planar=True).bind(np.eye(3, 2)), np.arange(3)
    tiny, (task, head, end), none = (
        Engine(space, POLICIES[algorithm], 0),
        points[:, None],
        points[:0],
    )
    tiny.describe(points)
    tiny.add_tasks(task, 0.0, 1.0, 0.0, [frozenset()])
    tiny.add_workers(head, end, [False], [frozenset()], speed=1.0, capacity=1.0, max_tasks=1.0)
    platform = tiny.platform
    put_on_spot(space.oracle, 0, spots_of(space, task)[0])
    restore.open_tasks(platform, task)
    restore.put_on_duty(platform, 1, 0, none, (1, 0.0, 1.0), (0.0, 0.0, 0.0, 0.0))
    restore.list_routes(platform, none, none, np.zeros(0))
    tiny.run(0.5)
    repair.promise(platform, 0, 0)
    repair.unlock(platform, 0)
    repair.catch_up(platform, 0)
    repair.pause(platform, 0, 1.0)
    repair.move(platform, 0, 1)
    repair.make_stop(platform, 0, 0)
    repair.cancel(platform, 0)
    repair.remove(platform, 0)
