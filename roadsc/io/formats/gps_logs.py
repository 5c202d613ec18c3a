"""GPS logs that have no header: those of GeoLife and T-Drive."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from roadsc.io.sheet import Sheet


class Log(NamedTuple):
    """The layout of a known format."""

    headers: tuple[str, ...]
    separator: str = ","
    above: int = 0  # lines above the first point


GEOLIFE = ("lat", "lon", "", "", "", "date", "time")
T_DRIVE = ("worker", "time", "lon", "lat")

_GEOLIFE_ROW = re.compile(r"-?[\d.]+,-?[\d.]+,[^,]*,[^,]*,[\d.]+,\d{4}-")
# Only a longitude can be over 90, so this is not some other log that has its latitude first.
_T_DRIVE_ROW = re.compile(
    r"[\w.]+([,;\t]) ?[\d./-]{8,10}[ T][\d:]{4,8}\1 ?(1\d\d|0)([.,]\d+)?\1 ?\d\d?([.,]\d+)?\1?"
)


def known_log(text: str) -> Log | None:
    """The layout of a text that starts like one of the formats."""
    lines = [line.strip().replace('"', "") for line in text[:2000].splitlines()]
    first = next(filter(None, lines), "")
    if first.lower().startswith("geolife trajectory"):
        points = (number for number, line in enumerate(lines) if _GEOLIFE_ROW.match(line))
        return Log(GEOLIFE, above=min(next(points, len(lines)), lines.index(first) + 6))
    row = _T_DRIVE_ROW.fullmatch(first)
    return Log(T_DRIVE, row[1]) if row else None


def drop_impossible(sheet: Sheet) -> None:
    """The published GeoLife files have a few latitudes of 400."""
    lat = pd.to_numeric(sheet.columns[sheet.headers.index("lat")], errors="coerce")
    if 0 < (wrong := np.abs(lat) > 90).sum() < len(sheet) / 2:
        sheet.notes.append(f"{sheet.name}: dropped {wrong.sum():,} with a latitude over 90.")
        sheet.take(~wrong)
