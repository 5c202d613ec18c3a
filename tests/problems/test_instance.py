import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest

import roadsc

HERE = {"x": 0, "y": 0}


def make(deadline, **options):
    tasks = HERE | {"id": ["t"], "deadline": deadline}
    return roadsc.Instance("roundtrip", tasks, HERE, **options)


@pytest.mark.parametrize(
    ("deadline", "start", "shown", "moment"),
    [
        ("25:30", None, "25:30:00", 0),
        ("9:30 pm", "08:15", "21:30:00", 29_700),
        ("4 Mar 2025 08:00", None, "2025-03-04 08:00:00", dt.datetime(2025, 3, 4)),
        (
            "2025-03-04T08:00-05:00",
            None,
            "2025-03-04 08:00:00-05:00",
            dt.datetime(2025, 3, 4, 5, tzinfo=dt.UTC),
        ),
        (1_700_000_600, 1.7e9, 1_700_000_600, dt.datetime.fromtimestamp(1.7e9, dt.UTC)),
        (600, "100", 600, None),
    ],
)
def test_the_clock_gives_times_back_and_is_kept(tmp_path, deadline, start, shown, moment):
    first = make(deadline, start=start)
    assert first.clock.assumed == (start is None)
    first.save(tmp_path)
    for other in (
        first,
        make(deadline, start=first.clock.start),
        pickle.loads(pickle.dumps(first)),
        roadsc.read_instance("roundtrip", tmp_path),
        roadsc.read_instance("roundtrip", tmp_path, start=first.clock.start),
    ):
        assert other.tasks.equals(first.tasks)
        assert other.clock.show(other.tasks["deadline"][0]) == shown
        assert other.clock.moment == moment
        assert "workers.speed" in other.defaulted


def test_plain_seconds_have_a_clock_only_if_given_one():
    assert make(600).clock is None
    instance = make(600, clock="07:00")
    assert (instance.tasks["deadline"][0], instance.clock.show(600)) == (600, "07:10:00")


def test_another_start_after_reading():
    instance = make("09:00")
    assert instance.starting_at("08:00").tasks["deadline"][0] == 3600
    assert instance.tasks["deadline"][0] == 32_400


def test_a_copy_with_other_values():
    instance = make("09:00")
    slower = instance.with_columns(workers={"speed": [0.5]})
    assert (slower.workers["speed"][0], instance.workers["speed"][0]) == (0.5, 1)
    assert (slower.clock, slower.describe(0)) == (instance.clock, "tasks row 0")
    with pytest.raises(roadsc.InputError, match="Unknown column"):
        instance.with_columns(tasks={"x": [1]})


def test_an_edited_speed_is_no_default(tmp_path):
    make(600).save(tmp_path)
    (tmp_path / "workers.csv").write_text("id,x,y,speed\nw,0,0,9\n")
    assert "workers.speed" not in roadsc.read_instance("roundtrip", tmp_path).defaulted


@pytest.mark.parametrize(
    "columns",
    [
        {"x": "Ost", "y": "Nord", "tasks.deadline": "Frist", "workers.service_min": "Halt"},
        {"x": "ost", "y": "nord", "tasks": {"deadline": "Frist"}, "service_min": "Halt"},
        ["x=Ost", "y=Nord", "deadline=Frist", "workers.service_min = Halt"],
    ],
)
def test_columns_are_mapped_and_ignored(tmp_path, columns):
    (tmp_path / "tasks.csv").write_text("Ost;Nord;Frist;due\n1;2;600;5\n")
    (tmp_path / "workers.csv").write_text("Ost;Nord;Halt;speed\n3;4;2;fast\n")
    instance = roadsc.read_instance("roundtrip", tmp_path, columns=columns, ignore="speed")
    assert instance.points.tolist() == [[1, 2], [3, 4]]
    assert (instance.tasks["deadline"][0], instance.workers["service"][0]) == (600, 120)
    again = roadsc.read_instance("roundtrip", tmp_path, **instance.reading)
    assert again.workers.equals(instance.workers)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"deadline": "Frist"}, "no header 'Frist'"),
        ({"dedline": "x"}, "Did you mean 'deadline'"),
        (["deadline"], "NAME=HEADER"),
        (7, "list of texts"),
    ],
)
def test_a_mapping_that_cannot_be_followed(columns, message):
    with pytest.raises(roadsc.InputError, match=message):
        make(600, columns=columns)


def test_what_is_done_to_a_table_shows_in_its_arrays_and_not_in_copies():
    places = {"x": [0.0, 1.0], "y": [0.0, 1.0]}
    instance = roadsc.Instance(
        "roundtrip", places | {"deadline": [5, 6]}, places | {"deadline": [9, 9]}
    )
    later = instance.with_columns(tasks={"deadline": 7.0}, workers={"speed": np.array([2.0, 3.0])})
    table = instance.tasks
    assert instance.task_column("deadline").tolist() == [5, 6]
    table.loc[0, "deadline"] = 1
    assert instance.task_column("deadline").tolist() == [1, 6]
    assert later.tasks["deadline"].tolist() == [7, 7]
    assert later.workers["speed"].tolist() == [2, 3]
    assert later.tasks["id"].dtype == table["id"].dtype == pd.Series(["0"]).dtype
