"""GPS logs that have no header: those of GeoLife and T-Drive."""

import re

import numpy as np
import pandas as pd

from roadsc.io.sheet import Sheet

_GEOLIFE = re.compile(r"\s*Geolife trajectory", re.I)
_GEOLIFE_ROW = re.compile(r"^-?[\d.]+,-?[\d.]+,[^,\n]*,[^,\n]*,[\d.]+,\d{4}-", re.M)
# Only a longitude can be over 90, so this is not some other log that has its latitude first.
_T_DRIVE = re.compile(
    r"\s*\w+,\d{4}-\d\d-\d\d \d\d:\d\d:\d\d,(1\d\d|0)(\.\d*)?,\d\d?(\.\d*)?\s*$", re.M
)


def known_log(text: str) -> tuple[str, list[str], int] | None:
    """The name of the format, its columns, and the number of lines above its first point."""
    if _GEOLIFE.match(text):
        first = _GEOLIFE_ROW.search(text, 0, 2000)
        above = min(text.count("\n", 0, first.start()), 6) if first else 6
        return "GeoLife", ["lat", "lon", "", "", "", "date", "time"], above
    if _T_DRIVE.match(text):
        return "T-Drive", ["worker", "time", "lon", "lat"], 0
    return None


def drop_impossible(sheet: Sheet) -> None:
    """The published GeoLife files have a few latitudes of 400."""
    lat = pd.to_numeric(sheet.columns[sheet.headers.index("lat")], errors="coerce")
    if 0 < (wrong := np.abs(lat) > 90).sum() < len(sheet) / 2:
        sheet.notes.append(f"{sheet.name}: dropped {wrong.sum():,} with a latitude over 90.")
        sheet.take(~wrong)
