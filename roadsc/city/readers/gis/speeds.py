"""A car's speed on each line of a layer, whatever the columns of speeds or times are called."""

import math
import re
from typing import NamedTuple

import numpy as np

from roadsc.base.types import Floats
from roadsc.city.rules.speeds import Speeds, parse_maxspeed

Row = dict[str, str]

_SIDES = {"ft": 0, "ab": 0, "fwd": 0, "forward": 0, "tf": 1, "ba": 1, "bwd": 1, "backward": 1}
_KMH = {"kmh": 1.0, "kph": 1.0, "kmph": 1.0, "mph": 1.609344, "mps": 3.6}
_SECONDS = {"seconds": 1, "secs": 1, "sec": 1, "s": 1, "minutes": 60, "mins": 60, "min": 60}
# Names without their punctuation. A Shapefile cuts them at ten letters.
_SPEED = re.compile(
    r"(?:(?:max|avg|mean|posted|car)?(?:speed?|spd)(?:limit|limi|lim|li|max)?|velocity)?"
    f"({'|'.join(_KMH)})?"
)
_TIME = re.compile(
    f"(?:traveltime?|drivetime?|time(?=.)|(?=minutes|seconds))({'|'.join(_SECONDS)})?"
)
_SPEED_LIKE = re.compile(r"speed|spd|veloc|tempo|kph|kmh|mph|minute|second|time$|^time|cost")
_TAG = re.compile(r"(^|:)maxspeed($|:)")  # OpenStreetMap's own, which `Speeds` reads


class _Column(NamedTuple):
    name: str
    is_time: bool
    unit: str  # "" if the name does not say
    sides: tuple[int, ...]  # 0 is along the line and 1 against it

    def speed(self, text: str, metres: float) -> float:
        """Metres per second; NaN for a cell that gives none."""
        number = positive(text)
        if self.is_time:
            return metres / (number * _SECONDS[self.unit or "s"]) or math.nan
        if math.isnan(number):  # it may have a unit of its own, as in "30 mph"
            return (parse_maxspeed(text) or math.nan) / 3.6
        return number * _KMH[self.unit or "kmh"] / 3.6


def speeds_of(rows: list[Row], metres: Floats, speeds: Speeds) -> tuple[Floats, list[str]]:
    """Metres per second along each line and against it, and what had to be assumed.

    `metres` are the lengths that the rows' times are for. Stored speeds and times are a car's.
    """
    if speeds.mode != "drive":
        return np.array([speeds.of(row) for row in rows]), []
    names = sorted({name for row in rows for name in row if not _TAG.search(name)})
    columns = sorted(filter(None, map(_column, names)), key=lambda c: (not c.is_time, len(c.sides)))
    found, used = np.full((len(rows), 2), np.nan), []
    for column in columns:
        cells = zip(rows, metres.tolist(), strict=True)
        stated = np.array([column.speed(row.get(column.name, ""), m) for row, m in cells])
        fills = np.isnan(found) & ~np.isnan(stated)[:, None] & np.isin((0, 1), column.sides)
        found = np.where(fills, stated[:, None], found)
        if fills.any():
            used.append(column)
    found = np.where(np.isnan(found), found[:, ::-1], found)  # where only one side has a value
    lacking = np.flatnonzero(np.isnan(found[:, 0]))
    if len(lacking) < len(rows):
        speeds.sources["from_graph"] += len(rows) - len(lacking)
    for line in lacking:
        found[line] = speeds.of(rows[line])
    unread = [name for name in names if _SPEED_LIKE.search(name) and not _column(name)]
    return found, _doubts(used, unread, speeds.sources["from_road_class"], len(rows))


def positive(text: str) -> float:
    """The number in a cell, or NaN unless it is above 0."""
    try:
        value = float(re.sub(r",(?=\d\d?$)", ".", text))
    except ValueError:
        return math.nan
    return value if 0 < value < 1e12 else math.nan


def _column(name: str) -> _Column | None:
    words = re.findall(r"[a-z0-9]+", name)
    sides = tuple(_SIDES[word] for word in words if word in _SIDES) or (0, 1)
    rest = "".join(word for word in words if word not in _SIDES)
    if rest and (found := _SPEED.fullmatch(rest) or _TIME.fullmatch(rest)):
        return _Column(name, found.re is _TIME, found[1] or "", sides)
    return None


def _doubts(used: list[_Column], unread: list[str], by_class: int, lines: int) -> list[str]:
    doubts = []
    for column in used:
        if column.unit or column.name in ("travel_time", "travel_tim"):  # OSMnx's, in seconds
            continue
        what, other = ("seconds", "minutes") if column.is_time else ("km/h", "speed_mph")
        doubts.append(
            f"Its column {column.name!r} names no unit, and was taken for {what}. If that is "
            f"wrong, rename it, as in {other!r}."
        )
    if by_class:
        doubts.append(
            f"{by_class:,} of its {lines:,} lines give no speed, and got that of their class: "
            "30 km/h on a plain street."
        )
    if unread:
        doubts.append(
            f"No speed or time was read from {', '.join(map(repr, unread[:5]))}. To use such a "
            "column, rename it 'speed_kph', 'speed_mph', 'seconds' or 'minutes'."
        )
    return doubts
