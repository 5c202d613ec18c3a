"""All that the maps of a comparison show, worked out once for the page and the figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.plan import Plan, numbered_routes
from roadsc.problems.problem import Route
from roadsc.problems.registry import get_problem, resolve
from roadsc.problems.replay import Replay
from roadsc.study.report.lines import leg_lines, street_lines

MOST_TASKS = 20_000  # on a map; a larger instance shows those nearest its middle
MOST_LEGS = 400_000  # of all plans together
UNASSIGNED, DELIVERED, BROKEN = range(3)

Key = tuple[str, str]


@dataclass
class Drawing:
    """One plan on the map."""

    status: Ints  # per task: UNASSIGNED, DELIVERED or BROKEN
    routes: list[Route]
    legs: list[list[int]]  # per route, as rows of the scene's `legs`
    whole: bool  # whether every route is drawn


class Scene:
    """Points, streets and plans in the projection of `space`, which also gives the paths."""

    def __init__(
        self,
        instance: Instance,
        space: Space,
        plans: Mapping[Key, Plan],
        replays: Mapping[Key, Replay],
    ) -> None:
        self.instance, self.space, self.city = instance, space, space.frame.city
        self.xy = space.xy[: len(instance.points)]
        self.shown = _nearest_the_middle(self.xy[: len(instance.tasks)])
        self.low, self.high = self._box()
        margin = (self.high - self.low).max()
        self.streets = street_lines(self.city, self.low - margin, self.high + margin)
        # Points in one place share their legs, as the stops of workers on one bus route do.
        _, first, place = np.unique(self.xy, axis=0, return_index=True, return_inverse=True)
        self._standing_for = first[place.ravel()]
        self._numbers: dict[tuple[int, int], int] = {}
        room = MOST_LEGS // len(plans)
        self.drawings = {key: self._draw(plans[key], replays[key], room) for key in plans}
        self.legs = np.array(list(self._numbers), np.int64).reshape(-1, 2)
        self.lines = leg_lines(space, self.legs)

    def _box(self) -> tuple[Floats, Floats]:
        xy = self.xy if self.shown.all() else self.xy[: len(self.shown)][self.shown]
        if not len(xy):
            xy = np.zeros((1, 2)) if self.city is None else self.city.xy
        low, high = xy.min(axis=0), xy.max(axis=0)
        margin = max(0.04 * (high - low).max(), 50.0 * (self.city is not None)) or 1.0
        return low - margin, high + margin

    def _draw(self, plan: Plan, replayed: Replay, room: int) -> Drawing:
        itinerary = resolve(get_problem(self.instance.problem).itinerary)
        drawing = Drawing(np.full(len(self.shown), UNASSIGNED), [], [], True)
        for route in numbered_routes(plan, self.instance):
            drawing.status[route.tasks] = DELIVERED
            if room <= 0 or not self.shown[route.tasks].any():
                drawing.whole = False
                continue
            points = self._standing_for[list(itinerary(self.instance, route))].tolist()
            legs = [leg for leg in pairwise(points) if leg[0] != leg[1]]
            drawing.routes.append(route)
            drawing.legs.append([self._numbers.setdefault(leg, len(self._numbers)) for leg in legs])
            room -= len(legs)
        broken = set(replayed.broken_tasks)
        drawing.status[np.array([task in broken for task in self.instance.task_ids], bool)] = BROKEN
        return drawing


def _nearest_the_middle(xy: Floats) -> Bools:
    shown = np.ones(len(xy), bool)
    if len(xy) > MOST_TASKS:
        shown[np.argsort(abs(xy - np.median(xy, axis=0)).max(axis=1))[MOST_TASKS:]] = False
    return shown
