"""Shapefiles and GeoPackages, through GDAL."""

import warnings
from pathlib import Path, PurePath
from typing import Any

from roadsc.base.errors import InputError
from roadsc.io.columns.headers import listing, squash
from roadsc.io.formats import shapefile
from roadsc.io.formats.frames import from_typed_file
from roadsc.io.schema import Schema
from roadsc.io.sheet import Sheet

GEOPACKAGE = b"SQLite format"


def read_layer(path: Path, name: str, schema: Schema, encoding: str | None) -> Sheet:
    """The table in the only layer, or else in the one that is named like the file."""
    with path.open("rb") as file:
        is_package = file.read(len(GEOPACKAGE)) == GEOPACKAGE
    doubtful = None
    if is_package:
        encoding = None
    else:
        shapefile.check_parts(path, name)
        if encoding is None and (text := shapefile.unstated_text(path, name)):
            encoding, doubtful = (text.assumed or "utf-8").split()[0], text.doubtful_encoding
    frame = _frame(path.resolve(), name, encoding)
    if getattr(frame, "crs", "no geometry") is None:
        raise InputError(
            f"{name} does not state its CRS. Export it with one; a Shapefile keeps it in the .prj "
            "file beside it."
        )
    sheet = from_typed_file(frame, name, schema, "feature")
    sheet.doubtful_encoding = doubtful
    return sheet


def _frame(path: Path, name: str, encoding: str | None) -> Any:
    import pyogrio

    try:
        with warnings.catch_warnings(action="ignore"):  # about measures and versions
            layer = _choose([layer for layer, _ in pyogrio.list_layers(path)], name)
            # A GeoPackage's key may be its column of ids, which GDAL leaves out of the columns.
            key = pyogrio.read_info(path, layer, encoding=encoding)["fid_column"]
            frame = pyogrio.read_dataframe(path, layer, encoding=encoding, fid_as_index=bool(key))
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, OSError) as error:
        raise InputError(
            f"{name} is a Shapefile or GeoPackage that is damaged or cut short "
            f"({str(error)[:120]}). Export it again."
        ) from None
    return frame.rename_axis(key or None)


def _choose(layers: list[str], name: str) -> str:
    layers = [layer for layer in layers if layer != "layer_styles"]  # QGIS keeps its colours there
    stem = PurePath(name).stem
    chosen = [layer for layer in layers if squash(layer) == squash(stem)] or layers
    if len(chosen) != 1:
        found = f"the layers {listing(layers)}" if layers else "no layer"
        raise InputError(f"{name} has {found}. Keep one, or name the right one {stem!r}.")
    return chosen[0]
