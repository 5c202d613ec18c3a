"""The days that metrics are tuned and judged on: a user's own instance, or generated ones."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from roadsc.city import City
from roadsc.city.traffic.model import is_calibrated
from roadsc.io.trips import Trips
from roadsc.io.writing import write_table
from roadsc.metrics import get_metric
from roadsc.problems.generate import generate
from roadsc.problems.instance import Instance
from roadsc.problems.registry import get_problem

TASKS = 300
_LEFT_OUT = 10  # one task in so many


class Typical(NamedTuple):
    """A day on which the workers cannot do everything, so that a better plan can show."""

    workers: float  # for each task
    options: Mapping[str, Any] = {}
    with_demand: Mapping[str, Any] = {}
    hours: int = 12  # of the day, to take demand from


_TYPICAL = {
    "trajectory": Typical(1 / 5, with_demand={"horizon": 0}),
    "destination": Typical(1 / 7.5, with_demand={"at_once": True}),
    "roundtrip": Typical(1 / 30, with_demand={"service": 0.02}, hours=5),
    "team": Typical(5 / 3, hours=9),
    "online": Typical(
        1 / 5, with_demand={"minute": 60, "task_span": 15, "worker_span": 15, "spread": 3}, hours=5
    ),
}


def like(instance: Instance, seed: int) -> Instance:
    """The instance without a tenth of its tasks.

    On the very same day every time, an algorithm's luck under one metric would pass for a gain.
    """
    count = len(instance.tasks)
    kept = np.sort(np.random.default_rng(seed).permutation(count)[count // _LEFT_OUT :])
    if len(kept) == count:
        return instance
    tables = instance.tasks.iloc[kept], instance.workers, instance.trajectories
    return Instance(instance.problem, *tables, clock=instance.clock)


class Generated:
    """Makes a day from a seed. `given` are the generator's options and override the typical."""

    def __init__(
        self,
        problem: str,
        city: City,
        tasks: int | None,
        workers: int | None,
        given: dict[str, Any],
    ) -> None:
        usual = get_problem(problem).default_size
        self._problem, self._city, self._given = problem, city, given
        self._typical = _TYPICAL.get(problem, Typical(usual[1] / max(usual[0], 1)))
        self._tasks = TASKS if tasks is None else tasks
        share = max(1, round(self._tasks * self._typical.workers))
        self._workers = share if workers is None else workers
        self._pace = _pace(city)

    def take_demand(self, trips: Trips, folder: Path) -> list[str]:
        """Draw places and times from the trips, where that fits. Returns notes."""
        if self._problem not in _TYPICAL or not self._given.keys().isdisjoint(_OWN_PLACES):
            return []
        needed = round(1.25 * (self._tasks + self._workers))
        hours = _busiest(trips, self._typical.hours, needed)
        if hours is None:
            return [f"The days have random places: to take real ones needs {needed:,} timed trips."]
        write_table(trips.table, folder / "trips.csv")
        self._given = {"demand": str(folder / "trips.csv"), "hours": hours} | self._given
        return []

    def __call__(self, seed: int) -> Instance:
        options, real = dict(self._typical.options), self._given.get("demand") is not None
        if real:
            options |= self._typical.with_demand
        if self._problem == "trajectory" and real:
            options["slack"] = round(self._pace, 1)  # its deadlines are set for empty roads
        elif self._problem == "trajectory" and not self._city.bus_routes:
            options["source"] = "random"
        size = {"tasks": self._tasks, "workers": self._workers, "seed": seed}
        day = generate(self._problem, self._city, **(size | options | self._given))
        if self._pace == 1 or self._problem not in _TYPICAL or "timetable" in self._given:
            return day
        if self._problem == "team" and self._given.get("radius") is None:
            # It is set in metres of road, and learned times count several for each of those.
            day = day.with_columns(workers={"radius": self._pace * day.worker_column("radius")})
        if real:
            return day
        day = day.with_columns(workers={"speed": self._pace * day.worker_column("speed")})
        day.notes.append(
            f"Generated deadlines are set for empty roads, so the workers were made "
            f"{self._pace:.2g} times as quick, to make up for the traffic."
        )
        return day


_OWN_PLACES = ("demand", "checkins", "timetable", "departures", "traces", "trips")


def _pace(city: City) -> float:
    """How many times as long as on the map's empty roads a trip takes."""
    if not is_calibrated(city):
        return 1.0
    ends = city.graph.lonlat[
        np.random.default_rng(0).choice(np.flatnonzero(city.can_stop), (2, 500))
    ]
    slow, free = (get_metric(name, city).pairs(*ends).sum() for name in ("traffic", "travel-time"))
    return float(slow / free)


def _busiest(trips: Trips, length: int, needed: int) -> str | None:
    """The busiest part of the day, of that many hours or as many more as give enough trips."""
    counts = np.bincount(trips.table["start"].dt.hour.dropna().astype(int), minlength=24)
    for hours in range(length, 25):
        sums = np.convolve(counts, np.ones(hours, int), "valid")
        if sums.max() >= needed:
            used = sums.argmax() + np.flatnonzero(counts[sums.argmax() :][:hours])
            return f"{used[0]:02}:00-{used[-1] + 1:02}:00"
    return None
