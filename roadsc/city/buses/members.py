"""The stops and the ways among a route relation's members."""

from array import array
from functools import cached_property, lru_cache
from itertools import compress, pairwise

import numpy as np

from roadsc.base.arrays import rows_in, runs
from roadsc.base.geo import Projection
from roadsc.base.types import Floats, Ints
from roadsc.city.buses.chain import Chain, Stretch
from roadsc.city.graph import marked
from roadsc.city.readers.osm.extract import Extract, Member, Relation
from roadsc.city.rules.profiles import bus_direction

# Metres within which a platform and a stop position are one stop.
LISTED_TOGETHER = 100.0
LISTED_APART = 50.0
STRAY = 4.0  # a stop is listed wrongly if moving it saves this many typical legs
_MOST_STOPS_MOVED_AMONG = 300
_PLATFORM_KEYS = ("public_transport", "highway", "railway")
_BY_ROLE = {"forward": 1, "backward": -1}
_NOT_SERVED = ("suspend", "inactive", "disused", "alternat", "closed")


class Ways:
    """The ways driven, as listed, without those that lie wholly outside the extract.

    Their nodes are numbered in the order of their `ids`. `xy` is NaN for those that are absent.
    """

    def __init__(self, members: list[Member], extract: Extract, projection: Projection) -> None:
        refs, sizes, directions = array("q"), [], []
        for member in members:
            way = extract.ways.get(member.ref)
            if way and len(set(way.nodes)) > 1:
                refs.extend(way.nodes)
                sizes.append(len(way.nodes))
                directions.append(_BY_ROLE.get(member.role) or _direction(tuple(way.tags.items())))
        self.ids, nodes = np.unique(np.frombuffer(refs, np.int64), return_inverse=True)
        self.xy = projection.forward(extract.locate(self.ids))
        self.present = ~np.isnan(self.xy[:, 0])
        owner = np.repeat(np.arange(len(sizes)), np.array(sizes, np.int64))
        inside = marked(len(sizes), owner[self.present[nodes]])
        listed, spans = nodes.tolist(), pairwise(np.cumsum([0, *sizes]).tolist())
        rows = compress(zip(spans, directions, strict=True), inside)
        self.listed = [Stretch(listed[start:end], direction) for (start, end), direction in rows]
        nodes, owner = nodes[inside[owner]], owner[inside[owner]]
        self.end_to_end = Chain(nodes, np.diff(owner) > 0)
        self._direction = np.array(directions, np.int64)[owner[:-1]]

    @cached_property
    def segments(self) -> tuple[Ints, Ints, Ints]:
        """The two ends of each step along a way, and the way's direction."""
        nodes, gap = self.end_to_end
        return nodes[:-1][~gap], nodes[1:][~gap], self._direction[~gap]

    def agreement(self, chain: Chain) -> int:
        """Steps along one-way members, less steps against: below 0 the chain runs backwards."""
        (a, b, direction), count = self.segments, len(self.ids)
        one_way = np.sort(np.r_[(a * count + b)[direction > 0], (b * count + a)[direction < 0]])
        a, b = chain.nodes[:-1][~chain.gap], chain.nodes[1:][~chain.gap]
        along, against = rows_in(one_way, np.array([a * count + b, b * count + a])) >= 0
        return int(along.sum() - against.sum())


@lru_cache(maxsize=1024)
def _direction(tags: tuple[tuple[str, str], ...]) -> int:
    return bus_direction(dict(tags))


def stops_of(members: list[Member], extract: Extract) -> tuple[Floats, list[bool]]:
    """The `lon, lat` of the stops that the extract has, as listed, and which are platforms."""
    lonlat = extract.locate([member.ref for member in members])
    for row, member in enumerate(members):
        if member.type == "w":
            lonlat[row] = extract.centre("w", member.ref)
    present = ~np.isnan(lonlat[:, 0])
    is_platform = [m.type == "w" or "platform" in m.role for m in members]
    return lonlat[present], list(compress(is_platform, present))


def each_stop_once(xy: Floats, is_platform: list[bool]) -> Floats:
    """Drop every platform that has a stop position of its own, which marks the spot better."""
    platforms = np.flatnonzero(is_platform)
    positions = np.flatnonzero(np.logical_not(is_platform))
    apart = np.linalg.norm(xy[platforms, None] - xy[positions], axis=2)
    together = np.abs(platforms[:, None] - positions) == 1
    rows, columns = np.nonzero(apart <= np.where(together, LISTED_TOGETHER, LISTED_APART))
    keep, taken = np.ones(len(xy), bool), set()
    for k in np.lexsort((apart[rows, columns], ~together[rows, columns])):
        if keep[platforms[rows[k]]] and columns[k] not in taken:
            keep[platforms[rows[k]]] = False
            taken.add(columns[k])
    return xy[keep]


def with_strays_moved(stops: Floats) -> Floats:
    """Move stops that are listed far from their neighbours to where they lengthen the route least.

    That mends the usual fault of a list of stops: a few that were added later, at the end.
    """
    if not 3 < len(stops) <= _MOST_STOPS_MOVED_AMONG:
        return stops
    # A last row at no distance from any stop closes the route, so its ends need no special case.
    apart = np.pad(np.linalg.norm(stops[:, None] - stops, axis=2), (0, 1))
    order, enough = np.arange(len(apart)), STRAY * np.median(apart.diagonal(1)[:-1]) + 1
    starts, more = runs(np.minimum(len(stops) - order[:-1], 3))  # every run of up to three stops
    ends = starts + more + 1
    while True:
        most, moved = enough, None
        before, first, last, after = order[starts - 1], order[starts], order[ends - 1], order[ends]
        savings = apart[before, first] + apart[last, after] - apart[before, after]
        for k in np.flatnonzero(savings > enough):
            run, rest = order[starts[k] : ends[k]], np.delete(order, slice(starts[k], ends[k]))
            behind = np.append(rest[-1], rest[:-1])
            for turned in (run, run[::-1]):
                cost = apart[behind, turned[0]] + apart[turned[-1], rest] - apart[behind, rest]
                if (gain := savings[k] - cost.min()) > most:
                    most, moved = gain, np.insert(rest, cost.argmin(), turned)
        if moved is None:
            return stops[order[:-1]]
        order = moved


def stops_and_ways(relation: Relation, extract: Extract) -> tuple[list[Member], list[Member]]:
    """The members that are in use, with their roles in lower case."""
    roles = {role: role.strip().lower() for role in {member.role for member in relation.members}}
    served = {role for role in roles if not any(word in roles[role] for word in _NOT_SERVED)}
    stops, ways = list[Member](), list[Member]()
    for listed in relation.members:
        if listed.role in served and listed.type != "r":
            role = roles[listed.role]
            member = listed if role == listed.role else listed._replace(role=role)
            (stops if member.type == "n" or _is_platform(member, extract) else ways).append(member)
    return stops, ways


def _is_platform(member: Member, extract: Extract) -> bool:
    """Whether a member way is where people wait."""
    if "platform" in member.role or "stop" in member.role:
        return True
    way = extract.ways.get(member.ref)
    return way is not None and "platform" in map(way.tags.get, _PLATFORM_KEYS)
