import datetime as dt
import shlex

import pandas as pd
import pytest

from roadsc import InputError, read_instance
from roadsc.io.tables import read_table, read_tables
from tests.io.samples import TASKS, WORKERS, refusal, save

MOMENTS = pd.Series(pd.to_datetime(["2025-03-13 08:30", "2025-03-14 01:00"]))


def tasks(deadline, **columns):
    return {"x": 0, "y": 0, "deadline": deadline, **columns}


def instance(task_deadline, worker_deadline, **options):
    workers = {"x": 0, "y": 0, "dest_x": 0, "dest_y": 0, "deadline": worker_deadline}
    sources = {"tasks": tasks(task_deadline), "workers": workers}
    tables = read_tables(sources, {"tasks": TASKS, "workers": WORKERS}, **options)
    return [table.frame["deadline"][0] for table in tables.values()]


@pytest.mark.parametrize(
    "deadlines",
    [
        [30600, "90000"],
        ["8:30", "25:00:00"],
        ["8:30 AM", "1 day, 1:00:00"],
        [dt.time(8, 30), "25:00"],
        pd.to_timedelta([30600, 90000], unit="s"),
        ["2025-03-13T08:30", "2025-03-14 01:00:00"],
        ["2025-03-13T08:30+09:00", "2025-03-13T16:00Z"],
        ["2025/03/13 8:30", "2025/3/14 1:00 am"],
        ["01.02.2025 08:30", "02.02.2025 01:00"],
        ["12/03/2025 08:30", "13/03/2025 01:00"],
        ["03/12/2025 08:30", "03/13/2025 01:00"],
        ["13 Mar 2025 08:30", "Fri, 14th March 2025 at 1:00 am"],
        ["March 13, 2025 8:30 AM", "14-MAR-2025 01:00"],
        ["13. März 2025 08:30", "Fri Mar 14 01:00:00 2025"],
        ["Thu, 13 Mar 2025 08:30:00 GMT", "14/Mar/2025:02:00:00 +0100"],
        MOMENTS,
        list(MOMENTS.to_numpy()),
        MOMENTS.dt.tz_localize("America/Lima"),
    ],
)
def test_ways_to_write_a_time(deadlines):
    assert read_table(tasks(deadlines), TASKS).frame["deadline"].tolist() == [30600, 90000]


def test_noon_and_midnight():
    frame = read_table(tasks(["12:00 am", "12:00 pm", "1:00 p.m."]), TASKS).frame
    assert frame["deadline"].tolist() == [0, 43200, 46800]


def test_a_change_of_the_clocks_is_counted_in_real_seconds():
    deadlines = ["2025-03-30T01:30+01:00", "2025-03-30T03:30+02:00"]
    table = read_table(tasks(deadlines), TASKS)
    assert table.frame["deadline"].tolist() == [5400, 9000]
    assert str(table.clock) == "2025-03-30 00:00 UTC+01:00"


def test_tables_share_their_origin():
    assert instance("2025-03-14 00:00:00.25", "2025-03-13 23:00") == [86400.25, 82800]


def test_a_start_moves_the_origin():
    assert instance("09:00", "10:00", start="08:00") == [3600, 7200]
    assert instance("2025-03-14", "inf", start="2025-03-13 23:00") == [3600, float("inf")]
    assert instance(1_700_000_060, 1_700_000_090, start="1700000000") == [60, 90]
    table = read_table(tasks("09:00", release="07:00"), TASKS, start="08:00")
    assert table.frame["release"][0] == 0
    assert "must be a clock time" in refusal(tasks("09:00"), start="2025-03-13")


@pytest.mark.parametrize(
    ("first", "second"),
    [(600, "08:00"), ("08:00", "2025-03-13"), ("2025-03-13T08:00Z", "2025-03-13T08:00")],
)
def test_kinds_of_time_do_not_mix(first, second):
    with pytest.raises(InputError, match=r"workers row 0: deadline is a .* but in tasks row 0"):
        instance(first, second)


def test_zero_and_infinity_go_with_any_kind():
    assert read_table(tasks("08:00", release=0), TASKS).frame["deadline"][0] == 28800
    assert instance("08:00", "inf") == [28800, float("inf")]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (tasks("01/02/2025 08:00"), "day and month cannot be told apart"),
        (tasks("13/02/25 08:00"), "the year is not plain"),
        (tasks("08:60"), "not a time"),
        (tasks("2025-02-30"), "not a time"),
        (tasks(pd.to_datetime(["2025-01-01", None])), "row 1: deadline is NaN"),
        (
            tasks("01:30", release="23:00"),
            "01:30 is before release 23:00. Correct one of them. Past",
        ),
        (tasks(9, service="05:00"), "hours or minutes"),
        (tasks(9, service="2025-01-01"), "no length of time"),
    ],
)
def test_a_doubtful_time_is_refused(source, message):
    assert message in refusal(source)


