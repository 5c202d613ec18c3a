"""The line that a bus follows, and where along it each stop lies."""

import math

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Bools, Floats, Ints

REACH = 80.0  # metres; a stop further from the line is not on it
ON_LINE = 0.5  # a stop this close is a point of the line, so it cannot be on another carriageway
TOLERANCE = 30.0  # any other stop may belong to a pass that is this much further than the nearest
WRONG_SIDE = 15.0  # added to the distance of a pass that has the stop across the road
_IN_ORDER = 1_000.0  # what one more stop in its listed order is worth, against those distances


def project(points: Floats, start: Floats, step: Floats) -> tuple[Floats, Floats]:
    """How far along each segment, from 0 to 1, its nearest point lies, and the distance to it."""
    x, y = points[..., 0] - start[..., 0], points[..., 1] - start[..., 1]
    dx, dy = step[..., 0], step[..., 1]
    share = np.clip((x * dx + y * dy) / np.maximum(dx * dx + dy * dy, 1e-12), 0, 1)
    return share, np.sqrt((x - share * dx) ** 2 + (y - share * dy) ** 2)


def length_of(xy: Floats) -> float:
    x, y = (xy[1:] - xy[:-1]).T
    return float(np.sqrt(x * x + y * y).sum())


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
        stop, position, distance, side = self._passes(stops).T
        stop = stop.astype(np.int64)
        only = np.bincount(stop)[stop] == 1
        kerb = -1 if side[only].sum() <= 0 else 1  # the right, unless the stops say otherwise
        cost = distance + WRONG_SIDE * (side == -kerb)
        positions, in_order = np.full(len(stops), np.nan), np.zeros(len(stops), bool)
        dearest_first = np.argsort(-cost, kind="stable")
        positions[stop[dearest_first]] = position[dearest_first]
        chain = _longest_ascent(stop, position.copy(), cost)
        positions[stop[chain]], in_order[stop[chain]] = position[chain], True
        return positions, in_order

    def _passes(self, stops: Floats) -> Floats:
        """A row for each pass of a stop: the stop's number, the position, distance and side."""
        line = np.ascontiguousarray(self.xy), np.ascontiguousarray(self.gap)
        stops, work = np.ascontiguousarray(stops), np.empty((2, len(self.step)))
        passes = np.empty((4 * len(stops), 4))
        if (count := _find_passes(*line, stops, work[0], work[1], passes)) > len(passes):
            _find_passes(*line, stops, work[0], work[1], passes := np.empty((count, 4)))
        return passes[:count]


@lean
def _find_passes(
    xy: Floats, gap: Bools, stops: Floats, share: Floats, distance: Floats, passes: Floats
) -> int:
    """Write as many passes as there is room for, and return how many there are."""
    count = 0
    for stop in range(len(stops)):
        nearest = np.inf
        for k in range(len(gap)):
            x, y = stops[stop, 0] - xy[k, 0], stops[stop, 1] - xy[k, 1]
            dx, dy = xy[k + 1, 0] - xy[k, 0], xy[k + 1, 1] - xy[k, 1]
            share[k] = min(max((x * dx + y * dy) / max(dx * dx + dy * dy, 1e-12), 0.0), 1.0)
            away = math.sqrt((x - share[k] * dx) ** 2 + (y - share[k] * dy) ** 2)
            distance[k] = np.inf if gap[k] else away
            nearest = min(nearest, distance[k])
        limit = ON_LINE if nearest < ON_LINE else min(nearest + TOLERANCE, REACH)
        for k in range(len(gap)):
            # A nearest point at a segment's end counts only if the neighbour is no nearer.
            if distance[k] > limit or (share[k] == 0 and k > 0 and not gap[k - 1]):
                continue
            if share[k] == 1 and k + 1 < len(gap) and share[k + 1] > 0 and not gap[k + 1]:
                continue
            if count < len(passes):
                x, y = stops[stop, 0] - xy[k, 0], stops[stop, 1] - xy[k, 1]
                left = (xy[k + 1, 0] - xy[k, 0]) * y - (xy[k + 1, 1] - xy[k, 1]) * x
                passes[count, 0], passes[count, 1] = stop, k + share[k]
                passes[count, 2] = distance[k]
                passes[count, 3] = np.sign(left) if distance[k] >= ON_LINE else 0.0
            count += 1
    return count


def _longest_ascent(stop: Ints, position: Floats, cost: Floats) -> list[int]:
    """The best chain of passes in which the stops rise and the positions do too."""
    score, parent = _IN_ORDER - cost, np.full(len(stop), -1)
    _link_passes(stop, position, score, parent)
    chain = [int(score.argmax())] if len(stop) else []
    while chain and parent[chain[-1]] >= 0:
        chain.append(int(parent[chain[-1]]))
    return chain


@lean
def _link_passes(stop: Ints, position: Floats, score: Floats, parent: Ints) -> None:
    for row in range(len(stop)):
        best = 0.0
        for other in range(row):
            if stop[other] < stop[row] and position[other] < position[row] and score[other] > best:
                best, parent[row] = score[other], other
        score[row] += best
