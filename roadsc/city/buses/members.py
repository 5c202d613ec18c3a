"""The stops and the ways among a route relation's members."""

from functools import lru_cache
from itertools import compress, product

import numpy as np

from roadsc.base.types import Floats
from roadsc.city.buses.chain import Stretch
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


def ways_of(relation: Relation, extract: Extract) -> list[Stretch]:
    """The ways driven, as listed, without those that lie wholly outside the extract."""
    members = [m for m in _served(relation) if m.type == "w" and not _is_platform(m, extract)]
    ways = [(extract.ways[m.ref], m.role) for m in members if m.ref in extract.ways]
    ways = [(way, role) for way, role in ways if len(set(way.nodes)) > 1]
    located = ~np.isnan(extract.locate([node for way, _ in ways for node in way.nodes])[:, 0])
    owner = np.repeat(np.arange(len(ways)), np.array([len(way.nodes) for way, _ in ways], int))
    return [
        Stretch(list(way.nodes), _BY_ROLE.get(role) or _direction(tuple(way.tags.items())))
        for way, role in compress(ways, marked(len(ways), owner[located]))
    ]


@lru_cache(maxsize=1024)
def _direction(tags: tuple[tuple[str, str], ...]) -> int:
    return bus_direction(dict(tags))


def stops_of(relation: Relation, extract: Extract) -> tuple[Floats, list[bool]]:
    """The `lon, lat` of the stops that the extract has, as listed, and which are platforms."""
    members = [m for m in _served(relation) if m.type == "n" or _is_platform(m, extract)]
    lonlat = extract.locate([member.ref for member in members])
    for row, member in enumerate(members):
        if member.type == "w":
            lonlat[row] = extract.centre("w", member.ref)
    present = np.flatnonzero(~np.isnan(lonlat[:, 0]))
    return lonlat[present], [_is_platform(members[row], extract) for row in present]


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
    while True:
        moves = [(0.0, order)]
        for start, size in product(range(len(stops)), (1, 2, 3)):
            if (end := start + size) > len(stops):
                continue
            before, run, after = order[start - 1], order[start:end], order[end]
            saving = apart[before, run[0]] + apart[run[-1], after] - apart[before, after]
            if saving > enough:
                rest = np.r_[order[:start], order[end:]]
                behind = np.roll(rest, 1)
                for turned in (run, run[::-1]):
                    cost = apart[behind, turned[0]] + apart[turned[-1], rest] - apart[behind, rest]
                    moves.append((saving - cost.min(), np.insert(rest, cost.argmin(), turned)))
        gain, moved = max(moves, key=lambda move: move[0])
        if gain <= enough:
            return stops[order[:-1]]
        order = moved


def _served(relation: Relation) -> list[Member]:
    """The members that are in use, with their roles in lower case."""
    roles = {role: role.strip().lower() for role in {member.role for member in relation.members}}
    served = {role for role in roles if not any(word in roles[role] for word in _NOT_SERVED)}
    members = [member for member in relation.members if member.role in served]
    return [m if m.role == roles[m.role] else m._replace(role=roles[m.role]) for m in members]


def _is_platform(member: Member, extract: Extract) -> bool:
    if member.type != "w":
        return member.type == "n" and "platform" in member.role
    if "platform" in member.role or "stop" in member.role:
        return True
    way = extract.ways.get(member.ref)
    return way is not None and "platform" in map(way.tags.get, _PLATFORM_KEYS)
