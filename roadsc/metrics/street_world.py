"""A measured world on one city, as a metric. It need not keep the triangle inequality."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.errors import InputError
from roadsc.base.machine import require_memory
from roadsc.base.types import Floats, Ints
from roadsc.city import City
from roadsc.city.traffic.model import is_calibrated
from roadsc.city.traffic.rhythm import When
from roadsc.metrics.compiled.record import TABLE, Oracle, update
from roadsc.metrics.frame import Frame, Located
from roadsc.metrics.learned import Fitted, Traffic
from roadsc.metrics.measured_world import BANDS, NAME, MeasuredWorld, band_of
from roadsc.metrics.metric import FullMetric
from roadsc.metrics.roads import Scaled, TravelTime
from roadsc.metrics.space import Space

_CELLS = 2**20  # of a matrix, that are worked out at a time
_SPOTS = 8  # places to park that are tried for each stop
_WALKING = 1.1  # metres of straight line a second: 5 km/h, round corners
_MOST_TABULATED = 1500  # points, for which a table is quicker than working legs out again
_LEAST_SPREAD = 1e-6


class Street(FullMetric):
    """Between a city's best straight line and its best road times, as a `MeasuredWorld` says.

    Attributes
    ----------
    noise
        The spread of the longest legs. The others' is in proportion, also under another noise.
    """

    name = NAME
    of_time = True
    city: City

    def __init__(self, world: MeasuredWorld, city: City | None, planar: bool = False) -> None:
        if city is None or planar:
            raise InputError(
                "A measured world needs lon,lat points and a city. Give one with --city."
            )
        super().__init__(city)
        learned = is_calibrated(city) if world.roads is None else world.roads == Traffic.name
        self.roads: FullMetric = Traffic(city) if learned else TravelTime(city)
        self.line: FullMetric = Fitted(city) if learned else Scaled(city)
        self.world, self.unit, self.rhythm = world, self.roads.unit, self.roads.rhythm
        self.noise = max(world.spread[-1], _LEAST_SPREAD) if any(world.spread) else 0.0
        self._kept: dict[Any, StreetSpace] | None = None

    def frozen(self, at: When) -> Self:
        metric = copy.copy(self)
        metric.roads, metric.line, metric.rhythm = self.roads.frozen(at), self.line.frozen(at), None
        return metric

    def slowed(self, factor: float) -> Self:
        """The world in which every leg takes so many times as long."""
        metric = copy.copy(self)
        metric.world = replace(self.world, factor=np.multiply(self.world.factor, factor))
        return metric

    def remembering(self) -> Self:
        """For many replays of few instances: each is bound once, so nobody may add to its space."""
        metric = copy.copy(self)
        metric._kept = {}
        return metric

    def bind(self, points: ArrayLike = (), describe: Callable[[int], str] | None = None) -> Space:
        if self._kept is None:
            return super().bind(points, describe)
        key = np.asarray(points, float).tobytes(), self.world, getattr(self.roads, "factor", 1)
        if key not in self._kept:
            space = StreetSpace(self)
            if len(space.add(points, describe)) <= _MOST_TABULATED:
                space.keep()
            self._kept[key] = space
        return self._kept[key]

    def _new_space(self) -> Space:
        return StreetSpace(self)


def noise_in(world: FullMetric, noise: Any) -> Any:
    """The noise that was asked for or, if none was, a measured world's own."""
    return world.noise if noise is None and isinstance(world, Street) else noise


def roads_of(world: FullMetric) -> FullMetric:
    """The metric whose ways are driven in a world."""
    return world.roads if isinstance(world, Street) else world


