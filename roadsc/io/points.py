"""Points as users hold them, for functions that take rows of `lon, lat`."""

from typing import Any

import numpy as np

from roadsc.io.formats.frames import as_geometries, from_memory
from roadsc.io.schema import POINTS


def as_points(given: Any) -> Any:
    """Rows of `lon, lat` for a GeoDataFrame, a GeoSeries or Shapely points; anything else as is."""
    if hasattr(given, "active_geometry_name"):
        given = given.geometry
    if (geometries := as_geometries(given)) is None:
        return given
    return np.column_stack(from_memory(geometries, "The points", POINTS).columns)
