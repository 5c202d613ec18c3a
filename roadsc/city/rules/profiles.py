"""What a way's OpenStreetMap tags mean for a car, a bicycle and a pedestrian."""

from collections.abc import Iterator

from roadsc.base.errors import unknown
from roadsc.city.rules.access import (
    ACCESS_KEYS,
    FOR_CALLERS,
    NO,
    YES,
    Tags,
    car_fits,
    deciding_tag,
    values_of,
    verdict,
)

MODES = ("drive", "bike", "walk")

# `RoadGraph.road_class` indexes this tuple, so stored cities rely on its order: only append.
ROAD_CLASSES = (
    "motorway", "motorway_link", "trunk", "trunk_link", "primary", "primary_link",
    "secondary", "secondary_link", "tertiary", "tertiary_link", "unclassified", "residential",
    "living_street", "road", "service", "track", "busway", "cycleway", "path", "pedestrian",
    "footway", "bridleway", "steps", "corridor", "platform", "elevator", "ferry", "pier",
)  # fmt: skip
CLASS_NUMBER = {name: number for number, name in enumerate(ROAD_CLASSES)}
UNKNOWN_CLASS = CLASS_NUMBER["road"]
FERRY_ROUTES = ("ferry", "shuttle_train")
ROAD_KEYS = ("highway", "route", "railway", "man_made")  # a way with none of these has no class

_STREETS = frozenset(ROAD_CLASSES[: UNKNOWN_CLASS + 1])
_MOTORWAYS = {"motorway", "motorway_link"}
NOT_FOR_WALKERS = frozenset({"cycleway", "bridleway"})  # worldwide; some countries differ
_OPEN_BY_DEFAULT = {
    "drive": _STREETS | {"service"},
    "bike": (_STREETS - _MOTORWAYS) | {"service", "track", "cycleway", "path"},
    "walk": frozenset(ROAD_CLASSES) - _MOTORWAYS - NOT_FOR_WALKERS - {"busway"},
}
# No permission opens these.
NOT_BUILT = {
    "construction", "proposed", "planned", "abandoned", "disused", "razed", "demolished",
    "removed", "dismantled", "no", "rest_area", "services", "via_ferrata",
}  # fmt: skip
# Values of `sac_scale`. On an alpine path one needs one's hands.
_MOUNTAIN = {"mountain_hiking", "demanding_mountain_hiking"}
_ALPINE = {"alpine_hiking", "demanding_alpine_hiking", "difficult_alpine_hiking"}
_YARDS = {"driveway", "parking_aisle", "drive-through"}

_DIRECTIONS = (":forward", ":backward")
_BOTH, _ALONG, _AGAINST, _NEITHER = (True, True), (True, False), (False, True), (False, False)
ONEWAY = {
    "yes": _ALONG, "true": _ALONG, "1": _ALONG,
    "-1": _AGAINST, "reverse": _AGAINST,
    "no": _BOTH, "false": _BOTH, "0": _BOTH, "alternating": _BOTH,
    "reversible": _NEITHER,  # by the hour, so neither direction can be counted on
    # In files converted from a GIS: From or To the way's first node, or Both.
    "f": _ALONG, "ft": _ALONG, "t": _AGAINST, "tf": _AGAINST, "b": _BOTH,
}  # fmt: skip
_CONVEYING = {"forward": _ALONG, "backward": _AGAINST}


def check_mode(mode: str) -> None:
    if mode not in MODES:
        raise unknown("mode", mode, MODES)


def way_class(tags: Tags) -> str | None:
    """A way's `highway`, or "ferry", "platform" or "pier"; None if it is no road in any mode."""
    if tags.get("route") in FERRY_ROUTES:
        return "ferry"
    if highway := tags.get("highway"):
        return highway
    if tags.get("railway") == "platform":
        return "platform"
    return "pier" if tags.get("man_made") == "pier" else None


def why_closed(tags: Tags, mode: str) -> str | None:
    """Why a road is left out: "class", "access", "size" or "direction"; else None."""
    if way_class(tags) in NOT_BUILT or (tags.get("area") == "yes" and mode != "walk"):
        return "class"
    if not any(_may_enter(tags, mode, direction) for direction in _DIRECTIONS):
        return "access" if _open_by_default(tags, mode) else "class"
    too_big = mode == "drive" and not any(car_fits(tags, direction) for direction in _DIRECTIONS)
    if too_big or _is_impassable(tags, mode):
        return "size"
    return None if any(directions(tags, mode)) else "direction"


def directions(tags: Tags, mode: str) -> tuple[bool, bool]:
    """Whether the way may be travelled along its nodes, and against them."""
    along, against = (
        allowed
        and _may_enter(tags, mode, direction)
        and (mode != "drive" or car_fits(tags, direction))
        for allowed, direction in zip(oneway(tags, mode), _DIRECTIONS, strict=True)
    )
    return along, against


