"""GeoJSON: a feature is a row, and its properties are the cells."""

import json
from typing import Any

import numpy as np

from roadsc.base.errors import InputError
from roadsc.io.columns.headers import meaning
from roadsc.io.formats.geometries import Shapes, place
from roadsc.io.schema import Schema
from roadsc.io.sheet import Sheet, as_cells, check_width
from roadsc.io.text import examine

_DEPTHS = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2}
_DEPTHS |= {"Polygon": 2, "MultiPolygon": 3}


def read_geojson(data: bytes, name: str, schema: Schema, encoding: str | None) -> Sheet:
    """The table in a feature collection, a feature or a bare geometry."""
    decoded = examine(data, name, encoding)
    document = _parse(decoded.text, name)
    features = _features(document, name)
    sheet = Sheet(name, [], [], np.arange(1, len(features) + 1), row_word="feature")
    sheet.doubtful_encoding = decoded.doubtful_encoding
    records, kinds, vertices, counts = [], [], [], []
    for index, feature in enumerate(features):
        try:
            records.append({**(feature.get("properties") or {})})
            kind, points = _geometry(feature.get("geometry"))
        except (AttributeError, TypeError, ValueError, LookupError, OverflowError, RecursionError):
            raise sheet.error(
                index,
                "this is no GeoJSON feature with a point or line of [lon, lat] numbers. Mend its "
                "geometry and properties.",
            ) from None
        kinds.append(kind)
        vertices += points
        counts.append(len(points))
    keys = dict.fromkeys(key for record in records for key in record)
    check_width(len(keys), name)
    for key in keys:
        sheet.add(key, as_cells(record.get(key) for record in records))
    has_key = any(meaning(key, schema) == schema.key for key in keys)
    if not has_key and any("id" in feature for feature in features):
        sheet.add(schema.key, as_cells(feature.get("id") for feature in features))
    owner = np.repeat(np.arange(len(features)), np.array(counts, dtype=int))
    xy = np.array(vertices, dtype=float).reshape(-1, 2)
    place(sheet, Shapes(as_cells(kinds), xy, owner, _crs(document)), schema)
    return sheet


def _parse(text: str, name: str) -> Any:
    if not text.strip():
        raise InputError(f"{name} is empty. Export it again.")
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name} line {error.lineno}, column {error.colno} is not valid JSON ({error.msg}). "
            "Mend it there; if that is the end, the file is cut short."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{name} is not GeoJSON: it nests too deep or has a huge number."
        ) from None


def _features(document: Any, name: str) -> list[Any]:
    if isinstance(document, dict):
        if isinstance(document.get("features"), list):
            return list(document["features"])
        if "geometry" in document:
            return [document]
        if isinstance(document.get("geometries"), list):
            return [{"geometry": geometry} for geometry in document["geometries"]]
        if "coordinates" in document:
            return [{"geometry": document}]
    raise InputError(f'{name} is not GeoJSON: it has no list of "features". Use GeoJSON or CSV.')


def _geometry(geometry: Any) -> tuple[str, list[tuple[float, float]]]:
    if geometry is None:
        return "", []
    if geometry["type"] == "GeometryCollection":  # of one, it is as good as that one
        parts = list(map(_geometry, geometry["geometries"]))
        return parts[0][0] if len(parts) == 1 else geometry["type"], [
            xy for _, points in parts for xy in points
        ]
    points = [geometry["coordinates"]]
    for _ in range(_DEPTHS[geometry["type"]]):
        points = [inner for outer in points for inner in outer]
    if any(type(point) is not list or bool in map(type, point) for point in points):
        raise TypeError
    return geometry["type"], [(float(point[0]), float(point[1])) for point in points if point]


def _crs(document: dict[str, Any]) -> str | None:
    """The `crs` member, which the standard has dropped and QGIS still writes."""
    if (crs := document.get("crs")) is None:
        return None
    try:
        details = crs["properties"]
        return str(details["name"] if "name" in details else f"EPSG:{details['code']}")
    except (TypeError, LookupError):
        return str(crs)
