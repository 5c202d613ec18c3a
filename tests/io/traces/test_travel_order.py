"""Faults of clocks and receivers, put into ways whose true order is known."""

import numpy as np
import pandas as pd
import pytest

from roadsc.base.errors import InputError
from roadsc.io.schema import TRAJECTORY_POINTS
from roadsc.io.tables import read_table
from roadsc.io.traces.read import read_traces
from tests.io.samples import save

SIZES = [5, 9, 60]


def ride(size, seed=0, start="2024-06-03 08:00", every=60):
    """A way that bends, at about 5 m/s."""
    rng = np.random.default_rng(seed)
    heading = rng.uniform(0, 7) + np.cumsum(rng.normal(0, 0.3, size))
    way = np.cumsum(np.column_stack([np.cos(heading), np.sin(heading)]), axis=0) * every * 5e-5
    time = pd.Timestamp(start) + pd.to_timedelta(np.arange(size) * every, unit="s")
    lon, lat = (way + np.array([11.5, 48.1])).round(6).T
    return pd.DataFrame({"lon": lon, "lat": lat, "time": time.astype(str)})


def read(tmp_path, log, **options):
    log.to_csv(tmp_path / "log.csv", index=False)
    return read_traces(tmp_path / "log.csv", spacing=0, **options)


def assert_way(found, true, note):
    np.testing.assert_array_equal(found[["lon", "lat"]], true[["lon", "lat"]])
    assert note in " ".join(found.attrs["notes"])


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("name", ["time", "tracked_at", "Zeitpunkt"])
def test_newest_first(tmp_path, size, name):
    true = ride(size)
    assert_way(read(tmp_path, true[::-1].rename(columns={"time": name})), true, "newest first")


def test_newest_first_with_times_to_the_minute(tmp_path):
    true = ride(40, every=20)
    assert_way(read(tmp_path, true.assign(time=true["time"].str[:16])[::-1]), true, "newest")


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("step", [1, -1])
def test_the_clocks_go_back(tmp_path, size, step):
    true = ride(size, start="2024-10-27 02:52", every=180)
    time = pd.to_datetime(true["time"])
    true["time"] = time - pd.to_timedelta((time.dt.hour >= 3) * 1, unit="h")
    assert_way(read(tmp_path, true[::step]), true, "clock goes back")


