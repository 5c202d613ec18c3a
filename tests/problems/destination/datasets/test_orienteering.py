import pytest

import roadsc
from roadsc.problems.destination.datasets.orienteering import read_orienteering

TOP = "n;4\nm;2\ntmax;12.5\n0;0;0\n3.0;4.0;7\n50;-1.5;9\n6;0;0\n"
WINDOWS = "4 3 2 1\n0 200\n0 1 1 0 0 0 0 0 30\n1 4 5 2 8 1 2 1 2 10 20\n2 -9 1 0 5 1 1 1 0 9\n"


def write(folder, text, encoding="utf-8"):
    (folder / "x.txt").write_bytes(text.encode(encoding))
    return folder / "x.txt"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TOP, "utf-8"),
        (TOP.replace(";", "\t").replace("\n", "\r\n\r\n"), "utf-16"),
        (TOP.replace(";", " ").upper(), "utf-8-sig"),
        (TOP.replace(";", ","), "utf-8"),
        (TOP.replace(".", ","), "utf-8"),
    ],
)
def test_team_orienteering(tmp_path, text, encoding):
    instance = roadsc.read_instance("destination", write(tmp_path, text, encoding))
    assert instance.points.tolist() == [[3, 4], [50, -1.5], [0, 0], [0, 0], [6, 0], [6, 0]]
    assert instance.workers["deadline"].tolist() == [12.5, 12.5]
    assert roadsc.solve(instance).objective == 7


def test_time_windows_and_the_number_of_workers(tmp_path):
    assert len(read_orienteering(write(tmp_path, WINDOWS)).workers) == 3
    plan = roadsc.solve(read_orienteering(tmp_path / "x.txt", workers=1))
    assert plan.objective == 8
    assert plan.routes == [{"worker": "w1", "tasks": ["1"], "arrivals": [10]}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "too short"),
        ("id,x,y\na,1,2\nb,3,4\n", "line 1 starts no instance"),
        (TOP.replace("tmax;12.5\n", ""), "no line `tmax`"),
        (TOP.removesuffix("6;0;0\n"), "calls for 4 points"),
        (TOP.replace("4.0", "four"), "line 5: y must be a number"),
        (TOP.replace(";9", ";-9"), "line 6: score must be a number from 0"),
        (TOP.replace("m;2", "m;2.5"), "whole number"),
        (TOP.replace("m;2", "m;1e9"), "too many"),
        (WINDOWS.replace("10 20", "20 10"), "line 4: the window closes"),
        (WINDOWS.removesuffix(" 9\n"), "line 5 has 9 fields"),
    ],
)
def test_bad_files_name_the_cause(tmp_path, text, message):
    with pytest.raises(roadsc.RoadscError, match=message):
        read_orienteering(write(tmp_path, text))


def test_a_published_optimum_is_proven(data):
    instance = roadsc.read_instance("destination", data / "orienteering/top/p4.2.a.txt")
    plan = roadsc.solve(instance, iterations=2000)
    assert (plan.objective, plan.optimal) == (206, True)
