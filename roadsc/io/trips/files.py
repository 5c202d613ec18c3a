"""The cells of a source of trips, which may hold millions of rows, or several tables."""

import io
import os
import zipfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from roadsc.base.errors import InputError, RoadscError
from roadsc.io import limits
from roadsc.io.columns.headers import squash
from roadsc.io.formats.frames import from_frame
from roadsc.io.formats.parquet import read_parquet
from roadsc.io.sheet import Sheet
from roadsc.io.sources import Source, load, unpacked
from roadsc.io.text import SEPARATORS, decode
from roadsc.io.trips.columns import SCHEMA, VOCABULARY, ZONES, find_columns

MAX_BYTES = 4_000_000_000
_LARGE = 20_000_000  # bytes. A file past this was written by a program, and is read the quick way
_PACKING = 5  # how many times smaller a packed file is
_MEMORY = 8  # bytes needed for each byte of a file


def sheets(source: Source, encoding: str | None) -> Iterator[Sheet]:
    """The table in a source, or the tables in a zip file."""
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    if path is None or not path.is_file():
        yield load(source, SCHEMA, None if path else "The table of trips", encoding)
        return
    suffix = unpacked(path).suffix.lower()
    large = path.stat().st_size * (1 if unpacked(path) == path else _PACKING) > _LARGE
    try:
        if suffix == ".zip" and (tables := _large_or_many(path)):
            yield from _members(path, tables, encoding)
        elif suffix in (".parquet", ".pq") and path.stat().st_size > _LARGE // _PACKING:
            frame = read_parquet(limits.read_bytes(path, breaks=b""), path.name, _matters)
            yield from_frame(frame, path.name, SCHEMA, first=1)
        elif suffix in (".csv", ".tsv", ".txt") and large:
            data = limits.read_bytes(path, most=MAX_BYTES, memory=_MEMORY)
            yield _quickly(data, path.name, encoding)
        else:
            yield load(path, SCHEMA, None, encoding)
    except RoadscError:
        raise
    except (*limits.UNREADABLE, ValueError, RuntimeError) as error:
        raise InputError(f"{path} cannot be read: {error}. Give a whole CSV file.") from None


def _matters(header: str) -> bool:
    return squash(header) in VOCABULARY or squash(header).endswith(ZONES)


def _large_or_many(path: Path) -> list[zipfile.ZipInfo]:
    """The CSV files in an archive, unless it holds just a small one."""
    with zipfile.ZipFile(path) as archive:
        tables = [
            member
            for member in archive.infolist()
            if member.filename.lower().endswith(".csv") and Path(member.filename).name[0] != "."
        ]
    size = sum(member.file_size for member in tables)
    limits.check_size(size, path.name, path.stat().st_size, most=MAX_BYTES, memory=_MEMORY)
    return tables if len(tables) > 1 or size > _LARGE else []


def _members(path: Path, tables: list[zipfile.ZipInfo], encoding: str | None) -> Iterator[Sheet]:
    with zipfile.ZipFile(path) as archive:
        for member in tables:
            name = Path(member.filename).name
            with archive.open(member) as stream:
                data = limits.read_stream(stream, name, most=MAX_BYTES, memory=_MEMORY)
            yield _quickly(data, name, encoding)


def _quickly(data: bytes, name: str, encoding: str | None) -> Sheet:
    """Only the columns that matter, through the parser of pandas."""
    if encoding or b"\0" in data[:100]:
        data = decode(data, name, encoding).encode()
    first = next(iter(data[:100_000].decode("utf-8-sig", "replace").splitlines()), "")
    separator = max(SEPARATORS, key=first.count)
    headers = [header.strip(' "') for header in first.split(separator)]
    found = find_columns(headers, name)
    frame = pd.read_csv(
        io.BytesIO(data),
        sep=separator,
        header=0,
        names=range(len(headers)),
        usecols=sorted({index for index, _ in found.values()}),
        dtype={found[key][0]: str for key in ("id", "vehicle") if key in found},
        index_col=False,
        skipinitialspace=True,
        low_memory=False,
        encoding_errors="replace",
    )
    sheet = from_frame(frame.rename(columns=dict(enumerate(headers))), name, SCHEMA, first=2)
    sheet.separator = separator
    return sheet