def test_midnight_without_a_date(tmp_path):
    true = ride(9, start="2024-06-03 23:56")
    assert_way(read(tmp_path, true.assign(time=true["time"].str[11:])), true, "midnight")


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("day", ["1970-01-01", "2024-06-04", "2042-06-03", "0000-06-03"])
def test_one_wrong_date(tmp_path, size, day):
    for row in (1, size // 2, size - 1 if day < "2024" else 0):
        for step in (1, -1):
            true = ride(size, row)
            true.loc[row, "time"] = day + true["time"][row][10:]
            assert_way(read(tmp_path, true[::step]), true, "a time is")


def test_a_file_that_was_sorted_by_its_wrong_date(tmp_path):
    true = ride(40)
    true.loc[25, "time"] = "1970-01-01 00:00:00"
    assert_way(read(tmp_path, true.sort_values("time")), true, "taken to be wrong")


def test_a_true_pause_of_a_day_is_no_wrong_date(tmp_path):
    true = ride(40).iloc[[25, *range(40)]].reset_index(drop=True)
    true.loc[0, "time"] = "2024-06-02 17:00:00"
    assert_way(read(tmp_path, true), true, "")


def test_a_clock_that_is_reset_midway(tmp_path):
    true = ride(30)
    true.loc[12:, "time"] = true["time"][12:].str.replace("2024", "2004")
    assert_way(read(tmp_path, true), true, "clock goes back")


@pytest.mark.parametrize("seed", range(8))
def test_rows_in_any_other_order_follow_the_time(tmp_path, seed):
    true = ride(12, seed)
    true = pd.concat([true, true[-2::-1].assign(lat=true["lat"] + 1e-4)], ignore_index=True)
    true["time"] = ride(len(true))["time"]  # there and back, so that the shortest order is wrong
    for log in (
        true.sample(frac=1, random_state=seed),
        true.sort_values("lon"),
        true.iloc[np.roll(true.index, 9)],
    ):
        assert_way(read(tmp_path, log), true, "order of time")


@pytest.mark.parametrize("rows", [[0], [1], [10], [19], [7, 8], [3, 11, 12, 13]])
def test_jumps_are_dropped(tmp_path, rows):
    log = ride(20, every=10)
    log.loc[rows, "lat"] += 0.04
    assert_way(read(tmp_path, log), log.drop(rows), "dropped as a jump")
    table = read_table(log.assign(worker="w"), TRAJECTORY_POINTS)
    assert len(table.frame) == 20
    assert "jump of the GPS" in table.warnings[0]


def test_a_jump_is_only_warned_of_without_times_or_a_way_back(tmp_path):
    log = ride(20, every=10)
    log.loc[10:, "lat"] += 0.04
    for doubtful in (log, log[:11].drop(columns="time").iloc[[*range(9), 10, 9]]):
        found = read(tmp_path, doubtful)
        assert len(found) == len(doubtful)
        assert "leap" in found.attrs["warnings"][0]


def test_a_fast_train_and_a_pause_are_no_jumps(tmp_path):
    train = ride(20, every=200).assign(time=np.arange(20) * 12)
    pause = ride(60).iloc[[*range(10), *range(50, 60)]]
    for true in (train, pause):
        found = read(tmp_path, true)
        assert (len(found), found.attrs["notes"]) == (20, [])


def two(name):
    logs = [ride(6, k).assign(**{name: f"p{k}"}) for k in (0, 1)]
    logs[1]["lon"] += 0.1
    return pd.concat(logs).sort_values("time", kind="stable")


@pytest.mark.parametrize(
    "name", ["uid", "user", "userid", "taxiid", "VehicleNum", "Driver", "IMEI"]
)
def test_usual_names_of_the_worker(tmp_path, name):
    log = two(name).assign(fix_id=range(12))
    assert read(tmp_path, log)["worker"].tolist() == ["p0"] * 6 + ["p1"] * 6


@pytest.mark.parametrize("others", [{}, {"vehicle": "bike"}])
def test_any_column_that_splits_a_trace_is_asked_about(tmp_path, others):
    log = two("Fahrer").assign(**others)
    with pytest.raises(InputError, match="--column worker=Fahrer"):
        read(tmp_path, log)
    assert read(tmp_path, log, columns={"worker": "Fahrer"})["worker"].nunique() == 2
    one_by_one = log.sort_values("Fahrer", kind="stable").drop(columns="time")
    assert "--column worker=Fahrer" in read(tmp_path, one_by_one).attrs["warnings"][0]


def test_two_who_travel_side_by_side_are_warned_of(tmp_path):
    one = ride(12, every=5)
    log = pd.concat([one.assign(Name="a"), one.assign(Name="b", lat=one["lat"] + 1e-3)])
    assert "worker=Name" in read(tmp_path, log).attrs["warnings"][0]


def test_the_only_id_goes_before_a_usual_name(tmp_path):
    log = ride(8).assign(trip_id=np.arange(8) // 2, driver=np.arange(8) // 4)
    assert read(tmp_path, log)["worker"].nunique() == 4


def test_a_state_or_a_single_device_splits_nothing(tmp_path):
    rng = np.random.default_rng(0)
    log = ride(80).assign(device="phone", busy=np.arange(80) // 9 % 2, hdop=rng.integers(1, 30, 80))
    found = read(tmp_path, log)
    assert (set(found["worker"]), found.attrs["warnings"]) == ({"log"}, [])


def test_a_year_of_zero_in_gpx(tmp_path):
    true = ride(5)
    true.loc[1, "time"] = "0000-06-03 08:01:00"
    point = '<trkpt lon="{}" lat="{}"><time>{}Z</time></trkpt>'
    points = "".join(point.format(x, y, t.replace(" ", "T")) for x, y, t in true.to_numpy())
    path = save(tmp_path, f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>", "a.gpx")
    assert_way(read_traces(path, spacing=0), true, "is no time")


def test_geolife(tmp_path):
    head = "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n"
    head += "0,2,255,My Track,0,0,2,8421376\n0\n"
    row = "{},116.3,0,492,39744.1,2008-10-23,02:53:{}\n"
    for user in ("000", "001"):
        (folder := tmp_path / "Data" / user / "Trajectory").mkdir(parents=True)
        rows = "".join(map(row.format, (39.9, 400.1, 39.901), (10, 20, 30)))
        save(folder, (head + rows).replace("\n", "\r\n"), "20081023.plt")
        save(folder.parent, "Start Time\tEnd Time\tTransportation Mode\n", "labels.txt")
    for path, workers in ((tmp_path, ["000", "001"]), (folder.parent, ["001"])):
        found = read_traces(path)
        assert found["worker"].unique().tolist() == [f"{user}-20081023" for user in workers]
        assert found[["lon", "lat"]][:2].to_numpy().tolist() == [[116.3, 39.9], [116.3, 39.901]]


def test_t_drive(tmp_path):
    save(
        tmp_path,
        "7,2008-02-02 15:36:08,116.51,39.92\n7,2008-02-02 15:46:08,116.52,39.93\n",
        "7.txt",
    )
    save(tmp_path, "", "8.txt")
    assert read_traces(tmp_path).to_numpy().tolist() == [
        ["7", 0, 116.51, 39.92],
        ["7", 1, 116.52, 39.93],
    ]
    with pytest.raises(InputError, match="no header"):  # nothing tells which number is the latitude
        read_traces(save(tmp_path, "7,2008-02-02 15:36:08,50.7,6.1\n", "9.txt"))


@pytest.mark.parametrize(
    "text",
    [
        "id,user_id,tracked_at,geom\n0,u,2024-06-03 08:01:00+00:00,POINT (6.01 50)\n"
        "1,u,2024-06-03 08:00:00+00:00,POINT (6 50)\n",
        'TRIP_ID,TIMESTAMP,POLYLINE\nu,1372636858,"[[6,50],[6.01,50]]"\nv,1372636859,[]\n',
        "TRIP_ID,CALL_TYPE,ORIGIN_CALL,ORIGIN_STAND,TAXI_ID,TIMESTAMP,DAY_TYPE,MISSING_DATA,POLYLINE"
        '\nu,C,,,7,1372636858,A,False,"[[6,50],[6.01,50]]"\n',
    ],
)
def test_positions_in_one_column(tmp_path, text):
    found = read_traces(save(tmp_path, text, "u.csv"))
    assert found.to_numpy().tolist() == [["u", 0, 6, 50], ["u", 1, 6.01, 50]]
