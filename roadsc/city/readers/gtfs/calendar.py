"""The days on which a feed's services run, and the busiest of them."""

import re
from collections import Counter, defaultdict
from datetime import date

import numpy as np

from roadsc.base.types import Ints
from roadsc.base.week import WEEKDAYS
from roadsc.city.buses.timetable import Service
from roadsc.city.readers.gtfs.tables import FeedFiles, Table


def read_services(files: FeedFiles) -> dict[str, Service]:
    """The services that the calendars name; none if the feed has no calendar."""
    services = defaultdict[str, Service](Service)
    columns = ["service_id", *WEEKDAYS, "start_date", "end_date"]
    weekly = files.table("calendar.txt", columns, needed=False)
    runs = np.column_stack([weekly.choice(weekday, (0, 1)) == 1 for weekday in WEEKDAYS])
    spans = _dates(weekly, "start_date"), _dates(weekly, "end_date")
    for key, week, first, last in zip(weekly.text("service_id"), runs, *spans, strict=True):
        services[key].weeks.append((int(first), int(last), week.tolist()))
    columns = ["service_id", "date", "exception_type"]
    changes = files.table("calendar_dates.txt", columns, needed=False)
    rows = _dates(changes, "date"), changes.choice("exception_type", (1, 2))
    for key, day, change in zip(changes.text("service_id"), *rows, strict=True):
        (services[key].added if change == 1 else services[key].removed).append(int(day))
    return dict(services)


def busiest_day(services: dict[str, Service], trips: Counter[str]) -> tuple[date | None, set[str]]:
    """The first day with the most trips, and its services, given the trips of each service.

    Without a calendar, all of them run.
    """
    if not services:
        return None, set(trips)
    # The first busiest day is busier than the day a week before, so some service gains on it.
    days = np.unique([day for key in trips for day in services[key].gains()]).astype(np.int64)
    load = np.zeros(len(days), np.int64)
    for key, count in trips.items():
        load += count * services[key].runs(days)
    if not load.any():
        return None, set()
    day = days[[load.argmax()]]
    return date.fromordinal(day[0]), {key for key in trips if services[key].runs(day)[0]}


def _dates(table: Table, column: str) -> Ints:
    days = table.mapped(column, _ordinal, int)
    table.require(days > 0, column, "Give a date as YYYYMMDD.")
    return days


def _ordinal(text: str) -> int:
    parts = re.fullmatch(r"(\d{4})[-/]?(\d\d)[-/]?(\d\d)(?:\.0)?", text)
    try:
        return date(*map(int, parts.groups())).toordinal() if parts else 0
    except ValueError:
        return 0
