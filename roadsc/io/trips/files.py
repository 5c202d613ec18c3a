"""The cells of a source of trips, which may be compressed or hold millions of rows."""

import os
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import pandas as pd

from roadsc.base.errors import InputError, RoadscError
from roadsc.base.machine import require_memory
from roadsc.io.frames import from_frame
from roadsc.io.sheet import Sheet
from roadsc.io.sources import Source, load
from roadsc.io.trips.columns import SCHEMA, find_columns

_LARGE = 20_000_000  # bytes. A file past this was written by a program, and is read the quick way
_PACKED = (".gz", ".bz2", ".xz")


def sheets(source: Source, encoding: str | None) -> Iterator[Sheet]:
    """The table in a source, or the tables in a zip file."""
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    if path is None or not path.is_file():
        yield load(source, SCHEMA, None if path else "The table of trips", encoding)
        return
    suffix, size = path.suffix.lower(), path.stat().st_size
    try:
        if suffix == ".zip":
            yield from _members(path, encoding)
        elif suffix in _PACKED or (suffix in (".csv", ".tsv", ".txt") and size > _LARGE):
            _require_room(size * (5 if suffix in _PACKED else 1), path.name)
            yield _quickly(path, path.name, encoding)
        else:
            yield load(path, SCHEMA, None, encoding)
    except RoadscError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} cannot be read: {error}. Give a whole CSV file.") from None


def _members(path: Path, encoding: str | None) -> Iterator[Sheet]:
    with zipfile.ZipFile(path) as archive:
        tables = [
            member
            for member in archive.infolist()
            if member.filename.lower().endswith(".csv") and Path(member.filename).name[0] != "."
        ]
        if not tables:
            raise InputError(f"{path.name} holds no CSV file. Unpack it, and give what is inside.")
        _require_room(sum(member.file_size for member in tables), path.name)
        for member in tables:
            with archive.open(member) as stream:
                yield _quickly(stream, Path(member.filename).name, encoding)


def _require_room(size: int, name: str) -> None:
    require_memory(4 * size, f"Reading {name}", "Give some of its trips: a million are plenty.")


def _quickly(file: Path | IO[bytes], name: str, encoding: str | None) -> Sheet:
    """Only the columns that matter, through the parser of pandas."""
    text = {"encoding": encoding or "utf-8-sig", "encoding_errors": "replace"}
    first = str(pd.read_csv(file, sep="\0", header=None, nrows=1, quoting=3, **text).iloc[0, 0])
    separator = max(",;\t|", key=first.count)
    headers = [header.strip(' "') for header in first.split(separator)]
    found = find_columns(headers, name)
    if not isinstance(file, Path):
        file.seek(0)
    frame = pd.read_csv(
        file,
        sep=separator,
        usecols=sorted({index for index, _ in found.values()}),
        dtype={headers[found[key][0]]: str for key in ("id", "vehicle") if key in found},
        index_col=False,
        skipinitialspace=True,
        low_memory=False,
        **text,
    )
    sheet = from_frame(frame, name, SCHEMA)
    sheet.rows, sheet.separator = sheet.rows + 2, separator
    return sheet
