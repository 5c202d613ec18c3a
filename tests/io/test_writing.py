import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from roadsc.io.schema import POINTS
from roadsc.io.tables import read_table
from roadsc.io.writing import write_table

IDS = ["=1+1", "+x", "-x", "@A1", "'=1", "''-x", "'a", '="7"', "007", "-5", "NA", "a,b", 'é\rb\n"c']


def points(ids):
    xy = np.random.default_rng(1).normal(size=(2, len(ids))) * 10.0 ** np.arange(-7, len(ids) - 7)
    return pd.DataFrame({"id": ids, "x": xy[0], "y": xy[1]})


@pytest.mark.parametrize("name", ["t.csv", "t.tsv"])
@pytest.mark.parametrize("for_spreadsheet", [False, True])
def test_ids_and_floats_come_back_exactly(tmp_path, name, for_spreadsheet):
    frame = points(IDS)
    write_table(frame, tmp_path / name, for_spreadsheet=for_spreadsheet)
    assert_frame_equal(read_table(tmp_path / name, POINTS).frame, frame, check_exact=True)
    assert (tmp_path / name).read_bytes().startswith(b"\xef\xbb\xbf") == for_spreadsheet
    assert frame["id"].tolist() == IDS


def test_no_cell_is_a_formula(tmp_path):
    frame = pd.DataFrame({"=head": ["=cmd()", " =1", "-2+3", "-5", "\tx"], "number": -1.5})
    write_table(frame, tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(newline="") as file:
        first, second = zip(*csv.reader(file), strict=True)
    assert first == ("'=head", "'=cmd()", "' =1", "'-2+3", "-5", "'\tx")
    assert second[1] == "-1.5"


def test_a_workbook_holds_ids_as_text(tmp_path):
    frame = points(IDS[:-1])
    write_table(frame, tmp_path / "t.xlsx")
    column = openpyxl.load_workbook(tmp_path / "t.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in column] == [(key, "s") for key in IDS[:-1]]
    assert_frame_equal(read_table(tmp_path / "t.xlsx", POINTS).frame, frame)


@pytest.mark.parametrize(
    "letter", ["\x00", "\x0b", "\x1f", "\ud800", "\ufffe", "\uffff"], ids=ascii
)
def test_a_workbook_opens_whatever_letters_its_text_has(tmp_path, letter):
    text = f"a{letter}\U0001f6b2"
    names = pd.Index([text], dtype=object)
    write_table(pd.DataFrame([[text]], columns=names, dtype=object), tmp_path / "a.xlsx")
    read = pd.read_excel(tmp_path / "a.xlsx")
    assert [read.columns[0], read.iloc[0, 0]] == ["a\ufffd\U0001f6b2"] * 2
