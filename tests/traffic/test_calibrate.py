import json

import numpy as np
import pandas as pd
import pytest

import roadsc
from roadsc.city.traffic.model import Calibration
from roadsc.cli import main
from tests.traffic import simulated
from tests.traffic.simulated import STOP, TOWN, TRUE

GRAPH = TOWN.graph


@pytest.fixture(scope="module")
def town():
    return roadsc.calibrate(simulated.trips(3000, noise=0.05), TOWN)


def edge_errors(city):
    """Of the edges that are the fastest way between their ends: no trip can show the others."""
    roads = Calibration.of(city).roads
    used = np.isclose(simulated.fastest()[GRAPH.tail, GRAPH.head], TRUE)
    return np.abs(roads.seconds * roads.rhythm.factors[-1].mean() / TRUE - 1)[used]


def test_known_edge_times_hours_and_stop_are_recovered(town):
    assert np.median(edge_errors(town)) < 0.03
    assert np.quantile(edge_errors(town), 0.9) < 0.1
    roads = Calibration.of(town).roads
    stops = [roads.stop * roads.rhythm.factor(f"{hour}:00") for hour in range(24)]
    assert stops == pytest.approx(STOP * simulated.hourly(range(24)), rel=0.12)
    assert roads.rhythm.factor("06:00") / roads.rhythm.factor("18:00") == pytest.approx(1.86, 0.03)


def test_the_report_is_of_days_held_back(town):
    report = town.info()["traffic"]
    errors = [found["error"] for found in report["errors"].values()]
    assert (report["held_back_by"], report["learned"], report["notes"]) == ("days", True, [])
    assert 0.03 < errors[0] < 0.045 < errors[1] < errors[3] < errors[2]  # the noise alone: 0.034
    assert report["noise"] == pytest.approx(0.05, abs=0.012)
    assert "traffic" not in TOWN.layers
    assert town.reference_speed == TOWN.reference_speed


def test_gps_points_say_where_the_time_went():
    trips = roadsc.read_trips(simulated.gps_log(150))
    with_points, ends_only = (roadsc.calibrate(some, TOWN) for some in (trips, trips.table))
    assert with_points.info()["traffic"]["matched"] > 140
    assert edge_errors(with_points).mean() < 0.8 * edge_errors(ends_only).mean()


def test_shuffled_durations_teach_nothing():
    trips = simulated.trips(300)
    trips["seconds"] = np.random.default_rng(0).permutation(trips["seconds"])
    report = roadsc.calibrate(trips, TOWN).info()["traffic"]
    assert not report["learned"]
    assert "Learned nothing" in report["notes"][0]


def test_one_factor_is_called_so():
    trips = simulated.trips(100)
    trips["seconds"] = 2 * roadsc.estimate(trips, TOWN)["seconds"]
    assert "take 2.00 times" in roadsc.calibrate(trips, TOWN).info()["traffic"]["notes"][0]


def test_a_refusal_leaves_the_city(tmp_path):
    folder = roadsc.City(GRAPH).save(tmp_path)
    before, trips = (folder / "city.pack").read_bytes(), simulated.trips(100)
    swapped = trips.set_axis(["lat", "lon", "dest_lat", "dest_lon", *trips.columns[4:]], axis=1)
    for bad, cause in (
        (trips[:10], "10 of 10 trips are usable; at least 30"),
        (
            trips.assign(lon=trips["lon"] + 0.1),
            "off the map.*the city that they were driven in",
        ),
        (swapped, "swapped"),
        (trips.drop(columns="seconds"), "100 with no duration"),
        (None, "nothing to learn from"),
    ):
        with pytest.raises(roadsc.InputError, match=cause):
            roadsc.calibrate(bad, folder, folder)
    assert (folder / "city.pack").read_bytes() == before


def test_estimates_keep_their_order_and_follow_the_hour(town):
    trips = simulated.trips(200, seed=1)
    asked = trips.drop(columns="seconds")
    asked.loc[3, "lon"], asked.loc[5, "dest_lat"] = np.nan, 10.0
    found = roadsc.estimate(asked, town)
    assert found["id"].tolist() == trips["id"].tolist()
    assert found.index[found["seconds"].isna()].tolist() == [3, 5]
    assert (found["seconds"] / trips["seconds"] - 1).abs().median() < 0.02
    shortest = roadsc.estimate(asked, town, metric="network")["metres"]
    assert (
        1 - 1e-9 < (found["metres"] / shortest).min() <= (found["metres"] / shortest).median() < 1.2
    )
    rush, night = (roadsc.estimate(asked, town, at=at)["seconds"] for at in ("06:00", "18:00"))
    assert (rush / night).dropna().to_numpy() == pytest.approx(1.86, 0.03)


def test_validation_measures_the_noise_and_knows_its_own_trips(town):
    fresh = roadsc.validate(simulated.trips(1500, noise=0.2, seed=2), town)
    assert fresh.table["metric"][:2].tolist() == ["traffic", "fitted"]
    assert (fresh.noise, fresh.warnings) == (pytest.approx(0.2, abs=0.015), [])
    free = fresh.by_hour.query("metric == 'travel-time'").set_index("hour")["time_bias"]
    assert free[6] < free[18] - 0.2 < -0.2
    again = simulated.trips(3000, noise=0.05)[:50].assign(id=range(50)).round({"lon": 6})
    assert (
        "fitted to 50 of these 50" in roadsc.validate(again, town, metrics=["traffic"]).warnings[0]
    )


def test_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    roadsc.City(GRAPH).save("./town")
    simulated.trips(200, noise=0.1).assign(metres=2000).to_csv("trips.csv", index=False)

    def run(line):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        assert stopped.value.code == 0
        return capsys.readouterr()

    assert "held back" in run("calibrate trips.csv --city town --out ./learned").out
    run("estimate trips.csv --city learned --out found.csv")
    assert pd.read_csv("found.csv").columns.tolist() == ["id", "metres", "seconds"]
    assert "Warning" in run("validate trips.csv --city learned --out check").err
    assert len(json.loads((tmp_path / "check" / "validation.json").read_text())["metrics"]) == 8
    assert len(list(tmp_path.glob("check/*.png"))) == 3
    assert "in seconds" in run("matrix trips.csv --city learned --at 08:30 --out m.npy").out
