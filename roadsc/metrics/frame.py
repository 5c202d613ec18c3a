"""Where points are: checked, snapped and projected in one place, so all metrics see the same."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.errors import InputError
from roadsc.base.geo import EARTH_RADIUS, Projection
from roadsc.base.types import Floats, Ints
from roadsc.city import City
from roadsc.io.points import as_points

# A projection shrinks distances by up to 1.2% this far from its centre.
_PROJECTION_REACH = 1_000_000.0
_LARGEST_PLANAR = 1e100  # squares of coordinates must not overflow


class Located(NamedTuple):
    coordinates: Floats  # after snapping
    xyz: Floats
    moved: Floats
    node: Ints | None  # of the city's graph


@dataclass
class Frame:
    """The plane, a city, or the globe with no city. There the first points fix the projection."""

    city: City | None = None
    planar: bool = False
    flat: bool = True  # whether distances are measured in the projection
    projection: Projection | None = None

    def __post_init__(self) -> None:
        if self.city is not None:
            self.projection = self.city.projection

    def locate(
        self, points: ArrayLike, describe: Callable[[int], str], *, snap: bool = True
    ) -> Located:
        """Check points, snap them to the city's roads if there is a city, and project them."""
        given = self.checked(points, describe)
        moved, node = np.zeros(len(given)), None
        if self.planar or not len(given):
            return Located(given, np.column_stack([given, moved]), moved, np.zeros(0, np.int32))
        if self.city is not None and snap:
            node, moved = self.city.snap(given, describe=describe)
            given = self.city.graph.lonlat.take(node, axis=0)
            projection, xyz = self.city.projection, self.city.snapper.space.take(node, axis=0)
        else:
            projection = self.projection or Projection.around(given)
            xyz = projection.to_space(given)
        far = xyz[:, 2] < EARTH_RADIUS * np.cos(_PROJECTION_REACH / EARTH_RADIUS)
        if self.flat and far.any():
            raise InputError(
                f"{describe(int(xyz[:, 2].argmin()))} is over {_PROJECTION_REACH / 1000:,.0f} km "
                "from the centre of the points, too far for a flat metric. Check that its lon "
                "and lat are not swapped, or use the metric haversine."
            )
        self.projection = projection
        return Located(given, xyz, moved, node)

    def coordinates(self, xyz: Floats) -> Floats:
        """The inverse of projecting."""
        if self.projection is None:
            return xyz[:, :2]
        return self.projection.inverse(xyz[:, :2])

    def checked(self, points: ArrayLike, describe: Callable[[int], str]) -> Floats:
        """Points as an array of valid rows."""
        points = as_points(points, planar=self.planar)
        names = "x, y" if self.planar else "lon, lat"
        try:
            given = np.array(points, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            raise InputError(f"Points must be rows of two numbers, {names}.") from None
        if given.size == 0:
            return given.reshape(0, 2)
        if given.ndim != 2 or given.shape[1] != 2:
            raise InputError(f"Points must be rows of {names}, not an array of {given.shape}.")
        bounds = (_LARGEST_PLANAR, _LARGEST_PLANAR) if self.planar else (180, 90)
        if not (fine := (abs(given[:, 0]) <= bounds[0]) & (abs(given[:, 1]) <= bounds[1])).all():
            k = int(fine.argmin())
            hint = " Are the two swapped?" if (abs(given[k, ::-1]) <= bounds).all() else ""
            raise InputError(
                f"{describe(k)}: {given[k, 0]:g}, {given[k, 1]:g} is not a valid {names}.{hint}"
            )
        return given