class StreetSpace(Space):
    """Works out each leg as it is asked for. Only kernels need a table, and get one when they ask.

    Attributes
    ----------
    roads
        The same points under the road metric.
    stop
        The part of a short leg that is spent on stopping.
    """

    def __init__(self, metric: Street) -> None:
        self.roads, self._line = metric.roads.bind(), metric.line.bind()
        self._table, self._metric, world = np.zeros((0, 0)), metric, metric.world
        self._slope, self._factor = np.array(world.slope), np.array(world.factor)
        self._spread = (
            np.array(world.spread) / metric.noise if metric.noise else np.ones(len(BANDS))
        )
        self._parking: _Parking | None = None
        self._kept_bands: Ints | None = None
        line, roads = (np.array(space.oracle["stop"]) for space in (self._line, self.roads))
        self.stop = float(self._blend(line, roads, np.array(0)))
        super().__init__(Frame(metric.city), kind=TABLE, stop=self.stop)

    def keep(self) -> None:
        """Work out every leg now, and look them up from here on. No point may be added later."""
        every = np.arange(len(self))
        self._kept_bands = self._bands(every[:, None], every).astype(np.int8)
        self._make_table()

    def _make_table(self) -> None:
        if (size := min(len(self.roads), getattr(self, "_size", 0))) > len(self._table):
            what = f"A measured world, as a table of {size:,} x {size:,} distances,"
            require_memory(8 * size**2, what, "Plan under another metric, and only judge in it.")
            self._table = np.empty((size, size))
            self._fill(np.arange(size), np.arange(size), self._table, None)
            update(self._oracle, table=self._table, stride=size)

    @property
    def oracle(self) -> Oracle:
        self._make_table()
        return self._oracle

    @oracle.setter
    def oracle(self, oracle: Oracle) -> None:
        self._oracle = oracle

    @property
    def symmetric(self) -> bool:
        return False

    @property
    def triangle(self) -> bool:
        return False

    def pairs(self, sources: ArrayLike, targets: ArrayLike) -> Floats:
        if self._kept_bands is not None:
            return self._table[np.asarray(sources, np.int64), np.asarray(targets, np.int64)]
        a, b = np.broadcast_arrays(np.asarray(sources), np.asarray(targets))
        i, j = self._node[self._checked(a)], self._node[self._checked(b)]
        roads = self.roads.pairs(i, j)
        if self._parking is not None:
            roads = np.minimum(roads, self._parking.pairs(i, j))
        return self._blend(self._line.pairs(i, j), roads, self._bands(i, j)).reshape(a.shape)

    def distance(self, source: int, target: int) -> float:
        return float(self.pairs(source, target))

    def path(self, source: int, target: int) -> Floats:
        return self.roads.path(*self._node[self._checked([source, target])])

    def spreads(self, sources: Ints, targets: Ints) -> Floats:
        """How many times the noise of the longest legs each of these has."""
        if self._kept_bands is not None:
            return self._spread[self._kept_bands[sources, targets]]
        return self._spread[self._bands(self._node[sources], self._node[targets])]

    def _attach(self, new: Ints, located: Located) -> None:
        self._line._add(located)
        self._node[new] = self.roads._add(located)
        if self._metric.world.parking:
            self._parking = _Parking(self._metric, self.roads.coordinates)

    def _fill_matrix(self, rows: Ints, cols: Ints, out: Floats, threads: int | None) -> None:
        self._fill(self._node[rows], self._node[cols], out, threads)

    def _fill(self, rows: Ints, cols: Ints, out: Floats, threads: int | None) -> None:
        some = max(1, _CELLS // len(cols))
        for start in range(0, len(rows), some):
            part = rows[start : start + some]
            line, roads = (s.matrix(part, cols, threads=threads) for s in (self._line, self.roads))
            if self._parking is not None:
                roads = np.minimum(roads, self._parking.matrix(part, cols))
            out[start : start + some] = self._blend(line, roads, self._bands(part[:, None], cols))

    def _blend(self, line: Floats, roads: Floats, band: Ints) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            blend = line * (roads / line) ** self._slope[band]
        # A bridge over a street is no distance from it in a line, and no way stays no way.
        plain = (line == 0) | (roads == 0) | np.isinf(roads)
        return self._factor[band] * np.where(plain, roads, blend)

    def _bands(self, a: Ints, b: Ints) -> Ints:
        xy = self.roads.xy
        apart = xy[a] - xy[b]
        return band_of(np.hypot(apart[..., 0], apart[..., 1]))


class _Parking:
    """Places to park near each point. Each leg chooses its own two, which is a little generous."""

    def __init__(self, metric: Street, points: Floats) -> None:
        city, snapper = metric.city, metric.city.snapper
        places = city.projection.to_space(points)
        nodes = np.zeros((len(points), _SPOTS), np.int64)
        self._walk = np.full(nodes.shape, np.inf)
        for row, near in enumerate(snapper.tree.query_ball_point(places, metric.world.parking)):
            found = snapper.stops[near]
            metres = np.linalg.norm(snapper.space[found] - places[row], axis=1)
            # Of many, some at every distance: the nearest would all be on the point's own street.
            ranks = np.linspace(0, len(found) - 1, min(len(found), _SPOTS)).astype(int)
            tried = np.argsort(metres)[ranks]
            nodes[row, : len(tried)] = found[tried]
            self._walk[row, : len(tried)] = metres[tried] / _WALKING * metric.unit
        used, spots = np.unique(nodes, return_inverse=True)
        self._spots = spots.reshape(nodes.shape)
        self._space = metric.roads.bind(city.graph.lonlat[used])

    def pairs(self, a: Ints, b: Ints) -> Floats:
        """Walk to a spot near `a`, drive to one near `b`, and walk on."""
        ways = self._walk[a][..., :, None] + self._walk[b][..., None, :]
        there = np.isfinite(ways)
        start, end = np.broadcast_arrays(self._spots[a][..., :, None], self._spots[b][..., None, :])
        driven = self._space.pairs(start[there], end[there])
        ways[there] += np.maximum(driven, self._space.oracle["stop"])
        return np.asarray(ways.min(axis=(-2, -1)))

    def matrix(self, rows: Ints, cols: Ints) -> Floats:
        """As `pairs`, from each of `rows` to each of `cols`: one end at a time."""
        spots, starts = np.unique(self._spots[rows], return_inverse=True)
        driven = np.maximum(self._space.matrix(spots), self._space.oracle["stop"])
        to_spots = np.full((len(rows), len(self._space)), np.inf)
        for start, walk in zip(starts.reshape(-1, _SPOTS).T, self._walk[rows].T, strict=True):
            np.minimum(to_spots, walk[:, None] + driven[start], out=to_spots)
        ways = np.full((len(rows), len(cols)), np.inf)
        for end, walk in zip(self._spots[cols].T, self._walk[cols].T, strict=True):
            np.minimum(ways, to_spots[:, end] + walk, out=ways)
        return ways
