import random
import unicodedata

import pytest
from pandas.testing import assert_frame_equal

from roadsc.base.errors import InputError, LimitError
from roadsc.io.schema import POINTS, Schema
from roadsc.io.tables import read_table, read_tables
from roadsc.io.text import decode
from tests.io.samples import CLEAN, CSV, TASKS, refusal, save

GERMAN = CSV.replace(",", ";").replace(".", ",")
SAME = {
    "clean": CSV,
    **{codec: CSV.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": CSV.encode("cp1252"),
    "decomposed": unicodedata.normalize("NFD", CSV),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    **{f"separator {mark!r}": CSV.replace(",", mark) for mark in (";", "\t", "|", ", ", " ")},
    "decimal comma": GERMAN,
    "thousands points": GERMAN.replace("1250", "1.250").replace("3600", "3.600"),
    "thousands spaces": GERMAN.replace("1250", "1\xa0250"),
    "thousands commas": CSV.replace("1250.5", '"1,250.5"').replace("3600", '"3,600"'),
    "quoted decimal comma": CSV.replace("6.0839", '"6,0839"'),
    "minus sign": CSV.replace("-", "\u2212"),
    "aliases": CSV.replace("id,lon,lat,deadline", "Task ID, LNG ,Latitude,Deadline (s)"),
    "minutes": CSV.replace("deadline", "deadline_min").replace("3600", "60").replace("600", "10"),
    "title": "Tasks, by deadline\nDeadline,Friday\n\n" + CSV,
    "sep line": "sep=;\n" + GERMAN,
    "empty rows": "\n" + CSV.replace("\n", "\n,,,,\n  \n\n"),
    "trailing separator": CSV.replace("\n", ",\n"),
    "comment and fence": "```csv\n" + CSV + "# the end\n```\n",
    "pandas index": "," + CSV.replace("\n0", "\n0,0").replace("\nC", "\n1,C"),
    "zeros kept by formula": CSV.replace("007", '="007"'),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_variant_reads_like_the_clean_file(tmp_path, content):
    assert_frame_equal(read_table(save(tmp_path, content), TASKS).frame, CLEAN, check_exact=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "tasks.csv is empty"),
        ("a,6,50,600\n", "no header"),
        (CSV + "c,6,50\n", "row 4 has 3 of the header's 5 cells"),
        (CSV + "c,6,1,50,2,600,1\n", "row 4 has more cells"),
        (CSV + 'c,6,50,600,"1\nd,6,50,600,1\n', "row 4: a quote is not closed"),
        (CSV + "Total,0,101,4200,1252.5\n", "row 4: 'Total' looks like a row of totals"),
        ("Title\n\n" + CSV + "\n007,6,50,1,1\n", "row 7: duplicate id '007', as in row 4"),
        (CSV + ",6,50,1,1\n", "row 4: id is empty"),
        (CSV.replace("6.0839", ""), "row 2: lon is empty"),
        (CSV.replace("1250.5", "NaN"), "row 2: reward is NaN"),
        (CSV.replace("1250.5", "#DIV/0!"), "row 2: reward is '#DIV/0!', which is not a number"),
        (CSV.replace("1250.5", "1.2.3"), "not a number"),
        ("id;x;y;deadline\na;1;2;3,600\n", "row 2: deadline is '3,600', where ',' may be"),
        ("id;lon;lat;deadline\na;6.08;50.77;3,600\n", "Write 3600 or 3.6000"),
        ("id;lon;lat;deadline;reward\na;6.08;50.77;3.600;2,5\n", "decimal or a thousands"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or password-protected Excel"),
        (CSV.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_a_fault_is_named(tmp_path, content, message):
    assert message in refusal(save(tmp_path, content))


def test_three_decimals_in_a_coordinate_are_never_thousands(tmp_path):
    frame = read_table(save(tmp_path, "id;lon;lat;deadline\na;6,084;50,775;1,500"), TASKS).frame
    assert frame.loc[0, ["lon", "lat", "deadline"]].tolist() == [6.084, 50.775, 1.5]


@pytest.mark.parametrize(
    ("word", "codec"),
    [("Москва", "cp1251"), ("Łódź", "cp1250"), ("東京駅", "cp932"), ("北京", "gbk")],
)
def test_a_doubtful_code_page_matters_only_in_ids(tmp_path, word, codec):
    path = save(tmp_path, f"id,x,y,remark\na,1,2,{word}\n".encode(codec))
    assert read_table(path, POINTS).frame["id"].tolist() == ["a"]
    path = save(tmp_path, f"id,x,y\n{word},1,2\n".encode(codec))
    assert "row 2: the file is not UTF-8" in refusal(path, POINTS)
    assert read_table(path, POINTS, encoding=codec).frame["id"].tolist() == [word]


@pytest.mark.parametrize("text", ["Größe Straße", "São João", "l\u2019été à Besançon", "Åre 5 €"])
def test_western_text_needs_no_option(tmp_path, text):
    table = read_table(save(tmp_path, f"id,x,y\n{text},1,2\n".encode("cp1252")), POINTS)
    assert table.frame["id"].tolist() == [text]
    assert "cp1252" in table.notes[0]


def test_a_stray_byte_does_not_spoil_utf8():
    assert decode("Köln, Zürich, ".encode() + b"Caf\xe9", "f") == "Köln, Zürich, Café"


def test_a_doubtful_guess_is_not_silent(caplog):
    assert decode("line,北京".encode("gbk"), "routes.txt").startswith("line,")
    assert "routes.txt is not UTF-8" in caplog.text


def test_an_unknown_encoding_is_named(tmp_path):
    assert "Unknown encoding 'klingon'" in refusal(save(tmp_path, CSV), encoding="klingon")


def test_a_table_of_ids_alone(tmp_path):
    table = read_table(save(tmp_path, "id\nbus 1; north\n#2\n"), Schema(positions=()))
    assert table.frame["id"].tolist() == ["bus 1; north", "#2"]
    assert table.planar is None


def test_what_is_no_file(tmp_path):
    assert "does not exist" in refusal(tmp_path / "absent.csv")
    assert "cannot be read" in refusal(tmp_path)
    assert "Give the path" in refusal(42)


def test_a_huge_file_is_refused_unread(tmp_path, monkeypatch):
    path = save(tmp_path, CSV)
    monkeypatch.setattr("roadsc.io.limits.MAX_BYTES", path.stat().st_size)
    assert len(read_table(path, TASKS).frame) == 2
    with pytest.raises(LimitError):
        read_table(save(tmp_path, CSV + "\n"), TASKS)


@pytest.mark.parametrize("seed", range(40))
def test_arrow_and_python_split_a_text_alike(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    notes = ["a", " b ", "", '"c,d"', '"e""f"', "ü", *rng.sample(['"g\nh"', '"i', "j,k", "l,,"], 1)]
    rows = [f"t{k}, {k}.5,{k},{rng.choice(notes)}" for k in range(6)]
    rows += rng.sample(["", ",,,", "# a comment", "u,1,2", "v,1,2,,", "  ", "w,1"], 2)
    rng.shuffle(rows)
    text = "\n".join([*rng.choice([[], ["Title", ""]]), "id,x,y,note", *rows]) + rng.choice(
        ["", "\n"]
    )
    path, found = save(tmp_path, text.replace("\n", rng.choice(["\n", "\r\n"]))), []
    for large in (0, 10**6):
        monkeypatch.setattr("roadsc.io.formats.delimited._LARGE", large)
        monkeypatch.setattr("roadsc.io.sheet.FEW_CELLS", large)
        try:
            table = read_table(path, POINTS)
            found.append(
                (table.frame.to_dict(), table.notes, [table.where(k) for k in table.frame.index])
            )
        except InputError as error:
            found.append(str(error))
    assert found[0] == found[1]


def test_a_short_row_in_a_large_file_has_empty_cells(tmp_path):
    rows = [f"t{k},1,2,9,5" for k in range(4000)]
    text = "\n".join(["id,x,y,deadline,prize", "a,1,2,9", *rows])
    frame = read_tables({"tasks": save(tmp_path, text)}, {"tasks": TASKS})["tasks"].frame
    assert frame["reward"].tolist() == [1] + [5] * 4000
