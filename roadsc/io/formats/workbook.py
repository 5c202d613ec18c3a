"""Excel workbooks."""

import datetime as dt
import io
import warnings
import zipfile
from contextlib import closing
from pathlib import PurePath
from typing import Any

from roadsc.base.errors import InputError, LimitError, RoadscError
from roadsc.io.columns.headers import listing, squash
from roadsc.io.limits import HEADER_ROWS, MAX_COLUMNS
from roadsc.io.schema import Schema
from roadsc.io.sheet import Sheet, find_header, from_rows, header_of, no_header

MAX_UNPACKED = 500_000_000
_LAST_ROW = 1_048_576
_DAY_ZERO = dt.datetime(1899, 12, 31)


def read_workbook(data: bytes, name: str, schema: Schema) -> Sheet:
    """The table on the sheet that is named like the file, or else that has the best header."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return _read(data, name, schema)
    except (RoadscError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            f"{name} is damaged or is no .xlsx workbook. Save it again as .xlsx or CSV."
        ) from error


def _read(data: bytes, name: str, schema: Schema) -> Sheet:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
            raise LimitError(f"{name} unpacks to over {MAX_UNPACKED // 10**6} MB. Save it as CSV.")
    with _open(data, values=True) as book:
        pages = [page for page in book.worksheets if page.sheet_state == "visible"]
        heads = {page.title: _grid(page, HEADER_ROWS)[0] for page in pages}
        title, top = _choose(heads, name, schema)
        rows, unset = _grid(book[title], _LAST_ROW)
    if unset:  # a formula that no spreadsheet has computed yet must not pass for an empty cell
        with _open(data, values=False) as book:
            formulas = _grid(book[title], _LAST_ROW)[0]
        for row, column in unset:
            rows[row][column] = formulas[row][column]
    for cells in filter(None, rows):  # a workbook stores no empty cells at the end of a row
        cells.extend([None] * (len(rows[top]) - len(cells)))
    names, needed, notes = header_of(name, rows, top, schema)
    sheet = from_rows(name, names, enumerate(rows[top + 1 :], top + 2), needed)
    sheet.notes += notes
    if len(heads) > 1:
        sheet.notes.append(f"{name}: read the sheet {title!r}.")
    return sheet


def _open(data: bytes, *, values: bool) -> closing[Any]:
    import openpyxl

    return closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values))


def _choose(heads: dict[str, list[list[Any]]], name: str, schema: Schema) -> tuple[str, int]:
    found = {title: find_header(rows, schema) for title, rows in heads.items()}
    most = max((known for known, _ in found.values()), default=0)
    if not most:
        raise no_header(name, [row for rows in heads.values() for row in rows], schema)
    stem = PurePath(name).stem
    named = [title for title in found if found[title][0] and squash(title) == squash(stem)]
    best = named or [title for title in found if found[title][0] == most]
    if len(best) > 1:
        raise InputError(
            f"{name} has such a table on each of the sheets {listing(best)}. Keep one, or name "
            f"the right one {stem!r}."
        )
    return best[0], found[best[0]][1]


def _grid(page: Any, limit: int) -> tuple[list[list[Any]], list[tuple[int, int]]]:
    """The values of a sheet, and the cells that exist but have no value."""
    page.reset_dimensions()  # some programs state a wrong size
    rows, unset = [], []
    for number, cells in zip(range(limit), page.iter_rows(), strict=False):
        cells = cells[:MAX_COLUMNS]
        rows.append([_value(cell) for cell in cells])
        unset += [
            (number, column)
            for column, cell in enumerate(cells)
            if cell.value is None and cell.data_type == "n" and hasattr(cell, "row")
        ]
    return rows, unset


def _value(cell: Any) -> Any:
    value = cell.value
    if type(value) is int and set(style := cell.number_format or "") == {"0"} and len(style) > 1:
        return f"{value:0{len(style)}d}"  # 7, shown as 007
    if isinstance(value, dt.datetime) and value < dt.datetime(1900, 2, 1):
        value -= _DAY_ZERO  # a clock time past 24:00
    if isinstance(value, dt.timedelta) and value.days >= 0:
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return value
