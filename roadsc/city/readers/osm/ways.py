"""The rules of the road, applied to the ways of an extract: once for each set of tags."""

from array import array
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from roadsc.base.arrays import rows_in
from roadsc.base.types import Ints
from roadsc.city.graph import NO_STOPPING, SIDE_ROAD
from roadsc.city.readers.osm.extract import Extract, Way
from roadsc.city.readers.osm.ferries import timed_speeds, ways_with_ferries
from roadsc.city.rules import countries, profiles
from roadsc.city.rules.access import Tags
from roadsc.city.rules.conditions import settled
from roadsc.city.rules.profiles import CLASS_NUMBER, UNKNOWN_CLASS
from roadsc.city.rules.speeds import FERRY_KMH, Speeds

_WAY = np.dtype(
    [
        ("id", np.int64),
        ("size", np.int64),
        ("road_class", np.uint8),
        ("flags", np.uint8),
        ("flags_with_bus", np.uint8),
        ("has_bus", bool),
        ("is_open", bool, 2),  # along the way's nodes, and against them
        ("speed", float, 2),
    ]
)


def kinds_of(tags: Sequence[Tags]) -> tuple[list[Tags], Ints]:
    """The distinct objects among `tags`, in order, and which of them each one is."""
    kinds = {id(item): item for item in tags}
    number = {key: k for k, key in enumerate(kinds)}
    return list(kinds.values()), np.array([number[id(item)] for item in tags], np.int64)


def open_ways(extract: Extract, mode: str, ferries: bool) -> tuple[Any, Ints, dict[str, Any]]:
    """A row of `_WAY` for each open way, by id; the ids of all their nodes in turn; and notes."""
    mapped = ways_with_ferries(extract)
    by_country = _open_to_walkers(extract, mapped) if mode == "walk" else {}
    mapped |= by_country
    keys = sorted(key for key, way in mapped.items() if len(way.nodes) > 1)
    kinds, kind = kinds_of([mapped[key].tags for key in keys])
    rules, rows = _Rules(mode, ferries), np.zeros(len(kinds), _WAY)
    for tags, count, row in zip(kinds, np.bincount(kind).tolist(), rows, strict=True):
        rules.apply(tags, count, row)
    ways = rows[kind]
    ways["id"] = keys
    ways = ways[ways["is_open"].any(axis=1)]

    nodes, refs = [mapped[key].nodes for key in ways["id"].tolist()], array("q")
    for some in nodes:
        refs.extend(some)
    ways["size"] = list(map(len, nodes))
    bus_ways = [m.ref for route in extract.routes.values() for m in route.members if m.type == "w"]
    ways["has_bus"] = np.isin(ways["id"], bus_ways)
    ways["flags"] = np.where(ways["has_bus"], ways["flags_with_bus"], ways["flags"])
    timed = timed_speeds(extract, mapped)
    at = rows_in(ways["id"], np.fromiter(timed, np.int64))
    ways["speed"][at[at >= 0]] = np.fromiter(timed.values(), float)[at >= 0, None]

    counts = {
        "open": len(ways),
        "one_way": int((~ways["is_open"].all(axis=1)).sum()),
        "side_roads": int((ways["flags"] & SIDE_ROAD > 0).sum()),
        **{
            f"dropped_for_{why}": rules.closed[why]
            for why in ("class", "access", "size", "direction")
        },
        **rules.conditions,
        "unreadable_oneway": dict(rules.odd_oneway.most_common(10)),
    }
    if mode == "walk":
        counts["opened_by_country"] = len(by_country)
    rules.boats["without_duration"] = rules.boats["open"] - int((at >= 0).sum())
    notes: dict[str, Any] = {"ways": counts, "speeds": rules.speeds.report()}
    notes |= {"ferries": dict(rules.boats), "warnings": _doubts(extract, rules.odd_oneway)}
    return ways, np.frombuffer(refs, np.int64), notes


class _Rules:
    """Applies the rules of one mode, and counts the ways that each has concerned."""

    def __init__(self, mode: str, ferries: bool) -> None:
        self.mode, self.ferries, self.speeds = mode, ferries, Speeds(mode)
        self.closed, self.odd_oneway = Counter[str](), Counter[str]()
        self.boats = Counter(open=0, without_duration=0, left_out=0)
        self.conditions = Counter(conditional_applied=0, conditional_not_applied=0)

    def apply(self, tags: Tags, ways: int, row: Any) -> None:
        """Fill in what the tags of so many ways say. The row of closed ways stays blank."""
        if (name := profiles.way_class(tags)) is None:
            return
        tags, applied, left = settled(tags, self.mode)
        self.conditions["conditional_applied"] += ways * applied
        self.conditions["conditional_not_applied"] += ways * left
        if reason := profiles.why_closed(tags, self.mode):
            self.closed[reason] += ways
            return
        if name != "ferry":
            row["speed"] = self.speeds.of(tags, ways)
        elif self.ferries:
            row["speed"] = FERRY_KMH[tags["route"]] / 3.6
            self.boats["open"] += ways
        else:
            self.boats["left_out"] += ways
            return
        if tags.get("oneway", "no").strip().lower() not in profiles.ONEWAY:
            self.odd_oneway[tags["oneway"][:40]] += ways
        row["road_class"] = CLASS_NUMBER.get(name, UNKNOWN_CLASS)
        row["is_open"] = profiles.directions(tags, self.mode)
        for column, has_bus in (("flags", False), ("flags_with_bus", True)):
            is_side_road = profiles.is_side_road(tags, self.mode, bus_route=has_bus)
            row[column] = NO_STOPPING * (not profiles.can_stop(tags)) | SIDE_ROAD * is_side_road


def _open_to_walkers(extract: Extract, ways: dict[int, Way]) -> dict[int, Way]:
    """The cycleways and bridleways that their country opens to walkers, tagged so."""
    keys = [key for key, way in ways.items() if countries.depends_on_country(way.tags)]
    lonlat = np.reshape([extract.centre("w", key) for key in keys], (-1, 2))
    allowed = countries.walkers_allowed([ways[key].tags for key in keys], lonlat)
    return {
        key: Way({**ways[key].tags, "foot": "yes"}, ways[key].nodes)
        for key in compress(keys, allowed)
    }


def _doubts(extract: Extract, odd_oneway: Counter[str]) -> list[str]:
    doubts = []
    if twice := [key for key in extract.in_doubt if profiles.way_class(extract.ways[key].tags)]:
        doubts.append(
            f"{len(twice):,} roads, such as way {min(twice)}, come twice with different tags and "
            "no version that tells which is newer. The tags were merged: leave the older file out."
        )
    if odd_oneway:
        doubts.append(
            f"{odd_oneway.total():,} roads have a oneway tag that could not be read, such as "
            f"{odd_oneway.most_common(1)[0][0]!r}. It was ignored: write yes, no or -1."
        )
    return doubts
