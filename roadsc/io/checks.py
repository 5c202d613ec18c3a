"""The limits that a table's values must keep."""

from collections.abc import Mapping

import numpy as np

from roadsc.base.types import Bools, Floats
from roadsc.io.schema import Column
from roadsc.io.sheet import Sheet, is_blank, show

MAX_COORDINATE = 1e12
MAX_COUNT = 2**31 - 1  # also stands for "no limit"


class Checker:
    """Refuses the first row that breaks a rule, quoting the cell as the user wrote it."""

    def __init__(self, sheet: Sheet, found: Mapping[str, int]) -> None:
        self.sheet, self.found = sheet, found

    def column(self, column: Column, values: Floats, *, unlimited: bool) -> None:
        """Check a column against its own limits."""
        name = column.name
        if column.default is not None and np.isnan(column.default):
            values = np.where(np.isnan(values), 0, values)
        self._finite(name, np.where(values == np.inf, 0, values) if unlimited else values)
        if (low := column.minimum) is not None:
            below = values <= low if column.positive else values < low
            rule = f"above {low:g}" if column.positive else f"at least {low:g}"
            self._refuse(below & (values < 0), name, f", which is negative. It must be {rule}.")
            self._refuse(below, name, f". It must be {rule}.")
        if column.maximum is not None:
            self._refuse(values > column.maximum, name, f". It must be at most {column.maximum:g}.")
        if column.kind == "count":
            self._refuse(values != np.floor(values), name, ". It must be a whole number.")
            too_many = np.isfinite(values) & (np.abs(values) > MAX_COUNT)
            self._refuse(too_many, name, f". It must be at most {MAX_COUNT:,}.")

    def started(self, name: str, values: Floats) -> None:
        """Check that no time is over before the start."""
        self._refuse(values < 0, name, ", before the start. Delete the row, or start earlier.")

    def order(self, late: str, early: str, values: Mapping[str, Floats]) -> None:
        """Check that `late` is nowhere before `early`."""
        if (wrong := values[late] < values[early]).any():
            row = int(wrong.argmax())
            first, second = (self._quote(name, row, values[name]) for name in (late, early))
            hint = " Past midnight, write 25:30 for 01:30, or use dates." if ":" in first else ""
            raise self.sheet.error(
                row, f"{late} {first} is before {early} {second}. Correct one of them.{hint}"
            )

    def position(
        self, names: list[str], values: Mapping[str, Floats], *, planar: bool, gaps: bool = False
    ) -> None:
        """Check a pair of coordinates. With `gaps`, a row may lack both."""
        if gaps:
            absent = np.isnan(values[names[0]]) & np.isnan(values[names[1]])
            values = {name: np.where(absent, 0, values[name]) for name in names}
        for name in names:
            self._finite(name, values[name])
            too_far = np.abs(values[name]) > MAX_COORDINATE
            self._refuse(too_far, name, f". It must be within {MAX_COORDINATE:g} of zero.")
        if planar:
            return
        lon, lat = (np.abs(values[name]) for name in names)
        if (lon <= 90).all() and (lat <= 180).all():
            hint = f"Are {names[0]} and {names[1]} swapped?"
        else:
            hint = "Give WGS84 degrees, a file or GeoDataFrame that states its CRS, or x and y."
        self._refuse(lon > 180, names[0], f", outside -180 to 180. {hint}")
        self._refuse(lat > 90, names[1], f", outside -90 to 90. {hint}")

    def _finite(self, name: str, values: Floats) -> None:
        if np.isfinite(values).all():
            return
        self._refuse(np.isinf(values), name, ". It must be a finite number.")
        row, index = int(np.isnan(values).argmax()), self.found[name]
        state = "empty" if is_blank(self.sheet.columns[index][row]) else "NaN"
        raise self.sheet.error(
            row, f"{self.sheet.headers[index]} is {state}. Fill in a number, or delete the row."
        )

    def _refuse(self, wrong: Bools, name: str, fault: str) -> None:
        if wrong.any():
            row, index = int(wrong.argmax()), self.found[name]
            cell = show(self.sheet.columns[index][row]).strip("'")
            raise self.sheet.error(row, f"{self.sheet.headers[index]} is {cell}{fault}")

    def _quote(self, name: str, row: int, values: Floats) -> str:
        cell = self.sheet.columns[self.found[name]][row] if name in self.found else None
        return f"{values[row]:g} (the default)" if is_blank(cell) else show(cell).strip("'")
