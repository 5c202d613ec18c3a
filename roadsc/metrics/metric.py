"""What a metric is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from numbers import Real
from typing import Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.errors import InputError
from roadsc.base.types import Floats
from roadsc.city import City
from roadsc.city.traffic.rhythm import Rhythm, When
from roadsc.io.points import as_points
from roadsc.metrics.space import Space


@runtime_checkable
class Metric(Protocol):
    """All that a metric of your own needs.

    It may also have a `name`, and `triangle_inequality = True` to promise that no way through a
    third point is shorter, which lets algorithms prune on instances too large to check.
    """

    def matrix(self, sources: Floats, targets: Floats) -> ArrayLike:
        """Metres from each source to each target, `inf` where there is no way.

        Both are arrays of rows `lon, lat`, or `x, y` in the plane.
        """


class FullMetric(ABC):
    """A metric as `get_metric` returns it, with every query. `bind` gives the rest of them."""

    name: str
    unit = 1.0  # what algorithms see for one of the metric's own units
    of_time = False  # whether its own units are seconds
    symbol = "m"  # what messages write after a distance that algorithms see
    rhythm: Rhythm | None = None  # how it changes through the week, if it does

    def __init__(self, city: City | None = None, planar: bool = False) -> None:
        self.city = city
        self.planar = planar

    def __repr__(self) -> str:
        place = (
            f"on {self.city.name}" if self.city else "in the plane" if self.planar else "on Earth"
        )
        return f"<metric {self.name} {place}>"

    @abstractmethod
    def _new_space(self) -> Space: ...

    def frozen(self, at: When) -> Self:
        """The metric as it is at one moment, such as "08:30". Most are the same at all times."""
        Rhythm(np.ones((8, 1))).factor(at)  # which refuses what is no time
        return self

    def bind(self, points: ArrayLike = (), describe: Callable[[int], str] | None = None) -> Space:
        """Snap points once, for any number of queries. `describe(k)` names the k-th in an error."""
        space = self._new_space()
        space.add(points, describe)
        return space

    def matrix(self, sources: ArrayLike, targets: ArrayLike | None = None) -> Floats:
        """From each source to each target; without targets, between the sources.

        These are the distances that algorithms see. For the time that they take, ask `seconds`.
        """
        space = self.bind(sources, "source {}".format)
        rows = np.arange(len(space))
        return space.matrix(
            rows, rows if targets is None else space.add(targets, "target {}".format)
        )

    def seconds(
        self, sources: ArrayLike, targets: ArrayLike | None = None, *, speed: float | None = None
    ) -> Floats:
        """Like `matrix`, in seconds: the metric's own, or those of a worker of this `speed`."""
        if speed is None and not self.of_time:
            raise InputError(
                f"The metric {self.name} measures length. For seconds give a speed in m/s, or use "
                "the metric travel-time."
            )
        if speed is not None and not (isinstance(speed, Real) and 0 < speed < np.inf):
            raise InputError(f"speed must be a number of m/s above 0, not {speed!r}.")
        return self.matrix(sources, targets) / (speed or self.unit)

    def pairs(self, sources: ArrayLike, targets: ArrayLike) -> Floats:
        """From each source to its own target."""
        space = self.bind(sources, "source {}".format)
        rows = np.arange(len(space))
        cols = space.add(targets, "target {}".format)
        if len(rows) != len(cols):
            raise InputError(f"There are {len(rows)} sources but {len(cols)} targets.")
        return space.pairs(rows, cols)

    def path(self, source: ArrayLike, target: ArrayLike) -> Floats:
        """The coordinates passed from one point to another."""
        ends = [as_points(end, planar=self.planar) for end in (source, target)]
        return self.bind(np.vstack(ends)).path(0, 1)
