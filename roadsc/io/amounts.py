"""Numbers with a unit, in the header or in the cell: `1.1 km`, `1 h 30 min`, `0:10:00`."""

import re
from typing import Any, NamedTuple

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Bools, Floats
from roadsc.io.columns.headers import squash
from roadsc.io.columns.vocabulary import UNITS, Unit
from roadsc.io.numbers import NUMBER, NumberReader
from roadsc.io.sheet import show
from roadsc.io.times import Kind, read_moment

_PART = re.compile(r"(\d[\d.,']*+) ?([^\W\d_][a-z/.]*+(?:[3\u00b3](?!\d))?) ?", re.I)
_IN_CELLS = UNITS | {"duration": UNITS["duration"] | {"m": UNITS["duration"]["min"]}}
_DURATION = ("a length of time", "seconds, h:mm:ss, or a number with its unit, such as 10 min")


class Amounts(NamedTuple):
    """A column in metres, seconds, kilograms or litres."""

    values: Floats
    blank: Bools
    unit: Unit | None  # that of the header, or else of the cells; None for bare numbers


def read_amounts(
    reader: NumberReader, index: int, kind: str, unit: Unit, faults: float | None = None
) -> Amounts:
    """Read a column of one kind, whose header states `unit`. `faults` is as for the reader."""
    sheet, units = reader.sheet, _IN_CELLS.get(kind, {})
    cells, header = sheet.columns[index], sheet.headers[index]
    if cells.dtype.kind == "m" and kind == "duration":
        return Amounts(cells / np.timedelta64(1, "s"), np.zeros(len(cells), bool), Unit())
    bare, named, several = np.ones(len(cells), bool), list[Unit](), list[int]()

    def spelled(row: int, cell: Any) -> float:
        text = " ".join(str(cell).split()).removeprefix("PT")  # as ISO 8601 begins a duration
        if kind == "load" and re.fullmatch(r"[\[(][\d.,\s]*[\])]", text):  # as VROOM lists them
            first, *others = map(float, re.findall(r"[\d.]+", text) or ["nan"])
            several.extend(row for other in others if other)
            return first
        bare[row], total = False, 0.0
        parts = [] if _PART.sub("", text) else _PART.findall(text)
        if kind == "duration" and not parts:
            return _duration(cell)
        for digits, word in parts or [("", "")]:
            number, own = reader.number(digits, index, row), units.get(squash(word))
            if number is None or own is None:
                raise ValueError
            if (other := unit.measure or (named or [own])[0].measure) != own.measure:
                raise InputError(f"among loads in {other}")
            named.append(own)
            total += number * own.times / own.over
        return round(total, 9)

    wanted = _DURATION if kind == "duration" else NUMBER
    values, blank = reader.column(index, spelled, wanted=wanted, faults=faults)
    if named and not unit.name and (unsaid := bare & (np.nan_to_num(values, posinf=0) != 0)).any():
        row = int(unsaid.argmax())
        raise sheet.error(
            row, f"{header} is {show(cells[row])}, with no unit, but other cells have one. Add it."
        )
    if several:
        sheet.warn(
            f"{sheet.where(several[0])}: {header} has several kinds of load, which no problem "
            "models. Only the first was read."
        )
    with np.errstate(over="ignore"):  # infinity is refused with the other checks
        values[bare] = values[bare] * unit.times / unit.over
    stated = unit.name or not bare[np.isfinite(values)].all()
    return Amounts(
        values, blank, (unit if unit.name or not named else named[0]) if stated else None
    )


def _duration(cell: Any) -> float:
    seconds, kind, _ = read_moment(cell)
    if kind > Kind.CLOCK:
        raise InputError("which may be no length of time")
    if kind == Kind.CLOCK and str(cell).count(":") != 2 and "h" not in str(cell):
        raise InputError("which may be hours or minutes")
    return seconds
