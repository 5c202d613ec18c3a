"""The one day whose timetable a city keeps: the feed's busiest."""

import re
from collections import Counter
from datetime import date

import numpy as np

from roadsc.base.types import Ints
from roadsc.city.readers.gtfs.tables import FeedFiles, Table

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAYS_SEARCHED = 731  # from each service's first day


def busiest_day(files: FeedFiles, trips: Counter[str]) -> tuple[date | None, set[str]]:
    """The first day with the most trips, and its services, given the trips of each service.

    A service that no calendar names is taken to run every day.
    """
    days = _service_days(files)
    load = Counter[int]()
    for service, count in trips.items():
        load.update(dict.fromkeys(days.get(service, ()), count))
    if not load:
        return None, set(trips)
    day = min(load, key=lambda day: (-load[day], day))
    return date.fromordinal(day), {s for s in trips if s not in days or day in days[s]}


def _service_days(files: FeedFiles) -> dict[str, set[int]]:
    days: dict[str, set[int]] = {}
    columns = ["service_id", *_WEEKDAYS, "start_date", "end_date"]
    weekly = files.table("calendar.txt", columns, needed=False)
    runs = np.column_stack([weekly.numbers(weekday) == 1 for weekday in _WEEKDAYS])
    spans = _dates(weekly, "start_date"), _dates(weekly, "end_date")
    for service, week, start, end in zip(weekly.text("service_id"), runs, *spans, strict=True):
        span = np.arange(start, min(end + 1, start + _DAYS_SEARCHED))
        days.setdefault(service, set()).update(span[week[(span - 1) % 7]].tolist())
    columns = ["service_id", "date", "exception_type"]
    changes = files.table("calendar_dates.txt", columns, needed=False)
    rows = changes.text("service_id"), _dates(changes, "date"), changes.numbers("exception_type")
    for service, day, change in zip(*rows, strict=True):
        running = days.setdefault(service, set())
        (running.add if change == 1 else running.discard)(int(day))
    return days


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
