"""Speeds from `maxspeed` tags, and from the road class where those say nothing usable."""

import re
from collections import Counter
from functools import lru_cache
from typing import Any

from roadsc.city.rules.access import Tags

WALK_KMH = 5.0
BIKE_KMH = 15.0
STEPS_KMH = 2.5
OTHER_KMH = 20.0
CLASS_KMH = {
    "motorway": 110.0, "motorway_link": 60.0, "trunk": 80.0, "trunk_link": 50.0,
    "primary": 55.0, "primary_link": 40.0, "secondary": 50.0, "secondary_link": 40.0,
    "tertiary": 40.0, "tertiary_link": 30.0, "unclassified": 35.0, "residential": 30.0,
    "living_street": 10.0, "road": 30.0, "service": 15.0, "pedestrian": 10.0, "footway": 10.0,
}  # fmt: skip
SANE_KMH = (3.0, 160.0)
FERRY_KMH = {"ferry": 12.0, "shuttle_train": 50.0}  # without a `duration`

_UNITS = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_NUMBER = re.compile(r"(\d+(?:[.,]\d)?)0*\s*([a-z/]*)", re.ASCII)
_ZONE = re.compile(r"([a-z]{2})(?:-\w+)?:(?:zone:?|urban:)?(\w+)", re.ASCII)
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,4}(?:\.\d+)?)(?::(\d\d))?(?: ?min\w*)?", re.ASCII)
_SPAN = r"(?:(\d{1,6}(?:\.\d+)?) ?(?:%s) ?)?"
_SPELLED = re.compile(  # ISO 8601, or the same with words
    f"p?{_SPAN % 'd|days?'}t?{_SPAN % 'h|hrs?|hours?'}{_SPAN % 'm|mins?|minutes?'}{_SPAN % 's'}",
    re.ASCII,
)
_WORDS = {
    "walk": 7.0, "living_street": 10.0, "bicycle_road": 30.0, "urban": 50.0, "rural": 90.0,
    "trunk": 100.0, "motorway": 120.0, "none": 130.0, "nsl_restricted": 48.0, "nsl_single": 97.0,
    "nsl_dual": 113.0,
}  # fmt: skip


@lru_cache(maxsize=4096)
def parse_maxspeed(text: str) -> float | None:
    """Km/h for a `maxspeed` value, the mean where it lists several; None if none is sane."""
    parts = [part.strip() for part in re.split(r"[;|]", text.lower())]
    shared_unit = "mph" if parts[-1].endswith("mph") else ""  # "30;40 mph"
    speeds = [_one_speed(part, shared_unit) for part in parts]
    sane = [speed for speed in speeds if SANE_KMH[0] <= speed <= SANE_KMH[1]]
    return sum(sane) / len(sane) if sane else None


def _one_speed(text: str, unit: str) -> float:
    if zone := _ZONE.fullmatch(text):  # "RO:urban", "DE:zone30"
        text, unit = zone[2], "mph" if zone[1] in ("gb", "uk", "us") else ""
    if number := _NUMBER.fullmatch(text):
        return float(number[1].replace(",", ".")) * _UNITS.get(number[2] or unit, 0.0)
    return _WORDS.get(text, 0.0)


def parse_duration(text: str) -> float | None:
    """Seconds for a `duration`: "25" (minutes), "0:25", "00:25:00", "PT25M" or "1 h"; else None."""
    text = text.strip().lower()
    if not (found := _CLOCK.fullmatch(text) or _SPELLED.fullmatch(text)):
        return None
    parts = zip(found.groups("0")[::-1], (1, 60, 3600, 86400), strict=False)
    return sum(float(part) * unit for part, unit in parts) or None


class Speeds:
    """Gives each road its speed in one mode, and counts where the speeds came from."""

    def __init__(self, mode: str) -> None:
        self.mode = mode
        self.sources: Counter[str] = Counter()
        self.unreadable: Counter[str] = Counter()

    def of(self, tags: Tags, ways: int = 1) -> tuple[float, float]:
        """Metres per second along the nodes of so many ways with these tags, and against them."""
        highway = tags.get("highway", "road")
        if self.mode != "drive":
            self.sources["from_mode"] += ways
            riding = self.mode == "bike" and tags.get("bicycle") != "dismount"
            kmh = STEPS_KMH if highway == "steps" else BIKE_KMH if riding else WALK_KMH
            return kmh / 3.6, kmh / 3.6
        general = tags.get("maxspeed") or tags.get("maxspeed:type") or ""
        texts = [tags.get(key, general) for key in ("maxspeed:forward", "maxspeed:backward")]
        along, against = (parse_maxspeed(text) for text in texts)
        self.sources["from_maxspeed" if along or against else "from_road_class"] += ways
        if not (along or against) and (text := texts[0] or texts[1]):
            self.unreadable[text[:40]] += ways
        usual = CLASS_KMH.get(highway, OTHER_KMH)
        return (along or usual) / 3.6, (against or usual) / 3.6

    def report(self) -> dict[str, Any]:
        """Counts of ways. Those with an unreadable value are among `from_road_class`."""
        return {
            "from_maxspeed": 0,
            "from_road_class": 0,
            **self.sources,
            "unreadable": self.unreadable.total(),
            "unreadable_values": dict(self.unreadable.most_common(10)),
        }
