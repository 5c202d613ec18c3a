"""Numbers as people write them: with decimal commas, thousands marks and typographic signs."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from roadsc.base.deferred import pa, pc, pd
from roadsc.base.errors import InputError
from roadsc.base.types import Bools, Floats
from roadsc.io.sheet import Cells, Sheet, as_arrow, in_bulk, is_blank, show

_PLAIN_SIGNS = str.maketrans("\u2212\u2013\uff0d\uff0e\uff0c\xa0\u202f\u2009\u2019", "---.,   '")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234: a fraction, or over a thousand
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_OTHER_MARK = {".": ",", ",": "."}
NUMBER = ("a number", "a plain number such as 12.5, or delete the row if it is not data")


class NumberReader:
    """Reads the numeric columns of one sheet, which together show its decimal mark.

    Attributes
    ----------
    strays
        For each column, the rows that could not be read and were let pass as NaN.
    """

    def __init__(self, sheet: Sheet, columns: Iterable[int], degrees: Iterable[int] = ()) -> None:
        self.sheet = sheet
        self.strays: dict[int, list[int]] = {}
        self._degrees = set(degrees)  # columns whose values are never in the thousands
        self._columns = list(columns)
        self._has_commas = any(_has_comma(sheet.columns[index]) for index in self._columns)

    def column(
        self,
        index: int,
        otherwise: Callable[[int, Any], float] | None = None,
        *,
        wanted: tuple[str, str] = NUMBER,
        faults: float | None = None,
        values: Floats | None = None,
    ) -> tuple[Floats, Bools]:
        """The values of a column, and which cells are empty (their values are NaN).

        Parameters
        ----------
        otherwise
            Gives the value of a row and its cell that is no number, or raises a ValueError.
        wanted
            What a cell must be, and how to write that.
        faults
            The share of the cells that may be unreadable, besides words such as NULL.
        values
            What is read already, with NaN for the rest.
        """
        cells, (what, mend) = self.sheet.columns[index], wanted
        values = self._at_once(cells) if values is None else values
        blank = np.zeros(len(cells), dtype=bool)
        rest = np.flatnonzero(np.isnan(values) & (cells.dtype.kind not in "iuf"))
        allowed = -1 if faults is None else max(faults * len(cells), len(cells) > 1)
        for row, cell in zip(rest.tolist(), np.asarray(cells[rest]), strict=True):
            if is_blank(cell):
                blank[row] = True
            elif (value := self.number(cell, index, row)) is not None:
                values[row] = value
            else:
                try:
                    values[row] = (otherwise or _no_number)(row, cell)
                except (ValueError, OverflowError) as error:
                    self.strays.setdefault(index, []).append(row)
                    allowed -= bool(re.search(r"\d", str(cell)))
                    if allowed < 0:
                        fault = error if isinstance(error, InputError) else f"which is not {what}"
                        said = f"{self.sheet.headers[index]} is {show(cell)}, {fault}"
                        raise self.sheet.error(row, f"{said}. Write {mend}.") from None
        return values, blank

    def _at_once(self, cells: Cells) -> Floats:
        """The plain numbers, and NaN for the cells that need a closer look."""
        if cells.dtype.kind in "iuf":
            return cells.astype(float)
        with suppress(ValueError, OverflowError):
            if (text := in_bulk(cells)) is None:
                kinds = set(map(type, cells))
                if kinds <= {float, int, np.float64} or (kinds == {str} and not self._has_commas):
                    return np.fromiter(map(float, cells), float)
            elif not self._has_commas:
                with suppress(ValueError):
                    return np.asarray(text.cast(pa.float64())).copy()
                text = pc.utf8_trim_whitespace(text)
                plain = pc.match_substring_regex(text, r"^-?\d+(\.\d+)?$")
                return np.asarray(pc.if_else(plain, text, None).cast(pa.float64())).copy()
        return np.full(len(cells), np.nan)

    def number(self, cell: Any, index: int, row: int) -> float | None:
        """The value of a cell, or of a part of it, if that is a number."""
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
        for index in self._columns:
            sure, texts = index in self._degrees, _texts(self.sheet.columns[index])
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
    return (
        [cell for cell in cells.tolist() if isinstance(cell, str)]
        if cells.dtype.kind == "O"
        else []
    )


def _has_comma(cells: Cells) -> bool:
    if isinstance(cells, np.ndarray):
        return "," in "".join(_texts(cells))
    return bool(pc.any(pc.match_substring(as_arrow(cells), ",")).as_py())


def _no_number(row: int, cell: Any) -> float:
    raise ValueError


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
