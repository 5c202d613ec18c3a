"""All that a map of plans shows, worked out once for pages and figures."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from roadsc.base.solving import Route
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.plotting.lines import FINEST, NO_LINES, Lines, street_lines, thinned
from roadsc.city.plotting.streets import padded_box
from roadsc.metrics import Space
from roadsc.metrics.roads import RoadSpace
from roadsc.present.plotting.marks import DONE, SKIPPED, UNASSIGNED
from roadsc.problems.instance import Instance
from roadsc.problems.registry import get_problem, resolve

MOST_TASKS = 20_000  # on a map; a larger instance shows those nearest its middle
MOST_LEGS = 400_000  # of all plans together
MOST_ROUTE_POINTS = 1_000_000

Key = tuple[str, str]  # the algorithm and the metric


class Driven(NamedTuple):
    """The routes to draw, and the ids of the tasks that were promised and are not done."""

    routes: list[Route]
    skipped: Collection[str]


@dataclass
class Drawing:
    """One plan on the map."""

    status: Ints  # per task: UNASSIGNED, DONE or SKIPPED
    routes: list[Route]
    legs: list[list[int]]  # per route, as rows of the scene's `legs`
    whole: bool  # whether every route is drawn

    @property
    def counts(self) -> dict[str, str]:
        """How many tasks have each mark."""
        marks = {"done": DONE, "skipped": SKIPPED, "never assigned": UNASSIGNED}
        return {name: f"{np.sum(self.status == mark):,}" for name, mark in marks.items()}


class Scene:
    """Points, streets and plans in the projection of `space`, which also gives the paths."""

    def __init__(
        self,
        instance: Instance,
        space: Space,
        plans: Mapping[Key, Driven],
        *,
        trajectories: bool = False,
    ) -> None:
        self.instance, self.space, self.city = instance, space, space.frame.city
        self.xy = space.xy[: len(instance.points)]
        self.shown = _nearest_the_middle(self.xy[: len(instance.tasks)])
        self.low, self.high = self._box()
        margin = (self.high - self.low).max()
        self.streets = NO_LINES, NO_LINES
        if self.city is not None:
            around = self.low - margin, self.high + margin
            self.streets = street_lines(self.city.graph, self.city.xy, *around)
        # Points in one place share their legs, as the stops of workers on one bus route do.
        _, first, place = np.unique(self.xy, axis=0, return_index=True, return_inverse=True)
        self._standing_for = first[place.ravel()]
        self._numbers: dict[tuple[int, int], int] = {}
        room = MOST_LEGS // len(plans)
        self.drawings = {key: self._draw(plan, room) for key, plan in plans.items()}
        has_some = instance.trajectories is not None
        self.trajectories = self._draw_trajectories() if trajectories and has_some else {}
        self.legs = np.array(list(self._numbers), np.int64).reshape(-1, 2)
        self.lines = _leg_lines(space, self.legs)

    @property
    def whole(self) -> bool:
        """Whether every task and every route is drawn."""
        return bool(self.shown.all()) and all(each.whole for each in self.drawings.values())

    @property
    def tasks(self) -> Ints:
        """Those that are shown, or are on a route that is drawn."""
        routes = [route for drawing in self.drawings.values() for route in drawing.routes]
        visited = np.array([task for route in routes for task in route.tasks], np.int64)
        return np.union1d(np.flatnonzero(self.shown), visited)

    def pickups(self, tasks: Ints) -> Ints:
        """The points at which those of the tasks are picked up that have a pickup."""
        points = self.instance.pickup_points[tasks]
        return points[points >= 0]

    def route_box(self, *, alone: bool = False) -> tuple[Floats, Floats]:
        """The corners round the routes and, unless they are to stand `alone`, all points."""
        if not len(self.lines.xy) or not self.shown.all():
            return self.low, self.high
        low, high = padded_box(self.lines.xy, 50.0 * (self.city is not None))
        return (low, high) if alone else (np.minimum(self.low, low), np.maximum(self.high, high))

    def _box(self) -> tuple[Floats, Floats]:
        xy = self.xy if self.shown.all() else self.xy[: len(self.shown)][self.shown]
        if not len(xy):
            xy = np.zeros((1, 2)) if self.city is None else self.city.xy
        return padded_box(xy, 50.0 * (self.city is not None))

    def _draw(self, plan: Driven, room: int) -> Drawing:
        itinerary = resolve(get_problem(self.instance.problem).itinerary)
        drawing = Drawing(np.full(len(self.shown), UNASSIGNED), [], [], True)
        for route in plan.routes:
            drawing.status[route.tasks] = DONE
            if room <= 0 or not self.shown[route.tasks].any():
                drawing.whole = False
                continue
            drawing.routes.append(route)
            drawing.legs.append(self._legs(itinerary(self.instance, route)))
            room -= len(drawing.legs[-1])
        skipped = set(plan.skipped)
        drawing.status[[row for row, t in enumerate(self.instance.task_ids) if t in skipped]] = (
            SKIPPED
        )
        return drawing

    def _draw_trajectories(self) -> dict[int, list[int]]:
        """The legs of as many workers' trajectories as there is room for; the busy ones first."""
        busy = [route.worker for drawing in self.drawings.values() for route in drawing.routes]
        first, drawn = self.instance.trajectory_first, {}
        most = len(self._numbers) + MOST_LEGS // 8
        for worker in dict.fromkeys([*busy, *range(len(self.instance.workers))]):
            if len(self._numbers) < most:
                drawn[worker] = self._legs(range(first[worker], first[worker + 1]))
        return drawn

    def _legs(self, points: Iterable[int]) -> list[int]:
        """The numbers of those legs between the points that lead to another place."""
        legs = pairwise(self._standing_for[list(points)].tolist())
        return [self._numbers.setdefault((a, b), len(self._numbers)) for a, b in legs if a != b]


def _leg_lines(space: Space, legs: Ints) -> Lines:
    """The way from the first point of each row to the second: along the streets, if it has any."""
    if not len(legs):
        return NO_LINES
    if not isinstance(space, RoadSpace) or space.frame.projection is None:
        return Lines(2 * np.arange(len(legs) + 1), space.xy[legs.ravel()])
    shapes = []
    for batch in np.array_split(legs, 1 + len(legs) // 5000):  # whole paths take much memory
        paths = [space.path(a, b) for a, b in batch.tolist()]
        xy = space.frame.projection.forward(np.concatenate(paths))
        owner = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
        shapes.append(
            shapely.simplify(
                shapely.linestrings(xy, indices=owner), FINEST, preserve_topology=False
            )
        )
    return thinned(np.concatenate(shapes), MOST_ROUTE_POINTS)


def _nearest_the_middle(xy: Floats) -> Bools:
    shown = np.ones(len(xy), bool)
    if len(xy) > MOST_TASKS:
        shown[np.argsort(abs(xy - np.median(xy, axis=0)).max(axis=1))[MOST_TASKS:]] = False
    return shown
