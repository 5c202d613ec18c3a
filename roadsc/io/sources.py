"""Tell what kind of source a table comes from, and hand it to that kind's reader."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from roadsc.base.errors import InputError, LimitError
from roadsc.base.machine import require_memory
from roadsc.base.types import PathLike
from roadsc.io.delimited import read_delimited
from roadsc.io.frames import from_columns, from_frame
from roadsc.io.geojson import read_geojson
from roadsc.io.gpx import read_gpx
from roadsc.io.schema import Schema
from roadsc.io.sheet import Sheet
from roadsc.io.workbook import read_workbook

Source: TypeAlias = PathLike | pd.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]

SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".geojson", ".gpx")
MAX_BYTES = 1_000_000_000
_LOOSE_SUFFIXES = (".txt", ".json", ".xls", ".ods")  # taken when there is nothing better
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"\x1f\x8b": "compressed",
    b"PAR1": "a Parquet file",
    b"SQLite format": "a GeoPackage or database",
    b"\x00\x00\x27\x0a": "a shapefile",
    b"%PDF": "a PDF",
}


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
    named = sorted(
        path for path in Path(folder).iterdir() if path.stem.lower() == stem and path.is_file()
    )
    for suffixes in (SUFFIXES, _LOOSE_SUFFIXES):
        found = [path for path in named if path.suffix.lower() in suffixes]
        if len(found) > 1:
            raise InputError(
                f"{folder} holds both {found[0].name} and {found[1].name}. Move away the one that "
                "is not meant."
            )
        if found:
            return found[0]
    return None


def _load_file(path: Path, schema: Schema, name: str, encoding: str | None) -> Sheet:
    data = _read(path)
    for start, kind in _FOREIGN.items():
        if data.startswith(start):
            raise InputError(f"{name} is {kind}. Save it as plain CSV, .xlsx or GeoJSON.")
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, name, schema)
    if path.suffix.lower() in (".geojson", ".json"):
        return read_geojson(data, name, schema, encoding)
    if path.suffix.lower() == ".gpx":
        return read_gpx(data, name, schema, encoding)
    return read_delimited(data, name, schema, encoding)


def _read(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        if size > MAX_BYTES:
            raise LimitError(f"{path} is over {MAX_BYTES / 1e9:g} GB. Split it, or drop columns.")
        require_memory(12 * size, f"Reading {path}", "Split it, or drop columns.")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {reason}. Give a readable file.") from None
