"""The metrics of a calibrated city: learned road times, and the line fitted to the same trips."""

import copy
from typing import Self

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats, Ints
from roadsc.city import City
from roadsc.city.traffic.model import Calibration, LineTimes
from roadsc.city.traffic.rhythm import When
from roadsc.metrics.compiled.record import WARPED, update
from roadsc.metrics.frame import Frame, Located
from roadsc.metrics.index.model import RoadIndex
from roadsc.metrics.index.store import city_index
from roadsc.metrics.metric import FullMetric
from roadsc.metrics.roads import Network, RoadSpace
from roadsc.metrics.space import Space, grown

# Costs are whole multiples of 1 / _COST_STEPS, and factors of 1 / _FACTOR_STEPS. So their sums and
# products are free of rounding, and one index, scaled, is exact at every hour.
_COST_STEPS, _FACTOR_STEPS = 2**10, 2**12


def exact_factors(factors: Floats) -> Floats:
    """The nearest factors by which an index can be scaled without rounding."""
    return np.maximum(np.round(factors * _FACTOR_STEPS), 1) / _FACTOR_STEPS


class _Learned(FullMetric):
    """Seconds at the mean pace, or at one moment, times the city's reference speed."""

    city: City
    of_time = True
    factor = 1.0  # of the moment at which it is frozen

    def __init__(self, city: City | None = None, planar: bool = False) -> None:
        if city is None or planar:
            raise InputError(
                f"The metric {self.name} needs lon,lat points, and a city that was made by "
                "`roadsc calibrate`. Give one with --city."
            )
        FullMetric.__init__(self, city)
        self.unit = self.city.reference_speed
        self.calibration = Calibration.of(self.city)
        self.rhythm = self.calibration.roads.rhythm

    def frozen(self, at: When) -> Self:
        if self.rhythm is None:
            return super().frozen(at)
        metric = copy.copy(self)
        metric.factor, metric.rhythm = self.rhythm.factor(at), None
        return metric


class Traffic(_Learned, Network):
    """The fastest way under the learned road times, and the time that every leg takes to stop."""

    name = "traffic"

    def __init__(self, city: City | None = None, planar: bool = False) -> None:
        super().__init__(city, planar)
        roads = self.calibration.roads
        self.costs = np.maximum(np.round(roads.seconds * self.unit * _COST_STEPS), 1) / _COST_STEPS
        self._stop = round(roads.stop * self.unit * _COST_STEPS) / _COST_STEPS
        self.index = city_index(self.city, self.name, self.costs)

    def frozen(self, at: When) -> Self:
        metric = super().frozen(at)
        if metric is not self:
            metric.costs = self.costs * metric.factor
            metric.index = _scaled(self.index, metric.factor)
        return metric

    def _new_space(self) -> Space:
        return _StoppingSpace(self.city, self.index, self._stop * self.factor)


def _scaled(index: RoadIndex, factor: float) -> RoadIndex:
    arcs, labels = (rows._replace(cost=rows.cost * factor) for rows in (index.arcs, index.labels))
    return index._replace(arcs=arcs, labels=labels, floor=index.floor * factor)


class _StoppingSpace(RoadSpace):
    def __init__(self, city: City, index: RoadIndex, stop: float) -> None:
        super().__init__(city, index)
        update(self.oracle, stop=stop)


class Fitted(_Learned):
    """The straight line, stretched by place and direction to fit the trips. It knows no road."""

    name = "fitted"

    def _new_space(self) -> Space:
        return _WarpedSpace(self.city, self.calibration.line, self.unit * self.factor)


class _WarpedSpace(Space):
    """Points with their heights on the surfaces of a `LineTimes`."""

    def __init__(self, city: City, line: LineTimes, unit: float) -> None:
        pace, count = line.pace * unit, line.surfaces.shape[2]
        super().__init__(Frame(city), kind=WARPED, scale=pace, floor=pace, stop=line.stop * unit)
        self._line, self._unit, self._heights = line, unit, np.zeros((0, count))
        update(self.oracle, stride=count)

    @property
    def symmetric(self) -> bool:
        return False

    def _attach(self, new: Ints, located: Located) -> None:
        self._heights[new] = self._line.heights(located.xyz[:, :2]) * self._unit

    def _reserve(self, count: int) -> Ints:
        self._heights = grown(self._heights, len(self) + count)
        update(self.oracle, table=self._heights)
        return super()._reserve(count)
