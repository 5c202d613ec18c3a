"""Check tours against a day's rules, with none of roadsc's readers, solvers or checkers."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import vrplib

SLACK = 1e-5  # seconds, for the rounding of sums


class Stop(NamedTuple):
    place: int
    opens: float
    closes: float
    stay: float
    load: float


class Van(NamedTuple):
    depot: int
    opens: float
    closes: float
    capacity: float


class Rules(NamedTuple):
    """A day. Its stops have the numbers that tours use: a task's row, or `~row` for its pickup."""

    stops: dict[int, Stop]
    vans: list[Van]
    distance: Callable[[int, int], float]
    speed: float = 1.0


class Broken(Exception):
    """A plan breaks a rule."""


def ortec_rules(path: Path, spare: int) -> Rules:
    day = vrplib.read_instance(path)
    windows, stays, loads = day["time_window"], day["service_time"], day["demand"]
    stops = {k - 1: Stop(k, *windows[k], stays[k], loads[k]) for k in range(1, len(loads))}
    vans = [Van(0, *windows[0], day["capacity"])] * (day["vehicles"] + spare)
    return Rules(stops, vans, lambda a, b: day["edge_weight"][a, b])


def li_lim_rules(path: Path) -> Rules:
    count, capacity, _ = np.loadtxt(path, max_rows=1)
    _, x, y, loads, opens, closes, stays, pickups, _ = np.loadtxt(path, skiprows=1).T
    stops = {}
    for row, drop in enumerate(np.flatnonzero(pickups)):
        for number, k in ((row, drop), (~row, int(pickups[drop]))):
            stops[number] = Stop(k, opens[k], closes[k], stays[k], abs(loads[k]))
    vans = [Van(0, opens[0], closes[0], capacity)] * int(count)
    return Rules(stops, vans, lambda a, b: np.hypot(x[a] - x[b], y[a] - y[b]))


def checked(rules: Rules, tours: list[list[int]]) -> tuple[float, int]:
    """The travel of a plan, and how many tasks it leaves out."""
    visited = [number for tour in tours for number in tour]
    if len(set(visited)) < len(visited):
        raise Broken("a stop is visited twice")
    travel = sum(_driven(rules, *pair) for pair in zip(rules.vans, tours, strict=True) if pair[1])
    return float(travel), sum(number >= 0 for number in rules.stops.keys() - visited)


def _driven(rules: Rules, van: Van, tour: list[int]) -> float:
    stops = [rules.stops[number] for number in tour]
    places = [van.depot, *(stop.place for stop in stops), van.depot]
    legs = [rules.distance(a, b) for a, b in pairwise(places)]
    now, on_board = van.opens, {n for n in tour if n >= 0 and ~n not in rules.stops}
    for number, stop, leg in zip(tour, stops, legs, strict=False):
        if number < 0:
            on_board.add(~number)
        if sum(rules.stops[task].load for task in on_board) > van.capacity:
            raise Broken("a van is overloaded")
        now = max(now + leg / rules.speed, stop.opens)
        if now > stop.closes + SLACK:
            raise Broken("a stop is late")
        now += stop.stay
        if number >= 0:
            if number not in on_board:
                raise Broken("a task is dropped off before its pickup")
            on_board.remove(number)
    if on_board:
        raise Broken("a task is never dropped off")
    if now + legs[-1] / rules.speed > van.closes + SLACK:
        raise Broken("a van is home late")
    return sum(legs)
