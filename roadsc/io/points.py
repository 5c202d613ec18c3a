"""Points as users hold them, for functions that take rows of `lon, lat`."""

from typing import Any

import numpy as np

from roadsc.base.errors import InputError


def as_points(given: Any, *, planar: bool = False) -> Any:
    """Rows of `lon, lat` for a GeoDataFrame, a GeoSeries or Shapely points; anything else as is.

    If `planar`, the rows are the points' own `x, y`.
    """
    if isinstance(given, np.ndarray) and given.dtype.kind != "O":
        return given
    from roadsc.io.formats.frames import as_geometries, from_memory
    from roadsc.io.schema import POINTS

    if hasattr(given, "active_geometry_name"):
        given = given.geometry
    if (geometries := as_geometries(given)) is None:
        return given
    if not planar:
        return np.column_stack(from_memory(geometries, "The points", POINTS).columns)
    if getattr(given, "crs", None) is not None and given.crs.is_geographic:
        raise InputError(
            "The points are in degrees, and the metric is in the plane. Project them with to_crs, "
            "or leave out planar."
        )
    if not ((geometries.geom_type == "Point") & ~geometries.is_empty).all():
        raise InputError("In the plane, every geometry must be a point.")
    return geometries.get_coordinates().to_numpy()
