"""The columns of tasks and workers that were not read, and whether that changes the answer."""

import re
from typing import NamedTuple

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats
from roadsc.io.clock import Clock
from roadsc.io.columns import content, headers, synonyms
from roadsc.io.draft import Draft
from roadsc.io.numbers import NumberReader
from roadsc.io.sheet import Cells
from roadsc.io.times import Kind, read_moments

_TIMED = re.compile(
    r"time|duration|window|\b(tw\d*|shift|minutes|seconds|hours|earliest|latest|until|due)\b"
    r"|. (min|mins|sec|secs)$"
)
_DAYS = ("date", "day", "deliverydate", "servicedate", "shiftdate", "visitdate", "workdate")
_MOMENTS = ("release", "deadline", "expected")
# Values that are as good as no column; for the others, that is 0.
_NEUTRAL = {"deadline": np.inf, "expected": np.inf, "radius": np.inf, "max_workers": 1, "reward": 1}


class Unread(NamedTuple):
    """A column that may bear on the answer."""

    header: str
    column: str  # one of ours, "dest", "window", "times", "days", or in `synonyms.UNMODELLED`
    sure: bool  # whether it plainly is that column
    earliest: float = -np.inf  # of times, in the instance's seconds, where that is known


def find_unread(draft: Draft, clock: Clock | None) -> list[Unread]:
    """Those of a table's ignored columns that a right answer may need."""
    sheet = draft.sheet
    found = _second_position(draft)
    for index in draft.ignored:
        unread = _judge(sheet.headers[index], sheet.columns[index], draft)
        if unread is None or _repeats(draft, index, unread.column):
            continue
        values = _values(draft, index, clock if unread.column in _MOMENTS else None)
        if values is None:
            found.append(unread)
        elif _matter(values, unread.column):
            found.append(unread._replace(earliest=float(values.min())))
    return found


def _judge(header: str, cells: Cells, draft: Draft) -> Unread | None:
    if header in draft.sheet.parts:
        return Unread(*draft.sheet.parts[header], sure=True)
    if not content.sample(cells):
        return None
    parts = set(headers.words(header))
    numbers, times = content.holds_numbers(cells), content.holds_times(cells)
    unix = content.holds_unix_times(cells, header)
    if times and headers.squash(header) in _DAYS and _has_clock_times(draft):
        days = {str(cell)[:10] for cell in cells if not content.is_missing(cell)}
        return Unread(header, "days", sure=True) if len(days) > 1 else None
    column, sure = synonyms.usual(header, draft.schema.role) or ("", False)
    if content.holds_windows(cells, numbers=column == "window" and sure) and column != "breaks":
        return Unread(header, "window", sure=parts.isdisjoint(synonyms.RECORDS))
    listed = str(content.sample(cells)[0]).startswith("[")
    if column in ("skills", "breaks") or (column and (numbers or times or listed)):
        if times and column in ("load", "reward", "window"):
            return Unread(header, "times", sure=False)
        return Unread(header, column, sure)
    if parts.isdisjoint(synonyms.RECORDS) and (unix or content.holds_times_of_day(cells)):
        for column, hints in (("deadline", synonyms.CLOSING), ("release", synonyms.OPENING)):
            if parts & hints:
                return Unread(header, column, sure=True)
    timed = _TIMED.search(" ".join(headers.words(header)))
    if times or unix or (numbers and timed and parts.isdisjoint(synonyms.NO_TIMES)):
        return Unread(header, "times", sure=False)
    return None


def _matter(values: Floats, column: str) -> bool:
    if column == "release":  # what is released before the start is there from the start
        return bool((values > 0).any())
    return bool((values != _NEUTRAL.get(column, 0)).any())


def _has_clock_times(draft: Draft) -> bool:
    return any((column.kinds == Kind.CLOCK).any() for column in draft.moments.values())


def _repeats(draft: Draft, index: int, column: str) -> bool:
    """Whether the cells are those of the column that was read instead, or empty lists."""
    texts = [str(cell).strip() for cell in draft.sheet.columns[index]]
    if column in draft.found:
        return texts == [str(cell).strip() for cell in draft.sheet.columns[draft.found[column]]]
    return set(texts) <= {"", "[]"}


def _values(draft: Draft, index: int, clock: Clock | None) -> Floats | None:
    """The numbers in a column, or its times as seconds of `clock`; None if it has others."""
    try:
        read = read_moments(NumberReader(draft.sheet, [index]), index)
    except InputError:
        return None
    if (read.kinds[read.timed] != (clock.kind if clock else Kind.SECONDS)).any():
        return None
    values = read.values - np.where(read.timed, clock.origin if clock else 0, 0)
    return values[~np.isnan(values)]


def _second_position(draft: Draft) -> list[Unread]:
    """A destination that a worker has, or a place of delivery that a task has, in vain."""
    sheet = draft.sheet
    pairs = headers.position_pairs([sheet.headers[index] for index in draft.ignored])
    for rest, pair in pairs.items():
        if synonyms.ENDS.isdisjoint(rest) or len(draft.schema.positions) != 1:
            continue
        indices = [draft.ignored[at] for at in pair.values()]
        starts = [draft.found[axis] for axis in draft.axes if axis in draft.found]
        texts = [[list(map(str, sheet.columns[k])) for k in side] for side in (indices, starts)]
        if texts[0] != texts[1]:
            column = "dest" if draft.schema.role == "workers" else "dropoff"
            return [Unread(sheet.headers[index], column, sure=False) for index in indices]
    return []
