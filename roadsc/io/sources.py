"""Tell what kind of source a table comes from, and hand it to that kind's reader."""

from __future__ import annotations

import codecs
import io
import os
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import product
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias, Union

from roadsc.base.deferred import pd
from roadsc.base.errors import InputError
from roadsc.base.types import PathLike
from roadsc.io import limits
from roadsc.io.columns.headers import listing
from roadsc.io.formats import shapefile
from roadsc.io.formats.delimited import read_delimited
from roadsc.io.formats.frames import from_memory, from_typed_file, is_column
from roadsc.io.formats.geojson import read_geojson
from roadsc.io.formats.layers import GEOPACKAGE, read_layer
from roadsc.io.formats.parquet import MAGIC as PARQUET
from roadsc.io.formats.parquet import read_parquet
from roadsc.io.formats.workbook import read_workbook
from roadsc.io.schema import Schema
from roadsc.io.sheet import Sheet, check_cells
from roadsc.io.text import plain_lines

Source: TypeAlias = Union[PathLike, "pd.DataFrame", Mapping[str, Any], Sequence[Mapping[str, Any]]]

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
_MEMORY = 10  # bytes needed for each byte of a table


def load(source: Source, schema: Schema, name: str | None, encoding: str | None) -> Sheet:
    """The raw cells of any source."""
    if isinstance(source, str | os.PathLike):
        return next(_load_file(Path(source), schema, name or Path(source).name, encoding, most=1))
    return from_memory(source, name or "table", schema)


def load_all(source: Source, schema: Schema, name: str, encoding: str | None) -> Iterator[Sheet]:
    """Like `load`, but a zip archive may hold several tables. `name` is for what is no file."""
    if isinstance(source, str | os.PathLike):
        return _load_file(Path(source), schema, Path(source).name, encoding, most=None)
    return iter([from_memory(source, name, schema)])


def load_beginning(path: Path, schema: Schema) -> Sheet:
    """The first rows of a text file, with only their ASCII; or all of another file."""
    data = limits.read_bytes(path, first=True)
    if data.startswith((_ZIP, PARQUET, *_LAYERS)) or unpacked(path).suffix.lower() in _MARKUP:
        return load(path, schema, None, None)
    lines = plain_lines(data[:100_000].decode("ascii", "ignore")).split("\n")
    whole = lines if len(data) <= 100_000 else lines[:-1]
    return read_delimited("\n".join(whole[:200]).encode(), path.name, schema, None)


def list_sources(given: Any, what: str) -> list[Any]:
    """One source or several, with each folder's files in its place."""
    one = isinstance(given, str | os.PathLike | pd.DataFrame | pd.Series | Mapping)
    several = [given] if one or not isinstance(given, Iterable) else list(given)
    if several and all(
        isinstance(row, Mapping) and not any(map(is_column, row.values())) for row in several
    ):
        return [several]  # the rows of one table
    sources: dict[Any, Any] = {}
    for number, source in enumerate(several):
        if isinstance(source, str | os.PathLike):
            files = _in_folder(Path(source)) if Path(source).is_dir() else [Path(source)]
            sources |= {file: file for file in files}
        else:
            sources[number] = source
    if not sources:
        raise InputError(f"There are no {what} to read. Give {', '.join(SUFFIXES)} or .plt files.")
    return list(sources.values())


def _in_folder(folder: Path) -> list[Path]:
    """The tables of a folder, each in one format; else GeoLife's tree; else T-Drive's."""
    files = [file for file in sorted(folder.iterdir()) if file.name[0] not in ".~"]
    usual = [file for file in files if file.suffix.lower() in SUFFIXES and file.is_file()]
    stems, suffixes = (
        {file.stem for file in usual},
        (*SUFFIXES, ".parquet", ".shp", ".gpkg", ".zip"),
    )
    others = [
        file for file in files if unpacked(file).suffix.lower() in suffixes and file.is_file()
    ]
    others = [file for file in others if unpacked(file).stem not in stems]
    if usual:
        return sorted(usual + others)

    def logs(pattern: str) -> list[Path]:  # T-Drive has empty files, for taxis that logged nothing
        found = [f for f in sorted(folder.glob(pattern)) if f.name[0] != "." and f.stat().st_size]
        return [file for file in found if "readme" not in file.stem.lower()]

    return logs("**/*.plt") or others or logs("*.[tT][xX][tT]") or logs("*/*.txt")


