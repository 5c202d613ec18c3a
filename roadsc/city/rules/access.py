"""Who may pass, by the access tags and size limits that ways and nodes share."""

import math
import re
from collections.abc import Mapping

Tags = Mapping[str, str]

# From the most specific key to the most general; the first with a known value decides.
ACCESS_KEYS = {
    "drive": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "bike": ("bicycle", "vehicle", "access"),
    "walk": ("foot", "access"),
}
YES, NO = {"yes", "true", "1"}, {"no", "false", "0"}
OLD_CONDITIONS = ("day_on", "day_off", "hour_on", "hour_off", "date_on", "date_off", "time")
_INVITED = {"yes", "designated", "permissive", "official", "dismount", "destination"}
FOR_CALLERS = {"delivery", "customers"}
_ALLOWED = _INVITED | FOR_CALLERS | {"discouraged"}
_FORBIDDEN = {
    "no", "private", "permit", "restricted", "residents", "employees", "staff", "military",
    "agricultural", "forestry", "use_sidepath", "license", "licence",
}  # fmt: skip
# A value that names a kind of traffic opens the road to that kind alone.
_TRAFFIC = {
    "foot", "bicycle", "vehicle", "motor_vehicle", "motorcar", "motorcycle", "moped", "mofa",
    "horse", "psv", "bus", "minibus", "tourist_bus", "school_bus", "coach", "taxi", "share_taxi",
    "tram", "hgv", "goods", "hov", "disabled", "emergency", "emergency_vehicle", "police",
    "trolleybus", "motorhome", "caravan", "car_sharing", "carpool", "hazmat", "auto_rickshaw",
    "speed_pelec", "golf_cart", "atv", "snowmobile", "ski", "carriage", "pedestrian",
}  # fmt: skip

_METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "ft": 0.3048, "'": 0.3048, "in": 0.0254, '"': 0.0254}
_TONNES = {"": 1.0, "t": 1.0, "kg": 0.001, "st": 0.907, "lt": 1.016, "lbs": 0.000454}
# A family car, which fits under a limit that equals its size.
CAR_SIZE = {
    "maxwidth": (1.8, _METRES),
    "maxwidth:physical": (1.8, _METRES),
    "width": (1.8, _METRES),
    "est_width": (1.8, _METRES),
    "maxheight": (1.8, _METRES),
    "maxheight:physical": (1.8, _METRES),
    "maxlength": (4.5, _METRES),
    "maxweight": (1.8, _TONNES),
    "maxweightrating": (2.0, _TONNES),  # the most that it may weigh, laden
    "maxaxleload": (1.0, _TONNES),
}
_SIZE_KEYS = {key + end for key in CAR_SIZE for end in ("", ":forward", ":backward")}
_AMOUNT = re.compile(r"""(\d{1,9}(?:[.,]\d{1,9})?) ?([a-z]*|'|") ?(?:(\d{1,2}) ?(?:"|''|in)?)?""")


def values_of(tags: Tags, key: str) -> set[str]:
    """The values of a tag, which may list several."""
    return {value.strip() for value in tags[key].lower().split(";")} if key in tags else set()


def verdict(tags: Tags, key: str, mode: str) -> bool | None:
    """Whether one access tag lets the mode pass; None if it is absent or unreadable."""
    if key not in tags:
        return None
    values = values_of(tags, key)
    if values & _ALLOWED or values.intersection(ACCESS_KEYS[mode][:-1]):
        return True
    return False if values & _FORBIDDEN or values & _TRAFFIC else None


def deciding_tag(tags: Tags, mode: str, direction: str = "") -> str | None:
    """The key of the most specific access tag. `direction` is ":forward" or ":backward"."""
    for key in ACCESS_KEYS[mode]:
        for name in (key + direction, key):
            if name in tags and verdict(tags, name, mode) is not None:
                return name
    return None


def car_fits(tags: Tags, direction: str = "") -> bool:
    """Whether a car is within every limit of width, height, length and weight."""
    return _SIZE_KEYS.isdisjoint(tags) or not any(
        0 < amount(text, units) < size
        for key, (size, units) in CAR_SIZE.items()
        if (text := tags.get(key + direction) or tags.get(key))
        and not (key == "est_width" and "width" in tags)  # a measure outranks an estimate
    )


def amount(text: str, units: Mapping[str, float]) -> float:
    """Metres or tonnes for "2.1", "1500 kg" or 6'6"; NaN for "default", "none" and the like."""
    if not (found := _AMOUNT.fullmatch(text.strip().lower())):
        return math.nan
    number, unit, inches = found.groups()
    if inches and unit not in ("'", "ft"):
        return math.nan
    if unit in ("kg", "lbs"):
        number = re.sub(r",(?=\d{3}$)", "", number)  # "6,000 lbs"
    return float(number.replace(",", ".")) * units.get(unit, math.nan) + 0.0254 * int(inches or 0)
