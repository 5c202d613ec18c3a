"""Tell what kind of source a table comes from, and hand it to that kind's reader."""

import codecs
import io
import os
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import product
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.types import PathLike
from roadsc.io import limits
from roadsc.io.columns.headers import listing
from roadsc.io.formats import shapefile
from roadsc.io.formats.delimited import read_delimited
from roadsc.io.formats.frames import from_columns, from_frame, from_typed_file
from roadsc.io.formats.geojson import read_geojson
from roadsc.io.formats.gpx import read_gpx
from roadsc.io.formats.layers import GEOPACKAGE, read_layer
from roadsc.io.formats.parquet import MAGIC as PARQUET
from roadsc.io.formats.parquet import read_parquet
from roadsc.io.formats.workbook import read_workbook
from roadsc.io.schema import Schema
from roadsc.io.sheet import Sheet, check_cells

Source: TypeAlias = PathLike | pd.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]

SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".geojson", ".gpx")
# Each group is looked for only when a folder has nothing of the groups before it.
_SUFFIX_GROUPS = (
    SUFFIXES,
    (".txt", ".json", ".xls", ".ods"),
    (".parquet", ".geoparquet", ".pq", ".gpkg", ".shp", ".zip"),
)
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"%PDF": "a PDF",
    b"ARROW1": "an Arrow or Feather file",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy array",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"\x1f\x8b": "compressed twice",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
_MARKUP = (".geojson", ".json", ".gpx")
_LAYERS = (shapefile.MAGIC, GEOPACKAGE)
_ZIP = b"PK\x03\x04"


def load(source: Source, schema: Schema, name: str | None, encoding: str | None) -> Sheet:
    """The raw cells of any source."""
    if isinstance(source, str | os.PathLike):
        return _load_file(Path(source), schema, name or Path(source).name, encoding)
    name = name or "table"
    if isinstance(source, pd.DataFrame):
        return from_frame(source, name, schema)
    if isinstance(source, Mapping):
        return from_columns(source, name)
    if isinstance(source, list | tuple) and all(isinstance(row, Mapping) for row in source):
        keys = dict.fromkeys(key for row in source for key in row)
        return from_columns({key: [row.get(key) for row in source] for key in keys}, name)
    raise InputError(
        f"{name} is a {type(source).__name__}. Give the path of a file, a DataFrame, a dict of "
        "columns or a list of dicts."
    )


def find_table(folder: PathLike, stem: str) -> Path | None:
    """The file in `folder` that holds the table called `stem`, in any format and letter case."""
    if not Path(folder).is_dir():
        return None
    files = sorted(path for path in Path(folder).iterdir() if path.is_file())
    named = [path for path in files if unpacked(path).stem.lower() == stem]
    for packed, suffixes in product((False, True), _SUFFIX_GROUPS):
        found = [p for p in named if (unpacked(p) if packed else p).suffix.lower() in suffixes]
        if len(found) > 1:
            raise InputError(
                f"{folder} holds both {found[0].name} and {found[1].name}. Move away the one that "
                "is not meant."
            )
        if found:
            return found[0]
    return None


def unpacked(path: PurePath) -> PurePath:
    """The name of a file without `.gz` or the like."""
    return path.with_suffix("") if path.suffix.lower() in limits.PACKED_SUFFIXES else path


