"""Bus routes from OpenStreetMap route relations."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from roadsc.base.arrays import rows_in
from roadsc.base.progress import step
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.buses.chain import Pieces, Point, Stretch, chain_as_listed, chain_by_walking
from roadsc.city.buses.drives import routes_of_drives, tally
from roadsc.city.buses.line import Line
from roadsc.city.buses.match import STOP_REACH, Drive, Matcher, Waypoint
from roadsc.city.buses.members import each_stop_once, stops_of, ways_of, with_strays_moved
from roadsc.city.buses.nearby import Nearby
from roadsc.city.buses.own_line import OwnLine
from roadsc.city.buses.route import BusRoute
from roadsc.city.model import City
from roadsc.city.readers.osm.extract import Extract, Relation
from roadsc.city.rules.access import Tags

# Where the listed ways have gaps, a later reading replaces an earlier if it drives under this
# share of its distance per stop. Each split of a route counts as SPLIT metres.
CLEARLY_SHORTER = 0.85
SPLIT = 2_000.0


def routes_of_relations(
    city: City, extract: Extract, road_ids: Ints
) -> tuple[list[BusRoute], dict[str, Any]]:
    """The routes and their notes. `road_ids` are the sorted nodes of open roads, kept or not."""
    reader = _RelationMatcher(city, extract, road_ids)
    routes: list[BusRoute] = []
    counts = Counter(too_few_stops=0, off_the_roads=0, split=0, stops_left_out=0)
    with step("Matching bus routes", len(extract.routes)) as advance:
        for key, relation in sorted(extract.routes.items()):
            lonlat, is_platform = stops_of(relation, extract)
            stops = each_stop_once(city.projection.forward(lonlat), is_platform)
            if len(stops) < 2:
                counts["too_few_stops"] += 1
            else:
                drives = reader.drives(relation, stops)
                routes += routes_of_drives(str(key), _name(relation.tags, key), drives)
                counts.update(tally(drives, len(stops)))
            advance(1)
    return routes, {"from": "OpenStreetMap", "read": len(extract.routes), **counts}


class _RelationMatcher:
    def __init__(self, city: City, extract: Extract, road_ids: Ints) -> None:
        self.city, self.extract, self.road_ids = city, extract, road_ids
        self.matcher, self.nearby = Matcher(city.graph, city.xy), Nearby(city.graph, city.xy)
        self.mapped = city.graph.osm_id[np.isin(city.graph.osm_id, road_ids)]
        self.between = cache(self._between)

    def drives(self, relation: Relation, stops: Floats) -> list[Drive]:
        best: list[Drive] = []
        for waypoints in self._readings(ways_of(relation, self.extract), stops):
            drives = self.matcher.drives(waypoints)
            if self._metres_per_stop(drives) < CLEARLY_SHORTER * self._metres_per_stop(best):
                best = drives
        return best

    def _readings(self, ways: list[Stretch], stops: Floats) -> Iterator[list[Waypoint]]:
        """The likeliest first: ways as listed, ways as they connect, and stops as listed."""
        ids = np.unique(np.array([node for way in ways for node in way.nodes], np.int64))
        lonlat = self.extract.locate(ids)
        present = ~np.isnan(lonlat[:, 0])
        points = self.city.projection.forward(lonlat[present]).tolist()
        xy: dict[int, Point] = dict(zip(ids[present].tolist(), points, strict=True))
        listed = chain_as_listed(ways, xy)
        along = self._along(listed, ways, xy, stops, ordered=len(ways) > 1, trusted=True)
        if len(listed) == 1 and sum(waypoint.stop is not None for waypoint in along) > 1:
            yield along
            return
        walked = chain_by_walking(ways, xy, tuple(stops[0]))
        other = self._along(walked, ways, xy, stops, ordered=False, trusted=len(walked) == 1)
        unordered = len(walked) < len(listed) and (
            len(listed) > max(2, len(ways) / 4) or _starts_right(other) > _starts_right(along)
        )
        yield from (other, along) if unordered else (along, other)
        own = [self._filled(rows_in(self.mapped, np.array(way.nodes)))[0] for way in ways]
        found = self.nearby.candidates(
            with_strays_moved(stops), STOP_REACH, own=np.concatenate([[-1], *own])
        )
        yield [Waypoint(options, k) for k, options in enumerate(found) if options]

    def _along(
        self,
        pieces: Pieces,
        ways: list[Stretch],
        xy: dict[int, Point],
        stops: Floats,
        *,
        ordered: bool,
        trusted: bool,
    ) -> list[Waypoint]:
        runs = [list(run) for piece in pieces for ok, run in groupby(piece, xy.__contains__) if ok]
        runs = [run for run in runs if len(run) > 1]
        if not runs:
            return []
        ids = np.concatenate(runs)
        gap = np.zeros(len(ids) - 1, bool)
        gap[np.cumsum([len(run) for run in runs])[:-1] - 1] = True
        line = Line(np.array([xy[node] for node in ids.tolist()]), gap)
        agreement = _agreement(runs, ways)
        if agreement < 0 or (not agreement and not ordered and _runs_against(line, stops)):
            ids, line = ids[::-1], Line(line.xy[::-1], gap[::-1])
        nodes, origin = self._filled(rows_in(self.mapped, ids), line.gap)
        stranded = (rows_in(self.road_ids, ids) >= 0)[origin] & (nodes < 0)
        points = np.where(nodes[:, None] < 0, line.xy[origin], self.city.xy[nodes])
        line = Line(points, line.gap[origin[:-1]])
        return OwnLine(line, nodes, stranded, self.nearby, trusted=trusted).waypoints(stops)

    def _filled(self, nodes: Ints, gap: Bools | None = None) -> tuple[Ints, Ints]:
        """The nodes with those that the graph has between them, and which of them each follows."""
        filled, origin = [], []
        for k, (a, b) in enumerate(pairwise([*nodes.tolist(), -1])):
            joined = min(a, b) >= 0 and (gap is None or not gap[k])
            added = self.between(a).get(b, ()) if joined else ()
            filled += [a, *added]
            origin += [k] * (1 + len(added))
        return np.array(filled), np.array(origin)

    def _between(self, start: int) -> dict[int, list[int]]:
        """For each mapped node that follows `start`, the added nodes on the way to it."""
        first_edge, head = self.matcher.first_edge, self.matcher.head
        found = {}
        for edge in range(first_edge[start], first_edge[start + 1]):
            chain = [start, head[edge]]
            while chain[-1] >= len(self.mapped):  # added nodes come last
                onward = head[first_edge[chain[-1]] : first_edge[chain[-1] + 1]]
                chain.append(next((node for node in onward if node != chain[-2]), -1))
            found[chain[-1]] = chain[1:-1]
        return found

    def _metres_per_stop(self, drives: list[Drive]) -> float:
        if not drives:
            return np.inf
        metres = sum(Line(self.city.xy[drive.path]).metres[-1] for drive in drives)
        return (metres + SPLIT * (len(drives) - 1)) / sum(len(drive.stops) - 1 for drive in drives)


def _starts_right(waypoints: list[Waypoint]) -> bool:
    return bool(waypoints) and waypoints[0].stop == 0


def _agreement(runs: Pieces, ways: list[Stretch]) -> int:
    """Steps along one-way members, less steps against: below 0 the ways are listed backwards."""
    one_way = {
        pair for way in ways if way.direction for pair in pairwise(way.nodes[:: way.direction])
    }
    return sum(((a, b) in one_way) - ((b, a) in one_way) for run in runs for a, b in pairwise(run))


def _runs_against(line: Line, stops: Floats) -> bool:
    """Whether nearly all stops are listed from the line's end to its start."""
    forward, backward = (line.place(order)[1].sum() for order in (stops, stops[::-1]))
    return bool(backward > forward and backward >= 0.8 * len(stops))


def _name(tags: Tags, key: int) -> str:
    ends = " - ".join(filter(None, (tags.get("from"), tags.get("to"))))
    return tags.get("name") or f"{tags.get('ref', '')} {ends}".strip() or f"route {key}"
