"""The roads and places of an extract."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product
from typing import Any

import numpy as np

from roadsc.base.arrays import rows_in
from roadsc.base.geo import great_circle
from roadsc.base.types import Floats, Ints
from roadsc.city.graph import SIDE_ROAD, lengths, marked
from roadsc.city.readers.osm.extract import Extract
from roadsc.city.readers.osm.restrictions import turns_of
from roadsc.city.readers.osm.ways import kinds_of, open_ways
from roadsc.city.roads import Roads, Turn
from roadsc.city.rules import barriers
from roadsc.city.rules.access import Tags
from roadsc.city.rules.conditions import settled
from roadsc.city.rules.delays import junction_delays, node_delay
from roadsc.city.rules.profiles import CLASS_NUMBER

_SAME_PLACE = 1.0  # metres


def roads_of(extract: Extract, mode: str, *, ferries: bool = True) -> Roads:
    """An edge for each open direction between consecutive nodes; ways split at absent nodes."""
    ways, ids, notes = open_ways(extract, mode, ferries)
    osm_id, lonlat, ends, way, notes["ways"]["cut_at_absent_nodes"] = _segments(extract, ways, ids)
    segment, side = np.nonzero(ways["is_open"][way])
    tail, head, way = ends[side, segment], ends[1 - side, segment], way[segment]
    length = lengths(lonlat, *ends)[segment]
    road_class, flags = ways["road_class"][way], ways["flags"][way]

    nodes, tags = _marked_nodes(extract, osm_id)
    kinds, kind = kinds_of(tags)
    waits = np.zeros((len(osm_id), 2))
    waits[nodes] = np.reshape([node_delay(tags, mode) for tags in kinds], (-1, 2))[kind]
    turning = junction_delays(tail, head, road_class, flags & SIDE_ROAD == 0, mode)
    delays = np.where(road_class == CLASS_NUMBER["ferry"], 0, waits[head, side] + turning)
    seconds = length / ways["speed"][way, side] + delays
    roads = Roads(lonlat, osm_id, tail, head, length, seconds, road_class, notes, flags)

    named = [m.ref for relation in extract.restrictions.values() for m in relation.members]
    ruled = ways[np.isin(ways["id"], named)]
    directions = dict(zip(ruled["id"].tolist(), map(tuple, ruled["is_open"].tolist()), strict=True))
    by_id, outcomes = turns_of(extract, mode, directions)
    turns = [t._replace(nodes=tuple(np.searchsorted(osm_id, t.nodes).tolist())) for t in by_id]
    stops = np.array([barriers.stops(settled(tags, mode).tags, mode) for tags in kinds], bool)[kind]
    for_buses = np.array([barriers.lets_buses_through(tags) for tags in kinds], bool)[kind]
    for_buses |= marked(len(osm_id), head[ways["has_bus"][way]])[nodes]
    bus_gates = set(nodes[stops & for_buses].tolist())
    notes |= {
        "turn_restrictions": dict(outcomes),
        "barriers": {"closed": int(stops.sum()), "of_them_open_to_buses": len(bus_gates)},
    }
    turns += _blocked_turns(roads, bus_gates)
    return replace(roads, turns=turns, barriers=nodes[stops & ~for_buses])


def _segments(extract: Extract, ways: Any, ids: Ints) -> tuple[Ints, Floats, Ints, Ints, int]:
    """The nodes' ids and positions, each segment's two ends and way, and how many ways are cut."""
    way = np.repeat(np.arange(len(ways), dtype=np.int32), ways["size"])
    osm_id, node = np.unique(ids, return_inverse=True)
    lonlat = extract.locate(osm_id)
    present = ~np.isnan(lonlat[:, 0])[node]
    starts = np.flatnonzero(
        (way[:-1] == way[1:]) & present[:-1] & present[1:] & (ids[:-1] != ids[1:])
    )
    pairs = np.hstack([[starts, starts + 1], _across_180(lonlat, node, way)])
    used = marked(len(osm_id), node[pairs])
    ends = (np.cumsum(used, dtype=np.int32) - 1)[node[pairs]]
    return osm_id[used], lonlat[used], ends, way[pairs.min(axis=0)], len(np.unique(way[~present]))


def _across_180(lonlat: Floats, node: Ints, way: Ints) -> Ints:
    """Two rows of positions in `node`, the ways' nodes in turn: the steps over the 180th meridian.

    No way may cross it, so a road is mapped as two that end on either side at one latitude.
    A step belongs to the way that comes first, and runs in its direction.
    """
    changes = np.diff(way, prepend=-1, append=-1) != 0
    tips = np.flatnonzero((changes[:-1] | changes[1:]) & (np.abs(lonlat[:, 0]) > 179.99999)[node])
    points = dict(zip(tips.tolist(), lonlat[node[tips]], strict=True))
    steps = [
        (b, a) if changes[a] else (a, b)
        for a, b in combinations(points, 2)
        if points[a][0] * points[b][0] < 0 and great_circle(points[a], points[b]) < _SAME_PLACE
    ]
    return np.array(steps, np.int64).reshape(-1, 2).T


def _marked_nodes(extract: Extract, osm_id: Ints) -> tuple[Ints, list[Tags]]:
    """The barriers, signals and signs on the roads: their rows in `osm_id`, and their tags."""
    keys = np.sort(np.fromiter(extract.marked_nodes, np.int64))
    rows = rows_in(osm_id, keys)
    return rows[rows >= 0], [extract.marked_nodes[key] for key in keys[rows >= 0].tolist()]


def _blocked_turns(roads: Roads, bus_gates: set[int]) -> list[Turn]:
    """One cannot turn round at sea, and can do nothing else at a barrier that only buses pass.

    Such a barrier is kept out of the plain graph, on which the buses drive.
    """
    afloat = roads.road_class == CLASS_NUMBER["ferry"]
    count = len(roads.lonlat)
    ashore = marked(count, roads.tail[~afloat], roads.head[~afloat])
    nodes = sorted(
        {*np.flatnonzero(marked(count, roads.head[afloat]) & ~ashore).tolist(), *bus_gates}
    )
    near = roads.edges_at(np.array(nodes, np.int64))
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
