"""Read check-ins in the format of SNAP's Gowalla data: user, time, lat, lon, place."""

import csv
import gzip
import io
import re
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError, LimitError
from roadsc.base.machine import require_memory
from roadsc.base.types import PathLike
from roadsc.io.sheet import show
from roadsc.io.sources import MAX_BYTES
from roadsc.io.text import decode

_COLUMNS = ["user", "time", "lat", "lon", "place"]
_FORMAT = (
    "A row of Gowalla check-ins is user, time (such as 2010-10-19T23:55:27Z), lat, lon, place."
)
# The start of a row, up to the separator after the user, where a date follows.
_ROW = re.compile(r"""^ *"?[\w.]*"? *?([\t,;|]) *"?\d+[-/.]\d+[-/.]\d""", re.MULTILINE)


def read_checkins(path: PathLike) -> pd.DataFrame:
    """The `time` (UTC), `lon` and `lat` of each check-in, indexed by its line of the file.

    The file may be gzipped. A header or a title above the first check-in is skipped.
    """
    name = Path(path).name
    cells = _cells(decode(_content(Path(path)), name), name)
    time = pd.to_datetime(cells["time"], format="ISO8601", utc=True, errors="coerce")
    _require(time.notna(), cells, "time", name)
    checkins = pd.DataFrame({"time": time})
    for axis, most in (("lat", 90), ("lon", 180)):
        text = cells[axis].str.replace(",", ".").str.replace("\N{MINUS SIGN}", "-")
        checkins[axis] = pd.to_numeric(text, errors="coerce")
        # The published file itself has a few latitudes of 400 or so; those are left out later.
        _require(np.isfinite(checkins[axis]), cells, axis, name)
        checkins[f"{axis}_valid"] = checkins[axis].abs() <= most
    valid = checkins.pop("lat_valid") & checkins.pop("lon_valid")
    if valid.mean() < 0.99:
        _require(valid, cells, "lat", name)
    checkins = checkins[valid]
    checkins.attrs["invalid"] = int((~valid).sum())
    return checkins


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            zipped = file.read(2) == b"\x1f\x8b"
        with gzip.open(path) if zipped else path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1 if zipped else min(path.stat().st_size, MAX_BYTES) + 1)
    except (OSError, EOFError, ValueError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {reason}. Give a whole, readable file.") from None
    if len(data) > MAX_BYTES:
        raise LimitError(f"{path} holds over {MAX_BYTES / 1e9:g} GB. Cut out the rows you need.")
    require_memory(10 * len(data), f"Reading {path}", "Cut out the rows you need.")
    return data


def _cells(text: str, name: str) -> pd.DataFrame:
    """The text of the time, lat and lon of every row that is not blank."""
    text = re.sub("\r\n?", "\n", text).replace("\0", "").rstrip("\x1a")
    first = _ROW.search(text, 0, 100_000)
    if first is None:
        raise InputError(
            f"{name} holds no check-ins. {_FORMAT} Tasks of your own go in a folder, as tasks.csv "
            "beside workers.csv."
        )
    above = text[: first.start()].split("\n")[:-1]
    # What is skipped must be no check-in with a mistyped time, and no header of another order.
    for number, line in enumerate(above, 1):
        if re.match(rf'"?\d+"?\s*[{first[1]}].*\d', line) or re.search("lon.*lat", line, re.I):
            raise InputError(f"{name} line {number}: {show(line)} is out of place. {_FORMAT}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.ParserWarning)  # of further columns
            cells = pd.read_csv(
                io.StringIO(text[first.start() :]),
                sep=first[1],
                names=_COLUMNS,
                usecols=_COLUMNS,
                index_col=False,
                dtype=str,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (ValueError, csv.Error):
        raise InputError(f"{name} lacks a column, or a quote is not closed. {_FORMAT}") from None
    cells.index += len(above) + 1
    cells = cells.fillna("").apply(lambda column: column.str.strip())
    cells = cells[(cells != "").any(axis=1) & ~cells["user"].str.startswith(("#", "```"))]
    _require(cells["place"] != "", cells, "place", name)  # or the lon may be cut short
    return cells


def _require(fine: pd.Series, cells: pd.DataFrame, column: str, name: str) -> None:
    if not fine.all():
        line = fine.idxmin()
        raise InputError(
            f"{name} line {line}, column {column}: {show(cells[column][line])} is no valid "
            f"{column}. {_FORMAT}"
        )
