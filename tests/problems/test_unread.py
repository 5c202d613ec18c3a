"""Other people's columns are read, refused or warned of, but never just ignored."""

import re
import shlex

import pytest

import roadsc

TASK = {"id": ["a", "b"], "x": 1, "y": 0}
WORKER = {"x": 0, "y": 0, "dest_x": 0, "dest_y": 0, "deadline": "inf"}
HOME = {"x": 0, "y": 0}


def make(problem="destination", workers=None, **columns):
    return roadsc.Instance(problem, TASK | columns, workers or WORKER)


def refusal(*arguments, **columns):
    with pytest.raises(roadsc.InputError) as caught:
        make(*arguments, **columns)
    return str(caught.value)


def flags(message, flag):
    """The values of a flag, as a shell would take them from a message."""
    found = re.findall(rf"""{flag} ((?:[\w.=]*\w=?)?(?:"[^"]*")?)""", message)
    return [shlex.split(text)[0] for text in found if "HEADER" not in text]


@pytest.mark.parametrize(
    "columns",
    [
        {"time_window_start": "06:10", "time_window_end": "06:30"},
        {"Window Start Time": "06:10", "TimeWindowTo": "06:30"},
        {"tw_early": 22_200, "tw_late": 23_400},
        {"READY TIME": 22_200, "DUE DATE": 23_400},
        {"earliest (min)": 370, "latest_min": 390},
        {"start": "06:10", "end": "06:30"},
        {"time_windows": "[[22200, 23400]]"},
        {"time_windows": [[[22_200, 23_400]]] * 2},
        {"time_window": "(22200, 23400)"},
        {"Slot": "06:10-06:30"},
        {"Delivery window": "6:10 am \u2013 6:30 am"},
        {"tpep_pickup_datetime": "2016-01-05 06:10:00", "expires_at": "2016-01-05 06:30:00"},
    ],
)
def test_usual_names_of_a_window(columns):
    instance = make(**columns)
    assert instance.tasks.loc[0, ["release", "deadline"]].tolist() == [22_200, 23_400]
    assert instance.warnings == []


def test_a_task_that_closed_before_the_shift_stays_undone():
    worker = HOME | {"dest_x": 0, "dest_y": 0, "shift": "07:00-15:00"}
    instance = make(workers=worker, window_start=["06:10", ""], window_end=["06:30", ""])
    assert roadsc.solve(instance, algorithm="ga").unassigned == ["a"]


def test_a_worker_may_have_no_limit():
    plan = roadsc.solve(make(x=[1, 9e6]), algorithm="ga")
    assert (plan.objective, plan.unassigned) == (2, [])


def test_vroom_jobs_and_vehicles():
    jobs = [{"id": 1, "location": [6.1, 50.7], "service": 300, "skills": [1], "delivery": [2]}]
    vehicles = [{"id": 7, "start": [6.0, 50.7], "end": [6.2, 50.8], "time_window": [0, 900]}]
    instance = roadsc.Instance("destination", jobs, vehicles)
    assert instance.points.tolist() == [[6.1, 50.7], [6.0, 50.7], [6.2, 50.8]]
    assert instance.workers["deadline"][0] == 900
    assert instance.task_skills == [{"1"}]
    assert "--column tasks.load=delivery" in instance.warnings[-1]


def test_a_couriers_day_is_mended_by_the_messages_alone(tmp_path):
    (tmp_path / "tasks.csv").write_text(
        "Job No,Latitude,Longitude,Slot from,Slot to,Dwell (min),Weight (kg)\n"
        "late,50.771,6.08,21:00,22:00,10,3\nnoon,50.772,6.08,12:00,13:00,5,4\n"
    )
    (tmp_path / "workers.csv").write_text(
        "Rider,Vehicle,Latitude,Longitude,Shift start,Shift end,Speed (km/h)\n"
        "ida,bike,50.77,6.08,08:00,14:00,15\njon,bike,50.77,6.08,08:00,11:00,15\n"
    )
    with pytest.raises(roadsc.InputError) as first:
        roadsc.read_instance("roundtrip", tmp_path)
    problem = re.search(r"Solve it as (\w+)", str(first.value))[1]
    with pytest.raises(roadsc.InputError) as second:
        roadsc.read_instance(problem, tmp_path)
    ends = flags(str(second.value), "--ends")[0]
    instance = roadsc.read_instance(problem, tmp_path, ends=ends)
    plan = roadsc.solve(instance, metric="haversine", algorithm="ga")
    assert plan.unassigned == ["late"]
    route = next(route for route in plan.routes if route["tasks"])
    assert (route["worker"], instance.clock.show(route["arrivals"][0])) == ("ida", "12:00:00")
    assert instance.tasks["service"].tolist() == [600, 300]
    ignore = flags(instance.warnings[0], "--ignore")
    assert roadsc.read_instance(problem, tmp_path, ends=ends, ignore=ignore).warnings == []
    without = roadsc.read_instance(
        "roundtrip", tmp_path, ignore=flags(str(first.value), "--ignore")
    )
    assert without.tasks["deadline"].tolist() == [79_200, 46_800]


