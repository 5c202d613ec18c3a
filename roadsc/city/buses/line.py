"""The line that a bus follows, and where along it each stop lies."""

from typing import NamedTuple

import numpy as np

from roadsc.base.types import Bools, Floats

REACH = 80.0  # metres; a stop further from the line is not on it
ON_LINE = 0.5  # a stop this close is a point of the line, so it cannot be on another carriageway
TOLERANCE = 30.0  # any other stop may belong to a pass that is this much further than the nearest
WRONG_SIDE = 15.0  # added to the distance of a pass that has the stop across the road
_IN_ORDER = 1_000.0  # what one more stop in its listed order is worth, against those distances


class _Pass(NamedTuple):
    position: float
    distance: float
    side: float


def project(points: Floats, start: Floats, step: Floats) -> tuple[Floats, Floats]:
    """How far along each segment, from 0 to 1, its nearest point lies, and the distance to it."""
    x, y = points[..., 0] - start[..., 0], points[..., 1] - start[..., 1]
    dx, dy = step[..., 0], step[..., 1]
    share = np.clip((x * dx + y * dy) / np.maximum(dx * dx + dy * dy, 1e-12), 0, 1)
    return share, np.sqrt((x - share * dx) ** 2 + (y - share * dy) ** 2)


class Line:
    """Two or more points in metres. A position is a point's index plus a share of the next step.

    `gap[i]` says that the way from point `i` to the next is not known.
    """

    def __init__(self, xy: Floats, gap: Bools | None = None) -> None:
        self.xy, self.step = xy, np.diff(xy, axis=0)
        self.gap = np.zeros(len(self.step), bool) if gap is None else gap
        self.metres = np.concatenate([[0], np.cumsum(np.hypot(*self.step.T))])

    def metres_at(self, positions: Floats) -> Floats:
        return np.interp(positions, np.arange(len(self.xy)), self.metres)

    def point_at(self, metres: Floats) -> Floats:
        return np.stack([np.interp(metres, self.metres, axis) for axis in self.xy.T], axis=-1)

    def heading_at(self, metres: Floats) -> Floats:
        """Unit vectors, smoothed over 20 m."""
        step = self.point_at(metres + 10) - self.point_at(metres - 10)
        return step / np.maximum(np.linalg.norm(step, axis=-1, keepdims=True), 1e-9)

    def place(self, stops: Floats) -> tuple[Floats, Bools]:
        """Each stop's position, NaN if it is out of reach, and whether it is in its listed order.

        Where the line passes a stop more than once, the passes are chosen that leave the most
        stops in the order given, then those that are nearest and have the stop at the kerb.
        """
        passes = [self._passes(stop) for stop in stops]
        sides = [options[0].side for options in passes if len(options) == 1]
        kerb = -1 if sum(sides) <= 0 else 1  # the right, unless this line's stops say otherwise
        rows = [
            (number, option.position, option.distance + WRONG_SIDE * (option.side == -kerb))
            for number, options in enumerate(passes)
            for option in options
        ]
        positions, in_order = np.full(len(stops), np.nan), np.zeros(len(stops), bool)
        for number, position, _ in sorted(rows, key=lambda row: -row[2]):
            positions[number] = position
        for row in _longest_ascent(np.reshape(rows, (-1, 3))):
            positions[rows[row][0]], in_order[rows[row][0]] = rows[row][1], True
        return positions, in_order

    def _passes(self, stop: Floats) -> list[_Pass]:
        share, distance = project(stop, self.xy[:-1], self.step)
        distance[self.gap] = np.inf
        nearest = distance.min()
        limit = ON_LINE if nearest < ON_LINE else min(nearest + TOLERANCE, REACH)
        passes = []
        for k in np.flatnonzero(distance <= limit).tolist():
            # A nearest point at a segment's end counts only if the neighbour is no nearer.
            if share[k] == 0 and k > 0 and not self.gap[k - 1]:
                continue
            if share[k] == 1 and k + 1 < len(share) and share[k + 1] > 0 and not self.gap[k + 1]:
                continue
            (dx, dy), (x, y) = self.step[k], stop - self.xy[k]
            side = np.sign(dx * y - dy * x) if distance[k] >= ON_LINE else 0.0
            passes.append(_Pass(k + share[k], distance[k], side))
        return passes


def _longest_ascent(rows: Floats) -> list[int]:
    """The best chain of (stop, position, cost) rows in which stops rise and positions do too."""
    stop, position, cost = rows.T
    score, parent = _IN_ORDER - cost, [-1] * len(rows)
    for row in range(1, len(rows)):
        options = score[:row] * ((stop[:row] < stop[row]) & (position[:row] < position[row]))
        if options[best := int(options.argmax())] > 0:
            score[row] += options[best]
            parent[row] = best
    chain = [int(score.argmax())] if len(rows) else []
    while chain and parent[chain[-1]] >= 0:
        chain.append(parent[chain[-1]])
    return chain
