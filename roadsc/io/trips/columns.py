"""What publishers call the columns of trips, and in which units."""

from itertools import product

from roadsc.base.errors import InputError
from roadsc.io.columns.headers import listing, squash
from roadsc.io.schema import Column, Schema

MILE = 1609.344
ENDS = ("lon", "lat", "dest_lon", "dest_lat")

_FROM = ["start", "pickup", "origin", "from", "source", "startstation", "pickupcentroid"]
_TO = ["dest", "destination", "end", "dropoff", "to", "target", "endstation", "dropoffcentroid"]
_AXES = {"lon": ["lon", "lng", "long", "longitude"], "lat": ["lat", "latitude"]}
_TAXIS = ["", "tpep", "lpep", "trip"]
_MOMENTS = ["", "time", "datetime", "timestamp", "at", "date"]
_TIME_UNITS = {"s sec secs seconds insecs": 1.0, "min mins minutes": 60.0, "h hours": 3600.0}
_LENGTH_UNITS = {"m metres meters": 1.0, "km kilometres kilometers": 1000.0, "mi miles": MILE}
ZONES = ("locationid", "zone", "communityarea", "censustract", "stationid", "stationname")


def _joined(*parts: list[str]) -> list[str]:
    return ["".join(words) for words in product(*parts)]


def _vocabulary() -> dict[str, tuple[str, float | None]]:
    """Each known header's meaning and unit. Of two with one meaning, the earlier is taken."""
    names = {
        "id": ["id", "tripid", "rideid", "trip", "trackid", "traceid", "trajectoryid", "track"],
        "vehicle": _joined(["vehicle", "taxi", "driver", "worker", "device", "user"], ["id", ""]),
        "start": [
            *_joined(_TAXIS, ["start", "pickup", "started", "departure", "depart"], _MOMENTS),
            *["timestamp", "datetime", "time", "recordedat", "timeutc"],
        ],
        "end": _joined(_TAXIS, ["end", "dropoff", "ended", "stop", "arrival"], _MOMENTS),
        "day": ["date", "startdate", "pickupdate", "tripdate"],
        "polyline": ["polyline"],
        "incomplete": ["missingdata"],
    }
    for axis, spellings in _AXES.items():
        names[axis] = _joined(["", *_FROM], spellings) + _joined(spellings, _FROM)
        names[f"dest_{axis}"] = _joined(_TO, spellings) + _joined(spellings, _TO)
    words: dict[str, tuple[str, float | None]] = {}
    for meaning, spellings in names.items():
        words |= {word: (meaning, 1.0) for word in spellings if word not in words}
    for meaning, stems, units, plain in (
        ("seconds", ["duration", "tripduration", "triptime", "traveltime"], _TIME_UNITS, 1.0),
        ("metres", ["distance", "tripdistance", "length", "dist"], _LENGTH_UNITS, None),
    ):
        for suffixes, unit in units.items():
            whole = [suffix for suffix in suffixes.split() if len(suffix) > 3 or suffix == "km"]
            spellings = _joined(["", "trip"], whole) + _joined(stems, suffixes.split())
            words |= dict.fromkeys(spellings, (meaning, unit))
        words |= dict.fromkeys(stems, (meaning, plain))
    return words


class _Names(Schema):
    """For the readers of files, which find the header by the names in it."""

    __hash__ = object.__hash__  # they look it up for each cell, and it has hundreds of names


VOCABULARY = _vocabulary()
# A message about a missing header names only the columns that have no default.
SCHEMA = _Names(
    (
        *(Column(name) for name in ("dest_lon", "dest_lat", "start")),
        *(Column(word, default=0) for word in VOCABULARY),
    ),
    unique=False,
)

Found = dict[str, tuple[int, float | None]]


def find_columns(headers: list[str], name: str) -> Found:
    """The position and unit of each column that has a meaning; refuses a table with no places."""
    position = {squash(header): index for index, header in reversed(list(enumerate(headers)))}
    found: Found = {}
    for word, (meaning, unit) in VOCABULARY.items():
        if word in position:
            found.setdefault(meaning, (position[word], unit))
    # A date in one column and a time of day in another.
    for word in ("startdate", "pickupdate"):
        if word in position and found["start"][0] != position[word]:
            found["day"] = position[word], 1.0
    if "day" in found and "start" not in found:
        found["start"] = found.pop("day")

    missing = [column for column in ENDS if column not in found]
    is_log = missing == ["dest_lon", "dest_lat"] and "start" in found and "end" not in found
    if "polyline" in found or is_log or not missing:
        return found
    zones = [header for header in headers if squash(header).endswith(ZONES)]
    if zones and len(missing) == len(ENDS):
        raise InputError(
            f"{name} has zones ({listing(zones)}) and no coordinates, so its trips cannot be put "
            "on roads. Give trips with the lon and lat of both ends: NYC's taxi files have them "
            "up to June 2016."
        )
    raise InputError(
        f"{name} has no column {', '.join(missing)}. It has {listing(headers)}. Trips need lon, "
        "lat, dest_lon, dest_lat, start and seconds; a GPS log needs id, time, lon and lat."
    )
