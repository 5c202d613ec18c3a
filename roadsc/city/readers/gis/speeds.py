"""A car's speed on each line of a layer, whatever the columns of speeds or times are called."""

import math
import re
from typing import NamedTuple

import numpy as np

from roadsc.base.types import Floats
from roadsc.city.rules.speeds import Speeds, parse_maxspeed
from roadsc.io.columns.headers import stated_unit, stem, words
from roadsc.io.columns.vocabulary import LONE_UNITS, Unit

Row = dict[str, str]

_SIDES = {"ft": 0, "ab": 0, "fwd": 0, "forward": 0, "tf": 1, "ba": 1, "bwd": 1, "backward": 1}
# Names without their side, unit and punctuation. A Shapefile cuts them at ten letters.
_STEMS = {
    "speed": re.compile(r"(max|avg|mean|posted|car)?(speed?|spd)(limit|limi|lim|li|max)?|velocity"),
    "duration": re.compile(r"traveltime?|drivetime?"),
}
_NEED_A_UNIT = ("", "time", "cost", "duration")
_SPEED_LIKE = re.compile(r"speed|spd|veloc|tempo|kph|kmh|mph|minute|second|time$|^time|cost")
_TAG = re.compile(r"(^|:)maxspeed($|:)")  # OpenStreetMap's own, which `Speeds` reads


class _Column(NamedTuple):
    name: str
    is_time: bool
    unit: Unit
    sides: tuple[int, ...]  # 0 is along the line and 1 against it

    def speed(self, text: str, metres: float) -> float:
        """Metres per second; NaN for a cell that gives none."""
        number = positive(text)
        if self.is_time:
            return metres / (number * self.unit.times / self.unit.over) or math.nan
        if math.isnan(number):  # it may have a unit of its own, as in "30 mph"
            return (parse_maxspeed(text) or math.nan) / 3.6
        return number * self.unit.times / self.unit.over if self.unit.name else number / 3.6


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
    sides = tuple(_SIDES[word] for word in words(name) if word in _SIDES) or (0, 1)
    rest = " ".join(word for word in words(name) if word not in _SIDES)
    for kind, pattern in _STEMS.items():
        unit, what = stated_unit(rest, kind), "" if rest in LONE_UNITS.split() else stem(rest)
        if pattern.fullmatch(what) or (unit.name and what in _NEED_A_UNIT):
            return _Column(name, kind == "duration", unit, sides)
    return None


def _doubts(used: list[_Column], unread: list[str], by_class: int, lines: int) -> list[str]:
    doubts = []
    for column in used:
        if column.unit.name or column.name in ("travel_time", "travel_tim"):  # OSMnx's, in seconds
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
