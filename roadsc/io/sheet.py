"""A table as it was found: named columns of raw cells, and where each row came from."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roadsc.base.deferred import pa, pc
from roadsc.base.errors import InputError, LimitError
from roadsc.base.types import Ints
from roadsc.io.columns import headers
from roadsc.io.columns.choices import column_flag
from roadsc.io.limits import HEADER_ROWS, MAX_CELL, MAX_COLUMNS
from roadsc.io.schema import Layout, Schema

Cells = NDArray[Any]  # or, for the text of a large file, an array of pandas that Arrow holds
FEW_CELLS = 3000  # in a column that plain Python reads in a millisecond or two
_WORD = re.compile(r"(?<!\d)[^\W\d]")


class NoHeaderError(InputError):
    """No row of a file names a column that is known."""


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
    top: int = 0  # the header's row in a text file
    layout: Layout | None = None  # the format of a text file that has no header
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

    def wheres(self, indices: Any) -> str:
        """The place of the first of some rows, and how many others there are."""
        more = len(indices) - 1
        return self.where(indices[0]) + (f" and {more:,} more" if more else "")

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

    def alike(self, first: Iterable[int], second: Iterable[int]) -> bool:
        """Whether some columns hold the same as some others."""
        one, other = (
            [[str(cell).strip() for cell in self.columns[k].tolist()] for k in side]
            for side in (first, second)
        )
        return bool(one and one[0]) and one == other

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
        text = as_arrow(cells)
        short = text is not None and (pc.max(pc.binary_length(text)).as_py() or 0) <= MAX_CELL
        for row, cell in enumerate(
            [header] if short or cells.dtype.kind != "O" else [header, *cells], -1
        ):
            if isinstance(cell, str | bytes) and len(cell) > MAX_CELL:
                where = sheet.name if row < 0 else sheet.where(row)
                raise LimitError(
                    f"{where}: {show(header)} has a cell of {len(cell):,} characters; at most "
                    f"{MAX_CELL:,} are read. Shorten it, or drop the column."
                )


def as_cells(values: Iterable[Any]) -> Cells:
    """The values as they are, in a flat array."""
    return np.fromiter(values, dtype=object)


def as_arrow(cells: Cells) -> Any:
    """The cells as an array of Arrow, if all are text or missing; else None."""
    if not isinstance(cells, np.ndarray):
        return cells.__arrow_array__()
    try:
        return (
            pa.array(cells, pa.large_string(), from_pandas=True) if cells.dtype == object else None
        )
    except (pa.ArrowException, UnicodeError):
        return None


def in_bulk(cells: Cells) -> Any:
    """As `as_arrow`, but None for a column that is too short to be worth loading Arrow."""
    return as_arrow(cells) if len(cells) > FEW_CELLS else None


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
        texts = [cell for cell in row[:MAX_COLUMNS] if isinstance(cell, str) and _WORD.search(cell)]
        if known := headers.score(texts, schema):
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
        mend = (
            ""
            if schema.observed
            else f", or say which is which: {flags or column_flag(schema, schema.key)}"
        )
        return NoHeaderError(
            f"{name} has none of the columns {headers.expected(schema)}. It has "
            f"{headers.listing(first)}. Rename them{mend or '.'}"
        )
    found = f"has no header: it starts with {headers.listing(first)}" if first else "is empty"
    return NoHeaderError(f"{name} {found}. Its first row must name {headers.expected(schema)}.")


def header_of(
    name: str, rows: list[list[Any]], top: int, schema: Schema
) -> tuple[list[str], int, list[str]]:
    """The names in `rows[top]`, how many cells a row needs, and a note on what is above."""
    names = ["" if cell is None else str(cell).strip() for cell in rows[top]]
    while not names[-1]:
        names.pop()
    check_width(len(names), name)
    needed = 1 + max((k for k, h in enumerate(names) if headers.meaning(h, schema)), default=0)
    titled = not all(is_blank(cell) for row in rows[:top] for cell in row)
    notes = [f"{name}: the header is row {top + 1}; what is above it was skipped."]
    return names, needed, notes if titled else []


def from_rows(
    name: str, names: list[str], rows: Iterable[tuple[int, list[Any]]], needed: int
) -> Sheet:
    """The table in numbered rows, without empty rows, comments and code fences."""
    width = len(names)
    body, numbers = [], []
    for number, row in rows:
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
