"""Published files that have no header, each known by its first row."""

import re

import numpy as np

from roadsc.base.deferred import pd
from roadsc.io.schema import Layout
from roadsc.io.sheet import Sheet


def _row(pattern: str) -> re.Pattern[str]:
    """Matches up to the start of the first such row. `mark` is the separator."""
    return re.compile(rf"^(?=(?P<margin>[,;\t|]*) *{pattern})", re.M)


_MARK, _ID = r'"? *?(?P<mark>[,;\t|])\s*"?', r'"?-?\d+(?:\.0+)?'
_NUMBERED = _row(rf'{_ID}"? *?(?P<mark>[,;\t|]| (?![ ,;\t|]))[ "]*-?\d')

GEOLIFE = Layout(
    ("lat", "lon", "", "", "", "date", "time_utc"),
    re.compile(r'\A\s*"?geolife trajectory.*\n?(?:(?!.*,"?\d{4}-).*\n?){0,5}', re.I),
    named=False,
)
# Only a longitude can be over 90, so this is not some other log that has its latitude first.
T_DRIVE = Layout(
    ("worker", "time", "lon", "lat"),
    re.compile(
        rf'\A\s*(?="?[\w.]+{_MARK}[\d./-]{{8,10}}[ T][\d:]{{4,8}}"?(?P=mark)[ "]*'
        r'(1\d\d|0)([.,]\d+)?"?(?P=mark)[ "]*\d\d?([.,]\d+)?"?(?P=mark)?\s*$)',
        re.M,
    ),
)
GPS_LOGS = (GEOLIFE, T_DRIVE)
GOWALLA = Layout(
    ("user", "time", "lat", "lon", "place"), _row(rf'"?[\w.]*{_MARK}\d+[-/.]\d+[-/.]\d'), more=True
)
FOURSQUARE = Layout(
    ("user", "place", "", "category", "lat", "lon", "offset", "time"),
    _row(
        rf"\S.{{0,400}}?{_MARK}[A-Z][a-z]{{2}} [A-Z][a-z]{{2}} +\d+ [\d:]{{8}} [+-]\d{{4}} \d{{4}}"
    ),
    more=True,
)
OSRM = Layout(("from_osm_id", "to_osm_id", "speed_kmh"), _NUMBERED, more=True)
NUMBERED_POINTS = Layout(("id", "lat", "lon"), _NUMBERED)
NUMBERED_EDGES = Layout(("id", "from", "to"), _NUMBERED, named=False)
EDGE_TIMES = Layout(("id", "seconds"), _NUMBERED, named=False)
HOURLY_TIMES = Layout(
    ("id", *(f"hour {hour}" for hour in range(24))),
    _row(rf'{_ID}(?:"? *?(?P<mark>[,;\t| ])[ "]*+-?\d++(?:[.,]\d++)??){{24}}'),
    named=False,
)


def drop_impossible(sheet: Sheet) -> None:
    """The published GeoLife files have a few latitudes of 400."""
    lat = pd.to_numeric(np.asarray(sheet.columns[sheet.headers.index("lat")]), errors="coerce")
    if 0 < (wrong := np.abs(lat) > 90).sum() < len(sheet) / 2:
        sheet.notes.append(f"{sheet.name}: dropped {wrong.sum():,} with a latitude over 90.")
        sheet.take(~wrong)
