"""Points as users hold them, for functions that take rows of `lon, lat`."""

from typing import Any

import numpy as np


def as_points(given: Any) -> Any:
    """Rows of `lon, lat` for a GeoDataFrame, a GeoSeries or Shapely points; anything else as is."""
    if isinstance(given, np.ndarray) and given.dtype.kind != "O":
        return given
    from roadsc.io.formats.frames import as_geometries, from_memory  # pandas is slow to load
    from roadsc.io.schema import POINTS

    if hasattr(given, "active_geometry_name"):
        given = given.geometry
    if (geometries := as_geometries(given)) is None:
        return given
    return np.column_stack(from_memory(geometries, "The points", POINTS).columns)
