"""From a route's member ways to the nodes that the bus passes, in pieces between the gaps."""

from collections.abc import Sequence
from itertools import chain
from math import dist, isnan
from typing import NamedTuple

import numpy as np

from roadsc.base.types import Bools, Floats, Ints


class Chain(NamedTuple):
    """Nodes in turn, and for each step whether it is a jump from one piece to the next."""

    nodes: Ints
    gap: Bools

    @classmethod
    def of(cls, pieces: Sequence[Sequence[int]]) -> "Chain":
        piece = np.repeat(np.arange(len(pieces)), np.fromiter(map(len, pieces), np.int64))
        return cls(np.fromiter(chain.from_iterable(pieces), np.int64), np.diff(piece) > 0)

    @property
    def pieces(self) -> int:
        return int(self.gap.sum()) + 1 if len(self.nodes) else 0

    def among(self, present: Bools) -> "Chain":
        """Only the steps between two nodes that are present."""
        here = present[self.nodes]
        steps = here[:-1] & here[1:] & ~self.gap
        kept = np.flatnonzero(np.append(steps, False) | np.append(False, steps))
        return Chain(self.nodes[kept], ~steps[kept[:-1]])


class Stretch(NamedTuple):
    """A member way. A direction of 1 is only along its nodes, -1 only against, 0 either."""

    nodes: list[int]
    direction: int


def chain_as_listed(ways: Sequence[Stretch], xy: Floats) -> Chain:
    """Follow the ways in their listed order, entering and leaving each where it meets the next.

    That takes the right arc of a roundabout, and only the used part of a way that was not split.
    `xy` is NaN for the nodes that are absent from the extract.
    """
    pieces: list[list[int]] = []
    for number, way in enumerate(ways):
        at = pieces[-1][-1] if pieces else None
        ahead = [other.nodes for other in ways[number + 1 : number + 3]]
        if at in way.nodes:
            pieces[-1] += _cross(way, way.nodes.index(at), ahead[0] if ahead else [])[1:]
        else:
            pieces.append(_cross(way, _entry(way, at, ahead, xy), ahead[0] if ahead else []))
    return Chain.of(pieces)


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


def _entry(way: Stretch, at: int | None, ahead: list[list[int]], xy: Floats) -> int:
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
        return 0.0 if a is None or isnan(metres := dist(xy[a], xy[b])) else metres

    def jumps(start: int, end: int) -> float:
        onward = [apart(end, node) for node in following[:1] + following[-1:]]
        return apart(at, start) + min(onward, default=0.0)

    return 0 if jumps(first, last) <= jumps(last, first) else len(way.nodes) - 1
