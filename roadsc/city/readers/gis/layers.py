"""The layer of roads in a Shapefile, a zip of Shapefiles or a GeoPackage, through GeoPandas."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from roadsc.base.errors import InputError, RoadscError
from roadsc.base.machine import require_memory
from roadsc.base.types import Ints
from roadsc.city.readers.sources import Source
from roadsc.city.snap import in_degrees
from roadsc.io.formats import shapefile

_ROAD_LAYER = re.compile(r"(?<![a-z])(edge|road|street|link)s?(?![a-z])|^lines$", re.IGNORECASE)
_BYTES_PER_FILE_BYTE = 10


class Layer(NamedTuple):
    label: str  # for messages
    lines: Any  # LineStrings, in degrees
    feature: Ints  # of each line; the parts of a MultiLineString share one
    columns: dict[str, list[str]]  # by lower-case name: trimmed text, blank where absent
    doubts: list[str]


def read_layers(sources: list[Source]) -> Layer:
    """The lines of all the files as one layer."""
    doubts: list[str] = []
    frames = [_lines(source, doubts) for source in sources]
    lines = np.concatenate([frame.geometry.to_numpy() for frame in frames])
    table = pd.concat([_attributes(frame) for frame in frames]).fillna("")
    columns = {str(name): table[name].tolist() for name in table}
    feature = np.cumsum(np.concatenate([~frame.index.duplicated() for frame in frames]))
    label = ", ".join(str(source.path) for source in sources)
    return Layer(label, lines, feature, columns, doubts)


def _lines(source: Source, doubts: list[str]) -> Any:
    with _opened(source, doubts) as (path, layer):
        size = path.stat().st_size * _BYTES_PER_FILE_BYTE
        require_memory(size, f"Reading {source.path}", "Cut the city out first: ogr2ogr -spat")
        frame = gpd.read_file(path, layer=layer, engine="pyogrio")
    if not isinstance(frame, gpd.GeoDataFrame) or not len(frame):
        raise InputError(f"{source.path} has no roads: its layer holds no shapes.")
    blank = int((frame.geometry.isna() | frame.is_empty).sum())
    frame = frame[~(frame.geometry.isna() | frame.is_empty)]
    frame = frame.explode().explode()  # a GeometryCollection may hold MultiLineStrings
    is_line = (frame.geom_type == "LineString") & ~frame.is_empty
    if not is_line.any():
        found = " and ".join(sorted(set(frame.geom_type.dropna()))) or "empty"
        raise InputError(f"{source.path} holds {found} shapes, not roads. Give a layer of lines.")
    if others := blank + int((~is_line).sum()):
        doubts.append(f"{others:,} of its shapes are empty or no lines, and were left out.")
    return _in_degrees(frame[is_line], source, doubts)


def _in_degrees(frame: Any, source: Source, doubts: list[str]) -> Any:
    crs = frame.crs
    placed = crs is not None and (crs.is_geographic or crs.is_projected)
    if placed:
        with _explained(source):
            frame = frame.to_crs(4326)
    if not in_degrees(shapely.get_coordinates(frame.geometry.to_numpy())).all():
        cause = f"do not fit its system, {crs.name}" if placed else "are no degrees"
        mend = "Put its .prj file beside it, or name" if source.kind != "gpkg" else "Name"
        raise InputError(
            f"{source.path} has coordinates that {cause}. {mend} the right system: "
            "ogr2ogr -a_srs EPSG:32632 roads.gpkg FILE"
        )
    if not placed:
        doubts.append("It names no coordinate system, so x and y were taken for lon and lat.")
    return frame


def _attributes(frame: Any) -> pd.DataFrame:
    table = pd.DataFrame(frame.drop(columns=frame.geometry.name)).reset_index(drop=True)
    text = {
        str(name).strip().lower(): column.astype(str).str.strip().where(column.notna(), "")
        for name, column in table.items()
    }
    return pd.DataFrame(text, index=table.index)


@contextmanager
def _opened(source: Source, doubts: list[str]) -> Iterator[tuple[Path, str | None]]:
    """A plain file for GDAL, and the layer in it."""
    with TemporaryDirectory(prefix="roadsc-") as folder, _explained(source):
        if source.kind == "gpkg":
            layers = gpd.list_layers(source.path.absolute()).dropna().to_numpy().tolist()
            lines = [name for name, kind in layers if re.search("Line|Curve|Unknown", kind)]
            chosen = _chosen(lines or [name for name, _ in layers], source, doubts)
            yield source.path.absolute(), chosen
            return
        path = _unzipped(source, Path(folder), doubts) if source.kind == "zip" else source.path
        shapefile.check_parts(path, str(source.path))
        yield path.absolute(), None


def _chosen(layers: list[str], source: Source, doubts: list[str]) -> str:
    if source.layer:
        likely = [name for name in layers if name == source.layer]
    else:
        likely = layers if len(layers) == 1 else [n for n in layers if _ROAD_LAYER.search(n)]
    if len(likely) == 1:
        if len(layers) > 1 and not source.layer:
            doubts.append(
                f"Of its layers {', '.join(layers)}, only {likely[0]} was read. To choose another, "
                f"write {source.path.name}:LAYER."
            )
        return likely[0]
    if not layers:
        raise InputError(f"{source.path} has no roads: it holds no layer of shapes.")
    raise InputError(
        f"{source.path} has the layers {', '.join(layers)}. Name the one with the roads, as in "
        f"{source.path}:{(likely or layers)[0]}"
    )


def _unzipped(source: Source, folder: Path, doubts: list[str]) -> Path:
    if not zipfile.is_zipfile(source.path):
        raise InputError(
            f"{source.path} is a zip file that is cut short. Get a whole one, and if it is GTFS, "
            "pass it as --gtfs."
        )
    with zipfile.ZipFile(source.path) as archive:
        entries = [e for e in archive.infolist() if not e.filename.startswith("__MACOSX")]
        stems = [e.filename[:-4] for e in entries if e.filename.lower().endswith(".shp")]
        if not stems:
            raise InputError(
                f"{source.path} is a zip file with no Shapefile in it. Unpack it, or, if it is "
                "GTFS, pass it as --gtfs."
            )
        return shapefile.unzip(archive, _chosen(stems, source, doubts), folder, str(source.path))


@contextmanager
def _explained(source: Source) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except RoadscError:
        raise
    except Exception as error:  # GDAL, PROJ, GEOS and zipfile share no base of errors
        raise source.damaged(error) from None
