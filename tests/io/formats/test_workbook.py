import datetime as dt

import openpyxl
import pytest
from pandas.testing import assert_frame_equal

from roadsc.base.errors import LimitError
from roadsc.io.tables import read_table
from tests.io.samples import CLEAN, TASKS, refusal, save

ROWS = [list(CLEAN), *CLEAN.to_numpy().tolist()]
HEADER = ["id", "x", "y", "deadline", "reward"]


def workbook(folder, **pages):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in pages.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(folder / "tasks.xlsx")
    return folder / "tasks.xlsx"


def test_the_table_is_found_below_a_title_on_a_later_sheet(tmp_path):
    shifted = [["Monday"], [], *([None, *row] for row in ROWS)]
    table = read_table(workbook(tmp_path, About=[["Ask Ann"]], Data=shifted), TASKS)
    assert_frame_equal(table.frame, CLEAN)
    assert table.where(0) == "tasks.xlsx row 4"


def test_two_such_sheets_are_refused_unless_one_has_the_name(tmp_path):
    assert "'Mon', 'Tue'" in refusal(workbook(tmp_path, Mon=ROWS, Tue=ROWS))
    assert len(read_table(workbook(tmp_path, Mon=ROWS, Tasks=ROWS[:2]), TASKS).frame) == 1


def test_cells_are_read_as_they_are_shown(tmp_path):
    rows = [HEADER, [7, 0, "1,5", dt.time(8, 30)], [8, 0, 0, dt.timedelta(hours=25), 2]]
    path = workbook(tmp_path, Data=rows)
    book = openpyxl.load_workbook(path)
    book["Data"]["A2"].number_format = "000"
    book.save(path)
    frame = read_table(path, TASKS).frame
    assert frame[["id", "y", "deadline", "reward"]].to_numpy().tolist() == [
        ["007", 1.5, 30600, 1],
        ["8", 0, 90000, 2],
    ]


def test_a_formula_without_a_result_is_no_empty_cell(tmp_path):
    path = workbook(tmp_path, Data=[HEADER, ["a", 0, 0, 60, "=2*3"]])
    assert "row 2: reward is '=2*3'" in refusal(path)


def test_a_damaged_workbook(tmp_path):
    data = workbook(tmp_path, Data=ROWS).read_bytes()
    assert "damaged" in refusal(save(tmp_path, data[:-200], "cut.xlsx"))


def test_a_workbook_that_unpacks_too_far(tmp_path, monkeypatch):
    monkeypatch.setattr("roadsc.io.formats.workbook.MAX_UNPACKED", 1000)
    with pytest.raises(LimitError):
        read_table(workbook(tmp_path, Data=ROWS), TASKS)
