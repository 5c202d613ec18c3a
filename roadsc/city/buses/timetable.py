"""When the buses of a route leave each of its stops, and on which days."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from roadsc.base.types import Bools, Floats, Ints
from roadsc.base.week import DAY


@dataclass
class Service:
    """When a set of trips runs. Days are ordinals."""

    # The first day, the last, and whether it runs on each weekday from Monday.
    weeks: list[tuple[int, int, list[bool]]] = field(default_factory=list)
    added: list[int] = field(default_factory=list)
    removed: list[int] = field(default_factory=list)

    def runs(self, days: Ints) -> Bools:
        running = np.isin(days, self.added)
        for first, last, weekdays in self.weeks:
            running |= (first <= days) & (days <= last) & np.array(weekdays)[(days - 1) % 7]
        return running & ~np.isin(days, self.removed)

    def gains(self) -> list[int]:
        """The days on which it may run though it did not a week before."""
        opening = [first + day for first, _, _ in self.weeks for day in range(7)]
        return opening + self.added + [day + 7 for day in self.removed]


@dataclass(frozen=True, eq=False)
class Calendar:
    """The services of one feed, and its day with the most trips. Without any, all run daily."""

    services: list[Service]
    busiest: date | None

    def runs(self, services: Ints, day: int) -> Bools:
        """Whether each of these services, given by number, runs on a day."""
        if not self.services:
            return np.ones(len(services), bool)
        used, same = np.unique(services, return_inverse=True)
        return np.array([self.services[k].runs(np.array([day]))[0] for k in used], bool)[same]

    def named_days(self) -> list[int]:
        """Ordinals, of which the least and the greatest bound the days on which anything runs."""
        ends = [day for service in self.services for week in service.weeks for day in week[:2]]
        return ends + [day for service in self.services for day in service.added]


@dataclass(frozen=True, eq=False)
class Timetable:
    """Every trip of a route, on any day. Trips that take the same time share a row of `offsets`.

    Attributes
    ----------
    starts
        When each trip leaves the route's first stop, in seconds after the midnight that begins its
        day of service. They may pass 24 hours.
    offsets, timing
        Trip `k` leaves the stops at `starts[k] + offsets[timing[k]]`.
    calendar, service
        Trip `k` runs on the days of `calendar.services[service[k]]`.
    """

    starts: Floats
    offsets: Floats
    timing: Ints
    service: Ints
    calendar: Calendar

    def between(self, day: date, first: float, last: float) -> Floats:
        """The trips that are under way at some time from `first` to `last` seconds into a day.

        Each is a row of its times at the stops, from that day's midnight. A bus that belongs to the
        day before, such as one at 25:10, is among them.
        """
        ends = self.starts + self.offsets[self.timing, -1]
        found = [np.empty((0, self.offsets.shape[1]))]
        for later in range(-int(ends.max() // DAY), int(last // DAY) + 1):
            shift = later * DAY
            trips = np.flatnonzero((self.starts + shift <= last) & (ends + shift >= first))
            trips = trips[self.calendar.runs(self.service[trips], day.toordinal() + later)]
            found.append(shift + self.starts[trips, None] + self.offsets[self.timing[trips]])
        times = np.concatenate(found)
        return times[np.argsort(times[:, 0], kind="stable")]
