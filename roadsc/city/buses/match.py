"""From a sequence of uncertain positions to one drive through the graph."""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from roadsc.base.types import Floats, Ints
from roadsc.city.buses.route import BusRoute
from roadsc.city.buses.search import BEAM, Router, Step
from roadsc.city.graph import RoadGraph

STOP_REACH = 150.0  # metres; a stop further from every road is left out
# What it costs to miss a point that is merely passed.
MISS = 200.0


class Waypoint(NamedTuple):
    """The nodes that may stand for one position, each with a cost in metres of driving."""

    candidates: dict[int, float]
    stop: int | None = None  # the number of the stop, or None for a point merely passed
    leg: Ints | None = None  # the way here from the waypoint before, where that is known


class Drive(NamedTuple):
    stops: Ints  # nodes
    path: Ints
    numbers: list[int]  # of each stop, its `Waypoint.stop`


class Matcher:
    """Chooses the candidates that make the cheapest drive: Viterbi, with one A* search a step."""

    def __init__(self, graph: RoadGraph, xy: Floats) -> None:
        self.router = Router(graph, xy)

    def drives(self, waypoints: Sequence[Waypoint]) -> list[Drive]:
        """The drive through the waypoints; several where no reasonable road joins two of them."""
        runs: list[list[tuple[Waypoint, dict[int, Step]]]] = []
        for waypoint in waypoints:
            steps = self._advance(runs[-1][-1][1], waypoint) if runs else {}
            if not steps and waypoint.stop is not None:
                runs.append([])
                steps = {node: _stay(node, cost) for node, cost in waypoint.candidates.items()}
            if steps:
                runs[-1].append((waypoint, steps))
        return [drive for run in runs if (drive := _trace(run))]

    def _advance(self, before: dict[int, Step], waypoint: Waypoint) -> dict[int, Step]:
        leg = waypoint.leg
        if leg is not None and (start := before.get(leg.item(0))):
            return {leg.item(-1): Step(start.cost, leg[::-1])}
        costs = {node: step.cost for node, step in before.items()}
        steps = self.router.ways(costs, waypoint.candidates)
        if waypoint.stop is None and leg is None:
            for node, step in before.items():
                if node not in steps or step.cost + MISS < steps[node].cost:
                    steps[node] = _stay(node, step.cost + MISS)
            limit = min(step.cost for step in steps.values()) + BEAM
            return {node: step for node, step in steps.items() if step.cost <= limit}
        return steps


def _stay(node: int, cost: float) -> Step:
    return Step(cost, np.array([node]))


def _trace(run: list[tuple[Waypoint, dict[int, Step]]]) -> Drive | None:
    last = run[-1][1]
    node = min(last, key=lambda candidate: last[candidate].cost)
    legs = []
    for _, steps in reversed(run):
        legs.append(steps[node].backwards)
        node = legs[-1].item(-1)
    path = np.concatenate([*(leg[:-1] for leg in legs), [node]], dtype=np.int32)[::-1]
    places = accumulate(len(leg) - 1 for leg in reversed(legs))
    calls = [(w.stop, at) for (w, _), at in zip(run, places, strict=True) if w.stop is not None]
    calls[1:] = [b for a, b in pairwise(calls) if path[a[1]] != path[b[1]]]
    if len(calls) < 2:
        return None
    numbers, at = (list(column) for column in zip(*calls, strict=True))
    return Drive(path[at], path[at[0] : at[-1] + 1].copy(), numbers)


def routes_of_drives(key: str, name: str, drives: list[Drive]) -> list[BusRoute]:
    """A route per drive; the parts of a split route are "key", "key/2" and so on."""
    return [
        BusRoute(
            key if part == 1 else f"{key}/{part}",
            " ".join(re.sub(r"[\x00-\x1f]", " ", name).split()),
            drive.stops,
            drive.path,
        )
        for part, drive in enumerate(drives, 1)
    ]


def tally(drives: list[Drive], stops: int) -> dict[str, int]:
    """What became of a route with so many stops, for the city's notes."""
    left_out = stops - sum(len(drive.stops) for drive in drives)
    return {"off_the_roads": not drives, "split": len(drives) > 1, "stops_left_out": left_out}