def _load_file(path: Path, schema: Schema, name: str, encoding: str | None) -> Sheet:
    suffix, head = unpacked(path).suffix.lower(), _head(path)
    if head and suffix in shapefile.SIDE_FILES:
        raise InputError(f"{name} is a part of a Shapefile. Give the .shp file beside it.")
    if head.startswith(_LAYERS):
        limits.check_size(path.stat().st_size, name, memory=12)
        return read_layer(path, name, schema, encoding)
    breaks = b"" if head.startswith((_ZIP, PARQUET)) else _breaks(suffix)
    data = limits.read_bytes(path, most=limits.MAX_BYTES, breaks=breaks)
    if data.startswith(_ZIP) and (member := _only_table(data, name, suffix)):
        suffix = PurePath(member.filename).suffix.lower()
        if suffix == ".shp":
            with TemporaryDirectory(prefix="roadsc-") as folder:
                with _unpacking(data, name) as archive:
                    layer = shapefile.unzip(archive, member.filename[:-4], Path(folder), name)
                return read_layer(layer, name, schema, encoding)
        breaks = b"" if suffix in (".xlsx", ".xlsm", ".parquet", ".gpkg") else _breaks(suffix)
        with _unpacking(data, name) as archive, archive.open(member) as stream:
            data = limits.read_stream(stream, name, len(data), breaks=breaks)
    sheet = _parse(data, suffix, name, schema, encoding)
    if len(data) > limits.MAX_CELL or head.startswith((_ZIP, PARQUET)):
        check_cells(sheet)
    return sheet


def _parse(data: bytes, suffix: str, name: str, schema: Schema, encoding: str | None) -> Sheet:
    for start, kind in _FOREIGN.items():
        if data.startswith(start):
            raise InputError(f"{name} is {kind}. Save it as plain CSV, .xlsx or GeoJSON.")
    if data.startswith(_LAYERS):
        raise InputError(f"{name} holds a packed Shapefile or GeoPackage. Unpack it first.")
    if data.startswith(PARQUET):
        return from_typed_file(read_parquet(data, name), name, schema, "row")
    if data.startswith(_ZIP):
        return read_workbook(data, name, schema)
    start = data[:1000].removeprefix(codecs.BOM_UTF8).lstrip().lower()
    if suffix in (".geojson", ".json") or re.match(rb'{\s*"', start):
        return read_geojson(data, name, schema, encoding)
    if suffix == ".gpx" or (start.startswith(b"<") and b"<gpx" in start):
        return read_gpx(data, name, schema, encoding)
    if tag := re.match(rb"(?:<\?xml.*?>\s*)?<(?:!doctype )?(html|kml|osm|graphml)\b", start):
        kind = tag[1].decode().upper()
        raise InputError(f"{name} is {kind}, not a table. Save it as CSV, GeoJSON or GPX.")
    return read_delimited(data, name, schema, encoding)


def _head(path: Path) -> bytes:
    with suppress(OSError, ValueError):  # reported when the file is read
        if path.is_file():  # a pipe can be read only once
            with path.open("rb") as file:
                return file.read(16)
    return b""


def _breaks(suffix: str) -> bytes:
    return limits.MARKUP if suffix in _MARKUP else limits.LINES


def _only_table(data: bytes, name: str, suffix: str) -> zipfile.ZipInfo | None:
    """The table in a zip archive. None for a workbook, which is such an archive too."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
    except (*limits.UNREADABLE, ValueError, NotImplementedError):
        if suffix == ".zip":
            raise InputError(f"{name} is damaged or cut short. Get a whole copy.") from None
        return None
    limits.check_size(sum(member.file_size for member in members), name, len(data))
    names = [member.filename for member in members]
    if "content.xml" in names:
        raise InputError(f"{name} is an OpenDocument file. Save it as .xlsx or CSV.")
    if any(inner.startswith("xl/") for inner in names):
        return None
    files = [m for m in members if not PurePath(m.filename).name.startswith(".")]
    for suffixes in ((*SUFFIXES, ".shp", ".gpkg", ".parquet"), (".txt", ".json")):
        tables = [member for member in files if member.filename.lower().endswith(suffixes)]
        if len(tables) == 1:
            return tables[0]
        if tables:
            break
    raise InputError(
        f"{name} is a zip archive of {listing(names)}. Unpack the table that is meant."
    )


@contextmanager
def _unpacking(data: bytes, name: str) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            yield archive
    except (*limits.UNREADABLE, RuntimeError) as error:  # the last: a password, or a rare method
        raise InputError(
            f"{name} cannot be unpacked ({str(error)[:80]}). Unpack it yourself."
        ) from None
