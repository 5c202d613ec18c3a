"""A workbook: the plan's table, then itineraries and what is not done, set out for printing."""

import textwrap
from collections.abc import Iterator, Sequence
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
from roadsc.present.claims import claim_sentence
from roadsc.present.clock_face import Cell
from roadsc.present.driven import DrivenPlan

_MOST_BREAKS = 1026  # Excel's limit
_MOST_LINKS = 5000  # openpyxl slows down with the square of their number
_ACROSS, _DOWN = 118, 30  # characters and lines that fit on both A4 and Letter, lying
_WIDEST = 36
_TEXT = ("stop", "details", "window", "position", "why")  # the columns that are set left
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
        printout = printed.Printout(driven)
        _itineraries(book, printout)
        _not_done(book, printout, driven)


def _itineraries(book: openpyxl.Workbook, printout: printed.Printout) -> None:
    """Each worker starts a page, and each page names its worker."""
    stops = [stop for page in printout.pages for stop in page.stops]
    sheet = _Sheet(book, "Itineraries", printout.headings, stops, wrapping="stop")
    parts = [(page, part) for page in printout.pages for part in sheet.paged(page.stops)]
    for number, (page, part) in enumerate(parts):
        if number and len(parts) <= _MOST_BREAKS:
            sheet.new_page()
        title = page.worker if part[0] is page.stops[0] else f"{page.worker}, continued"
        sheet.add([title], "title", height=30)
        sheet.add([page.summary], "aside")
        for stop in part:
            sheet.add_stop(stop, linked=len(stops) <= _MOST_LINKS)


def _not_done(book: openpyxl.Workbook, printout: printed.Printout, driven: DrivenPlan) -> None:
    sheet = _Sheet(book, "Not done", printout.not_done_headings, printout.not_done, wrapping="why")
    for stop in printout.not_done:
        sheet.add_stop(stop)
    sheet.add([])
    summary = [printed.headline(driven) + ".", claim_sentence(driven.plan, driven.instance)]
    for line in [*summary, *printed.remarks(driven)]:
        for part in textwrap.wrap(line, _ACROSS):
            sheet.add([part], "aside")


class _Sheet:
    """Columns as wide as their rows need, but for one that wraps so that all fit on the paper."""

    def __init__(
        self,
        book: openpyxl.Workbook,
        title: str,
        headings: dict[str, str],
        stops: Sequence[printed.Stop],
        wrapping: str,
    ) -> None:
        self.page, self.rows, self.names = book.create_sheet(title), 0, list(headings)
        columns = zip(headings.values(), *map(self._values, stops), strict=True)
        self.widths = [min(_WIDEST, 2 + max(map(_length, cells))) for cells in columns]
        k = self.names.index(wrapping)
        self.widths[k] = max(min(20, self.widths[k]), _ACROSS - sum(self.widths) + self.widths[k])
        _lay_out(self.page, self.widths)
        self.page.sheet_view.showGridLines = False
        self._looks: dict[tuple[str, int], Any] = {}
        self.add(list(headings.values()), "heading")

    def paged(self, stops: Sequence[printed.Stop]) -> Iterator[list[printed.Stop]]:
        """As many stops at a time as a page holds. A wider table prints smaller, and holds more."""
        room, used, part = _DOWN * sum(self.widths) / _ACROSS, 0, list[printed.Stop]()
        for stop in stops:
            used += (lines := self._lines(self._values(stop)))
            if part and used > room:
                yield part
                used, part = lines, []
            part.append(stop)
        yield part

    def add_stop(self, stop: printed.Stop, *, linked: bool = False) -> None:
        values = self._values(stop)
        lines = self._lines(values)
        height = min(409, 2 + 13 * lines) if lines > 1 else 0  # 409 is Excel's most
        self.add(values, height=height, link=stop.link if linked else "")

    def add(
        self, row: Sequence[Cell], kind: str = "row", height: float = 0, link: str = ""
    ) -> None:
        """A `link` goes on the last cell, which is the position."""
        self.rows += 1
        if height:
            self.page.row_dimensions[self.rows].height = height
        cells = [self._cell(value, kind, column) for column, value in enumerate(row)]
        if link:
            cells[-1].hyperlink = link
        self.page.append(cells)

    def new_page(self) -> None:
        self.page.row_breaks.append(Break(self.rows))

    def _values(self, stop: printed.Stop) -> list[Cell]:
        details = "\n".join(f"{name}: {text}" for name, text, _ in stop.details) or None
        return [details if name == "details" else stop.cells[name] for name in self.names]

    def _lines(self, values: Sequence[Cell]) -> int:
        """How many lines a row takes once its text is wrapped."""
        return max(
            sum(-(-len(line) // (width - 2)) or 1 for line in str(value).split("\n"))
            for value, width in zip(values, self.widths, strict=True)
            if isinstance(value, str)
        )

    def _cell(self, value: Cell, kind: str, column: int) -> Any:
        cell = workbook_cell(self.page, value)
        cell = cell if isinstance(value, str) else WriteOnlyCell(self.page, cell)
        if (kind, column) in self._looks:  # setting each style anew would take most of the time
            cell._style = self._looks[kind, column]
            return cell
        for name, setting in _STYLES[kind].items():
            setattr(cell, name, setting)
        in_table = kind in ("heading", "row")
        left = self.names[column] in _TEXT or not in_table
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
    text = "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
    return max(map(len, text.split("\n")))
