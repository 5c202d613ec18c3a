"""A workbook: the plan's table, then itineraries and what is not done, set out for printing."""

import textwrap
from collections.abc import Sequence
from typing import Any

import openpyxl
import pandas as pd
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break

from roadsc.base.types import PathLike
from roadsc.io.writing import fill_sheet, staged_workbook, workbook_cell
from roadsc.present import printed
from roadsc.present.clock_face import Cell
from roadsc.present.driven import DrivenPlan

_MOST_BREAKS = 1026  # Excel's limit
_ACROSS, _DOWN = 118, 30  # characters and stops that fit on both A4 and Letter, lying
_LINE = Border(bottom=Side("thin", color="C3C9D0"))
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"font": Font(name="Calibri", size=14, bold=True)},
    "aside": {"font": Font(name="Calibri", size=10, color="5D6875")},
    "heading": {
        "font": Font(name="Calibri", size=10, bold=True),
        "fill": PatternFill("solid", fgColor="E8ECF0"),
    },
    "row": {"font": Font(name="Calibri", size=10), "border": _LINE},
}


def write_workbook(driven: DrivenPlan, table: pd.DataFrame, path: PathLike) -> None:
    """The first sheet is `table`, for programs. The other two are for people."""
    with staged_workbook(path) as book:
        first = book.create_sheet("Sheet")
        widths = [
            min(28, 2 + max(len(name), *map(_length, table[name][:200]), 0)) for name in table
        ]
        _lay_out(first, widths)
        fill_sheet(first, table, path)
        _itineraries(book, driven)
        _not_done(book, driven)


def _itineraries(book: openpyxl.Workbook, driven: DrivenPlan) -> None:
    """Each worker starts a page, and each page names its worker."""
    pages = printed.pages(driven)
    rows = [row for page in pages for row in page.rows]
    sheet = _Sheet(book, "Itineraries", printed.headings(driven), rows, printed.TEXT_COLUMNS)
    parts = [(page, start) for page in pages for start in range(0, len(page.rows), _DOWN)]
    for number, (page, start) in enumerate(parts):
        if number and len(parts) <= _MOST_BREAKS:
            sheet.new_page()
        sheet.add([page.worker + ", continued" * bool(start)], "title", height=30)
        sheet.add([page.summary], "aside")
        for row in page.rows[start : start + _DOWN]:
            sheet.add(row)


def _not_done(book: openpyxl.Workbook, driven: DrivenPlan) -> None:
    rows = printed.not_done(driven)
    sheet = _Sheet(book, "Not done", printed.NOT_DONE, rows, (0, 1, 2), wrapping=2)
    for row in rows:
        sheet.add(row)
    sheet.add([])
    for line in [printed.headline(driven) + ".", *printed.remarks(driven)]:
        for part in textwrap.wrap(line, _ACROSS):
            sheet.add([part], "aside")


class _Sheet:
    """Columns as wide as their rows need, but for one that wraps so that all fit on the paper."""

    def __init__(
        self,
        book: openpyxl.Workbook,
        title: str,
        headings: Sequence[str],
        rows: Sequence[Sequence[Cell]],
        text_columns: Sequence[int],
        wrapping: int = 1,
    ) -> None:
        self.page, self.rows, self.text_columns = book.create_sheet(title), 0, text_columns
        widths = [
            min(36, 2 + max(map(_length, cells))) for cells in zip(headings, *rows, strict=True)
        ]
        widths[wrapping] = max(14, _ACROSS - sum(widths) + widths[wrapping])
        _lay_out(self.page, widths)
        self.page.sheet_view.showGridLines = False
        self._looks: dict[tuple[str, int], Any] = {}
        self.add(headings, "heading")

    def add(self, row: Sequence[Cell], kind: str = "row", height: float = 0) -> None:
        self.rows += 1
        if height:
            self.page.row_dimensions[self.rows].height = height
        self.page.append([self._cell(value, kind, column) for column, value in enumerate(row)])

    def new_page(self) -> None:
        self.page.row_breaks.append(Break(self.rows))

    def _cell(self, value: Cell, kind: str, column: int) -> Any:
        cell = workbook_cell(self.page, value)
        cell = cell if isinstance(value, str) else WriteOnlyCell(self.page, cell)
        if (kind, column) in self._looks:  # setting each style anew would take most of the time
            cell._style = self._looks[kind, column]
            return cell
        for name, setting in _STYLES[kind].items():
            setattr(cell, name, setting)
        in_table = kind in ("heading", "row")
        left = column in self.text_columns or not in_table
        cell.alignment = Alignment(
            "left" if left else "right",
            "center" if in_table else "bottom",
            wrap_text=left and in_table,
            indent=int(left and column > 0),
        )
        self._looks[kind, column] = cell._style
        return cell


def _lay_out(page: Any, widths: Sequence[int]) -> None:
    """Landscape pages, one across, numbered, each with the first row on top."""
    for column, width in enumerate(widths, 1):
        page.column_dimensions[get_column_letter(column)].width = width
    page.freeze_panes, page.print_title_rows = "A2", "1:1"
    page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
    page.sheet_properties.pageSetUpPr.fitToPage = True  # across: widths vary with the fonts
    page.page_margins.left = page.page_margins.right = 0.4
    page.page_margins.top, page.page_margins.bottom, page.page_margins.footer = 0.5, 0.7, 0.35
    page.oddFooter.right.text = "&A, page &P of &N"


def _length(value: Any) -> int:
    return 0 if value is None else len(f"{value:.10g}" if isinstance(value, float) else str(value))
