"""Geometries in the cells of a column: WKT, or lists such as [lon, lat]."""

import json
import re

import numpy as np

from roadsc.io.columns import content
from roadsc.io.formats.geometries import Shapes
from roadsc.io.sheet import Cells, Sheet, as_cells, is_blank, show

_WKT = re.compile(r"\s*(?:SRID=(\d+);)?\s*(?=(?:MULTI)?(?:POINT|LINESTRING|POLYGON)\b)", re.I)


def holds_shapes(cells: Cells) -> bool:
    """Whether some cell begins like a geometry."""
    texts = map(str, content.sample(cells))
    return any(_WKT.match(text) or text.startswith("[") for text in texts)


def read_shapes(sheet: Sheet, index: int) -> Shapes:
    """The geometry of each row."""
    import shapely

    geometries, systems = [], set()
    for row, cell in enumerate(sheet.columns[index]):
        try:
            if is_blank(cell):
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
    xy, owner = shapely.get_coordinates(geometries, return_index=True)
    crs = next((f"EPSG:{code}" for code in systems if code), None)
    return Shapes(as_cells(shape.geom_type for shape in geometries), xy, owner, crs)
