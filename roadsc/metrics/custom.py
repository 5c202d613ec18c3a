"""A user's own metric or precomputed matrix, given every query by way of a table."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.errors import InputError, StoreError
from roadsc.base.machine import require_memory
from roadsc.base.types import Floats, Ints
from roadsc.city import City
from roadsc.io.limits import UNREADABLE
from roadsc.io.points import as_points
from roadsc.metrics.compiled.queries import obeys_triangle
from roadsc.metrics.compiled.record import TABLE, update
from roadsc.metrics.frame import Frame, Located
from roadsc.metrics.metric import FullMetric
from roadsc.metrics.space import Space

_MOST_CHECKED = 1000  # checking the triangle inequality takes cubic time
_TRIANGLE_SLACK = 1e-9
_KEY_DECIMALS = 7  # of a coordinate, as in OpenStreetMap


class MatrixMetric:
    """Distances that were computed elsewhere, by OSRM for example, as a metric.

    Parameters
    ----------
    points
        Rows of `lon, lat` or `x, y`. Every point of an instance must be among them. They are
        looked up as given, not snapped: whatever made the matrix has snapped them already.
    distances
        A square matrix, row to column. `inf`, NaN and None all mean that there is no way.
    name
        What plans and reports call it.
    triangle_inequality
        A promise that no way through a third point is shorter.
    symbol
        What messages write after a distance: "s" for a matrix of seconds.
    """

    def __init__(
        self,
        points: ArrayLike,
        distances: ArrayLike,
        *,
        name: str = "matrix",
        triangle_inequality: bool = False,
        symbol: str = "m",
    ) -> None:
        self.name, self.triangle_inequality, self.symbol = name, triangle_inequality, symbol
        self._keys = keys = _keys(points)
        self._distances = _checked(distances, (len(keys), len(keys)), name, nan=np.inf)
        self._row = {key: row for row, key in reversed(list(enumerate(keys)))}

    def matrix(self, sources: ArrayLike, targets: ArrayLike) -> Floats:
        """The stored distances between points that the matrix holds."""
        return self._distances[np.ix_(self._rows(sources), self._rows(targets))]

    def _rows(self, points: ArrayLike, describe: Callable[[int], str] = "point {}".format) -> Ints:
        keys = _keys(points)
        for k, key in enumerate(keys):
            if key not in self._row:
                raise InputError(
                    f"{describe(k)} at {key[0]}, {key[1]} is not "
                    f"among the points of the metric {self.name}. Add it, with its row and column."
                )
        return np.array([self._row[key] for key in keys], np.int64)


def save_metric(metric: Any, path: Path) -> None:
    """Write the matrix that an instance carries."""
    if not isinstance(metric, MatrixMetric):
        raise InputError(
            "Only a MatrixMetric can be saved with an instance. Set instance.metric to None, and "
            "give the metric to solve."
        )
    with path.open("wb") as file:
        np.savez_compressed(
            file,
            points=np.array(metric._keys),
            distances=metric._distances,
            name=metric.name,
            symbol=metric.symbol,
            triangle=metric.triangle_inequality,
        )


def load_metric(path: Path) -> MatrixMetric:
    """Read what `save_metric` wrote."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            about: dict[str, Any] = {key: str(saved[key]) for key in ("name", "symbol")}
            about["triangle_inequality"] = bool(saved["triangle"])
            return MatrixMetric(saved["points"], saved["distances"], **about)
    except (*UNREADABLE, ValueError, KeyError, TypeError):
        raise StoreError(
            f"{path}, the instance's matrix, is missing or damaged. Save the instance again."
        ) from None


def apart(points: Floats) -> Floats:
    """The points, with repeats moved east in the seventh decimal so that a matrix can tell them."""
    moved, steps = np.array(points, float), Counter[tuple[float, ...]]()
    keys = _keys(moved)
    taken = set(keys)
    for row, key in enumerate(keys):
        while steps[key]:
            step = max(10.0**-_KEY_DECIMALS, 8 * abs(np.spacing(key[0])))
            moved[row] = new = _keys([key[0] + steps[key] * step, key[1]])[0]
            if new not in taken:
                taken.add(new)
                break
            steps[key] += 1
        steps[key] += 1
    return moved


def _keys(points: ArrayLike) -> list[tuple[float, ...]]:
    rounded = np.round(np.asarray(as_points(points), float).reshape(-1, 2), _KEY_DECIMALS)
    return [tuple(point) for point in rounded.tolist()]


