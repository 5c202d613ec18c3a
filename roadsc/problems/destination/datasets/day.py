"""What the routing formats share: tasks and workers at numbered places, and perhaps a matrix."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError, LimitError, unknown
from roadsc.base.geo import EARTH_RADIUS
from roadsc.base.types import Floats
from roadsc.metrics.custom import MatrixMetric, apart
from roadsc.problems.instance import Instance

MOST_WORKERS = 100_000
MOST_PLACES = 5000  # of a matrix, which then takes 200 MB
NOWHERE = -1  # the place of a pickup or a destination that a row lacks
_PREFIXES = {"place": "", "pickup_place": "pickup_", "dest_place": "dest_"}
_PIVOTS = 50
_DETOUR, _SHORT_WAY = 10, 10_000.0  # no way by road is longer than so many lines and metres


@dataclass
class Day:
    """A file's content. The tables have place numbers where an instance has positions.

    `tasks` has `place` and perhaps `pickup_place`, `workers` has `place` and `dest_place`. A
    worker's deadline may be inf.
    """

    tasks: pd.DataFrame
    workers: pd.DataFrame
    places: Floats | None  # None where the file has a matrix alone
    planar: bool = True
    matrix: Floats | None = None  # between the places
    name: str = "matrix"  # of the metric that the matrix makes
    symbol: str = ""  # of its unit, if that is known
    extras: dict[str, pd.DataFrame] = field(default_factory=dict)  # of "task" and "worker"
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def instance(self, **reading: Any) -> Instance:
        """The keywords are those of `Instance`."""
        places, notes = self.places, [*self.notes, *self.warnings]
        if places is None:
            assert self.matrix is not None
            places = _laid_out(self.matrix)
            notes.append("Not every place has coordinates, so x and y are drawn from the matrix.")
        if self.matrix is not None:
            places = apart(places)
        workers = self.workers.assign(
            deadline=self.workers["deadline"].replace(np.inf, self._never(places))
        )
        tables = (self._placed(table, places) for table in (self.tasks, workers))
        made = Instance("destination", *tables, notes=notes, **reading)
        made.warnings += self.warnings
        for kind, extras in self.extras.items():
            setattr(made, f"{kind}_extras", extras)
        if self.matrix is not None:
            made.metric = MatrixMetric(places, self.matrix, name=self.name, symbol=self.symbol)
        return made

    def releases(self) -> Floats:
        """Every time at which a window or a shift opens."""
        tables = (table.filter(like="release") for table in (self.tasks, self.workers))
        return np.nan_to_num(np.concatenate([np.array(table, float).ravel() for table in tables]))

    def _placed(self, table: pd.DataFrame, places: Floats) -> pd.DataFrame:
        """The table with positions for its place numbers."""
        padded, axes = np.r_[places, [[np.nan] * 2]], ("x", "y") if self.planar else ("lon", "lat")
        for column, prefix in _PREFIXES.items():
            if column in table:
                positions = padded[table[column].to_numpy(int)]
                table = table.drop(columns=column)
                table[[prefix + axis for axis in axes]] = positions
        return table

    def _never(self, places: Floats) -> float:
        """A deadline that no route can reach, since a worker must have one."""
        if self.matrix is not None:
            leg = float(np.max(self.matrix, where=np.isfinite(self.matrix), initial=0))
        else:
            leg = np.ptp(places, axis=0).sum() if len(places) else 0
            leg = leg if self.planar else _DETOUR * EARTH_RADIUS * np.radians(leg) + _SHORT_WAY
        speed = min(self.workers.get("speed", ()), default=1)
        driving = (2 * len(self.tasks) + 1) * leg / speed
        work = self.tasks.filter(like="service").sum().sum()
        hours = (self.releases().max(initial=0) + work + driving) // 3600 + 1
        return float(3600 * hours)


def _laid_out(matrix: Floats) -> Floats:
    """Points whose straight lines resemble the matrix: classical scaling, on a few pivots."""
    if not len(matrix):
        return np.zeros((0, 2))
    pivots = np.unique(np.linspace(0, len(matrix) - 1, _PIVOTS).astype(int))
    to, back = matrix[:, pivots], matrix[pivots].T
    lengths = np.where(np.isfinite(to + back), (to + back) / 2, np.minimum(to, back))
    lengths = np.minimum(lengths, np.max(lengths, where=np.isfinite(lengths), initial=0))
    squares = lengths**2 - (lengths[pivots] ** 2).mean(axis=0)
    among = squares[pivots] - squares[pivots].mean(axis=1, keepdims=True)
    sizes, directions = np.linalg.eigh(-among / 2)
    points = np.zeros((len(matrix), 2))
    for axis, size in enumerate(sizes[:-3:-1]):
        if size > 1e-9 * sizes[-1]:
            points[:, axis] = -squares @ directions[:, -1 - axis] / (2 * np.sqrt(size))
    return points.round(3) + 0.0


def check_workers(where: str, count: int) -> None:
    """Refuse a fleet that is past the limit."""
    if count > MOST_WORKERS:
        raise LimitError(f"{where}: {count:,} workers are too many. The most is {MOST_WORKERS:,}.")


def check_places(where: str, count: int) -> None:
    """Refuse a matrix that is past the limit."""
    if count > MOST_PLACES:
        raise LimitError(
            f"{where} has a matrix of {count:,} places, and the most is {MOST_PLACES:,}. Split "
            "the day, or give coordinates alone."
        )


def check_ignored(ignore: Iterable[str], present: Iterable[str]) -> None:
    """Refuse to leave out what the file does not have, which is likely a misspelling."""
    present = sorted(set(present))
    for name in ignore:
        if name not in present:
            raise unknown("name to ignore:", name, present)


def refuse_unmodelled(where: str, unmodelled: dict[str, str]) -> None:
    """Refuse a file for all that it has and a plan would not keep: each name, and its meaning."""
    if unmodelled:
        lines = [f"  {name}: {meaning}" for name, meaning in unmodelled.items()]
        flags = " ".join(f"--ignore {name}" for name in unmodelled)
        raise InputError(
            f"{where} has what roadsc cannot model:\n" + "\n".join(lines) + "\n"
            f"To plan as if the file did not have it, add {flags}"
        )
