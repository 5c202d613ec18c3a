"""Finding room for a task that the caller gives to a worker."""

import math

import numpy as np

from roadsc.base.types import Ints
from roadsc.problems.online.simulator.engine import Engine
from roadsc.problems.online.simulator.repair import finish_time
from roadsc.problems.online.simulator.routes import follow


def route_with(engine: Engine, head: int, task: int) -> Ints | None:
    """A worker's tasks with one more among them, or None if it cannot join those that must stay.

    It goes where the route ends soonest or, if some task must yield, where those that stay do.
    The engine is left as it is, for the caller may yet refuse the event.
    """
    w, (point, time) = engine.row(head), _next_turn(engine, head)
    tasks = [planned for planned, _ in engine.planned(head)]
    fixed = tasks[: engine.state["keep_next"]]
    staying = {task, *fixed, *(t for t in tasks if engine.stops["locked"][t])}

    def finish(route: list[int]) -> float:
        return finish_time(engine.platform, w, point, time, np.array(route, np.int64))

    routes = [[*tasks[:k], task, *tasks[k:]] for k in range(len(fixed), len(tasks) + 1)]
    ends = [(finish(route), finish([t for t in route if t in staying])) for route in routes]
    possible = [k for k, (_, of_staying) in enumerate(ends) if of_staying < math.inf]
    return np.array(routes[min(possible, key=ends.__getitem__)], np.int64) if possible else None


def _next_turn(engine: Engine, head: int) -> tuple[int, float]:
    """Where and when `locate` would find a worker."""
    platform, w, now = engine.platform, engine.row(head), float(engine.state["now"])
    point, time = int(engine.stops["point"][head]), float(engine.stops["arrival"][head])
    first = engine.stops[engine.stops["next"][head]]
    if now <= time or first["leg"] == math.inf:
        return point, max(now, time)
    worker, way = platform.workers[[w]][0], platform.ways[w].copy()
    worker["cursor"], speed = engine.spare_cursor, float(worker["speed"])
    along = follow(platform.oracle, worker, way, point, int(first["point"]), (now - time) * speed)
    return engine.spare_cursor, max(now, time + along / speed)