def can_stop(tags: Tags) -> bool:
    """Whether a point may be placed on the way."""
    if tags.get("tunnel", "no") not in NO or tags.get("motorroad") in YES:
        return False
    return way_class(tags) not in ("motorway", "motorway_link", "ferry")


def is_side_road(tags: Tags, mode: str, *, bus_route: bool = False) -> bool:
    """Whether an open way serves only the doors along it, and must make no short cut for cars.

    A service road is a through road where a bus route or a permission for cars shows it to be.
    """
    highway = way_class(tags)
    if mode != "drive" or highway in _STREETS or highway == "ferry":
        return False
    key = deciding_tag(tags, mode) or "access"
    values = values_of(tags, key)
    if highway != "service":
        return bool(values) and values <= FOR_CALLERS
    invited = key != "access" and bool(values & {"yes", "designated"})
    return not (bus_route or (invited and tags.get("service") not in _YARDS))


def bus_direction(tags: Tags) -> int:
    """1 or -1 where a bus can only follow or only oppose the way's nodes, else 0."""
    if any(tags.get(key, "").startswith("opposite") for key in tags if key.startswith("busway")):
        return 0
    own = _stated(tags, "oneway:bus") or _stated(tags, "oneway:psv")
    along, against = own or oneway(tags, "drive")
    return along - against


def _may_enter(tags: Tags, mode: str, direction: str) -> bool:
    key = deciding_tag(tags, mode, direction)
    if key is not None and not verdict(tags, key, mode):
        return False
    if _open_by_default(tags, mode):
        return True
    # `access=yes` on a footway speaks of walkers, but a track or a ferry has no users of its own.
    return key is not None and (
        not key.startswith("access")
        or way_class(tags) in ("track", "ferry")
        or not values_of(tags, key).isdisjoint(ACCESS_KEYS[mode])
    )


def _open_by_default(tags: Tags, mode: str) -> bool:
    highway = way_class(tags)
    if highway == "ferry":
        if tags.get("route") == "shuttle_train":
            return mode == "drive"
        if tags.get("ferry") in _STREETS:  # the class of the road that it continues
            return True
        # One that names only walkers or cyclists as its passengers takes no cars.
        for_people = tags.get("ferry") == "footway" or any(
            verdict(tags, ACCESS_KEYS[other][0], other) for other in ("walk", "bike")
        )
        return mode != "drive" or not for_people
    if mode == "drive":
        return highway in _OPEN_BY_DEFAULT[mode] and tags.get("service") != "emergency_access"
    if mode == "walk" and highway in NOT_FOR_WALKERS:  # unless its other tags speak of walkers
        return "segregated" in tags or tags.get("sidewalk") in ("yes", "left", "right", "both")
    return highway in _OPEN_BY_DEFAULT[mode] and tags.get("motorroad") not in YES


def _is_impassable(tags: Tags, mode: str) -> bool:
    grades = values_of(tags, "sac_scale")
    if grades & _ALPINE or tags.get("via_ferrata_scale", "no") != "no":
        return True
    if mode == "walk":
        return False
    if mode == "bike" and grades & _MOUNTAIN and not verdict(tags, "bicycle", mode):
        return True
    return "impassable" in (tags.get("smoothness"), tags.get("status")) or (
        tags.get("impassable") in YES
    )


def oneway(tags: Tags, mode: str) -> tuple[bool, bool]:
    """Whether the one-way tags allow travel along the way's nodes, and against them."""
    own_keys = ACCESS_KEYS[mode][:-1]
    for key in own_keys:
        if stated := _stated(tags, f"oneway:{key}"):
            return stated
    conveying = tags.get("conveying", "no")
    if conveying in _CONVEYING:
        return _CONVEYING[conveying]
    if mode == "walk" and conveying in NO:
        return _BOTH
    implied = (
        tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    )
    along, against = _stated(tags, "oneway") or (_ALONG if implied else _BOTH)
    if mode == "bike":
        for lane_along, lane_against in _cycle_lanes(tags):
            along, against = along or lane_along, against or lane_against
    # `bicycle:backward=yes` is more specific than `oneway=yes`.
    return (
        along or any(verdict(tags, f"{key}:forward", mode) for key in own_keys),
        against or any(verdict(tags, f"{key}:backward", mode) for key in own_keys),
    )


def _stated(tags: Tags, key: str) -> tuple[bool, bool] | None:
    return ONEWAY.get(tags[key].strip().lower()) if key in tags else None


def _cycle_lanes(tags: Tags) -> Iterator[tuple[bool, bool]]:
    """The directions that the way's cycle lanes state.

    A lane's `oneway` refers to the way's nodes, not to the flow of the cars.
    """
    for side in ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both"):
        kind = tags.get(side, "")
        if kind.startswith("opposite"):
            yield _BOTH
        elif kind not in ("no", "none", "separate") and (stated := _stated(tags, f"{side}:oneway")):
            yield stated
