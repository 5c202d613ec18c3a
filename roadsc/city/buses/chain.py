"""From a route's member ways to the nodes that the bus passes, in pieces between the gaps."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from itertools import pairwise, repeat
from math import dist, hypot
from typing import NamedTuple

Point = tuple[float, float]
Pieces = list[list[int]]
Links = dict[int, list[int]]

_STARTS = 4


class Stretch(NamedTuple):
    """A member way. A direction of 1 is only along its nodes, -1 only against, 0 either."""

    nodes: list[int]
    direction: int


def chain_as_listed(ways: Sequence[Stretch], xy: Mapping[int, Point]) -> Pieces:
    """Follow the ways in their listed order, entering and leaving each where it meets the next.

    That takes the right arc of a roundabout, and only the used part of a way that was not split.
    `xy` lacks the nodes that are absent from the extract.
    """
    pieces: Pieces = []
    for number, way in enumerate(ways):
        at = pieces[-1][-1] if pieces else None
        ahead = [other.nodes for other in ways[number + 1 : number + 3]]
        if at in way.nodes:
            pieces[-1] += _cross(way, way.nodes.index(at), ahead[0] if ahead else [])[1:]
        else:
            pieces.append(_cross(way, _entry(way, at, ahead, xy), ahead[0] if ahead else []))
    return pieces


def _cross(way: Stretch, entry: int, following: list[int]) -> list[int]:
    nodes, exits = way.nodes, set(following)
    if nodes[0] == nodes[-1]:
        ring = nodes[entry:-1] + nodes[: entry + 1]
        ring = ring[::-1] if way.direction < 0 else ring
        return ring[: next((k for k in range(1, len(ring)) if ring[k] in exits), len(ring)) + 1]
    options = [nodes[entry:], nodes[entry::-1]]
    options = [run for run in (options[::-1] if way.direction < 0 else options) if len(run) > 1]
    ends = {*following[:1], *following[-1:]} if following[:1] != following[-1:] else set()
    for wanted in (ends, exits):
        for run in options:
            if leave := [k for k in range(1, len(run)) if run[k] in wanted]:
                return run[: leave[-1] + 1]
    if nodes[entry] in exits:  # a spur that is listed once: out and back
        return options[0] + options[0][-2::-1]
    return options[0]


def _entry(way: Stretch, at: int | None, ahead: list[list[int]], xy: Mapping[int, Point]) -> int:
    """The index of the end at which to start a way that does not touch the one before."""
    first, last = way.nodes[0], way.nodes[-1]
    following = ahead[0] if ahead else []
    if first == last:  # a terminal loop: all the way round from where it is left
        return next((k for k, node in enumerate(way.nodes) if node in following), 0)
    if (first in following) != (last in following):
        return len(way.nodes) - 1 if first in following else 0
    if first in following and len(ahead) > 1 and (first in ahead[1]) != (last in ahead[1]):
        return 0 if first in ahead[1] else len(way.nodes) - 1  # there and back
    if way.direction:
        return 0 if way.direction > 0 else len(way.nodes) - 1

    def apart(a: int | None, b: int) -> float:
        return dist(xy[a], xy[b]) if a is not None and a in xy and b in xy else 0.0

    def jumps(start: int, end: int) -> float:
        onward = [apart(end, node) for node in following[:1] + following[-1:]]
        return apart(at, start) + min(onward, default=0.0)

    return 0 if jumps(first, last) <= jumps(last, first) else len(way.nodes) - 1


def chain_by_walking(ways: Sequence[Stretch], xy: Mapping[int, Point], first_stop: Point) -> Pieces:
    """Cover ways that are listed in no useful order, by the shortest of a few greedy walks."""
    onward: Links = defaultdict(list)
    neighbours: dict[int, set[int]] = defaultdict(set)
    for nodes, direction in ways:
        for a, b in pairwise(nodes):
            if a != b and a in xy and b in xy:
                neighbours[a].add(b)
                neighbours[b].add(a)
                onward[a] += [b] if direction >= 0 else []
                onward[b] += [a] if direction <= 0 else []
    by_distance = sorted(filter(onward.get, onward), key=lambda node: dist(xy[node], first_stop))
    dead_ends = [node for node in by_distance if len(neighbours[node]) == 1]
    starts = dict.fromkeys(dead_ends[:_STARTS] + by_distance[:1])
    behind: dict[int, list[int]] = {node: [] for node in onward}
    for tail, heads in reversed(onward.items()):
        for head in heads:
            behind[head].append(tail)
    walks = [_walk(start, onward, behind, xy) for start in starts]

    def metres(pieces: Pieces) -> int:
        points = [xy[node] for piece in pieces for node in piece]
        return round(sum(map(dist, points, points[1:])))

    return min(walks, key=metres, default=[])


def _walk(start: int, onward: Links, behind: Links, xy: Mapping[int, Point]) -> Pieces:
    """Go as straight as unused segments allow; when stuck, drive or else jump to the nearest."""
    unused = {node: set(heads) for node, heads in onward.items() if heads}
    pieces = [[start]]
    while unused:
        piece = pieces[-1]
        at = piece[-1]
        if at in unused:
            to = min(heads := unused[at])
            if len(heads) > 1:
                last = xy[piece[-2] if len(piece) > 1 else at]
                to = max(sorted(heads), key=lambda node: _straightness(last, xy[at], xy[node]))
            for a, b in ((at, to), (to, at)):
                if a in unused and b in (heads := unused[a]):
                    heads.remove(b)
                    if not heads:
                        del unused[a]
            piece.append(to)
        elif way_on := _way_to_any(at, unused, onward):
            piece += way_on
        else:
            away = list(map(dist, map(xy.__getitem__, unused), repeat(xy[at])))
            nearest = list(unused)[away.index(min(away))]
            pieces.append([_upstream(nearest, unused, behind)])
    return pieces


def _upstream(node: int, unused: dict[int, set[int]], behind: Links) -> int:
    """Where the unused one-way segments that lead to `node` begin."""
    passed = set()
    while node not in passed:
        passed.add(node)
        for tail in behind[node]:
            if node in unused.get(tail, ()) and tail not in unused.get(node, ()):
                node = tail
                break
    return node


def _straightness(a: Point, b: Point, c: Point) -> float:
    x, y = c[0] - b[0], c[1] - b[1]
    return ((b[0] - a[0]) * x + (b[1] - a[1]) * y) / (hypot(x, y) or 1.0)


def _way_to_any(start: int, goals: Mapping[int, object], onward: dict[int, list[int]]) -> list[int]:
    parent, queue = {start: start}, deque([start])
    while queue:
        node = queue.popleft()
        if node in goals:
            way = [node]
            while parent[way[-1]] != start:
                way.append(parent[way[-1]])
            return way[::-1]
        for to in onward[node]:
            if to not in parent:
                parent[to] = node
                queue.append(to)
    return []
