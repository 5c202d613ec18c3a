"""Where the workers really are. Each drives the world's shortest way to one target at a time.

Times are seconds of the world's driving clock, and stops are the instance's points.
"""

from collections.abc import Callable

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.compiled.record import TABLE
from roadsc.metrics.oracle import Oracle, distance
from roadsc.problems.instance import Instance
from roadsc.problems.online.model import STRETCH
from roadsc.problems.online.simulator.routes import follow
from roadsc.tours.records import NONE, Records, record

DRIVER = record(
    point=int,  # where the worker can next turn
    ready=float,  # and when
    origin=int,  # the last stop made
    open_end=int,  # the target that means to stop at the next turn, or NONE
    target=int,
    left=float,  # the distance from `point` to the target
    pace=float,  # metres per second on this leg, with its noise
    arrival=float,  # at the target
    moved=bool,  # since the last report
    cursor=int,
    way_to=int,
    way_offset=float,
)


class Drivers:
    """An instance's workers, by row. `factors(sources, targets)` is the noise of legs."""

    def __init__(
        self, instance: Instance, space: Space, factors: Callable[[Ints, Ints], Floats]
    ) -> None:
        self.space, self._factors = space, factors
        self._speed = instance.worker_column("speed")
        self.rows = rows = np.zeros(len(instance.workers), DRIVER)
        rows["point"] = rows["origin"] = instance.worker_points
        rows["target"] = rows["way_to"] = NONE
        rows["ready"], rows["pace"] = instance.worker_column("release"), self._speed
        rows["open_end"] = np.where(instance.open_ends, instance.destination_points, NONE)
        rows["cursor"] = space.add_cursors(len(rows))
        self._ways = np.zeros((len(rows), 2, STRETCH))

    def drive(self, workers: Ints, now: float) -> None:
        """Bring workers to the first place, from now on, where they can turn."""
        _drive(self.space.oracle, self.rows, self._ways, workers, now)

    def send(self, workers: Ints, targets: Ints, now: float) -> None:
        """Give workers new targets. A leg's noise is that from the last stop to the target."""
        self.drive(workers, now)
        rows = self.rows
        target = rows["target"][workers]
        at_a_point = (target != NONE) & (target != rows["open_end"][workers])
        waiting = workers[at_a_point & (rows["arrival"][workers] <= now)]
        rows["origin"][waiting] = rows["target"][waiting]
        paces = self._speed[workers] / self._factors(rows["origin"][workers], targets)
        _send(self.space.oracle, rows, workers, targets, paces)

    def stop(self, worker: int, until: float) -> None:
        """A worker is at the target until a time, and awaits the next."""
        row = self.rows[worker]
        row["point"] = row["origin"] = row["target"]
        row["ready"], row["left"], row["moved"] = until, 0.0, False
        row["target"] = row["way_to"] = NONE

    def seconds(self, worker: int, source: int, target: int) -> float:
        """How long a leg between two stops takes a worker."""
        if target == self.rows["open_end"][worker]:
            return 0.0
        factor = self._factors(np.array([source]), np.array([target]))[0]
        return float(self.space.distance(source, target) * factor / self._speed[worker])


@lean
def _drive(oracle: Oracle, rows: Records, ways: Floats, workers: Ints, now: float) -> None:
    for worker in workers:
        row, along = rows[worker], 0.0
        if now <= row.ready:
            continue
        if 0 < row.left < np.inf:
            travelled = (now - row.ready) * row.pace
            along = follow(oracle, row, ways[worker], row.point, row.target, travelled)
            along = row.left if along >= row.left * (1 - 1e-12) else along
            row.point = row.target if oracle.kind == TABLE else row.cursor
        row.left -= along
        row.ready, row.moved = max(now, row.ready + along / row.pace), True


@lean
def _send(oracle: Oracle, rows: Records, workers: Ints, targets: Ints, paces: Floats) -> None:
    for k, worker in enumerate(workers):
        row, passing = rows[worker], rows[worker].left > 0
        row.target, row.pace = targets[k], paces[k]
        halts = row.target == row.open_end
        row.left = 0.0 if halts else distance(oracle, row.point, row.target)
        if row.left == 0 and passing and row.point == row.cursor and not halts:  # that takes time
            row.ready += oracle.stop / row.pace
        row.arrival = row.ready + row.left / row.pace
