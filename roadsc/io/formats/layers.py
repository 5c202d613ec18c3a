"""Shapefiles and GeoPackages, through GeoPandas."""

import warnings
from pathlib import Path, PurePath
from typing import Any

from roadsc.base.errors import InputError
from roadsc.io.columns.headers import listing, squash

SHAPEFILE, GEOPACKAGE = b"\x00\x00\x27\x0a", b"SQLite format"


def read_layer(path: Path, name: str, encoding: str | None) -> Any:
    """A GeoDataFrame of the only layer, or else of the one that is named like the file."""
    import geopandas

    if path.suffix.lower() == ".shp":
        _check_parts(path, name)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about measures and versions, which do not matter here
            layer = _choose(geopandas.list_layers(path.resolve())["name"].tolist(), name)
            options = {"encoding": encoding} if encoding and path.suffix != ".gpkg" else {}
            frame = geopandas.read_file(path.resolve(), layer=layer, **options)
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, OSError) as error:
        raise InputError(
            f"{name} cannot be read as a Shapefile or GeoPackage ({str(error)[:120]}). Export it "
            "again."
        ) from None
    if getattr(frame, "crs", "no geometry") is None:
        raise InputError(
            f"{name} does not state its CRS. Export it with one; a Shapefile keeps it in the .prj "
            "file beside it."
        )
    return frame


def _check_parts(path: Path, name: str) -> None:
    """Without its .dbf a Shapefile would be read as bare points, with every default."""
    for suffix in (".shx", ".dbf"):
        if not any(path.with_suffix(end).is_file() for end in (suffix, suffix.upper())):
            raise InputError(
                f"{name} is one part of a Shapefile, and {path.stem}{suffix} is not beside it. "
                "Copy all of its files."
            )


def _choose(layers: list[str], name: str) -> str:
    layers = [layer for layer in layers if layer != "layer_styles"]  # QGIS keeps its colours there
    stem = PurePath(name).stem
    chosen = [layer for layer in layers if squash(layer) == squash(stem)] or layers
    if len(chosen) != 1:
        found = f"the layers {listing(layers)}" if layers else "no layer"
        raise InputError(f"{name} has {found}. Keep one, or name the right one {stem!r}.")
    return chosen[0]
