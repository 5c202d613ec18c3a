"""Geometries, from GeoJSON, GPX or a GeoDataFrame, become the position columns of a sheet."""

from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats, Ints
from roadsc.io.columns import headers
from roadsc.io.columns.vocabulary import GEOMETRIES
from roadsc.io.schema import Schema
from roadsc.io.sheet import Cells, Sheet, as_cells, is_blank

LINES = ("LineString", "MultiLineString")


class Shapes(NamedTuple):
    """A geometry for each row of a sheet."""

    kinds: Cells  # GeoJSON type names; "" where there is none
    xy: Floats  # the vertices of all
    owner: Ints  # the row of each vertex, ascending
    crs: Any = None  # None: WGS84


def shapes_of(geometries: Any, crs: Any) -> Shapes:
    """The shapes of Shapely's geometries."""
    import shapely

    xy, owner = shapely.get_coordinates(geometries, return_index=True)
    return Shapes(as_cells(getattr(one, "geom_type", "") for one in geometries), xy, owner, crs)


def place(sheet: Sheet, shapes: Shapes, schema: Schema) -> None:
    """Give the sheet the positions that the geometries hold.

    A point is a position. A line is a trajectory or, where a row has a start and a destination,
    the trip between them.
    """
    placed = headers.position_pairs(sheet.headers) or any(
        headers.squash(h) in GEOMETRIES for h in sheet.headers
    )
    if not schema.positions or (len(sheet) and not len(shapes.xy) and placed):
        return  # every geometry is empty, and columns hold the positions
    trip = "dest_" in schema.positions
    lines = np.isin(shapes.kinds, LINES) & (trip or not schema.unique)
    xy = _checked(sheet, shapes, lines, gaps=schema.observed)
    if not schema.unique and not trip:
        if lines.any():
            _name_lines(sheet, schema)
        sheet.take(shapes.owner)
        set_position(sheet, schema, "", xy)
        return
    set_position(sheet, schema, "", _vertices(sheet, shapes, xy, -1))
    if lines.any() and not _columns(sheet, schema, "dest_"):
        if not lines.all() and not schema.observed:
            raise sheet.error(int(lines.argmin()), "a point among lines has no destination.")
        set_position(sheet, schema, "dest_", _vertices(sheet, shapes, xy, 1))


def add_points(sheet: Sheet, shapes: Shapes, schema: Schema, header: str) -> None:
    """Give the sheet a further position, from a further column of points, which may have gaps."""
    lonlat = _vertices(
        sheet, shapes, _checked(sheet, shapes, np.zeros(len(sheet), bool), gaps=True), 1
    )
    side = " ".join(word for word in headers.words(header) if word not in ("geometry", "geom"))
    known = headers.meaning(f"{side} lon", schema)
    set_position(sheet, schema, known.removesuffix("lon") if known else f"{side} ", lonlat)


def _vertices(sheet: Sheet, shapes: Shapes, xy: Floats, step: int) -> Floats:
    """The last vertex of each row or, with a step of -1, the first. NaN where there is none."""
    found = np.full((len(sheet), 2), np.nan)
    rows, at = np.unique(shapes.owner[::-step], return_index=True)
    found[rows] = xy[::-step][at]
    return found


def set_position(sheet: Sheet, schema: Schema, prefix: str, lonlat: Floats) -> None:
    """Put `lonlat` in place of whichever columns the sheet has for that position."""
    if stale := _columns(sheet, schema, prefix):
        names = headers.listing([sheet.headers[index] for index in stale])
        sheet.notes.append(f"{sheet.name}: positions come from the geometry, not from {names}.")
    for index in reversed(stale):
        sheet.pop(index)
    sheet.add(f"{prefix}lon", lonlat[:, 0])
    sheet.add(f"{prefix}lat", lonlat[:, 1])


def to_lonlat(xy: Floats, crs: Any, name: str) -> Floats:
    """Rows of `lon, lat` for rows of `x, y` in `crs`."""
    if crs is None:
        return xy
    import pyproj

    try:
        system = pyproj.CRS(crs)
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except (pyproj.exceptions.ProjError, ValueError):
        system = None
    if system is None or system.is_geocentric:
        raise InputError(
            f"{name} has the CRS {str(getattr(crs, 'name', crs))[:60]!r}, which cannot be placed "
            "on the Earth. Save it in EPSG:4326, or give x and y columns for the plane."
        )
    lonlat = np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))
    known = np.isfinite(xy).all(axis=1)
    as_degrees = system.is_projected and _look_like_degrees(xy[known])
    if as_degrees or (np.abs(lonlat[known]) > 360).any():
        look = "look like degrees, and " if as_degrees else ""
        example = ", such as EPSG:4326" if as_degrees else ""
        raise InputError(
            f"{name} has coordinates that {look}do not fit its "
            f"CRS, {system.name}. Name the right one{example}."
        )
    return lonlat


def _look_like_degrees(xy: Floats) -> bool:
    """As metres, these would all lie within a few steps, right by the origin of their system."""
    fractions = (xy != xy.round()).any()
    return bool(fractions and (np.abs(xy) <= [180, 90]).all() and np.ptp(xy, axis=0).max() < 5)


def trace_names(given: list[Any], file: str) -> Cells:
    """Call each trace that has no name after its file, with a number if there are several."""
    stem = PurePath(file).stem
    return as_cells(
        (stem if len(given) == 1 else f"{stem}-{number}") if is_blank(name) else name
        for number, name in enumerate(given, 1)
    )


def _checked(sheet: Sheet, shapes: Shapes, allowed: Cells, *, gaps: bool) -> Floats:
    counts = np.bincount(shapes.owner, minlength=len(sheet))
    if not counts.all() and not gaps:
        raise sheet.error(int(counts.argmin()), "the geometry is empty. Give it one, or delete it.")
    if not (fine := allowed | (counts <= 1)).all():
        row = int(fine.argmin())
        raise sheet.error(
            row, f"a {shapes.kinds[row]} is no single position. Use a point, such as its centroid."
        )
    return to_lonlat(shapes.xy, shapes.crs, sheet.name)


def _columns(sheet: Sheet, schema: Schema, prefix: str) -> list[int]:
    names = [prefix + axis for axis in ("lon", "lat", "x", "y")]
    return [k for k, header in enumerate(sheet.headers) if headers.meaning(header, schema) in names]


def _name_lines(sheet: Sheet, schema: Schema) -> None:
    """Leave only the worker of each line: its vertices are in order as they stand."""
    names = [headers.squash(header) for header in sheet.headers]
    keyed = [k for k, name in enumerate(names) if headers.meaning(name, schema) == schema.key]
    keyed.sort(key=lambda k: (names[k] != schema.key, names[k] == "id"))
    keyed += [k for k, name in enumerate(names) if name == "name"]
    given = list(sheet.columns[keyed[0]]) if keyed else [None] * len(sheet)
    sheet.headers, sheet.columns = [schema.key], [trace_names(given, sheet.name)]
