"""Read check-ins: SNAP's Gowalla rows, Foursquare's of Yang et al., or a table with a header."""

import csv
import gzip
import io
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.types import PathLike
from roadsc.io.columns.headers import squash
from roadsc.io.limits import UNREADABLE, read_bytes
from roadsc.io.sheet import show
from roadsc.io.text import SEPARATORS, decode, plain_lines

_FORMAT = (
    "A row of Gowalla check-ins is user, time (such as 2010-10-19T23:55:27Z), lat, lon, place. "
    "Any other order needs a header that names time, lat and lon."
)
_HEAD = 100_000  # characters in which the first check-in must begin
_NAMES = {
    "time": "time utctime utctimestamp timeutc timestamp datetime checkintime",
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "user": "user userid uid",
    "place": "place placeid poiid venueid locationid locid spotid",
    "category": "category poicatname venuecategory venuecategoryname",
    "offset": "timezone timezoneoffset offset",
}
_MEANING = {word: name for name, words in _NAMES.items() for word in words.split()}
_OF_TRIPS = re.compile("^(dest|drop|end|to)[a-z]*(lon|lng|lat)|polyline")
_GOWALLA = {"user": 0, "time": 1, "lat": 2, "lon": 3, "place": 4}
_FOURSQUARE = {"user": 0, "place": 1, "category": 3, "lat": 4, "lon": 5, "offset": 6, "time": 7}
_SPELLED = r"[A-Z][a-z]{2} [A-Z][a-z]{2} +\d+ [\d:]{8} [+-]\d{4} \d{4}"  # Foursquare's times
_SPELLED_FORMAT = "%a %b %d %H:%M:%S %z %Y"
# Each matches from the start of a row to its time, and captures the separator before that.
_ROWS = (
    (re.compile(r"""^ *"?[\w.]*"? *?([\t,;|]) *"?\d+[-/.]\d+[-/.]\d""", re.MULTILINE), _GOWALLA),
    (re.compile(rf"""^.{{0,400}}?([\t,;|]) *"?{_SPELLED}""", re.MULTILINE), _FOURSQUARE),
)


class _Layout(NamedTuple):
    start: int  # the character at which the rows begin
    separator: str
    columns: dict[str, int]


def read_checkins(path: PathLike) -> pd.DataFrame:
    """A row for each check-in, indexed by its line of the file, which may be gzipped.

    The columns are `time` (UTC), `lon`, `lat`, the texts `user`, `place` and `category`, and
    `offset`, the minutes by which local time is ahead. What the file lacks is empty or NaN.
    """
    name = Path(path).name
    cells = _cells(_text(Path(path)), name)
    checkins = pd.DataFrame({"time": _times(cells["time"])})
    _require(checkins["time"].notna(), cells, "time", name)
    for axis in ("lat", "lon"):
        checkins[axis] = _numbers(cells[axis])
        _require(np.isfinite(checkins[axis]), cells, axis, name)
    # Gowalla's published file itself has a few latitudes of 400 or so.
    valid = (checkins["lat"].abs() <= 90) & (checkins["lon"].abs() <= 180)
    if valid.mean() < 0.99:
        _require(valid, cells, "lat", name)
    checkins["offset"] = _numbers(cells["offset"]) if "offset" in cells else np.nan
    for column in ("user", "place", "category"):
        checkins[column] = cells.get(column, "")
    checkins = checkins[valid]
    checkins.attrs["invalid"] = int((~valid).sum())
    return checkins


def holds_checkins(path: PathLike) -> bool:
    """Whether a file begins as check-ins do. Trips do not: they have a second position."""
    try:
        with Path(path).open("rb") as file:
            zipped = file.peek(2)[:2] == b"\x1f\x8b"
            head = (gzip.GzipFile(fileobj=file) if zipped else file).read(_HEAD)
    except (*UNREADABLE, ValueError):
        return False
    # Only ASCII matters here, so dropping the other bytes reads every encoding.
    text = plain_lines(head.decode("ascii", "ignore"))
    return not _names_trips(text) and _layout(text) is not None


def _text(path: Path) -> str:
    data = read_bytes(path, memory=10)
    try:
        text = decode(data, path.name)
    except InputError:
        if not re.search(_SPELLED.encode(), data[:_HEAD]):
            raise
        text = data.decode("latin-1")  # as Foursquare's files are published
    return plain_lines(text)


def _layout(text: str) -> _Layout | None:
    """From a header if there is one, and else from the first row of a published format."""
    start = 0
    for line in text[:_HEAD].split("\n")[:20]:
        start += len(line) + 1
        for separator in SEPARATORS:
            names = [_MEANING.get(squash(cell)) for cell in line.split(separator)]
            if {"time", "lat", "lon"} <= set(names):
                return _Layout(start, separator, {n: names.index(n) for n in names if n})
    for pattern, columns in _ROWS:
        if first := pattern.search(text, 0, _HEAD):
            return _Layout(first.start(), first[1], columns)
    return None


def _names_trips(text: str) -> bool:
    cells = re.split(f"[\n{SEPARATORS}]", "\n".join(text.split("\n")[:20]))
    return any(_OF_TRIPS.search(squash(cell)) for cell in cells if len(cell) < 40)


def _cells(text: str, name: str) -> pd.DataFrame:
    """The text of the known columns in every row that is not blank."""
    layout = _layout(text)
    if layout is None or not text[layout.start :].strip():
        raise InputError(
            f"{name} holds no check-ins. {_FORMAT} Tasks of your own go in a folder, as tasks.csv "
            "beside workers.csv."
        )
    start, separator, columns = layout
    above = text[:start].split("\n")[:-1]
    if columns is _GOWALLA or columns is _FOURSQUARE:
        _refuse_lost_rows(above, separator, name)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.ParserWarning)  # of further columns
            cells = pd.read_csv(
                io.StringIO(text[start:]),
                sep=separator,
                names=range(max(columns.values()) + 1),
                usecols=range(max(columns.values()) + 1),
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
    cells = cells[(cells != "").any(axis=1) & ~cells[0].str.startswith(("#", "```"))]
    cells = cells[list(columns.values())].set_axis(list(columns), axis=1)
    if columns == _GOWALLA:
        _require(cells["place"] != "", cells, "place", name)  # or the lon may be cut short
    return cells


def _refuse_lost_rows(above: list[str], separator: str, name: str) -> None:
    """What is skipped must be no check-in with a mistyped time, and no header of another order."""
    for number, line in enumerate(above, 1):
        if re.match(rf'"?\d+"?\s*[{separator}].*\d', line) or re.search("lon.*lat", line, re.I):
            raise InputError(f"{name} line {number}: {show(line)} is out of place. {_FORMAT}")


def _times(text: pd.Series) -> pd.Series:
    spelled = len(text) and re.fullmatch(_SPELLED, text.iloc[0])
    form = _SPELLED_FORMAT if spelled else "ISO8601"
    return pd.to_datetime(text, format=form, utc=True, errors="coerce")


def _numbers(text: pd.Series) -> pd.Series:
    plain = text.str.replace(",", ".").str.replace("\N{MINUS SIGN}", "-")
    return pd.to_numeric(plain, errors="coerce").astype(float)


def _require(fine: pd.Series, cells: pd.DataFrame, column: str, name: str) -> None:
    if not fine.all():
        line = fine.idxmin()
        raise InputError(
            f"{name} line {line}, column {column}: {show(cells[column][line])} is no valid "
            f"{column}. {_FORMAT}"
        )
