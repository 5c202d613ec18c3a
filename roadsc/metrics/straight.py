"""Metrics that ignore the roads."""

from roadsc.base.errors import InputError
from roadsc.city import City
from roadsc.metrics.compiled.record import MANHATTAN, SPHERE, STRAIGHT
from roadsc.metrics.frame import Frame
from roadsc.metrics.metric import FullMetric
from roadsc.metrics.space import Space


class Euclidean(FullMetric):
    """The straight line, in the local projection or in the plane."""

    name = "euclidean"
    factor = 1.0

    def _new_space(self) -> Space:
        frame = Frame(self.city, self.planar)
        return Space(frame, kind=STRAIGHT, scale=self.factor, floor=self.factor)


class Manhattan(FullMetric):
    """East-west plus north-south."""

    name = "manhattan"

    def _new_space(self) -> Space:
        return Space(Frame(self.city, self.planar), kind=MANHATTAN, floor=1.0)


class Haversine(FullMetric):
    """The great circle."""

    name = "haversine"

    def __init__(self, city: City | None = None, planar: bool = False) -> None:
        if planar:
            raise InputError("The metric haversine needs lon,lat points. For x,y use euclidean.")
        super().__init__(city)

    def _new_space(self) -> Space:
        return Space(Frame(self.city, flat=False), kind=SPHERE, floor=1.0)
