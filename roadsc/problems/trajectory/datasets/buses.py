"""Workers who are a city's buses at their real times."""

from collections import Counter
from datetime import date
from typing import NamedTuple

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats, Ints
from roadsc.base.week import DAY
from roadsc.city import BusRoute, City
from roadsc.city.buses.timetable import Calendar
from roadsc.problems.shared.demand import part_of_day
from roadsc.problems.trajectory.datasets.sources import Piece

_ANY_DAY = date(2001, 1, 1)  # for a feed without calendars, whose days are all alike


class Buses(NamedTuple):
    """Stretches of trips, each of another bus. Times are seconds after `midnight`."""

    names: list[str]
    paths: list[Floats]
    times: list[Floats]  # of leaving each point
    opening: float  # of the hours that were asked for
    span: float
    midnight: str
    notes: list[str]


def running_buses(
    city: City, hours: str, day: str | None, count: int, length: int, rng: np.random.Generator
) -> Buses:
    """Up to `count` of the buses that run within the `hours`, each for up to `length` stops.

    No bus is taken twice: its delay on one stretch would carry over to the next.
    """
    opening, span = part_of_day(hours, "timetable")
    calendars = _calendars(city)
    chosen = _date(day) if day else next((c.busiest for c in calendars if c.busiest), None)
    trips = _trips(city, chosen or _ANY_DAY, opening, opening + span)
    when = f"from {_clock(opening)} to {_clock(opening + span)}"
    when += f" on {chosen:%A} {chosen}" if chosen else ""
    if not trips:
        mend = _when_buses_run(city, chosen or _ANY_DAY, calendars)
        raise InputError(f"No bus of {city.name} calls at two stops {when}. {mend}")
    kept = np.sort(rng.permutation(len(trips))[:count]).tolist()
    names, paths, times, uses, cut = [], [], [], Counter[str](), 0
    for route, stops, leaves in (trips[k] for k in kept):
        first = rng.integers(max(len(stops) - length, 0) + 1)
        paths.append(city.graph.lonlat[stops[first : first + length]])
        times.append(leaves[first : first + length])
        name = f"{route.id}@{_clock(times[-1][0])}"
        uses[name] += 1
        names.append(name if uses[name] == 1 else f"{name}/{uses[name]}")
        cut += len(stops) > length

    busiest = " (the feed's busiest day)" if chosen and not day else ""
    notes = [f"{len(trips):,} buses run in {city.name} {when}{busiest}. "]
    if len(kept) < len(trips):
        notes[0] += f"{len(kept):,} of them are the workers; --workers {len(trips)} takes all."
    else:
        notes[0] += "Each is one worker."
    if cut:
        longest = max(len(stops) for _, stops, _ in trips)
        notes.append(
            f"{cut:,} buses are followed for a random stretch of {length} stops. With --length "
            f"{longest} they keep all their stops in those hours."
        )
    midnight = f"{chosen} 00:00" if chosen else "00:00"
    return Buses(names, paths, times, opening, span, midnight, notes)


def with_departures(city: City, lines: list[Ints]) -> list[Ints]:
    """The lines, with those emptied whose route has no departures."""
    timed = [len(route.departures) > 0 for route in city.bus_routes]
    if not any(timed):
        raise InputError(
            f"The bus routes of {city.name} have no departure times. Build it with --gtfs FEED, "
            "or leave out the option departures."
        )
    return [line if known else line[:0] for line, known in zip(lines, timed, strict=True)]


def next_buses(
    city: City, lines: list[Ints], pieces: list[Piece], wanted: Floats, speed: float
) -> tuple[Floats, str]:
    """When the first bus from the wanted time, or else the day's last, reaches each piece.

    A note for the user comes with the times.
    """
    times = []
    for (line, start, _), earliest in zip(pieces, wanted, strict=True):
        lead = np.linalg.norm(np.diff(city.xy[lines[line][: start + 1]], axis=0), axis=1).sum()
        passing = city.bus_routes[line].departures + lead / speed
        times.append(passing[min(np.searchsorted(passing, earliest), len(passing) - 1)])
    spread = f", here from {_clock(min(times))} to {_clock(max(times))}" if times else ""
    note = (
        "With --departures, a worker appears with its route's next bus, however late that is, or "
        f"with the day's last if none follows{spread}. It then drives at {3.6 * speed:.0f} km/h "
        "and keeps no timetable. For the buses that really run then, use --timetable 08:00-09:00."
    )
    return np.array(times, float), note


def _calendars(city: City) -> list[Calendar]:
    """Those of the city's feeds. A city without times is refused."""
    found = [route.timetable.calendar for route in city.bus_routes if route.timetable]
    if found:
        return list(dict.fromkeys(found))
    if any(len(route.departures) for route in city.bus_routes):
        raise InputError(
            f"{city.name} has only the times at which its buses set out, not those at each stop. "
            "If an earlier roadsc stored it, build it again with its feed: roadsc build MAP --gtfs "
            "FEED.zip --out NAME. Otherwise the feed gives no trip two times."
        )
    raise InputError(
        f"{city.name} has no timetable, since maps give no times. Get the GTFS feed of its bus "
        "operator (mobilitydatabase.org lists them), and build the city with it: roadsc build MAP "
        "--gtfs FEED.zip --out NAME. `roadsc download` takes --gtfs too."
    )


def _trips(city: City, day: date, first: float, last: float) -> list[tuple[BusRoute, Ints, Floats]]:
    """Each trip with two stops or more between two times: its route, those stops and its times."""
    trips = []
    for route in city.bus_routes:
        for times in route.timetable.between(day, first, last) if route.timetable else ():
            within = (first <= times) & (times <= last)
            if within.sum() > 1:
                trips.append((route, route.stops[within], times[within]))
    return trips


def _when_buses_run(city: City, day: date, calendars: list[Calendar]) -> str:
    if times := [times for _, _, times in _trips(city, day, 0, DAY)]:
        first, last = min(some[0] for some in times), max(some[-1] for some in times)
        return f"That day's first is at {_clock(first)}, and its last at {_clock(last)}."
    busiest = [calendar.busiest for calendar in calendars if calendar.busiest]
    if not busiest:
        return "Nor does any at another time: check the feed's calendars."
    days = [day for calendar in calendars for day in calendar.named_days()]
    first_day, last_day = date.fromordinal(min(days)), date.fromordinal(max(days))
    return (
        f"The timetable runs from {first_day} to {last_day}, and is busiest on {busiest[0]}. "
        "Choose another --day."
    )


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text.strip().removesuffix(" 00:00:00"))
    except ValueError:
        raise InputError(f"The option day is a date such as 2025-03-31, not {text!r}.") from None


def _clock(seconds: float) -> str:
    return f"{seconds // 3600:02.0f}:{seconds % 3600 // 60:02.0f}"
