"""Tables out, in a form that spreadsheets and our own reader both take as it is meant."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from roadsc.base.deferred import pd
from roadsc.base.errors import LimitError
from roadsc.base.files import staged_file, write_text
from roadsc.base.types import PathLike
from roadsc.io.ids import protect

_EXCEL_ROWS, _EXCEL_COLUMNS = 1_048_575, 16_384
_NOT_XML = r"[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]"  # XML 1.0's Char


def write_table(frame: pd.DataFrame, path: PathLike, *, for_spreadsheet: bool = False) -> None:
    """Write a table atomically, without its index: as CSV, or by suffix as .tsv or .xlsx.

    In CSV and TSV, numbers keep every digit, and text that a spreadsheet would run as a formula
    gets a leading apostrophe, which `read_table` takes off again.

    Parameters
    ----------
    for_spreadsheet
        Start with a byte-order mark if there are letters beyond ASCII, as Excel needs to show them.
    """
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        with staged_workbook(path) as book:
            fill_sheet(book.create_sheet(), frame, path)
        return
    safe = frame.rename(columns=_protected)
    for index, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "iufbmM":
            safe.isetitem(index, frame.iloc[:, index].astype(object).map(_protected))
    separator = "\t" if suffix == ".tsv" else ","
    text = safe.to_csv(index=False, sep=separator, lineterminator="\n")
    if "\r" in text:  # the writer quotes only the line ends that it uses itself
        text = safe.to_csv(index=False, sep=separator, lineterminator="\r\n")
    write_text(path, ("\ufeff" if for_spreadsheet and not text.isascii() else "") + text)


def _protected(cell: Any) -> Any:
    return protect(cell) if isinstance(cell, str) else cell


@contextmanager
def staged_workbook(path: PathLike) -> Iterator[Any]:
    """Yield a write-only workbook of openpyxl, which replaces `path` when the block ends."""
    import openpyxl

    with staged_file(path) as stage:
        book = openpyxl.Workbook(write_only=True)
        try:
            yield book
            book.save(packed := io.BytesIO())
        except BaseException:
            for page in book:
                with suppress(Exception):  # or openpyxl fails again at exit, with a traceback
                    page.close()
            raise
        stage.write_bytes(packed.getvalue())


def fill_sheet(page: Any, frame: pd.DataFrame, path: PathLike) -> None:
    """Append a table to a sheet of the workbook that will be `path`."""
    if len(frame) > _EXCEL_ROWS or frame.shape[1] > _EXCEL_COLUMNS:
        raise LimitError(f"{path}: the table is larger than a workbook's sheet. Write a .csv file.")
    for row in (frame.columns, *frame.itertuples(index=False, name=None)):
        page.append([workbook_cell(page, value) for value in row])


def workbook_cell(page: Any, value: Any) -> Any:
    """A value as a write-only sheet takes it. Text stays text."""
    if pd.isna(value):
        return None
    if not isinstance(value, str) and value not in (float("inf"), float("-inf")):
        return value
    from openpyxl.cell.cell import WriteOnlyCell

    text = WriteOnlyCell(page, re.sub(_NOT_XML, "\ufffd", str(value)))
    text.data_type = "s"  # or text that starts with = would be stored as a formula
    text.quotePrefix = True
    return text
