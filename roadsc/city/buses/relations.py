"""Bus routes from OpenStreetMap route relations."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from roadsc.base.arrays import rows_in
from roadsc.base.progress import step
from roadsc.base.types import Floats, Ints
from roadsc.city.buses.chain import Chain, chain_as_listed
from roadsc.city.buses.line import Line, length_of
from roadsc.city.buses.match import STOP_REACH, Drive, Matcher, Waypoint, routes_of_drives, tally
from roadsc.city.buses.members import (
    Ways,
    each_stop_once,
    stops_and_ways,
    stops_of,
    with_strays_moved,
)
from roadsc.city.buses.nearby import Nearby
from roadsc.city.buses.own_line import OwnLine
from roadsc.city.buses.route import BusRoute
from roadsc.city.buses.search import filled
from roadsc.city.buses.walk import chain_by_walking
from roadsc.city.model import City
from roadsc.city.readers.osm.extract import Extract
from roadsc.city.rules.access import Tags

# Where the listed ways have gaps, a later reading replaces an earlier if it drives under this
# share of its distance per stop. Each split of a route counts as SPLIT metres.
CLEARLY_SHORTER = 0.85
SPLIT = 2_000.0


def routes_of_relations(
    city: City, extract: Extract, road_ids: Ints
) -> tuple[list[BusRoute], dict[str, Any]]:
    """The routes and their notes. `road_ids` are the sorted nodes of open roads, kept or not."""
    reader = cache(lambda: _RelationMatcher(city, road_ids))  # if there is any route
    routes: list[BusRoute] = []
    counts = Counter(too_few_stops=0, off_the_roads=0, split=0, stops_left_out=0)
    with step("Matching bus routes", len(extract.routes)) as advance:
        for key, relation in sorted(extract.routes.items()):
            listed_stops, ways = stops_and_ways(relation, extract)
            lonlat, is_platform = stops_of(listed_stops, extract)
            stops = each_stop_once(city.projection.forward(lonlat), is_platform)
            if len(stops) < 2:
                counts["too_few_stops"] += 1
            else:
                drives = reader().drives(Ways(ways, extract, city.projection), stops)
                routes += routes_of_drives(str(key), _name(relation.tags, key), drives)
                counts.update(tally(drives, len(stops)))
            advance(1)
    return routes, {"from": "OpenStreetMap", "read": len(extract.routes), **counts}


class _RelationMatcher:
    def __init__(self, city: City, road_ids: Ints) -> None:
        self.city, self.road_ids = city, road_ids
        self.matcher, self.nearby = Matcher(city.graph, city.xy), Nearby(city.graph, city.xy)
        self.mapped = city.graph.osm_id[city.graph.osm_id >= road_ids[0]]  # added ids are lower

    def drives(self, ways: Ways, stops: Floats) -> list[Drive]:
        best: list[Drive] = []
        least = np.inf
        for waypoints in self._readings(ways, stops):
            drives = self.matcher.drives(waypoints)
            if (metres := self._metres_per_stop(drives)) < CLEARLY_SHORTER * least:
                best, least = drives, metres
        return best

    def _readings(self, ways: Ways, stops: Floats) -> Iterator[list[Waypoint]]:
        """The likeliest first: ways as listed, ways as they connect, and stops as listed."""
        in_graph, is_road = rows_in(self.mapped, ways.ids), rows_in(self.road_ids, ways.ids) >= 0

        def fill(chain: Chain) -> tuple[Ints, Ints]:
            return filled(self.city.graph, len(self.mapped), in_graph[chain.nodes], chain.gap)

        def follow(chain: Chain, *, ordered: bool, trusted: bool) -> list[Waypoint]:
            chain = chain.among(ways.present)
            if not chain.pieces:
                return []
            agreement = ways.agreement(chain)
            if agreement < 0 or (
                not agreement and not ordered and _runs_against(chain, ways, stops)
            ):
                chain = Chain(chain.nodes[::-1], chain.gap[::-1].copy())
            nodes, origin = fill(chain)
            xy, off_graph = self.city.xy.take(nodes, axis=0), nodes < 0
            xy[off_graph] = ways.xy[chain.nodes[origin[off_graph]]]
            line, stranded = (
                Line(xy, chain.gap[origin[:-1]]),
                is_road[chain.nodes[origin]] & off_graph,
            )
            return OwnLine(line, nodes, stranded, self.nearby, trusted=trusted).waypoints(stops)

        listed = chain_as_listed(ways.listed, ways.xy)
        along = follow(listed, ordered=len(ways.listed) > 1, trusted=True)
        if listed.pieces == 1 and sum(waypoint.stop is not None for waypoint in along) > 1:
            yield along
            return
        walked = chain_by_walking(ways, stops[0])
        other = follow(walked, ordered=False, trusted=walked.pieces == 1)
        is_broken = listed.pieces > max(2, len(ways.listed) / 4)
        unordered = walked.pieces < listed.pieces and (
            is_broken or _starts_right(other) > _starts_right(along)
        )
        yield from (other, along) if unordered else (along, other)
        own = fill(ways.end_to_end)[0]
        found = self.nearby.candidates(with_strays_moved(stops), STOP_REACH, own=own)
        yield [Waypoint(options, k) for k, options in enumerate(found) if options]

    def _metres_per_stop(self, drives: list[Drive]) -> float:
        if not drives:
            return np.inf
        metres = sum(length_of(self.city.xy.take(drive.path, axis=0)) for drive in drives)
        return (metres + SPLIT * (len(drives) - 1)) / sum(len(drive.stops) - 1 for drive in drives)


def _starts_right(waypoints: list[Waypoint]) -> bool:
    return bool(waypoints) and waypoints[0].stop == 0


def _runs_against(chain: Chain, ways: Ways, stops: Floats) -> bool:
    """Whether nearly all stops are listed from the line's end to its start."""
    line = Line(ways.xy[chain.nodes], chain.gap)
    forward, backward = (line.place(order)[1].sum() for order in (stops, stops[::-1]))
    return bool(backward > forward and backward >= 0.8 * len(stops))


def _name(tags: Tags, key: int) -> str:
    ends = " - ".join(filter(None, (tags.get("from"), tags.get("to"))))
    return tags.get("name") or f"{tags.get('ref', '')} {ends}".strip() or f"route {key}"
