"""A plan as the search passes it around: two flat arrays and a score."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from roadsc.base.solving import Route
from roadsc.base.types import Bools, Floats, Ints


class Visits(NamedTuple):
    """Who does which task. Each worker's visits are in the order of the route."""

    workers: Ints
    tasks: Ints

    @classmethod
    def of(cls, routes: Iterable[Route]) -> "Visits":
        """From routes."""
        pairs = [(route.worker, task) for route in routes for task in route.tasks]
        return cls(*np.array(pairs, np.int64).reshape(-1, 2).T.copy())

    @classmethod
    def joined(cls, parts: Iterable["Visits"]) -> "Visits":
        """From the visits of different workers."""
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def only(self, kept: Bools) -> "Visits":
        """Some of the visits."""
        return Visits(self.workers[kept], self.tasks[kept])

    def routes(self, starts: Floats) -> list[Route]:
        """As routes, given when each visit's service starts."""
        routes: dict[int, Route] = {}
        for w, task, start in zip(*(part.tolist() for part in (*self, starts)), strict=True):
            route = routes.get(w) or routes.setdefault(w, Route(w, []))
            route.tasks.append(task)
            route.arrivals.append(start)
        return list(routes.values())


class Scored(NamedTuple):
    """Visits with their reward and their seconds of travel and service."""

    visits: Visits
    reward: float
    busy: float

    @classmethod
    def joined(cls, parts: "list[Scored]") -> "Scored":
        """From the plans of different workers."""
        visits, rewards, busy = zip(*parts, strict=True)
        return cls(Visits.joined(visits), sum(rewards), sum(busy))

    def rank(self) -> tuple[float, float]:
        """Greater for the better plan. Rounded, since sums in another order differ a little."""
        return float(f"{self.reward:.11e}"), -self.busy
