"""The part of a file that a city is cut from."""

from typing import Any

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Bools, Floats


class Area:
    """A box `(west, south, east, north)` or a Shapely polygon, in degrees, its border included."""

    def __init__(self, shape: Any) -> None:
        self.polygon = shape if hasattr(shape, "geom_type") else None
        if self.polygon is not None and "Polygon" not in shape.geom_type:
            raise InputError(f"The area to cut out must be a polygon, not a {shape.geom_type}.")
        box = shape if self.polygon is None else shape.bounds
        try:
            values = box.split(",") if isinstance(box, str) else box
            self.west, self.south, self.east, self.north = (float(value) for value in values)
        except (TypeError, ValueError):
            raise InputError(
                f"A bbox is four numbers, west, south, east, north; got {box!r}."
            ) from None
        if not (-180 <= self.west < self.east <= 180 and -90 <= self.south < self.north <= 90):
            raise InputError(
                f"The bbox {box!r} is not west, south, east, north in degrees, "
                "with west below east and south below north."
            )

    def holds(self, lonlat: Floats) -> Bools:
        """Which rows lie inside; a row of NaN does not."""
        lon, lat = lonlat.T
        inside = (self.west <= lon) & (lon <= self.east) & (self.south <= lat) & (lat <= self.north)
        if self.polygon is not None and inside.any():
            import shapely

            shapely.prepare(self.polygon)
            rows = np.flatnonzero(inside)
            inside[rows] = shapely.intersects_xy(self.polygon, lon[rows], lat[rows])
        return inside

    def near(self, lon: float, lat: float, margin: float = 0.0) -> bool:
        """Whether one point is within `margin` degrees of the bounding box."""
        return (
            self.west - margin <= lon <= self.east + margin
            and self.south - margin <= lat <= self.north + margin
        )