@pytest.mark.parametrize(
    ("problem", "columns", "message"),
    [
        ("roundtrip", {"release": 60}, "destination, team and online can"),
        ("roundtrip", {"time_window": "08:00-09:00"}, "--ignore tasks.time_window"),
        ("team", {"deadline": 90, "service_time": 60}, "--column tasks.workload=service_time"),
        ("destination", {"Hand over before": "09:30"}, 'tasks.deadline="Hand over before"'),
        ("destination", {"Lieferzeit": "09:30-10:00"}, "--column tasks.window=Lieferzeit"),
        ("online", {"due": "09:00", "Date": ["2025-03-04", "2025-03-05"]}, "several days"),
        ("destination", {"time_windows": "[[0, 5], [8, 9]]"}, "not one window"),
    ],
)
def test_a_column_that_makes_the_plan_wrong_is_refused(problem, columns, message):
    workers = HOME if problem in ("roundtrip", "team") else WORKER
    assert message in refusal(problem, workers, **columns)


def test_a_column_of_windows_is_mapped():
    tasks = TASK | {"Lieferzeit": "09:30-10:00", "due": "18:00"}
    instance = roadsc.Instance("destination", tasks, WORKER, columns={"window": "Lieferzeit"})
    assert instance.tasks["deadline"][0] == 36_000


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Termin": "09:30"}, "--column tasks.deadline=Termin"),
        ({"created_at": "2025-03-04 08:00"}, "--column tasks.release=created_at"),
        ({"stamp": 1_741_075_200}, "--column tasks.release=stamp"),
        ({"Aufenthalt (min)": 5}, "--column tasks.service="),
        ({"deadline": 60, "start_time": "2025-03-04 08:00"}, "'start_time' was not read"),
        ({"deadline": 60, "window_end": 30}, "Another column gives"),
        ({"priority": [1, 9]}, "--column tasks.reward=priority"),
        ({"tw1_end": 900}, "--column tasks.deadline=tw1_end"),
        ({"duration": 10}, "tasks.service_min=duration"),
        ({"deadline": 60, "workload": 5}, "team can"),
    ],
)
def test_a_doubtful_column_is_warned_of(columns, message):
    assert message in " ".join(make(**columns).warnings)


@pytest.mark.parametrize(
    "columns",
    [
        {"release": 0, "service": 0, "reward": 1},
        {"deadline": 60, "window_end": 60},
        {"deadline": "09:00", "date": "2025-03-04"},
        {"phone": 1_741_075_200, "zip": "52062", "version": "1.2.3", "house": "12-14"},
        {"open": "yes", "from": "Ann", "end": "north gate", "window": "left"},
    ],
)
def test_a_column_that_changes_nothing_is_only_noted(columns):
    assert make("roundtrip", HOME, **columns).warnings == []


def test_a_common_shift_is_the_start():
    workers = HOME | {"shift_start": "08:00", "shift_end": "09:00"}
    assert "--start" in refusal("roundtrip", workers)
    instance = roadsc.Instance("roundtrip", TASK, workers, start="08:00")
    assert (instance.workers["deadline"][0], instance.warnings) == (3600, [])


def test_a_shift_that_outlasts_the_tasks_is_no_reason_to_refuse():
    assert "shift_end" in make("team", HOME | {"shift_end": "18:00"}, due="17:00").warnings[0]
    assert "must finish" in refusal("team", HOME | {"shift_end": "16:00"}, due="17:00")


def test_unix_times_need_a_start():
    tasks = {"x": [100, 50_000], "y": 0, "deadline": 1_750_000_600}
    assert "--start" in refusal("roundtrip", HOME, **tasks)
    instance = roadsc.Instance("roundtrip", tasks, HOME, start=1_750_000_000)
    assert roadsc.solve(instance, algorithm="nnh").objective == 1
    assert "--start" in make(release=1_750_000_000).warnings[0]
    assert make(workers=WORKER | {"release": 1_750_000_000}, **tasks).warnings == []
    assert make(deadline=2e9).warnings == make(deadline=2**31 - 1).warnings == []


def test_milliseconds_are_refused_until_they_are_named():
    tasks = TASK | {"deadline": 1_750_000_600_000}
    columns = flags(refusal(**tasks), "--column")
    instance = roadsc.Instance("destination", tasks, WORKER, columns=columns, start=1_750_000_000)
    assert instance.tasks["deadline"][0] == 600


@pytest.mark.parametrize(
    ("headers", "cells", "column", "value"),
    [
        ("shift_end", "17", "deadline", 61_200),
        ("shift_end,service", "17:00,10", "service", 600),
        ("speed", "54", "speed", 15),
    ],
)
def test_numbers_that_look_like_another_unit(tmp_path, headers, cells, column, value):
    (tmp_path / "tasks.csv").write_text("lon,lat\n6,50\n")
    (tmp_path / "workers.csv").write_text(f"lon,lat,{headers}\n6,50,{cells}\n")
    columns = flags(roadsc.read_instance("roundtrip", tmp_path).warnings[0], "--column")
    mended = roadsc.read_instance("roundtrip", tmp_path, columns=columns)
    assert (mended.workers[column][0], mended.warnings) == (value, [])
    unit = "(m/s)" if column == "speed" else "(s)"
    (tmp_path / "workers.csv").write_text(f"lon,lat,{headers} {unit}\n6,50,{cells}\n")
    assert roadsc.read_instance("roundtrip", tmp_path).warnings == []


def test_degrees_called_x_and_y(tmp_path):
    (tmp_path / "tasks.csv").write_text("X,Y\n6.0839,50.7753\n")
    (tmp_path / "workers.csv").write_text("X,Y\n6.0911,50.7702\n")
    columns = flags(roadsc.read_instance("roundtrip", tmp_path).warnings[0], "--column")
    assert not roadsc.read_instance("roundtrip", tmp_path, columns=columns).planar
