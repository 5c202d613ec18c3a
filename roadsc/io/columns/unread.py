"""The columns of tasks and workers that were not read, and whether that changes the answer."""

import difflib
import re
from typing import NamedTuple

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats
from roadsc.io.clock import Clock
from roadsc.io.columns import content, headers, vocabulary
from roadsc.io.draft import Draft
from roadsc.io.numbers import NumberReader
from roadsc.io.sheet import Cells
from roadsc.io.times import Kind, read_moments

_TIMED = re.compile(
    r"time|duration|window|\b(tw\d*|shift|minutes|seconds|hours|earliest|latest|until|due)\b"
    r"|. (min|mins|sec|secs)$"
)
_DAY_PARTS = re.compile(
    r"morning|noon|evening|night|early|late\b|asap|\b[ap]m\b|mittag|abend", re.I
)
_RULES = ("skills", "weight", "capacity", "maxload", "maxtasks", "demand")
_ADDRESS = re.compile("address|adresse|street|location|place|postcode|zip")
_MOMENTS = ("release", "deadline", "expected")
# Values that are as good as no column; for the others, that is 0.
_NEUTRAL = {"deadline": np.inf, "expected": np.inf, "radius": np.inf, "max_workers": 1, "reward": 1}
_NEUTRAL |= {"max_load": np.inf, "max_tasks": np.inf, "max_delay": np.inf}


class Unread(NamedTuple):
    """A column that may bear on the answer."""

    header: str
    column: str  # one of ours, one that `problems.unread` explains, or in `UNMODELLED`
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
        if values is None or unread.column == "mode":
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
    if times and headers.squash(header) in vocabulary.DAYS and _has_clock_times(draft):
        days = {str(cell)[:10] for cell in cells if not content.is_missing(cell)}
        return Unread(header, "days", sure=True) if len(days) > 1 else None
    column, sure = headers.usual(header, draft.schema) or ("", False)
    texts = {str(cell)[:60] for cell in content.sample(cells)}
    modes = set(map(headers.squash, texts))
    if column == "mode" or (draft.schema.role == "workers" and len(modes & vocabulary.MODES) > 1):
        return Unread(header, "mode", sure=False)
    windows = column.endswith("window")
    if content.holds_windows(cells, numbers=windows and sure) and column != "breaks":
        return Unread(header, column if windows else "window", parts.isdisjoint(vocabulary.RECORDS))
    if times and column in ("load", "collected", "reward", "window"):
        return Unread(header, "times", sure=False)
    if column in ("load", "max_load") and column in draft.found and content.holds_amounts(cells):
        return Unread(header, "loads", sure=False)
    if column in ("skills", "breaks") or (column and (times or content.holds_amounts(cells))):
        return Unread(header, column, sure)
    timed, sampled = _TIMED.search(" ".join(headers.words(header))), " ".join(texts)
    in_words = _DAY_PARTS.search(sampled) and not times
    if (windows or (sure and column in _MOMENTS)) and (in_words or re.search(r"\d", sampled)):
        return Unread(header, column, sure)
    if timed and in_words and parts.isdisjoint(vocabulary.RECORDS):
        return Unread(header, "window", sure=False)
    if rule := _like_a_rule(header, cells, draft):
        return Unread(header, rule, sure=False)
    if parts.isdisjoint(vocabulary.RECORDS) and (unix or content.holds_times_of_day(cells)):
        for column, hints in (("deadline", vocabulary.CLOSING), ("release", vocabulary.OPENING)):
            if parts & hints:
                return Unread(header, column, sure=True)
    if times or unix or (numbers and timed and parts.isdisjoint(vocabulary.NO_TIMES)):
        return Unread(header, "times", sure=False)
    return None


def _like_a_rule(header: str, cells: Cells, draft: Draft) -> str | None:
    """The rule that a header such as `Est. weight`, `Driver skills` or `skils` may be about."""
    tasks = draft.schema.role == "tasks"
    names = [headers.stem(header), *headers.words(header)]
    like = [one for name in names for one in difflib.get_close_matches(name, _RULES, 1, 0.82)]
    if "skills" in like:
        return "skills"
    if not content.holds_amounts(cells) or not (
        like or headers.stated_unit(header, "load").measure
    ):
        return None
    return "load" if tasks else "max_tasks" if "maxtasks" in like else "max_load"


def _matter(values: Floats, column: str) -> bool:
    if column == "release":  # what is released before the start is there from the start
        return bool((values > 0).any())
    return bool((values != _NEUTRAL.get(column, 0)).any())


def _has_clock_times(draft: Draft) -> bool:
    return any((column.kinds == Kind.CLOCK).any() for column in draft.moments.values())


def _repeats(draft: Draft, index: int, column: str) -> bool:
    """Whether the cells are those of the column that was read instead, or empty lists."""
    if column in draft.found:
        return draft.sheet.alike([index], [draft.found[column]])
    return {str(cell).strip() for cell in draft.sheet.columns[index].tolist()} <= {"", "[]"}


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
    """A destination that a worker has, or a second place that a task has, in vain."""
    sheet, tasks = draft.sheet, draft.schema.role == "tasks"
    read = [draft.found[axis] for axis in draft.axes if axis in draft.found]
    names = [header if k in draft.ignored else "" for k, header in enumerate(sheet.headers)]
    sides = vocabulary.ENDS | vocabulary.PICKUPS if tasks else vocabulary.ENDS
    found = []
    for rest, pair in headers.position_pairs(names).items() if len(read) == 2 else ():
        sided, given = not sides.isdisjoint(rest), content.sample(sheet.columns[min(pair.values())])
        if (tasks or sided) and given and not sheet.alike(pair.values(), read):
            found += [
                Unread(names[k], "pickup" if tasks else "dest", tasks and sided)
                for k in pair.values()
            ]
    if tasks and len(read) == 2 and not found:  # the other place may be given by its address alone
        collected = not vocabulary.COLLECTING.isdisjoint(headers.words(sheet.headers[read[0]]))
        other = vocabulary.DELIVERING if collected else vocabulary.COLLECTING
        addresses = [
            h for h in names if other.intersection(headers.words(h)) and _ADDRESS.search(h.lower())
        ]
        found = [Unread(header, "pickup", collected) for header in addresses]
    return found
