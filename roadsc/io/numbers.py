"""Numbers as people write them: with decimal commas, thousands marks and typographic signs."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.types import Bools, Floats
from roadsc.io.sheet import Cells, Sheet, is_blank, show

_PLAIN_SIGNS = str.maketrans("\u2212\u2013\uff0d\uff0e\uff0c\xa0\u202f\u2009\u2019", "---.,   '")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234: a fraction, or over a thousand
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_OTHER_MARK = {".": ",", ",": "."}


class NumberReader:
    """Reads the numeric columns of one sheet, which together show its decimal mark."""

    def __init__(self, sheet: Sheet, columns: Iterable[int], degrees: Iterable[int] = ()) -> None:
        self.sheet = sheet
        self._degrees = set(degrees)  # columns whose values are never in the thousands
        self._texts = {index: _texts(sheet.columns[index]) for index in columns}
        self._has_commas = any("," in "".join(texts) for texts in self._texts.values())

    def column(
        self, index: int, otherwise: Callable[[int, Any], float] | None = None
    ) -> tuple[Floats, Bools]:
        """The values of a column, and which cells are empty (their values are NaN).

        `otherwise(row, cell)` gives the value of a cell that is no number.
        """
        cells = self.sheet.columns[index]
        blank = np.zeros(len(cells), dtype=bool)
        if (values := self._at_once(cells)) is not None:
            return values, blank
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if is_blank(cell):
                blank[row] = True
            elif (value := self._number(cell, index, row)) is not None:
                values[row] = value
            elif otherwise:
                values[row] = otherwise(row, cell)
            else:
                raise self.sheet.error(
                    row,
                    f"{self.sheet.headers[index]} is {show(cell)}, which is not a number. Write "
                    "a plain number such as 12.5, or delete the row if it is not data.",
                )
        return values, blank

    def _at_once(self, cells: Cells) -> Floats | None:
        if cells.dtype.kind in "iuf":
            return cells.astype(float)
        if not self._has_commas and set(map(type, cells)) <= {str, float, int, np.float64}:
            with suppress(ValueError, OverflowError):
                return cells.astype(float)
        return None

    def _number(self, cell: Any, index: int, row: int) -> float | None:
        if isinstance(cell, str):
            text = _tidy(cell)
            if either := _EITHER.fullmatch(text):
                mark = either[1]
                return float(text.replace(mark, "." if self._is_decimal(mark, index, row) else ""))
            return _unambiguous(text)[0]
        if cell is pd.NA or cell is pd.NaT:
            return np.nan
        if not isinstance(
            cell, bool | np.bool_ | np.datetime64 | np.timedelta64 | np.complexfloating
        ):
            with suppress(TypeError, ValueError, OverflowError):
                return float(cell)
        return None

    @cached_property
    def _marks(self) -> dict[int | None, set[str]]:
        """The decimal marks that each column shows beyond doubt; under None, those of all."""
        marks: dict[int | None, set[str]] = {}
        for index, texts in self._texts.items():
            sure = index in self._degrees
            tidied = (
                text for text in map(_tidy, set(texts)) if sure or not _EITHER.fullmatch(text)
            )
            marks[index] = {_unambiguous(text, grouped=not sure)[1] for text in tidied} - {""}
        return marks | {None: set().union(*marks.values())}

    def _is_decimal(self, mark: str, index: int, row: int) -> bool:
        """Whether the mark in a number like 1,234 or 1.234 starts the fraction."""
        if index in self._degrees or not self._has_commas:
            return True
        own, everywhere = self._marks[index], self._marks[None]
        if len(own) == 1:
            return mark in own
        if not own and everywhere == {","}:
            return mark == ","
        # Where commas are decimal, coordinates are still often pasted in with points.
        if not own and "," not in everywhere and (mark == "." or self._is_english):
            return mark == "."
        text = _tidy(self.sheet.columns[index][row])
        raise self.sheet.error(
            row,
            f"{self.sheet.headers[index]} is {text!r}, where {mark!r} may be a decimal or a "
            f"thousands mark. Write {text.replace(mark, '')} or {text.replace(mark, '.')}0.",
        )

    @cached_property
    def _is_english(self) -> bool:
        return self.sheet.separator == "," and self._marks[None] == {"."}


def _texts(cells: Cells) -> list[str]:
    if cells.dtype != object:
        return []
    return [cell for cell in cells.tolist() if isinstance(cell, str)]


def _tidy(text: str) -> str:
    return (text if text.isascii() else text.translate(_PLAIN_SIGNS)).strip()


def _unambiguous(text: str, *, grouped: bool = True) -> tuple[float | None, str]:
    """The value of a text, if it is a number, and the decimal mark that it implies."""
    mark = "," if "," in text else "." if "." in text else ""
    if grouped and (groups := _GROUPED.fullmatch(text)):
        text, mark = text.replace(groups[1], ""), groups[2] or _OTHER_MARK.get(groups[1], "")
    try:
        return float(text.replace(",", ".")), mark
    except ValueError:
        return None, ""
