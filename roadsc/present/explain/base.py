"""What itineraries, reasons and pages ask of a problem."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from roadsc.base.deferred import pd
from roadsc.base.formatting import length
from roadsc.base.solving import Route
from roadsc.base.types import Floats, Ints
from roadsc.io.arrays import Arrays
from roadsc.metrics import Space
from roadsc.metrics.world import World
from roadsc.present.claims import unit_of
from roadsc.present.clock_face import ClockFace
from roadsc.present.schedule import Schedule, stated_arrivals
from roadsc.problems.instance import Instance
from roadsc.problems.registry import get_problem, resolve

NOBODY = -1


class Fault(NamedTuple):
    """Why a route fails as it is written."""

    task: int | None  # None if it is the whole route's
    text: str  # a clause, such as "the route would end at 17:20, after the shift's end at 17:00"


@dataclass(eq=False)
class Explainer:
    """Reads one problem's routes in one world. This one knows enough for a user's problem.

    Attributes
    ----------
    task_at
        For each point, the task that is done or picked up there, or -1.
    opens, closes
        The window of each point, as the tables give it.
    start, end
        The shift of each worker.
    short_cuts
        A space to measure the legs to and from a task in question, in place of the world's own.
    """

    remarks: ClassVar[tuple[str, ...]] = ()  # what a reader of its itineraries must know

    instance: Instance
    world: World
    options: Mapping[str, Any]
    short_cuts: Space | None = None

    def __post_init__(self) -> None:
        instance = self.instance
        self.short = self.world.calm if self.short_cuts is None else self.short_cuts
        self.face = ClockFace(instance.clock)
        tasks = np.arange(len(instance.task_ids))
        self.task_at: Ints = self._by_point(tasks, tasks, -1)
        self.opens, self.closes = self.at_stops("release", 0.0), self.at_stops("deadline", np.inf)
        workers = instance.arrays_of("workers")
        self.start = np.maximum(column(workers, "release", 0.0), 0)
        self.end = column(workers, "deadline", np.inf)

    @property
    def appears(self) -> Floats | None:
        """When each task becomes known, in a problem in which that matters."""
        return None

    @property
    def timetable(self) -> Floats | None:
        """When each point is to be left, or NaN, in an instance that has timetables."""
        return None

    def schedules(self, routes: Sequence[Route]) -> list[Schedule]:
        """Follow routes as early as the rules allow."""
        itinerary = resolve(get_problem(self.instance.problem).itinerary)
        ways = [np.array(itinerary(self.instance, route), np.int64) for route in routes]
        if not ways:
            return []
        sources = np.concatenate([[*way[:1], *way[:-1]] for way in ways])
        legs = self.world.pairs(sources, np.concatenate(ways))
        firsts = np.cumsum([0, *map(len, ways[:-1])])
        legs[firsts] = 0
        return list(map(self.schedule, routes, ways, np.split(legs, firsts[1:])))

    def schedule(self, route: Route, points: Ints, legs: Floats) -> Schedule:
        """Of a user's problem, only the arrivals that its rules give are known."""
        times = dict(zip(route.tasks, stated_arrivals(route), strict=True))
        arrive = np.array([times.get(point, np.nan) for point in points.tolist()])
        unknown, in_time = np.full((5, len(points)), np.nan), np.ones(len(points), bool)
        begin, finish, leave, latest, load = unknown
        return Schedule(route, points, legs, arrive, begin, finish, leave, latest, in_time, load)

    def as_driven(self, routes: Sequence[Route], stated: Mapping[int, Route]) -> list[Schedule]:
        """The times to show. `stated` has the plan's routes by worker, where their times hold."""
        return self.schedules(routes)

    def limits(self, worker: int) -> str:
        """A worker's budget in a sentence, or nothing."""
        return ""

    def faults(self, routes: Sequence[Route], plan: Sequence[Route]) -> dict[int, list[Fault]]:
        """By worker, why some of a plan's routes fail as they are written."""
        return {}

    def shares(self, delivered: Sequence[Route]) -> pd.DataFrame | None:
        """By worker: teammates, finish and pay. None in a problem without teams."""
        return None

    def shares_in_words(self, delivered: Sequence[Route]) -> dict[int, list[tuple[str, str]]]:
        """The same as labels and texts."""
        return {}

    def length(self, value: float) -> str:
        """A length under the metric, for a sentence."""
        return length(value, unit_of(self.instance))

    def at_stops(self, name: str, default: float) -> Floats:
        """A column of the tasks by point, with `pickup_NAME` at the pickups."""
        tasks = self.instance.arrays_of("tasks")
        own, there = (column(tasks, prefix + name, default) for prefix in ("", "pickup_"))
        return self._by_point(own, there, default)

    def _by_point(self, at_tasks: np.ndarray, at_pickups: np.ndarray, elsewhere: Any) -> Any:
        pickups, found = self.instance.pickup_points, np.full(len(self.instance.points), elsewhere)
        found[: len(at_tasks)] = at_tasks
        found[pickups[pickups >= 0]] = at_pickups[pickups >= 0]
        return found


def column(table: Arrays, name: str, default: float) -> Floats:
    """A column that not every problem has."""
    return np.array(table[name], float) if name in table else np.full(table.rows, default)
