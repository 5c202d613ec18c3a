"""Tables that are already in memory: DataFrames, dicts of columns, and geometries."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from roadsc.base.deferred import pd
from roadsc.base.errors import InputError
from roadsc.io.columns.headers import meaning, position_pairs, squash, words
from roadsc.io.columns.vocabulary import COLLECTING, ENDS, STARTS
from roadsc.io.formats.geometries import Shapes, add_points, place, shapes_of, to_lonlat
from roadsc.io.numbers import NumberReader
from roadsc.io.schema import Schema
from roadsc.io.sheet import Cells, Sheet, as_cells


def from_memory(source: Any, name: str, schema: Schema) -> Sheet:
    """The table in anything that is no file."""
    if (geometries := as_geometries(source)) is not None:
        source = geometries.to_frame("geometry")
    if isinstance(source, pd.DataFrame):
        return from_frame(source, name, schema)
    if isinstance(source, list | tuple) and all(isinstance(row, Mapping) for row in source):
        keys = dict.fromkeys(key for row in source for key in row)
        source = {key: [row.get(key) for row in source] for key in keys}
    if isinstance(source, Mapping):
        found = {str(key): as_geometries(values) for key, values in source.items()}
        given = {key: series for key, series in found.items() if series is not None}
        return _located(from_columns(source, name), given, schema)
    raise InputError(
        f"{name} is a {type(source).__name__}. Give the path of a file, a DataFrame, a "
        "GeoDataFrame or GeoSeries, Shapely points, a dict of columns or a list of dicts."
    )


def as_geometries(given: Any) -> Any:
    """A GeoSeries for Shapely geometries in any container; else None. Bare ones are lon, lat."""
    if hasattr(given, "geom_type") and not hasattr(given, "crs"):
        given = list(given.geoms) if given.geom_type == "MultiPoint" else [given]
    if str(getattr(given, "dtype", "")) == "geometry":
        crs = getattr(given, "array", given).crs
    elif _holds_geometries(given):
        crs = "EPSG:4326"
    else:
        return None
    import geopandas

    try:
        return geopandas.GeoSeries(given, crs=crs)
    except TypeError:
        raise InputError("Shapely geometries are mixed with other things. Give one kind.") from None


def _holds_geometries(values: Any) -> bool:
    if not isinstance(values, list | tuple):  # for which pandas need not be loaded
        is_array = isinstance(values, np.ndarray | pd.Series)
        if not is_array or values.dtype.kind != "O" or not values.ndim:
            return False
    return hasattr(next((cell for cell in values if cell is not None), None), "geom_type")


def from_columns(columns: Mapping[Any, Any], name: str) -> Sheet:
    """The table in a dict of columns. A single value stands for a whole column."""
    arrays = {key: _cells(values) for key, values in columns.items() if is_column(values)}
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
        sheet.add(str(header), _cells(series))
        if series.dtype == "geometry":
            geometries[str(header)] = series
    for level, header in enumerate(frame.index.names):
        if header is not None and header not in sheet.headers and meaning(header, schema):
            sheet.add(str(header), _cells(frame.index.get_level_values(level)))
    _located(sheet, geometries, schema, getattr(frame, "active_geometry_name", None))
    _drop_empty_rows(sheet, schema)
    return sheet


def from_typed_file(frame: pd.DataFrame, name: str, schema: Schema, row_word: str) -> Sheet:
    """The table in a typed file, where a null is an empty cell."""
    sheet = from_frame(frame, name, schema, first=1, row_word=row_word)
    for index, cells in enumerate(() if schema.observed else sheet.columns):
        if (null := pd.isna(cells)).any():
            sheet.columns[index] = as_cells(cells)
            sheet.columns[index][null] = None
    return sheet


def is_column(values: Any) -> bool:
    """Whether these are the values of several rows."""
    scalar = isinstance(values, str | bytes) or getattr(values, "ndim", 1) == 0
    return isinstance(values, Iterable) and not scalar


def _cells(values: Any) -> Cells:
    if not hasattr(values, "dtype"):
        return as_cells(values.values() if isinstance(values, Mapping) else values)
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iufmM":
        return np.asarray(getattr(values, "values", values))
    return np.asarray(getattr(values, "array", values), dtype=object)


def _drop_empty_rows(sheet: Sheet, schema: Schema) -> None:
    """Drop the rows of NaN that pandas makes of a spreadsheet's empty rows."""
    for header, cells in zip(sheet.headers, sheet.columns, strict=True):
        if squash(header) == schema.key and pd.isna(cells).any():
            sheet.take(~np.logical_and.reduce([pd.isna(column) for column in sheet.columns]))
            return


def _located(sheet: Sheet, given: dict[str, Any], schema: Schema, active: Any = None) -> Sheet:
    """The sheet with positions in place of its geometries, whose columns in `given` know a CRS."""
    geometries: dict[str, Any] = {}
    for index, header in reversed(list(enumerate(sheet.headers))):
        if header in given or _holds_geometries(sheet.columns[index]):
            cells, known = sheet.pop(index), given.get(header)
            whole = known is not None and len(known) == len(sheet)
            geometries[header] = known if whole else as_geometries(cells)
    if not schema.positions:
        return sheet
    # A lone geometry called `start` is the row's own position, and one called `pickup` may not be.
    sides = ENDS | (STARTS if len(geometries) > 1 else COLLECTING)
    rest = [header for header in geometries if sides.isdisjoint(words(header))]
    if rest:
        main = geometries.pop(active if active in rest else rest[-1])
        named = {meaning(header, schema) for header in sheet.headers}
        if main.array.crs is not None:
            _project_columns(sheet, main.array.crs)
        if main.array.crs is not None or not {"lon", "x"} & named:
            place(sheet, _shapes(main, sheet), schema)
    for header, series in geometries.items():
        if header in rest:
            sheet.notes.append(f"{sheet.name}: ignored the geometry {header!r}.")
        else:
            add_points(sheet, _shapes(series, sheet), schema, header)
    return sheet


def _project_columns(sheet: Sheet, crs: Any) -> None:
    """Beside a geometry, pairs such as `dest_x` and `dest_y` are in its CRS."""
    for rest, pair in position_pairs(sheet.headers).items():
        if (ENDS | COLLECTING).intersection(rest) and "x" in pair:
            reader = NumberReader(sheet, pair.values())
            xy = np.column_stack([reader.column(index)[0] for index in pair.values()])
            lonlat = np.where(np.isnan(xy), np.nan, to_lonlat(xy, crs, sheet.name))
            for index, axis, values in zip(pair.values(), ("lon", "lat"), lonlat.T, strict=True):
                sheet.headers[index], sheet.columns[index] = "_".join([*rest, axis]), values


def _shapes(series: Any, sheet: Sheet) -> Shapes:
    if series.array.crs is None and len(series):
        raise InputError(
            f"{sheet.name}: the geometry {series.name!r} has no CRS. Say which it is, as in "
            '.set_crs("EPSG:4326"), or give x and y columns for the plane.'
        )
    return shapes_of(np.asarray(series.array), series.array.crs)
