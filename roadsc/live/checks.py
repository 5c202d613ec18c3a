"""Checks of a caller's ids, numbers and positions, made before an event changes anything."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.errors import InputError, RoadscError
from roadsc.base.types import Ints
from roadsc.live.book import Book
from roadsc.live.history import Closed
from roadsc.problems.online.model import BOOKED


def new_id(book: Book, kind: int, id: object) -> str:
    """Refuse an id that is taken, and return how errors name its bearer."""
    if str(id) in book.points[kind] or book.closed(kind, str(id)):
        raise InputError(f"{named(kind, id)} has been added already. Give each an id of its own.")
    return named(kind, id)


def open_point(book: Book, kind: int, id: object) -> int:
    """The point of a task or worker that has been added and has not ended."""
    book.carry_on()
    if closed := book.closed(kind, str(id)):
        raise InputError(f"{named(kind, id)} {_ending(book, closed)}")
    if str(id) not in book.points[kind]:
        raise InputError(f"{named(kind, id)} is unknown: nothing was added with that id.")
    if book.now == math.inf:
        raise InputError(f"{named(kind, id)} cannot change: the clock has been advanced to inf.")
    return book.points[kind][str(id)]


def _ending(book: Book, closed: Closed) -> str:
    when = f"at time {closed.time:.10g}"
    if closed.fate != "done":
        verb = {"left": "went off duty", "cancelled": "was cancelled"}.get(closed.fate, "expired")
        return f"{verb} {when}."
    hint = " Without confirm=True, a task is done when its planned time passes."
    confirm = book.engine.state["confirm"]
    return f"was done already, {when} by worker {closed.worker!r}.{'' if confirm else hint}"


def released_point(book: Book, kind: int, id: object) -> int:
    """Likewise, of one that has appeared by now."""
    point = open_point(book, kind, id)
    stop = book.engine.stops[point]
    if stop["status"] == BOOKED and stop["release"] > book.now:
        raise InputError(
            f"{named(kind, id)} appears only at time {stop['release']:.10g}, and the clock is "
            f"at {book.now:.10g}."
        )
    return point


def window(book: Book, who: str, release: Any, deadline: Any) -> dict[str, float]:
    """A release, which is now if not given, and a deadline."""
    if book.now == math.inf:
        raise InputError(f"{who} comes too late: the clock has been advanced to inf.")
    release = book.now if release is None else number(who, "release", release)
    deadline = number(who, "deadline", deadline, endless=True)
    if release < book.now:
        raise InputError(
            f"{who}: the release, {release}, is past; the clock is at {book.now}. "
            "Leave the release out to mean now."
        )
    if deadline < release:
        raise InputError(
            f"{who}: the deadline, {deadline}, is before the release, {release}. "
            "A deadline is a time on the clock, not a duration."
        )
    return {"release": release, "deadline": deadline}


def named(kind: int, id: object) -> str:
    """A task or worker, as an error begins."""
    return f"{('Task', 'Worker')[kind]} {str(id)!r}"


def number(who: str, name: str, value: Any, *, endless: bool = False) -> float:
    """A value from 0, which may be inf if `endless`."""
    try:
        given = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        given = math.nan
    if not (0 <= given < math.inf or (endless and given == math.inf)):
        raise InputError(f"{who}: the {name} must be a number from 0, not {value!r}.")
    return given


@contextmanager
def placed(book: Book, who: str, *positions: ArrayLike) -> Iterator[tuple[Ints, list[Any]]]:
    """The positions as points and as lists. If the event is refused, the points lie unused."""
    try:
        given = np.array(positions, float)
    except (TypeError, ValueError, OverflowError):
        given = np.zeros(0)
    if given.shape != (len(positions), 2):
        raise InputError(f"{who}: a position is two numbers, lon, lat or x, y.")
    centre = book.engine.space.frame.projection  # which a first point may fix
    try:
        points = book.add_points(given, lambda k: who + " (destination)" * k)
        yield points, given.tolist()
    except RoadscError:
        book.engine.space.frame.projection = centre
        raise
