"""Bus routes from OpenStreetMap route relations."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import chain, groupby, pairwise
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
from roadsc.city.buses.search import filled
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
    reader = cache(lambda: _RelationMatcher(city, extract, road_ids))  # if there is any route
    routes: list[BusRoute] = []
    counts = Counter(too_few_stops=0, off_the_roads=0, split=0, stops_left_out=0)
    with step("Matching bus routes", len(extract.routes)) as advance:
        for key, relation in sorted(extract.routes.items()):
            lonlat, is_platform = stops_of(relation, extract)
            stops = each_stop_once(city.projection.forward(lonlat), is_platform)
            if len(stops) < 2:
                counts["too_few_stops"] += 1
            else:
                drives = reader().drives(relation, stops)
                routes += routes_of_drives(str(key), _name(relation.tags, key), drives)
                counts.update(tally(drives, len(stops)))
            advance(1)
    return routes, {"from": "OpenStreetMap", "read": len(extract.routes), **counts}


class _RelationMatcher:
    def __init__(self, city: City, extract: Extract, road_ids: Ints) -> None:
        self.city, self.extract, self.road_ids = city, extract, road_ids
        self.matcher, self.nearby = Matcher(city.graph, city.xy), Nearby(city.graph, city.xy)
        self.mapped = city.graph.osm_id[city.graph.osm_id >= road_ids[0]]  # added ids are lower

    def drives(self, relation: Relation, stops: Floats) -> list[Drive]:
        best: list[Drive] = []
        least = np.inf
        for waypoints in self._readings(ways_of(relation, self.extract), stops):
            drives = self.matcher.drives(waypoints)
            if (metres := self._metres_per_stop(drives)) < CLEARLY_SHORTER * least:
                best, least = drives, metres
        return best

    def _readings(self, ways: list[Stretch], stops: Floats) -> Iterator[list[Waypoint]]:
        """The likeliest first: ways as listed, ways as they connect, and stops as listed."""
        ids, gap = _end_to_end([way.nodes for way in ways])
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
        own = self._filled(ids, gap)[0]
        found = self.nearby.candidates(with_strays_moved(stops), STOP_REACH, own=own)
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
        ids, gap = _end_to_end(runs)
        points = chain.from_iterable(map(xy.__getitem__, ids.tolist()))
        line = Line(np.fromiter(points, float).reshape(-1, 2), gap)
        agreement = _agreement(runs, ways)
        if agreement < 0 or (not agreement and not ordered and _runs_against(line, stops)):
            ids, line = ids[::-1], Line(line.xy[::-1], gap[::-1].copy())
        nodes, origin = self._filled(ids, line.gap)
        stranded = (rows_in(self.road_ids, ids) >= 0)[origin] & (nodes < 0)
        drawn, in_graph = line.xy.take(origin, axis=0), self.city.xy.take(nodes, axis=0)
        line = Line(np.where(nodes[:, None] < 0, drawn, in_graph), line.gap[origin[:-1]])
        return OwnLine(line, nodes, stranded, self.nearby, trusted=trusted).waypoints(stops)

    def _filled(self, ids: Ints, gap: Bools) -> tuple[Ints, Ints]:
        return filled(self.city.graph, len(self.mapped), rows_in(self.mapped, ids), gap)

    def _metres_per_stop(self, drives: list[Drive]) -> float:
        if not drives:
            return np.inf
        metres = sum(Line(self.city.xy.take(drive.path, axis=0)).metres[-1] for drive in drives)
        return (metres + SPLIT * (len(drives) - 1)) / sum(len(drive.stops) - 1 for drive in drives)


def _end_to_end(runs: Pieces) -> tuple[Ints, Bools]:
    """The nodes of all the runs, and for each step whether it leads from one run to the next."""
    run = np.repeat(np.arange(len(runs)), np.array([len(run) for run in runs], np.int64))
    return np.fromiter(chain.from_iterable(runs), np.int64), np.diff(run) > 0


def _starts_right(waypoints: list[Waypoint]) -> bool:
    return bool(waypoints) and waypoints[0].stop == 0


def _agreement(runs: Pieces, ways: list[Stretch]) -> int:
    """Steps along one-way members, less steps against: below 0 the ways are listed backwards."""
    one_way = {
        pair for way in ways if way.direction for pair in pairwise(way.nodes[:: way.direction])
    }
    along = sum(sum(map(one_way.__contains__, pairwise(run))) for run in runs)
    return along - sum(sum(map(one_way.__contains__, pairwise(run[::-1]))) for run in runs)


def _runs_against(line: Line, stops: Floats) -> bool:
    """Whether nearly all stops are listed from the line's end to its start."""
    forward, backward = (line.place(order)[1].sum() for order in (stops, stops[::-1]))
    return bool(backward > forward and backward >= 0.8 * len(stops))


def _name(tags: Tags, key: int) -> str:
    ends = " - ".join(filter(None, (tags.get("from"), tags.get("to"))))
    return tags.get("name") or f"{tags.get('ref', '')} {ends}".strip() or f"route {key}"
