"""What a column holds, judged by a sample of its cells."""

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.week import DAY
from roadsc.io.clock import UNIX_TIMES
from roadsc.io.columns.headers import words
from roadsc.io.columns.synonyms import NO_TIMES
from roadsc.io.sheet import Cells, is_blank
from roadsc.io.times import read_moment

_SAMPLE = 50
_NUMBER = re.compile(r"[-+]?(?:[\d.,'\s]*\d(?:e[-+]?\d+)?|inf)", re.I)
_DOTTED_DATE = re.compile(r"\d+\.\d+\.\d+")
_BETWEEN = re.compile(r"\s*(?:[,;\u2013\u2014~]|\s(?:-|to|bis)\s)\s*")


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty, NaN or NaT."""
    return is_blank(cell) or (np.isscalar(gap := pd.isna(cell)) and bool(gap))


def sample(cells: Cells) -> list[Any]:
    """Some of the cells that hold something, from all over the column."""
    for step in (max(len(cells) // _SAMPLE, 1), 1):
        if found := [cell for cell in cells[::step] if not is_missing(cell)][: 2 * _SAMPLE]:
            return found
    return []


def holds_numbers(cells: Cells) -> bool:
    """Whether nearly all cells are plain numbers."""
    return _mostly([_is_number(cell) for cell in sample(cells)])


def holds_times(cells: Cells) -> bool:
    """Whether nearly all cells are clock times or dates."""
    return _mostly([_is_time(cell) for cell in sample(cells)])


def holds_times_of_day(cells: Cells) -> bool:
    """Whether these are clock times or dates, and not dates alone."""
    hours = (
        re.search(r"(?<![-+\d:])(\d+):(\d\d)", str(cell).replace("T", " "))
        for cell in sample(cells)
    )
    return holds_times(cells) and any(hour and int(hour[1] + hour[2]) for hour in hours)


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
            len(ends) > 1 and all(_is_time(end) or (numbers and _is_number(end)) for end in ends)
            for ends in parts
            if ends
        ]
    )


def window(cell: Any) -> list[Any]:
    """The ends in `08:00-10:00`, `(0, 600)` or `[[0, 600]]`: two for each window."""
    if isinstance(cell, list | tuple | np.ndarray):
        return [end for part in cell for end in (window(part) if np.ndim(part) else [part])]
    if is_missing(cell) or not (text := re.sub(r"""[][(){}"']""", "", str(cell)[:500]).strip()):
        return []
    ends = _BETWEEN.split(text)
    for mark in "-/":
        ends = [
            part for end in ends for part in (end.split(mark) if end.count(mark) == 1 else [end])
        ]
    return [end.strip() for end in ends]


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
