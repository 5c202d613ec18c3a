"""Geometries in the cells of a column: WKT, or lists such as [lon, lat]."""

import json
import re

import numpy as np

from roadsc.io.columns import content
from roadsc.io.formats.geometries import Shapes, shapes_of
from roadsc.io.sheet import Cells, Sheet, show

_WKT = re.compile(r"\s*(?:SRID=(\d+);)?\s*(?=(?:MULTI)?(?:POINT|LINESTRING|POLYGON)\b)", re.I)


def holds_shapes(cells: Cells, *, whole: bool) -> bool:
    """Whether some cell begins like a geometry. `whole`: a list need not have fractions."""
    start = re.compile(r"\[" if whole else r"\[ *-?\d+\.\d+[, ]+-?\d+\.\d+")
    return any(_WKT.match(text) or start.match(text) for text in map(str, content.sample(cells)))


def read_shapes(sheet: Sheet, index: int) -> Shapes:
    """The geometry of each row."""
    import shapely

    geometries, systems = [], set()
    for row, cell in enumerate(sheet.columns[index]):
        try:
            if content.is_missing(cell):
                geometries.append(shapely.Point())
            elif isinstance(cell, str) and (wkt := _WKT.match(cell)):
                systems.add(wkt[1])
                geometries.append(shapely.from_wkt(cell[wkt.end() :].replace("\xa0", " ")))
            else:
                points = np.array(json.loads(cell) if isinstance(cell, str) else cell, float)
                geometries.append(
                    (shapely.LineString if points.size > 3 else shapely.Point)(points)
                )
            if len(systems) > 1:
                raise ValueError
        except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, RecursionError):
            raise sheet.error(
                row,
                f"{sheet.headers[index]} is {show(cell)}. Write it like the other rows, as "
                "POINT (6.08 50.77) or [6.08, 50.77].",
            ) from None
    return shapes_of(geometries, next((f"EPSG:{code}" for code in systems if code), None))
