"""What a road's OpenStreetMap tags mean for a car, a bicycle and a pedestrian."""

from collections.abc import Mapping

from roadsc.base.errors import unknown

Tags = Mapping[str, str]

MODES = ("drive", "bike", "walk")

# `RoadGraph.road_class` indexes this tuple, so stored cities rely on its order: only append.
ROAD_CLASSES = (
    "motorway", "motorway_link", "trunk", "trunk_link", "primary", "primary_link",
    "secondary", "secondary_link", "tertiary", "tertiary_link", "unclassified", "residential",
    "living_street", "road", "service", "track", "busway", "cycleway", "path", "pedestrian",
    "footway", "bridleway", "steps", "corridor", "platform", "elevator",
)  # fmt: skip
CLASS_NUMBER = {name: number for number, name in enumerate(ROAD_CLASSES)}
UNKNOWN_CLASS = CLASS_NUMBER["road"]

_STREETS = frozenset(ROAD_CLASSES[: UNKNOWN_CLASS + 1])
_MOTORWAYS = {"motorway", "motorway_link"}
_OPEN_BY_DEFAULT = {
    "drive": _STREETS,
    "bike": (_STREETS - _MOTORWAYS) | {"service", "track", "cycleway", "path"},
    "walk": frozenset(ROAD_CLASSES) - _MOTORWAYS - {"busway"},
}
# From the most specific key to the most general; the first one present decides.
_ACCESS_KEYS = {
    "drive": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "bike": ("bicycle", "vehicle", "access"),
    "walk": ("foot", "access"),
}
_INVITED = {"yes", "designated", "permissive", "official", "dismount"}
_ALLOWED = _INVITED | {"destination", "delivery", "customers"}
_FORBIDDEN = {
    "no", "private", "agricultural", "forestry", "emergency", "military", "permit", "psv", "bus",
    "taxi", "use_sidepath", "restricted", "residents",
}  # fmt: skip
_YES, _NO, _REVERSED = {"yes", "true", "1"}, {"no", "false", "0"}, {"-1", "reverse"}


def check_mode(mode: str) -> None:
    if mode not in MODES:
        raise unknown("mode", mode, MODES)


def why_closed(tags: Tags, mode: str, *, bus_route: bool = False) -> str | None:
    """Why a way with a `highway` tag is left out: "class", "access" or "direction"; else None.

    Cars keep off service roads, which are mostly yards and car parks, unless a bus route shows
    that one is a through road.
    """
    highway = tags["highway"]
    if highway not in CLASS_NUMBER or (tags.get("area") == "yes" and mode != "walk"):
        return "class"
    if highway not in _OPEN_BY_DEFAULT[mode] or (mode != "drive" and _is(tags, "motorroad")):
        if mode == "drive":
            invited = bus_route and highway == "service"
        else:
            invited = tags.get(_ACCESS_KEYS[mode][0]) in _INVITED
        if not invited:
            return "class"
    if not _may_enter(tags, mode, ""):
        return "access"
    return None if any(directions(tags, mode)) else "direction"


def directions(tags: Tags, mode: str) -> tuple[bool, bool]:
    """Whether the way may be travelled along its nodes, and against them."""
    oneway = _oneway(tags, mode)
    if oneway == "reversible":  # by the hour, so neither direction can be counted on
        return False, False
    return (
        oneway not in _REVERSED and _may_enter(tags, mode, ":forward"),
        oneway not in _YES and _may_enter(tags, mode, ":backward"),
    )


def can_stop(tags: Tags) -> bool:
    """Whether a point may be placed on the way."""
    underground = tags.get("tunnel", "no") not in _NO
    return not (underground or tags.get("highway") in _MOTORWAYS or _is(tags, "motorroad"))


def bus_direction(tags: Tags) -> int:
    """1 or -1 where a bus can only follow or only oppose the way's nodes, else 0."""
    if any(tags.get(key, "").startswith("opposite") for key in tags if key.startswith("busway")):
        return 0
    oneway = tags.get("oneway:bus") or tags.get("oneway:psv") or _oneway(tags, "drive")
    return (oneway in _YES) - (oneway in _REVERSED)


def _oneway(tags: Tags, mode: str) -> str:
    for key in _ACCESS_KEYS[mode][:-1]:
        if value := tags.get(f"oneway:{key}"):
            return value
    if mode == "walk":
        return "no"
    if mode == "bike" and _has_contraflow_lane(tags):
        return "no"
    value = tags.get("oneway", "").strip().lower()
    if value in _YES or value in _NO or value in _REVERSED or value == "reversible":
        return value
    implied = (
        tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    )
    return "yes" if implied and value != "alternating" else "no"


def _has_contraflow_lane(tags: Tags) -> bool:
    sides = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
    return any(
        tags.get(side, "").startswith("opposite") or tags.get(f"{side}:oneway") in ("-1", "no")
        for side in sides
    )


def _may_enter(tags: Tags, mode: str, suffix: str) -> bool:
    for key in _ACCESS_KEYS[mode]:
        if text := tags.get(key + suffix):
            values = {value.strip() for value in text.lower().split(";")}
            if values & _ALLOWED:
                return True
            if values & _FORBIDDEN:
                return False
    return True


def _is(tags: Tags, key: str) -> bool:
    return tags.get(key) in _YES
