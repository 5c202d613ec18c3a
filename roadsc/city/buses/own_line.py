"""Waypoints for a route whose line is made of OpenStreetMap nodes, so mostly of graph nodes."""

from itertools import pairwise
from math import dist

import numpy as np

from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.buses.line import Line
from roadsc.city.buses.match import STOP_REACH, Waypoint
from roadsc.city.buses.nearby import Nearby

SAME_STOP = 20.0  # metres along the line within which two stops are one
PAST_THE_END = 25.0  # a stop this far beyond the end of a piece is not on it
OUT_OF_ORDER = 4.0  # a stop moves to another gap than its listed one if that is so much nearer


class OwnLine:
    """A line with the graph node at each point, or -1.

    `stranded` marks the points on open roads outside the kept component. A `trusted` line is
    followed however it winds; another only where it leads fairly straight from stop to stop.
    """

    def __init__(
        self, line: Line, nodes: Ints, stranded: Bools, nearby: Nearby, *, trusted: bool
    ) -> None:
        self.line, self.nodes, self.nearby, self.trusted = line, nodes, nearby, trusted
        self.open = nearby.are_edges(nodes[:-1], nodes[1:]) & ~line.gap
        self.cut_off = stranded & _loose_ends(nodes >= 0, line.gap)

    def waypoints(self, stops: Floats) -> list[Waypoint]:
        """The stops in the order of the line, and the line between them where it is open."""
        positions, on_line = self._positions(stops)
        order = self._served(positions, on_line)
        pinned = {k: self._pin(positions[k]) if on_line[k] else None for k in order}
        loose = [k for k in order if pinned[k] is None]
        found = self.nearby.candidates(stops[loose], STOP_REACH, own=self.nodes)
        candidates = dict(zip(loose, found, strict=True))

        waypoints: list[Waypoint] = []
        before = None
        for k in order:
            point = pinned[k]
            options = candidates[k] if point is None else {int(self.nodes[point]): 0.0}
            if not options:
                continue
            here = round(positions[k]) if point is None else point
            if before is not None:
                waypoints += self._between(before, here)
            waypoints.append(Waypoint(options, k))
            before = here
        return waypoints

    def _served(self, positions: Floats, on_line: Bools) -> list[int]:
        """The placed stops in order, without doubles and those where the map cuts the road off."""
        placed = np.flatnonzero(~np.isnan(positions)).tolist()
        order = sorted(placed, key=positions.__getitem__)
        metres = self.line.metres_at(positions)
        order[1:] = [
            b
            for a, b in pairwise(order)
            if metres[b] - metres[a] > SAME_STOP or not (on_line[a] and on_line[b])
        ]
        return [k for k in order if not (on_line[k] and self.cut_off[round(positions[k])])]

    def _positions(self, stops: Floats) -> tuple[Floats, Bools]:
        """Stops that the line does not reach go into a gap, if they belong in one."""
        line = self.line
        positions, in_order = line.place(stops)
        breaks = np.flatnonzero(line.gap)
        ends = np.concatenate([[0, len(line.step)], breaks, breaks + 1])
        beyond = np.linalg.norm(stops - line.point_at(line.metres_at(positions)), axis=1)
        on_line = ~np.isnan(positions) & ~(
            (positions[:, None] == ends).any(axis=1) & (beyond > PAST_THE_END)
        )
        in_order &= on_line
        # Before the start and after the end count as gaps, half a step outside the line.
        gaps = np.concatenate([[-0.499], breaks + 0.5, [len(line.xy) - 0.501]])
        left, right = (line.xy[np.clip(np.rint(gaps + d), 0, len(line.step)).astype(int)]
                       for d in (-0.5, 0.5))  # fmt: skip
        width = np.hypot(*(right - left).T)
        for k in np.flatnonzero(~on_line):
            low = positions[:k][in_order[:k]].max(initial=-1)
            high = positions[k:][in_order[k:]].min(initial=np.inf)
            detour = np.hypot(*(stops[k] - left).T) + np.hypot(*(stops[k] - right).T) - width
            as_listed = (low < gaps) & (gaps < high)
            if as_listed.any():
                positions[k] = gaps[np.where(as_listed, detour, OUT_OF_ORDER * detour).argmin()]
            elif (inside := detour <= width / 2).any():
                positions[k] = gaps[inside][detour[inside].argmin()]
        return positions, on_line

    def _pin(self, position: float) -> int | None:
        """The point nearest to the position, if the line is open on some side of it."""
        point = round(position)
        return point if self.open[max(point - 1, 0) : point + 1].any() else None

    def _between(self, start: int, end: int) -> list[Waypoint]:
        """The line from one point to another; nothing if a car could not or would not take it."""
        line = self.line
        gap = line.gap[start:end]
        if start >= end or not (self.open[start:end] | gap).all():
            return []
        winding = (
            line.metres[end] - line.metres[start] > 2 * dist(line.xy[start], line.xy[end]) + 200
        )
        if winding and (gap.any() or not self.trusted):
            return []
        waypoints = []
        cuts = [start, *(start + 1 + gap.nonzero()[0]).tolist(), end + 1]
        for first, stop in pairwise(cuts):
            if len(leg := self.nodes[first:stop]) > 1:
                waypoints += [
                    Waypoint({leg.item(0): 0.0}, leg=leg[:1]),
                    Waypoint({leg.item(-1): 0.0}, leg=leg),
                ]
        return waypoints


def _loose_ends(in_graph: Bools, gap: Bools) -> Bools:
    """The points of each piece before its first in the graph and after its last."""
    return np.concatenate(
        [
            ~(np.maximum.accumulate(piece) & np.maximum.accumulate(piece[::-1])[::-1])
            for piece in np.split(in_graph, np.flatnonzero(gap) + 1)
        ]
    )
