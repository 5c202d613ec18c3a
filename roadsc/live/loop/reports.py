"""What passes between the world and the platform: positions one way, and next stops the other."""

from dataclasses import replace

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Bools, Floats, Ints
from roadsc.live.loop.drivers import Drivers
from roadsc.metrics import FullMetric
from roadsc.metrics.compiled.record import ROADS, TABLE
from roadsc.metrics.motion import turn
from roadsc.metrics.roads import Network, RoadSpace
from roadsc.problems.online.model import Platform
from roadsc.problems.online.simulator.engine import Engine
from roadsc.problems.online.simulator.repair import enqueue, replan_from_head
from roadsc.problems.online.simulator.routes import locate, set_position
from roadsc.problems.online.simulator.spots import put_on_spot, spots_of
from roadsc.tours.records import NONE, Records


class Reports:
    """Tells an engine where the drivers are, in the terms of its own metric."""

    def __init__(self, engine: Engine, metric: FullMetric, drivers: Drivers, world: FullMetric):
        self._engine, self._metric, self._drivers = engine, metric, drivers
        # A user's own metric knows no place between two stops, so it hears only of arrivals.
        self.heard = bool(engine.space.oracle["kind"] != TABLE)
        ours, theirs = engine.space, drivers.space
        self._same_spots = ours.frame.projection == theirs.frame.projection and not any(
            space.oracle["kind"] == ROADS or space.oracle["stride"] for space in (ours, theirs)
        )
        self._by_node: Floats | None = None
        if self.heard and isinstance(world, Network):
            nodes = world.city.routing
            same = isinstance(metric, Network) and np.array_equal(
                metric.city.routing.lonlat, nodes.lonlat
            )
            # On the same graph a node also says which turns are forbidden; coordinates do not.
            self._by_node = self._ranks(slice(None)) if same else self._at(nodes.lonlat)

    def send(self, workers: Ints, tasks: int, now: float) -> None:
        """Have workers report the next place where they can turn, and how far it still is."""
        platform, rows, space = self._engine.platform, self._drivers.rows, self._drivers.space
        if not self.heard:
            _locate_all(platform)
            return
        self._drivers.drive(workers, now)
        points = rows["point"][workers]
        if self._by_node is not None and isinstance(space, RoadSpace):
            places = self._by_node[space.nodes(points)]
        elif self._same_spots:
            places = spots_of(space, points)
        else:
            places = self._at(space.frame.coordinates(space.xy[points]))
        _report(platform, rows, workers, tasks, places, now)

    def _at(self, coordinates: Floats) -> Floats:
        """A row for each position: its spot or, on roads, the rank of its nearest node."""
        if isinstance(self._metric, Network):
            return self._ranks(self._metric.city.snapper.nearest(coordinates).node)
        space = self._metric.bind()
        space.frame = replace(self._engine.space.frame, city=None)  # the same, without snapping
        return spots_of(space, space.add(coordinates))

    def _ranks(self, nodes: Ints | slice) -> Floats:
        assert isinstance(self._metric, Network)
        return self._metric.index.rank[nodes].astype(float).reshape(-1, 1)


@lean
def _report(
    platform: Platform, rows: Records, workers: Ints, tasks: int, places: Floats, now: float
) -> None:
    oracle, state = platform.oracle, platform.state
    for k in range(len(workers)):
        driver, head = rows[workers[k]], platform.stops[tasks + workers[k]]
        if head.worker == NONE or not (driver.moved or head.leave < state.now):
            continue
        worker, way = platform.workers[head.worker], platform.ways[head.worker]
        if oracle.kind == ROADS:  # a way that consists of the one node
            way[0, :], way[1, :] = 0.0, places[k, 0]
            turn(oracle, worker.cursor, worker.end, worker.end, way, 0.0)
        else:
            put_on_spot(oracle, worker.cursor, places[k])
        state.moves += 1
        head.site, head.move, worker.way_to = worker.cursor, state.moves, NONE
        head.leave = state.now + (driver.ready - now) * driver.pace / worker.speed
        worker.last_point, worker.last_time, driver.moved = head.site, head.leave, False
        set_position(platform, head)
        if replan_from_head(platform, head.worker):
            enqueue(platform, worker.head)


@lean
def _locate_all(platform: Platform) -> None:
    for w in range(len(platform.workers)):
        if platform.workers[w].head != NONE:
            locate(platform, w)


@lean
def read_orders(platform: Platform, rows: Records, promised: Bools, orders: Ints) -> int:
    """List in `orders` each worker whose next stop is not their target, and that stop below.

    Returns how many there are. Every task that is in a route is marked as `promised`.
    """
    stops, count = platform.stops, 0
    for w in range(len(platform.workers)):
        worker = platform.workers[w]
        if worker.head == NONE:
            continue
        row, at = worker.head - len(promised), stops[worker.head].next
        if rows[row].target != at:
            orders[0, count], orders[1, count] = row, at
            count += 1
        while at != worker.end:
            if stops[at].is_job:
                promised[at] = True
            at = stops[at].next
    return count
