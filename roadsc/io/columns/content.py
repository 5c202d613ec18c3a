"""What a column holds, judged by a sample of its cells."""

import datetime as dt
import re
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from roadsc.base.deferred import pd
from roadsc.base.errors import InputError
from roadsc.base.week import DAY
from roadsc.io.columns.headers import words
from roadsc.io.columns.vocabulary import NO_TIMES
from roadsc.io.sheet import Cells
from roadsc.io.times import UNIX_TIMES, read_moment

_SAMPLE = 50
_NUMBER = re.compile(r"[-+]?(?:[\d.,'\s]*\d(?:e[-+]?\d+)?|inf)", re.I)
_AMOUNT = re.compile(r"[\[(][\d., ]*[\])]|(?:\d[\d.,]*+ ?(?![ap]m)[a-z]++\w? ?)+", re.I)
_DOTTED_DATE = re.compile(r"\d+\.\d+\.\d+")
_BETWEEN = re.compile(r"\s*(?:[,;\u2013\u2014~]|\s(?:-|to|until|till|and|bis|à)\s)\s*", re.I)
_ANY_TIME = {"", "-", "any", "anytime", "any time", "all day", "flexible", "none", "n/a"}
_ONE_END = re.compile(
    r"(?:(before|by|until|till|bis|vor|<=?)|after|from|ab|nach|>=?) ?(\S.*)", re.I
)
_HOUR = re.compile(r"(\d\d?)(?:[:.h](\d\d(?::\d\d)?))? ?(?:([ap])\.?m?\.?|(h|hrs|uhr))?", re.I)


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty, NaN or NaT."""
    if type(cell) is str:
        return not cell.strip()
    return cell is None or (np.isscalar(gap := pd.isna(cell)) and bool(gap))


def sample(cells: Cells) -> list[Any]:
    """Some of the cells that hold something, from all over the column."""
    for step in (max(len(cells) // _SAMPLE, 1), 1):
        filled = (cell for cell in np.asarray(cells[::step]) if not is_missing(cell))
        if found := list(islice(filled, 2 * _SAMPLE)):
            return found
    return []


def holds_numbers(cells: Cells) -> bool:
    """Whether nearly all cells are plain numbers."""
    return _mostly([_is_number(cell) for cell in sample(cells)])


def holds_amounts(cells: Cells) -> bool:
    """Whether nearly all cells are numbers, perhaps with a unit or in a list."""
    texts = [None if _is_number(cell) else str(cell)[:60].strip() for cell in sample(cells)]
    return _mostly([text is None or bool(_AMOUNT.fullmatch(text)) for text in texts])


def holds_times(cells: Cells) -> bool:
    """Whether nearly all cells are clock times or dates."""
    some = sample(cells)
    return any(map(_is_time, some[:: len(some) // 8 + 1])) and _mostly(list(map(_is_time, some)))


def holds_times_of_day(cells: Cells) -> bool:
    """Whether these are clock times or dates, and not dates alone."""
    return holds_times(cells) and not holds_days(cells)


def holds_days(cells: Cells) -> bool:
    """Whether these are dates alone, or all at midnight."""
    midnight = re.compile(r"[T ]+(0?0:00(:00)?|12:00(:00)? ?AM).*", re.I)
    texts = (midnight.sub("", str(cell)) for cell in sample(cells))
    timed = (re.search(r":|\d ?([ap]\.?m\b|h\d|uhr)|noon", text, re.I) for text in texts)
    return not any(timed) and holds_times(cells)


def holds_unix_times(cells: Cells, header: str) -> bool:
    """Whether these are seconds or milliseconds since 1970, within some years of each other."""
    if NO_TIMES.intersection(words(header)) or not holds_numbers(cells):
        return False
    values = pd.to_numeric(pd.Series(map(str, sample(cells))), errors="coerce").to_numpy(float)
    values = np.where(values > 1000 * UNIX_TIMES[0], values / 1000, values)
    within = values[(values > UNIX_TIMES[0]) & (values < UNIX_TIMES[1])]
    return len(within) >= 0.75 * len(values) and np.ptp(within) < 1000 * DAY


def holds_windows(cells: Cells, *, numbers: bool) -> bool:
    """Whether nearly all cells are pairs of times; with `numbers`, also of seconds."""
    parts = [window(cell) for cell in sample(cells)]
    return _mostly(
        [
            len(ends) > 1
            and all(end is None or _is_time(end) or (numbers and _is_number(end)) for end in ends)
            for ends in parts
            if ends
        ]
    )


def window(cell: Any) -> list[Any]:
    """The ends in `8-10 am`, `before 12:00`, `(0, 600)` or `[[0, 600]]`: two for each window."""
    if isinstance(cell, list | tuple | np.ndarray):
        return [end for part in cell for end in (window(part) if np.ndim(part) else [part])]
    text = "" if is_missing(cell) else re.sub(r"""[][(){}"']""", "", str(cell)[:500]).strip()
    if text.lower() in _ANY_TIME:
        return []
    ends = _BETWEEN.split(text)
    for mark in "-/":
        ends = [
            part for end in ends for part in (end.split(mark) if end.count(mark) == 1 else [end])
        ]
    ends = [end.strip() for end in ends]
    if len(ends) == 2:
        return _completed(re.sub("(?i)^(from|between|von|de) ", "", ends[0]), ends[1])
    if len(ends) == 1 and (one := _ONE_END.fullmatch(text)):
        return [None, one[2]] if one[1] else [one[2], None]
    return ends


def _completed(start: str, end: str) -> list[str]:
    """Two ends of which one may lean on the other, as in `11-1 pm`: the shortest such window."""
    end = "24:00" if re.fullmatch(r"(?i)midnight|12(:00)? ?a\.?m\.?|0?0:00", end) else end
    hours = [_HOUR.fullmatch("12pm" if text.lower() == "noon" else text) for text in (start, end)]
    if not (hours[0] and hours[1]) or not any(hour and (hour[3] or hour[4]) for hour in hours):
        return [start, end]
    halved = hours[0][3] or hours[1][3]

    def readings(hour: re.Match[str]) -> list[str]:
        halves = hour[3] or ("ap" if halved and 1 <= int(hour[1]) <= 12 else "")
        clock = f"{hour[1]}:{hour[2] or '00'}"
        return [f"{clock} {half}m" for half in halves] or [clock]

    with suppress(ValueError):
        spans = [
            ((read_moment(last)[0] - read_moment(first)[0] - 1) % DAY, first, last)
            for first in readings(hours[0])
            for last in readings(hours[1])
        ]
        return list(min(spans)[1:])
    return [start, end]


def _mostly(flags: list[bool]) -> bool:
    return bool(flags) and sum(flags) >= 0.66 * len(flags)


def _is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        text = cell.strip()
        return len(text) < 40 and bool(_NUMBER.fullmatch(text)) and not _DOTTED_DATE.fullmatch(text)
    spans = dt.timedelta | np.timedelta64
    return isinstance(cell, int | float | np.number | spans) and not isinstance(cell, bool)


def _is_time(cell: Any) -> bool:
    if _is_number(cell) or (isinstance(cell, str) and len(cell) > 60):
        return False
    try:
        read_moment(cell)
    except InputError:  # a date all the same, if not one that can be read by itself
        return ":" in cell or bool(re.search(r"[-/.]20\d\d\b", cell))
    except (ValueError, OverflowError):
        return False
    return True
