"""Users' own metrics and matrices, and matrix files."""

import numpy as np
import pytest

import roadsc
from roadsc.metrics import point_matrix
from tests.towns import grid_town

POINTS = [[0, 0], [1, 0], [2, 0]]
DIRECTED = [[0, 1, 2.5], [3, 0, 1.5], [np.inf, np.inf, 0]]


def bound(distances, points=POINTS):
    return roadsc.get_metric(roadsc.MatrixMetric(POINTS, distances), planar=True).bind(points)


def test_a_matrix_is_looked_up_by_position_and_keeps_no_way_as_inf():
    space = bound([[0, 1, 2.5], [3, 0, 1.5], [None, np.nan, 0]], [POINTS[2], POINTS[0]])
    assert space.matrix().tolist() == [[0, np.inf], [2.5, 0]]
    assert space.within([0], [0, 1], np.inf).index.tolist() == [0]
    assert space.nearest([0], [1])[0].tolist() == [[-1]]


@pytest.mark.parametrize(("direct", "holds"), [(2.5, True), (2.501, False), (np.inf, False)])
def test_the_triangle_inequality_is_checked(direct, holds):
    assert bound([[0, 1, direct], *DIRECTED[1:]]).triangle is holds


def test_a_large_table_is_trusted_only_on_its_promise():
    class Line:
        def matrix(self, a, b):
            return abs(a[:, None, 0] - b[:, 0])

    points = np.arange(2200.0).reshape(-1, 2)
    assert not roadsc.get_metric(Line(), planar=True).bind(points).triangle
    Line.triangle_inequality = True
    assert roadsc.get_metric(Line(), planar=True).bind(points).triangle


@pytest.mark.parametrize(
    ("answer", "message"),
    [([[0]], "shape"), (-np.ones((3, 3)), "zero or more"), ("far", "no matrix of numbers")],
)
def test_a_wrong_answer_is_refused(answer, message):
    with pytest.raises(roadsc.InputError, match=message):
        roadsc.get_metric(lambda a, b: answer, planar=True).bind(POINTS)


def test_a_point_that_the_matrix_lacks_is_named():
    with pytest.raises(roadsc.InputError, match=r"point 1 at 5\.0, 5\.0"):
        bound(DIRECTED, [[0, 0], [5, 5]])


def test_a_metric_from_a_python_file(tmp_path):
    (tmp_path / "mine.py").write_text("def east(a, b):\n    return abs(a[:, None, 0] - b[:, 0])\n")
    metric = roadsc.get_metric(f"{tmp_path}/mine.py:east", planar=True)
    assert (metric.name, metric.matrix(POINTS)[0, 2]) == ("east", 2)


@pytest.fixture
def points(tmp_path):
    (tmp_path / "points.csv").write_text('id,x,y\n007,0,0\n=a,1,0\n"b,c",2,0\n')
    return tmp_path / "points.csv"


@pytest.mark.parametrize("suffix", [".npy", ".csv"])
def test_a_streamed_matrix_comes_back_as_a_metric(points, suffix, monkeypatch):
    monkeypatch.setattr(point_matrix, "_BLOCK_CELLS", 6)
    out = points.with_name("own" + suffix)
    roadsc.matrix(points, metric=roadsc.MatrixMetric(POINTS, DIRECTED), out=out)
    assert roadsc.matrix(points, metric=f"{out}@{points}").tolist() == DIRECTED
    if suffix == ".csv":
        assert out.read_text().splitlines()[0] == 'id,007,\'=a,"b,c"'


@pytest.mark.parametrize(
    "text",
    [
        "0,1,2.5\n3,0,1.5\ninf,,0\n",
        "Metres\n\nid;b,c;007;=a\n=a;1,5;3;0\n007;2,5;0;1\nb,c;0;null;inf\n;;;\n",
    ],
)
def test_matrix_files_as_people_save_them(points, text):
    points.with_name("m.csv").write_text(text, encoding="utf-16")
    assert roadsc.matrix(points, metric=f"{points.parent}/m.csv@{points}").tolist() == DIRECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n1,0\n", "row 1 has 2 distances for 3 points"),
        ("0,1,2\n1,0,far\n1,1,0\n", "row 2, distance 3"),
        ('id,007,=a,"b,c"\n' + "x,0,0,0\n" * 4, "4 rows under its header for 3 points"),
        ("0;1,500;2\n1;0;1\n1;1;0\n", "thousands or decimals"),
        ("id,a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0\n", "'007' is not in the header"),
    ],
)
def test_bad_matrix_files(points, text, message):
    points.with_name("m.csv").write_text(text)
    with pytest.raises(roadsc.InputError, match=message):
        roadsc.get_metric(f"{points.parent}/m.csv@{points}", planar=True)


def test_a_matrix_that_cannot_be_written_is_refused_before_any_work(tmp_path):
    many = {"x": np.zeros(20_000), "y": np.zeros(20_000)}
    with pytest.raises(roadsc.LimitError, match=r"Write it as \.npy"):
        roadsc.matrix(many, out=tmp_path / "m.csv")
    with pytest.raises(roadsc.InputError, match=r"\.npy or \.csv"):
        roadsc.matrix(many, out=tmp_path / "m.txt")
    assert not list(tmp_path.iterdir())


def test_seconds_are_a_metrics_own_or_those_of_a_speed():
    town = grid_town()
    points, fastest = town.graph.lonlat[:6], roadsc.get_metric("travel-time", town)
    own = roadsc.matrix(points, town, metric="travel-time")
    assert fastest.seconds(points) == pytest.approx(own)
    assert fastest.seconds(points, speed=town.reference_speed / 2) == pytest.approx(2 * own)
    line = roadsc.get_metric("euclidean", planar=True)
    assert line.seconds([[0, 0]], [[30, 40]], speed=10).tolist() == [[5]]
    for speed in (None, 0, "fast"):
        with pytest.raises(roadsc.InputError, match="speed"):
            line.seconds(POINTS, speed=speed)
