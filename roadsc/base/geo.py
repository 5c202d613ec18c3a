"""Great-circle distance and the local projection, both on the sphere that OSMnx uses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.types import Floats

EARTH_RADIUS = 6_371_009.0


def great_circle(a: ArrayLike, b: ArrayLike) -> Floats:
    """Metres between `lon, lat` points, given as arrays that broadcast."""
    first, second = np.radians(a), np.radians(b)
    half = np.sin((second - first) / 2) ** 2
    share = half[..., 1] + np.cos(first[..., 1]) * np.cos(second[..., 1]) * half[..., 0]
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(share, 1.0)))


@dataclass(frozen=True)
class Projection:
    """The orthographic projection about a centre, in metres east and north of it.

    It never stretches, so a projected distance is a lower bound of the great circle and of any
    road. It shrinks by at most 0.013% within 100 km of the centre.
    """

    lon: float
    lat: float

    @classmethod
    def around(cls, lonlat: Floats) -> "Projection":
        """Centre on the mean of the points, taken on the sphere so the date line is no edge."""
        x, y, z = np.column_stack(_unit_vectors(lonlat)).sum(axis=0)
        lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        return cls(float(lon), float(lat))

    def to_space(self, lonlat: ArrayLike) -> Floats:
        """Rows of east, north and up from the Earth's centre; up is negative on the far side."""
        x, y, z = _unit_vectors(lonlat)
        space = np.empty((len(x), 3))
        # Not a matrix product: BLAS rounds differently from one array size to the next.
        for k, (a, b, c) in enumerate(self._axes.tolist()):
            space[:, k] = EARTH_RADIUS * (x * a + y * b + z * c)
        return space

    def forward(self, lonlat: ArrayLike) -> Floats:
        """Rows of `x, y` for rows of `lon, lat` on the centre's side of the Earth."""
        return np.ascontiguousarray(self.to_space(lonlat)[:, :2])

    def inverse(self, xy: ArrayLike) -> Floats:
        """Rows of `lon, lat` for rows of `x, y`."""
        flat = np.asarray(xy, dtype=float).reshape(-1, 2) / EARTH_RADIUS
        up = np.sqrt(np.maximum(1 - (flat**2).sum(axis=1), 0))
        x, y, z = (np.column_stack([flat, up]) @ self._axes).T
        return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))

    @cached_property
    def _axes(self) -> Floats:
        up = np.concatenate(_unit_vectors([self.lon, self.lat]))
        east = np.array([-np.sin(np.radians(self.lon)), np.cos(np.radians(self.lon)), 0.0])
        return np.array([east, np.cross(up, east), up])


def _unit_vectors(lonlat: ArrayLike) -> tuple[Floats, Floats, Floats]:
    lon, lat = np.radians(np.asarray(lonlat, dtype=float).reshape(-1, 2)).T
    across = np.cos(lat)
    return across * np.cos(lon), across * np.sin(lon), np.sin(lat)