def test_durations():
    frame = read_table(tasks(9, service=["0:05:00", 30, dt.timedelta(hours=1)]), TASKS).frame
    assert frame["service"].tolist() == [300, 30, 3600]


def test_serial_dates_are_pointed_out(tmp_path):
    path = save(tmp_path, "id,x,y,release,deadline\na,0,0,45352.33,45352.375\n")
    assert "day numbers" in read_table(path, TASKS).notes[0]


def day_in(folder, task_headers, task_cells, shift="07:00,19:00"):
    save(folder, f"lon,lat,{task_headers}\n6.1,50.7,{task_cells}\n")
    save(folder, f"lon,lat,shift start,shift end\n6,50.7,{shift}\n", "workers.csv")
    return read_instance("destination", folder, ends="home")


def hours(day):
    return (day.tasks.loc[0, ["release", "deadline"]] / 3600).tolist()


@pytest.mark.parametrize(
    ("cell", "window"),
    [
        ("2:00-4:30 PM", [14, 16.5]),
        ("11:00-1:00 pm", [11, 13]),
        ("12-2pm", [12, 14]),
        ("10am-5", [10, 17]),
        ("3pm-5pm", [15, 17]),
        ("8 AM - 10 AM", [8, 10]),
        ("9.30am to noon", [9.5, 12]),
        ("8pm-12am", [20, 24]),
        ("08h30-11h00", [8.5, 11]),
        ("9-12 Uhr", [9, 12]),
        ("between 13:00 and 15:00", [13, 15]),
        ("before 11:00", [0, 11]),
        ("after 2pm", [14, float("inf")]),
        ("Anytime", [0, float("inf")]),
    ],
)
def test_windows_as_people_write_them(tmp_path, cell, window):
    assert hours(day_in(tmp_path, "time window", cell)) == window


@pytest.mark.parametrize("header", ["time window", "closing time", "deadline"])
def test_a_time_in_words_is_refused(tmp_path, header):
    with pytest.raises(InputError, match=header):
        day_in(tmp_path, header, "Evening")
    assert "'slot' was not read" in day_in(tmp_path, "slot", "Evening").warnings[0]


@pytest.mark.parametrize(
    ("task", "shift"),
    [
        ("0945,1500,600", "0700,1900"),
        ("094500,150000,600", "070000,190000"),
        ("09.45,15.00,600", "07:00,19:00"),
        ("0.40625,0.625,0.006944", "0.291667,0.791667"),
    ],
)
def test_clock_times_that_look_like_numbers(tmp_path, task, shift):
    day = day_in(tmp_path, "release,deadline,service", task, shift)
    assert hours(day) == [9.75, 15]
    assert (day.tasks["service"][0], day.workers["release"][0]) == (600, 25_200)
    assert day.clock.show(35_100) == "09:45:00"
    assert "is 09:45" in day.warnings[0]


def test_clock_times_that_lost_their_zeros_are_warned_of(tmp_path):
    day = day_in(tmp_path, "opens at,closes at", "945,1500", "700,1900")
    assert day.tasks["release"][0] == 945
    columns = [shlex.split(flag)[0] for flag in day.warnings[0].split("--column ")[1:]]
    mended = read_instance("destination", tmp_path, ends="home", columns=columns)
    assert (hours(mended), mended.warnings) == ([9.75, 15], [])
    assert "1:00 was read as" in day_in(tmp_path, "release,deadline", "1:00,3:00 PM").warnings[0]


def test_durations_with_units():
    spans = ["10 min", "1 h 30 min", "1,5 hours", "PT2M30S", "1h05", "45s"]
    frame = read_table(tasks(9, service=spans), TASKS).frame
    assert frame["service"].tolist() == [600, 5400, 5400, 150, 3900, 45]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S-04:00",
        "%m/%d/%Y %I:%M:%S %p",
        "%d/%m/%Y %H:%M:%S",
        "%a %b %d %H:%M:%S +0000 %Y",
    ],
)
@pytest.mark.parametrize("few", [100, 1000], ids=["by Arrow", "cell by cell"])
def test_long_columns_of_dates(form, few, monkeypatch):
    monkeypatch.setattr("roadsc.io.sheet.FEW_CELLS", few)
    seconds = [7_919 * k for k in range(300)]
    cells = [(dt.datetime(2025, 3, 4) + dt.timedelta(seconds=k)).strftime(form) for k in seconds]
    table = read_table(tasks([*cells, "inf"]), TASKS)
    assert table.frame["deadline"].tolist() == [*seconds, float("inf")]
    assert table.clock == read_table(tasks([cells[0], cells[200]]), TASKS).clock
