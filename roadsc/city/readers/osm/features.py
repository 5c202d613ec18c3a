"""The roads and places of an extract."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, compress, product
from typing import Any

import numpy as np

from roadsc.base.geo import great_circle
from roadsc.base.types import Floats, Ints
from roadsc.city.graph import NO_STOPPING, SIDE_ROAD
from roadsc.city.readers.osm.extract import Extract, Way
from roadsc.city.readers.osm.ferries import timed_speeds, ways_with_ferries
from roadsc.city.readers.osm.restrictions import turns_of
from roadsc.city.roads import Roads, Turn
from roadsc.city.rules import barriers, countries, profiles
from roadsc.city.rules.access import Tags
from roadsc.city.rules.conditions import settled
from roadsc.city.rules.delays import junction_delays, node_delay
from roadsc.city.rules.profiles import CLASS_NUMBER, UNKNOWN_CLASS
from roadsc.city.rules.speeds import FERRY_KMH, Speeds

_SAME_PLACE = 1.0  # metres
_WAY = np.dtype(
    [
        ("id", np.int64),
        ("size", np.int64),
        ("road_class", np.uint8),
        ("flags", np.uint8),
        ("has_bus", bool),
        ("is_open", bool, 2),  # along the way's nodes, and against them
        ("speed", float, 2),
    ]
)


def roads_of(extract: Extract, mode: str, *, ferries: bool = True) -> Roads:
    """An edge for each open direction between consecutive nodes; ways split at absent nodes."""
    ways, ids, notes = _open_ways(extract, mode, ferries)
    way = np.repeat(np.arange(len(ways)), ways["size"])
    points = extract.locate(ids)
    present = ~np.isnan(points[:, 0])
    notes["ways"]["cut_at_absent_nodes"] = len(np.unique(way[~present]))
    starts = np.flatnonzero(
        (way[:-1] == way[1:]) & present[:-1] & present[1:] & (ids[:-1] != ids[1:])
    )
    pairs = np.hstack([[starts, starts + 1], _across_180(points, way)])
    osm_id, ends = np.unique(ids[pairs], return_inverse=True)
    ends, owner = ends.reshape(2, -1), way[pairs.min(axis=0)]
    segment, side = np.nonzero(ways["is_open"][owner])
    tail, head, edge_way = ends[side, segment], ends[1 - side, segment], owner[segment]
    length = great_circle(*points[pairs])[segment]
    road_class, flags = ways["road_class"][edge_way], ways["flags"][edge_way]

    marked = _marked_nodes(extract, osm_id)
    waits = np.zeros((len(osm_id), 2))
    for node, tags in marked.items():
        waits[node] = node_delay(tags, mode)
    turning = junction_delays(tail, head, road_class, flags & SIDE_ROAD == 0, mode)
    delays = np.where(road_class == CLASS_NUMBER["ferry"], 0, waits[head, side] + turning)
    seconds = length / ways["speed"][edge_way, side] + delays
    lonlat = extract.locate(osm_id)
    roads = Roads(lonlat, osm_id, tail, head, length, seconds, road_class, notes, flags)

    directions = dict(zip(ways["id"].tolist(), map(tuple, ways["is_open"].tolist()), strict=True))
    by_id, outcomes = turns_of(extract, mode, directions)
    turns = [t._replace(nodes=tuple(np.searchsorted(osm_id, t.nodes).tolist())) for t in by_id]
    stopping = [
        node for node, tags in marked.items() if barriers.stops(settled(tags, mode).tags, mode)
    ]
    with_bus = set(head[ways["has_bus"][edge_way]].tolist())
    bus_gates = {n for n in stopping if n in with_bus or barriers.lets_buses_through(marked[n])}
    notes |= {
        "turn_restrictions": dict(outcomes),
        "barriers": {"closed": len(stopping), "of_them_open_to_buses": len(bus_gates)},
    }
    return replace(
        roads,
        turns=turns + _blocked_turns(roads, bus_gates),
        barriers=np.array([node for node in stopping if node not in bus_gates], np.int64),
    )


def _across_180(points: Floats, way: Ints) -> Ints:
    """Two rows of positions in `points`, for the steps over the 180th meridian.

    No way may cross it, so a road is mapped as two that end on either side at one latitude.
    A step belongs to the way that comes first, and runs in its direction.
    """
    changes = np.diff(way, prepend=-1, append=-1) != 0
    tips = np.flatnonzero((changes[:-1] | changes[1:]) & (np.abs(points[:, 0]) > 179.99999))
    steps = [
        (b, a) if changes[a] else (a, b)
        for a, b in combinations(tips.tolist(), 2)
        if points[a, 0] * points[b, 0] < 0 and great_circle(points[a], points[b]) < _SAME_PLACE
    ]
    return np.array(steps, np.int64).reshape(-1, 2).T


def _open_to_walkers(extract: Extract, ways: dict[int, Way]) -> dict[int, Way]:
    """The cycleways and bridleways that their country opens to walkers, tagged so."""
    keys = [key for key, way in ways.items() if countries.depends_on_country(way.tags)]
    lonlat = np.reshape([extract.centre("w", key) for key in keys], (-1, 2))
    allowed = countries.walkers_allowed([ways[key].tags for key in keys], lonlat)
    return {
        key: Way({**ways[key].tags, "foot": "yes"}, ways[key].nodes)
        for key in compress(keys, allowed)
    }


def _open_ways(extract: Extract, mode: str, ferries: bool) -> tuple[Any, Ints, dict[str, Any]]:
    """A row of `_WAY` for each open way, the ids of all their nodes in turn, and notes."""
    bus_ways = {m.ref for route in extract.routes.values() for m in route.members if m.type == "w"}
    speeds, closed, odd_oneway = Speeds(mode), Counter[str](), Counter[str]()
    boats = Counter(open=0, without_duration=0, left_out=0)
    refs, rows = array("q"), []
    mapped = ways_with_ferries(extract)
    by_country = _open_to_walkers(extract, mapped) if mode == "walk" else {}
    mapped |= by_country
    timed = timed_speeds(extract, mapped)
    conditions = Counter(conditional_applied=0, conditional_not_applied=0)
    for key, (tags, nodes) in sorted(mapped.items()):
        if (name := profiles.way_class(tags)) is None or len(nodes) < 2:
            continue
        tags, applied, left = settled(tags, mode)
        conditions.update(conditional_applied=int(applied), conditional_not_applied=int(left))
        if reason := profiles.why_closed(tags, mode):
            closed[reason] += 1
            continue
        if name != "ferry":
            speed = speeds.of(tags)
        elif ferries:
            speed = (timed.get(key, FERRY_KMH[tags["route"]] / 3.6),) * 2
            boats.update(open=1, without_duration=key not in timed)
        else:
            boats["left_out"] += 1
            continue
        if tags.get("oneway", "no").strip().lower() not in profiles.ONEWAY:
            odd_oneway[tags["oneway"][:40]] += 1
        refs.extend(nodes)
        has_bus = key in bus_ways
        flags = NO_STOPPING * (not profiles.can_stop(tags))
        flags |= SIDE_ROAD * profiles.is_side_road(tags, mode, bus_route=has_bus)
        number = CLASS_NUMBER.get(name, UNKNOWN_CLASS)
        rows.append(
            (key, len(nodes), number, flags, has_bus, profiles.directions(tags, mode), speed)
        )
    ways = np.array(rows, _WAY)
    counts = {
        "open": len(ways),
        "one_way": int((~ways["is_open"].all(axis=1)).sum()),
        "side_roads": int((ways["flags"] & SIDE_ROAD > 0).sum()),
        **{f"dropped_for_{why}": closed[why] for why in ("class", "access", "size", "direction")},
        **conditions,
        "unreadable_oneway": dict(odd_oneway.most_common(10)),
    }
    if mode == "walk":
        counts["opened_by_country"] = len(by_country)
    notes: dict[str, Any] = {"ways": counts, "speeds": speeds.report(), "ferries": dict(boats)}
    notes["warnings"] = _doubts(extract, odd_oneway)
    return ways, np.frombuffer(refs, np.int64), notes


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


def _marked_nodes(extract: Extract, osm_id: Ints) -> dict[int, Tags]:
    """The tags of the barriers, signals and signs on the roads, by their row in `osm_id`."""
    keys = np.array(list(extract.marked_nodes), np.int64)
    found, rows, _ = np.intersect1d(osm_id, keys, assume_unique=True, return_indices=True)
    return {int(row): extract.marked_nodes[int(key)] for row, key in zip(rows, found, strict=True)}


def _blocked_turns(roads: Roads, bus_gates: set[int]) -> list[Turn]:
    """One cannot turn round at sea, and can do nothing else at a barrier that only buses pass.

    Such a barrier is kept out of the plain graph, on which the buses drive.
    """
    afloat = roads.road_class == CLASS_NUMBER["ferry"]
    ashore = np.concatenate([roads.tail[~afloat], roads.head[~afloat]])
    at_sea = set(np.setdiff1d(roads.head[afloat], ashore).tolist())
    nodes = sorted(at_sea | bus_gates)
    near = np.isin(roads.tail, nodes) | np.isin(roads.head, nodes)
    before, after = defaultdict(set), defaultdict(set)
    for a, b in zip(roads.tail[near].tolist(), roads.head[near].tolist(), strict=True):
        after[a].add(b)
        before[b].add(a)
    return [
        Turn((a, node, b), "blocked")
        for node in nodes
        for a, b in product(sorted(before[node]), sorted(after[node]))
        if (a != b if node in bus_gates else a == b)
    ]


def places_of(extract: Extract) -> Iterator[tuple[Floats, str, str]]:
    """The position, name and kind of each place: nodes, then ways, then relations, by id."""
    tagged: dict[str, dict[int, Tags]] = {
        "n": extract.place_nodes,
        "w": {key: way.tags for key, way in extract.ways.items()},
        "r": {key: relation.tags for key, relation in extract.place_relations.items()},
    }
    for element, items in tagged.items():
        for key, tags in sorted(items.items()):
            if kind := extract.wanted.kind(tags):
                point = extract.centre(element, key)
                if not np.isnan(point[0]):
                    yield point, tags.get("name", ""), kind