def log_name(file: Path) -> str:
    """What to call the traveller of a log that names none. GeoLife has a folder for each."""
    folder = file.resolve().parent
    nested = file.suffix.lower() == ".plt" and folder.name == "Trajectory"
    return f"{folder.parent.name}-{file.stem}" if nested else unpacked(file).stem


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


def _load_file(
    path: Path, schema: Schema, name: str, encoding: str | None, most: int | None
) -> Iterator[Sheet]:
    suffix, head = unpacked(path).suffix.lower(), _head(path)
    if head and suffix in shapefile.SIDE_FILES:
        raise InputError(f"{name} is a part of a Shapefile. Give the .shp file beside it.")
    if head.startswith(_LAYERS):
        limits.check_size(path.stat().st_size, name, memory=12)
        yield read_layer(path, name, schema, encoding)
        return
    breaks = b"" if head.startswith((_ZIP, PARQUET)) else _breaks(suffix)
    data = limits.read_bytes(path, most=limits.MAX_BYTES, breaks=breaks, memory=_MEMORY)
    members = _tables_in(data, name, suffix, most) if data.startswith(_ZIP) else []
    if not members:
        yield _checked(_parse(data, suffix, name, schema, encoding), data)
    for member in members:
        suffix = PurePath(member.filename).suffix.lower()
        label = PurePath(member.filename).name if len(members) > 1 else name
        if suffix == ".shp":
            with TemporaryDirectory(prefix="roadsc-") as folder:
                with _unpacking(data, name) as archive:
                    layer = shapefile.unzip(archive, member.filename[:-4], Path(folder), name)
                yield read_layer(layer, label, schema, encoding)
            continue
        breaks = b"" if suffix in (".xlsx", ".xlsm", ".parquet", ".gpkg") else _breaks(suffix)
        with _unpacking(data, name) as archive, archive.open(member) as stream:
            inner = limits.read_stream(stream, name, len(data), breaks=breaks, memory=_MEMORY)
        yield _checked(_parse(inner, suffix, label, schema, encoding), inner)


def _checked(sheet: Sheet, data: bytes) -> Sheet:
    if len(data) > limits.MAX_CELL or data.startswith((_ZIP, PARQUET)):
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
        from roadsc.io.formats.gpx import read_gpx  # with the XML parser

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


def _tables_in(data: bytes, name: str, suffix: str, most: int | None) -> list[zipfile.ZipInfo]:
    """The tables in a zip archive, `most` or fewer. A workbook is an archive with none."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
    except (*limits.UNREADABLE, ValueError, NotImplementedError):
        if suffix == ".zip":
            raise InputError(f"{name} is damaged or cut short. Get a whole copy.") from None
        return []
    limits.check_size(sum(member.file_size for member in members), name, len(data))
    names = [member.filename for member in members]
    if "content.xml" in names:
        raise InputError(f"{name} is an OpenDocument file. Save it as .xlsx or CSV.")
    if any(inner.startswith("xl/") for inner in names):
        return []
    files = [m for m in members if not PurePath(m.filename).name.startswith(".")]
    for suffixes in ((*SUFFIXES, ".shp", ".gpkg", ".parquet"), (".txt", ".json")):
        tables = [member for member in files if member.filename.lower().endswith(suffixes)]
        if tables and len(tables) <= (most or len(tables)):
            return tables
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