def _checked(answer: Any, shape: tuple[int, int], name: str, nan: float = np.nan) -> Floats:
    try:
        table = np.array(answer, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(
            f"The metric {name} gave something that is no matrix of numbers."
        ) from None
    if table.shape != shape:
        raise InputError(
            f"The metric {name} has a matrix of shape {table.shape} for {shape[0]} sources and "
            f"{shape[1]} targets. It needs a row per source and a column per target."
        )
    table[np.isnan(table)] = nan
    if not (table >= 0).all():
        row, col = np.argwhere(~(table >= 0))[0]
        raise InputError(
            f"The metric {name} has {table[row, col]} at row {row}, column {col} (from 0). "
            "A distance is zero or more, and inf where there is no way."
        )
    return table


class Custom(FullMetric):
    """Wraps an object that has `matrix`, or such a function."""

    def __init__(self, metric: Any, city: City | None = None, planar: bool = False) -> None:
        super().__init__(city, planar)
        self.source = metric
        self.name = str(getattr(metric, "name", getattr(metric, "__name__", type(metric).__name__)))
        if isinstance(metric, MatrixMetric):
            self.symbol, self.of_time = metric.symbol, metric.symbol == "s"

    def _new_space(self) -> Space:
        kind = _StoredSpace if isinstance(self.source, MatrixMetric) else TableSpace
        return kind(Frame(self.city, self.planar, flat=False), self.source, self.name)


class TableSpace(Space):
    """Points with every distance between them asked for once and kept."""

    def __init__(self, frame: Frame, source: Any, name: str) -> None:
        super().__init__(frame, kind=TABLE)
        self._source, self._name = source, name
        self._known = np.zeros((0, 2))  # the point of each row of the table
        self._table = np.zeros((0, 0))
        self._triangle: bool | None = None

    @property
    def symmetric(self) -> bool:
        return bool(np.array_equal(self._used(), self._used().T))

    @property
    def triangle(self) -> bool:
        if self._triangle is None:
            self._triangle = bool(getattr(self._source, "triangle_inequality", False)) or (
                len(np.unique(self._node[: len(self)])) <= _MOST_CHECKED
                and obeys_triangle(np.ascontiguousarray(self._used()), _TRIANGLE_SLACK)
            )
        return self._triangle

    def _used(self) -> Floats:
        return self._table[: len(self._known), : len(self._known)]

    def _attach(self, new: Ints, located: Located) -> None:
        old, size = len(self._known), len(self._known) + len(new)
        if size > len(self._table):
            side = max(size, old + old // 2)
            require_memory(
                24 * side**2,
                f"The metric {self._name}, a table of {size:,} x {size:,} distances,",
                "Use fewer points or a built-in metric.",
            )
            self._table = np.pad(self._used(), (0, side - old))
            update(self.oracle, table=self._table, stride=side)
        known = np.concatenate([self._known, located.coordinates])
        self._ask(known, slice(old, size), slice(0, size))
        self._ask(known, slice(0, old), slice(old, size))
        self._known, self._triangle = known, None
        self._node[new] = np.arange(old, size)

    def _ask(self, known: Floats, rows: slice, cols: slice) -> None:
        block = self._table[rows, cols]
        if block.size:
            matrix = getattr(self._source, "matrix", self._source)
            answer = matrix(known[rows].copy(), known[cols].copy())
            block[:] = _checked(answer, (block.shape[0], block.shape[1]), self._name)


class _StoredSpace(TableSpace):
    """Points of a `MatrixMetric`. They use its table as it is, however many share a row."""

    def __init__(self, frame: Frame, source: MatrixMetric, name: str) -> None:
        super().__init__(frame, source, name)
        self._table, self._rows = source._distances, set[int]()
        update(self.oracle, table=self._table, stride=len(self._table))

    def _used(self) -> Floats:
        rows = sorted(self._rows)
        return self._table if len(rows) == len(self._table) else self._table[np.ix_(rows, rows)]

    def _locate(self, points: ArrayLike, describe: Callable[[int], str]) -> Located:
        located = self.frame.locate(points, describe, snap=False)
        return located._replace(node=self._source._rows(located.coordinates, describe))

    def _attach(self, new: Ints, located: Located) -> None:
        self._node[new], self._triangle = np.asarray(located.node), None
        self._rows.update(self._node[new].tolist())
