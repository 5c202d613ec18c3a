"""From a sequence of uncertain positions to one drive through the graph."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from roadsc.base.types import Floats
from roadsc.city.buses.search import BEAM, Router
from roadsc.city.graph import RoadGraph

STOP_REACH = 150.0  # metres; a stop further from every road is left out
# What it costs to miss a point that is merely passed.
MISS = 200.0


class Waypoint(NamedTuple):
    """The nodes that may stand for one position, each with a cost in metres of driving."""

    candidates: dict[int, float]
    stop: int | None = None  # the number of the stop, or None for a point merely passed
    leg: list[int] | None = None  # the way here from the waypoint before, where that is known


class Drive(NamedTuple):
    stops: list[int]  # nodes
    path: list[int]
    numbers: list[int]  # of each stop, its `Waypoint.stop`


class _Step(NamedTuple):
    cost: float
    leg: list[int]  # from a candidate of the waypoint before to one of this


class Matcher:
    """Chooses the candidates that make the cheapest drive: Viterbi, with one A* search a step."""

    def __init__(self, graph: RoadGraph, xy: Floats) -> None:
        self.router = Router(graph, xy)

    def drives(self, waypoints: Sequence[Waypoint]) -> list[Drive]:
        """The drive through the waypoints; several where no reasonable road joins two of them."""
        runs: list[list[tuple[Waypoint, dict[int, _Step]]]] = []
        for waypoint in waypoints:
            steps = self._advance(runs[-1][-1][1], waypoint) if runs else {}
            if not steps and waypoint.stop is not None:
                runs.append([])
                steps = {node: _Step(cost, [node]) for node, cost in waypoint.candidates.items()}
            if steps:
                runs[-1].append((waypoint, steps))
        return [drive for run in runs if (drive := _trace(run))]

    def _advance(self, before: dict[int, _Step], waypoint: Waypoint) -> dict[int, _Step]:
        if (leg := waypoint.leg) and leg[0] in before:
            return {leg[-1]: _Step(before[leg[0]].cost, leg)}
        costs = {node: step.cost for node, step in before.items()}
        ways = self.router.ways(costs, waypoint.candidates)
        steps = {way[-1]: _Step(cost, way) for cost, way in ways}
        if waypoint.stop is None and not leg:
            for node, step in before.items():
                if node not in steps or step.cost + MISS < steps[node].cost:
                    steps[node] = _Step(step.cost + MISS, [node])
            limit = min(step.cost for step in steps.values()) + BEAM
            return {node: step for node, step in steps.items() if step.cost <= limit}
        return steps


def _trace(run: list[tuple[Waypoint, dict[int, _Step]]]) -> Drive | None:
    last = run[-1][1]
    node = min(last, key=lambda candidate: last[candidate].cost)
    legs = []
    for waypoint, steps in reversed(run):
        legs.append((waypoint.stop, steps[node].leg))
        node = steps[node].leg[0]
    path = [node]
    calls: list[tuple[int, int]] = []  # the stop's number and its place in the path
    for stop, leg in reversed(legs):
        path += leg[1:]
        if stop is not None:
            calls.append((stop, len(path) - 1))
    calls[1:] = [b for a, b in pairwise(calls) if path[a[1]] != path[b[1]]]
    if len(calls) < 2:
        return None
    driven = path[calls[0][1] : calls[-1][1] + 1]
    return Drive([path[at] for _, at in calls], driven, [number for number, _ in calls])
