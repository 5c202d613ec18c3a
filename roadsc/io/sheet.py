"""A table as it was found: named columns of raw cells, and where each row came from."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roadsc.base.errors import InputError, LimitError
from roadsc.base.types import Ints
from roadsc.io.columns import headers
from roadsc.io.columns.choices import column_flag
from roadsc.io.limits import MAX_CELL
from roadsc.io.schema import Schema

Cells = NDArray[Any]
HEADER_ROWS = 100  # the header is looked for in this many rows
MAX_COLUMNS = 2_000


@dataclass
class Sheet:
    """What every format is read into, before any cell is interpreted."""

    name: str
    headers: list[str]
    columns: list[Cells]
    rows: Ints  # the number by which the user knows each row
    row_word: str = "row"
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # the notes that may change the answer
    typed_by_hand: bool = False  # a CSV or a workbook, as opposed to a program's data
    separator: str | None = None
    doubtful_encoding: str | None = None
    # For a column that was split off another: that one's header, and what this part is.
    parts: dict[str, tuple[str, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_width(len(self.headers), self.name)

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, index: int) -> str:
        """The place of a row, for a message."""
        return f"{self.name} {self.row_word} {self.rows[index]}"

    def error(self, index: int, message: str) -> InputError:
        """The error for a fault in one row."""
        return InputError(f"{self.where(index)}: {message}")

    def warn(self, note: str) -> None:
        """Add a note about something that may change the answer."""
        self.notes.append(note)
        self.warnings.append(note)

    def add(self, header: str, cells: Cells) -> None:
        """Append a column."""
        self.headers.append(header)
        self.columns.append(cells)

    def pop(self, index: int) -> Cells:
        """Remove a column and return it."""
        del self.headers[index]
        return self.columns.pop(index)

    def take(self, rows: NDArray[Any]) -> None:
        """Keep only these rows, given as a mask or as indices."""
        self.columns = [cells[rows] for cells in self.columns]
        self.rows = self.rows[rows]


def check_width(width: int, name: str) -> None:
    """Refuse a table with more columns than any instance has."""
    if width > MAX_COLUMNS:
        raise InputError(
            f"{name} has {width:,} columns; at most {MAX_COLUMNS:,} are read. Give one row for "
            "each task, worker or point."
        )


def check_cells(sheet: Sheet) -> None:
    """Refuse a cell that is longer than any that a real table has."""
    for header, cells in zip(sheet.headers, sheet.columns, strict=True):
        for row, cell in enumerate([header, *cells] if cells.dtype == object else [header], -1):
            if isinstance(cell, str | bytes) and len(cell) > MAX_CELL:
                where = sheet.name if row < 0 else sheet.where(row)
                raise LimitError(
                    f"{where}: {show(header)} has a cell of {len(cell):,} characters; at most "
                    f"{MAX_CELL:,} are read. Shorten it, or drop the column."
                )


def as_cells(values: Iterable[Any]) -> Cells:
    """The values as they are, in a flat array."""
    return np.fromiter(values, dtype=object)


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing."""
    return cell is None or (isinstance(cell, str) and not cell.strip())


def show(cell: Any) -> str:
    """A cell as a message quotes it."""
    text = str(cell).strip()
    text = text if len(text) <= 40 else text[:40] + "..."
    return repr(text) if isinstance(cell, str) else text.removesuffix(".0")


def find_header(rows: Iterable[Sequence[Any]], schema: Schema) -> tuple[int, int]:
    """The number of known columns in the likeliest header, and the index of its row."""
    best = (0, 0, 0)
    for index, row in enumerate(islice(rows, HEADER_ROWS)):
        if known := headers.score(row[:MAX_COLUMNS], schema):
            # Of two rows that name as many, the one with more text is the header, not the title.
            words = sum(isinstance(cell, str) and cell.strip()[:1].isalpha() for cell in row)
            best = max(best, (known, words, -index))
    return best[0], -best[2]


def no_header(name: str, rows: Iterable[Sequence[Any]], schema: Schema) -> InputError:
    """The error for a file in which no row names a known column."""
    filled = ([str(cell) for cell in row if not is_blank(cell)] for row in rows)
    first = next(filter(None, filled), None)
    if first and len(first) > 1 and not any(re.match(r"\W*\d", cell) for cell in first):
        flags = " ".join(column_flag(schema, axis) for axis in headers.axes(schema, False)[:2])
        return InputError(
            f"{name} has none of the columns {headers.expected(schema)}. It has "
            f"{headers.listing(first)}. Rename them, or say which is which: "
            f"{flags or column_flag(schema, schema.key)}"
        )
    found = f"has no header: it starts with {headers.listing(first)}" if first else "is empty"
    return InputError(f"{name} {found}. Its first row must name {headers.expected(schema)}.")


def from_grid(name: str, rows: list[list[Any]], top: int, schema: Schema) -> Sheet:
    """The table whose header is `rows[top]`, without empty rows, comments and code fences."""
    names = ["" if cell is None else str(cell).strip() for cell in rows[top]]
    while not names[-1]:
        names.pop()
    check_width(len(names), name)
    needed = 1 + max((k for k, h in enumerate(names) if headers.meaning(h, schema)), default=0)
    sheet = from_rows(name, names, rows, top + 1, needed=needed)
    above = [row for row in rows[:top] if sum(not is_blank(cell) for cell in row)]
    if above:
        sheet.notes.append(f"{name}: the header is row {top + 1}; what is above it was skipped.")
    return sheet


def from_rows(
    name: str, names: list[str], rows: list[list[Any]], first: int, *, needed: int
) -> Sheet:
    """The table in `rows[first:]`, each of which must have at least `needed` cells."""
    width = len(names)
    body, numbers = [], []
    for number, row in enumerate(rows[first:], first + 1):
        if not row or (is_blank(row[0]) and all(map(is_blank, row))):
            continue
        if len(row) != width or width == 1:
            lone = row[0] if len(row) == 1 and isinstance(row[0], str) else ""
            if lone.startswith("```") or (width > 1 and lone.startswith("#")):
                continue
            if len(row) < needed or not all(map(is_blank, row[width:])):
                raise _ragged(f"{name} row {number}", len(row), width)
            row = row[:width] + [None] * (width - len(row))
        body.append(row)
        numbers.append(number)
    grid = np.array(body, dtype=object).reshape(len(body), width)
    return Sheet(name, names, list(grid.T), np.array(numbers, dtype=int), typed_by_hand=True)


def _ragged(where: str, cells: int, width: int) -> InputError:
    if cells < width:
        return InputError(
            f"{where} has {cells} of the header's {width} cells. Complete or delete the row; if "
            "it is the last, the file may be cut short."
        )
    return InputError(
        f"{where} has more cells than the header's {width}. Name every column, and put quotes "
        "around text or decimal commas that contain the separator."
    )
