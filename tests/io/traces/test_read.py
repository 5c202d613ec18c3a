import numpy as np
import pandas as pd
import pytest

from roadsc.base.errors import InputError
from roadsc.base.geo import great_circle
from roadsc.io.schema import TRAJECTORY_POINTS
from roadsc.io.tables import read_table
from roadsc.io.traces.read import read_traces
from tests.io.samples import GPX, collection, feature, refusal, save

LINE = [[6.0, 50], [6.02, 50], [6.04, 50]]
VAN = {
    "van.csv": "lon,lat\n6,50\n6.02,50\n6.04,50\n",
    "seq.csv": "worker,seq,lon,lat,time\nvan,10,6.04,50,?\nvan,2,6.02,50,?\nvan,-1,6,50,?\n",
    "log.csv": "id;vehicle;Longitude;Latitude;timestamp\n"
    "1;van;6,02;50;9\n2;van;6;50;8\n3;van;6,04;50;10",
    "night.csv": "id,date,time,lon,lat\nvan,2025-01-02,00:01,6.04,50\n"
    "van,2025-01-01,23:58,6,50\nvan,2025-01-01,23:59,6.02,50\n",
    "line.geojson": collection(feature(LINE, "LineString", name="van", time="Monday")),
    "parts.geojson": collection(feature([LINE[:1], LINE[1:]], "MultiLineString", worker="van")),
    "points.geojson": collection(*(feature(LINE[k], worker="van", time=k) for k in (2, 0, 1))),
    "tracks.gpx": GPX,
    "van.gpx": "<gpx><rte>{}</rte></gpx>".format(
        "".join(f'<rtept lon="{lon}" lat="{lat}"/>' for lon, lat in LINE)
    ),
}


def line_of(frame, worker):
    return frame[frame["worker"] == worker].sort_values("seq")[["lon", "lat"]].to_numpy().tolist()


@pytest.mark.parametrize("name", VAN)
def test_every_format_gives_the_same_trajectory(tmp_path, name):
    path = save(tmp_path, VAN[name], name)
    frame = read_traces(path)
    assert list(frame) == ["worker", "seq", "lon", "lat"]
    assert line_of(frame, "van") == LINE
    if name != "van.csv":
        assert line_of(read_table(path, TRAJECTORY_POINTS).frame, "van") == LINE


def test_a_table_of_trajectories_must_name_workers_and_order_their_points(tmp_path):
    assert "no column worker" in refusal(save(tmp_path, VAN["van.csv"]), TRAJECTORY_POINTS)
    twice = {"worker": ["a", "b", "a"], "seq": 1, "x": 0, "y": 0}
    assert "row 2: duplicate worker and seq 'a, 1'" in refusal(twice, TRAJECTORY_POINTS)


def test_thinning_keeps_the_ends_and_ignores_jitter(tmp_path):
    standing = 6 + np.random.default_rng(0).normal(scale=5e-5, size=500)
    lon = np.concatenate([standing, np.linspace(6, 6.05, 700)])
    pd.DataFrame({"lon": lon, "lat": 50.0}).to_csv(tmp_path / "van.csv", index=False)
    points = np.array(line_of(read_traces(tmp_path / "van.csv", spacing=300), "van"))
    gaps = great_circle(points[:-1], points[1:])
    assert points[[0, -1], 0].tolist() == [lon[0], 6.05]
    assert (gaps[:-1] >= 300).all()
    assert gaps.max() < 306


def test_repeats_and_lost_fixes_are_dropped(tmp_path):
    frame = read_traces(save(tmp_path, "lon,lat\n6,50\n0,0\n6,50\n6.00001,50", "a.csv"), spacing=0)
    assert line_of(frame, "a") == [[6, 50], [6.00001, 50]]
    assert "0, 0" in frame.attrs["notes"][0]


def test_traces_of_the_same_name_stay_apart(tmp_path):
    save(tmp_path, GPX, "mon.gpx")
    save(tmp_path, GPX.replace("<trk><trkseg>", "<trk><name>van</name><trkseg>"), "tue.gpx")
    save(tmp_path, GPX, "wed.GPX")
    names = read_traces(tmp_path)["worker"].unique().tolist()
    assert names == ["mon:van", "mon-2", "van-1", "van-2", "wed:van", "wed-2"]


def test_gpx_in_a_declared_encoding(tmp_path):
    data = GPX.replace("UTF-8", "Shift_JIS").replace("van", "東京").encode("shift_jis")
    assert line_of(read_traces(save(tmp_path, data, "a.gpx")), "東京") == LINE


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.gpx", GPX[:-20], "cut short"),
        ("a.gpx", "<gpx/>", "holds no track"),
        ("a.gpx", GPX.replace('lat="51"', 'lat="x"'), "point 4: lat is 'x'"),
        ("a.gpx", '<!DOCTYPE g [<!ENTITY a "b">]><gpx>&a;</gpx>', "entities"),
        ("a.csv", "x,y\n1,2\n", "needs lon, lat"),
        ("a.csv", "lon,lat\n", "no positions"),
    ],
)
def test_a_bad_trace_is_named(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read_traces(save(tmp_path, content, name))
