"""Tables that are already in memory: DataFrames, GeoDataFrames and dicts of columns."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.io.columns.headers import meaning, squash
from roadsc.io.formats.geometries import Shapes, place, place_points, set_position, to_lonlat
from roadsc.io.numbers import NumberReader
from roadsc.io.schema import Schema
from roadsc.io.sheet import Cells, Sheet, as_cells


def from_columns(columns: Mapping[Any, Any], name: str) -> Sheet:
    """The table in a dict of columns. A single value stands for a whole column."""
    arrays = {key: _cells(values) for key, values in columns.items() if _is_column(values)}
    size = len(next(iter(arrays.values()))) if arrays else min(len(columns), 1)
    for key, cells in arrays.items():
        if cells.shape != (size,):
            raise InputError(
                f"{name}: the column {key!r} has shape {cells.shape}, where {size} values are "
                "needed. Give each column one value for each row."
            )
    filled = [arrays[k] if k in arrays else as_cells([columns[k]] * size) for k in columns]
    return Sheet(name, [str(key) for key in columns], filled, np.arange(size))


def from_frame(
    frame: pd.DataFrame, name: str, schema: Schema, *, first: int = 0, row_word: str = "row"
) -> Sheet:
    """The table in a DataFrame, or in a GeoDataFrame of any CRS, with rows counted from `first`."""
    sheet = Sheet(name, [], [], first + np.arange(len(frame)), row_word)
    geometries = {}
    for header, series in frame.items():
        if series.dtype == "geometry":
            geometries[str(header)] = series
        else:
            sheet.add(str(header), _cells(series))
    for level, header in enumerate(frame.index.names):
        if header is not None and header not in sheet.headers and meaning(header, schema):
            sheet.add(str(header), _cells(frame.index.get_level_values(level)))
    if geometries and schema.positions:
        _locate(sheet, geometries, getattr(frame, "active_geometry_name", None), schema)
    _drop_empty_rows(sheet, schema)
    return sheet


def from_typed_file(frame: pd.DataFrame, name: str, schema: Schema, row_word: str) -> Sheet:
    """The table in a typed file, where a null is an empty cell."""
    sheet = from_frame(frame, name, schema, first=1, row_word=row_word)
    for index, cells in enumerate(sheet.columns):
        if (null := pd.isna(cells)).any():
            sheet.columns[index] = as_cells(cells)
            sheet.columns[index][null] = None
    return sheet


def _is_column(values: Any) -> bool:
    scalar = isinstance(values, str | bytes) or getattr(values, "ndim", 1) == 0
    return isinstance(values, Iterable) and not scalar


def _cells(values: Any) -> Cells:
    if not hasattr(values, "dtype"):
        return as_cells(values.values() if isinstance(values, Mapping) else values)
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iufmM":
        return np.asarray(values)
    return np.asarray(values, dtype=object)


def _drop_empty_rows(sheet: Sheet, schema: Schema) -> None:
    """Drop the rows of NaN that pandas makes of a spreadsheet's empty rows."""
    for header, cells in zip(sheet.headers, sheet.columns, strict=True):
        if squash(header) == schema.key and pd.isna(cells).any():
            sheet.take(~np.logical_and.reduce([pd.isna(column) for column in sheet.columns]))
            return


def _locate(sheet: Sheet, geometries: dict[str, Any], active: Any, schema: Schema) -> None:
    further = {
        prefix: header
        for prefix in schema.positions[1:]
        for header in geometries
        if meaning(squash(header).removesuffix("geometry") + "x", schema) == f"{prefix}x"
    }
    rest = [header for header in geometries if header not in further.values()]
    named = {meaning(header, schema): index for index, header in enumerate(sheet.headers)}
    main = geometries[active if active in rest else rest[0]] if rest else None
    if main is not None and (main.array.crs is not None or not {"lon", "x"} & set(named)):
        for prefix in schema.positions[1:]:
            if main.array.crs is not None and f"{prefix}lon" not in named:
                _project_columns(sheet, schema, prefix, main.array.crs)
        place(sheet, _shapes(main, sheet), schema)
    for prefix, header in further.items():
        place_points(sheet, _shapes(geometries[header], sheet), schema, prefix)


def _project_columns(sheet: Sheet, schema: Schema, prefix: str, crs: Any) -> None:
    """Beside a geometry, `dest_x` and `dest_y` are in its CRS."""
    named = [meaning(header, schema) for header in sheet.headers]
    if f"{prefix}x" in named and f"{prefix}y" in named:
        pair = [named.index(prefix + axis) for axis in "xy"]
        reader = NumberReader(sheet, pair)
        xy = np.column_stack([reader.column(index)[0] for index in pair])
        for index in sorted(pair, reverse=True):
            sheet.pop(index)
        set_position(sheet, schema, prefix, to_lonlat(xy, crs, sheet.name))


def _shapes(series: Any, sheet: Sheet) -> Shapes:
    import shapely

    geometries = series.array
    if geometries.crs is None and len(geometries):
        raise InputError(
            f"{sheet.name}: the geometry {series.name!r} has no CRS. Say which it is, as in "
            '.set_crs("EPSG:4326"), or give x and y columns for the plane.'
        )
    xy, owner = shapely.get_coordinates(np.asarray(geometries), return_index=True)
    return Shapes(np.asarray(geometries.geom_type, dtype=object), xy, owner, geometries.crs)
