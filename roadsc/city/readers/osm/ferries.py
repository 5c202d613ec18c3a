"""Ferries and shuttle trains, which may be mapped as one way or as a relation of several."""

import math
from collections import Counter

from roadsc.base.geo import great_circle
from roadsc.city.readers.osm.extract import Extract, Relation, Way
from roadsc.city.rules.profiles import FERRY_ROUTES, way_class
from roadsc.city.rules.speeds import parse_duration


def ways_with_ferries(extract: Extract) -> dict[int, Way]:
    """All ways. The legs of a ferry relation get the tags that they lack from it."""
    ways = dict(extract.ways)
    lines = Counter(key for relation in extract.ferries.values() for key in set(_legs(relation)))
    for _, relation in sorted(extract.ferries.items()):
        shared = {key: value for key, value in relation.tags.items() if key != "duration"}
        for key in _legs(relation):
            tags, nodes = ways.get(key, Way({}, ()))
            is_bare = way_class(tags) is None and nodes[:1] != nodes[-1:]  # a ring is a terminal
            # Where lines share a way, the tags of one need not hold for the others.
            if is_bare or (way_class(tags) == "ferry" and lines[key] == 1):
                ways[key] = Way({**shared, **tags}, nodes)
    return ways


def timed_speeds(extract: Extract, ways: dict[int, Way]) -> dict[int, float]:
    """Metres per second on the ferry ways that have a `duration`, or whose relation has one."""
    afloat = {key: way for key, way in ways.items() if way.tags.get("route") in FERRY_ROUTES}
    metres = {}
    for key, way in afloat.items():
        points = extract.locate(way.nodes)
        metres[key] = float(great_circle(points[:-1], points[1:]).sum())  # NaN if it is clipped
    crossings = [([key], way.tags) for key, way in afloat.items()]
    for _, relation in sorted(extract.ferries.items()):
        legs = [key for key in _legs(relation) if key in afloat or key not in ways]
        crossings.append((legs, relation.tags))
    speeds: dict[int, float] = {}
    for legs, tags in crossings:
        # What is left of the duration, after the legs that are timed already, goes to the rest.
        seconds = parse_duration(tags.get("duration", "")) or 0.0
        seconds -= sum(metres[key] / speeds[key] for key in legs if key in speeds)
        rest = [key for key in legs if key not in speeds]
        length = sum(metres.get(key, math.nan) for key in rest)
        if seconds >= 1 and length > 0:
            speeds |= dict.fromkeys(rest, length / seconds)
    return speeds


def _legs(relation: Relation) -> list[int]:
    """The member ways other than platforms and terminals."""
    roles = ("", "forward", "backward", "route")
    return [m.ref for m in relation.members if m.type == "w" and m.role in roles]
