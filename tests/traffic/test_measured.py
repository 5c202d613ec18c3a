import numpy as np
import pandas as pd
import pytest

import roadsc
from roadsc.city.traffic.model import Calibration
from roadsc.io.speeds import read_speeds
from tests.traffic import simulated
from tests.traffic.simulated import TOWN, TRUE

GRAPH = TOWN.graph
ROWS = pd.DataFrame({"from": GRAPH.tail, "to": GRAPH.head, "speed_kmh": 3.6 * GRAPH.length / TRUE})


def learned(file, trips=None):
    city = roadsc.calibrate(trips, TOWN, speeds=file)
    return Calibration.of(city).roads, city.info()["traffic"]


def test_a_few_osrm_speeds_change_only_their_edges(tmp_path):
    text = ROWS[:3].to_csv(index=False, header=False)
    (tmp_path / "speeds.csv").write_text(f"{text}998,999,30,1.5,a comment\n")
    roads, report = learned(tmp_path / "speeds.csv")
    assert roads.seconds == pytest.approx([*TRUE[:3], *GRAPH.seconds[3:]])
    assert (report["speeds"]["placed"], report["speeds"]["stretches"]) == (3, 4)


def test_roads_that_were_not_measured_follow_the_rest(tmp_path):
    ROWS[::2].to_csv(tmp_path / "speeds.csv", index=False)
    roads, _ = learned(tmp_path / "speeds.csv")
    assert roads.seconds[::2] == pytest.approx(TRUE[::2])
    assert np.median(roads.seconds[1::2] / TRUE[1::2]) == pytest.approx(1, abs=0.15)


def test_hourly_times_by_position_and_trips_on_top(tmp_path):
    hourly = TRUE[:, None] * simulated.hourly(np.arange(24) + 0.5) / 1.25
    hourly[::3, 5] = 0
    tables = {"points": GRAPH.lonlat[:, ::-1] + 2e-5, "edges": ROWS[["from", "to"]], "week": hourly}
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(tmp_path / f"town_{name}.csv", header=False)
    roads, _ = learned(tmp_path)
    assert roads.seconds * roads.rhythm.factor("08:10") == pytest.approx(hourly[:, 8], 1e-3)
    assert len(read_speeds(tmp_path / "town_points.csv").ends) == GRAPH.edges
    roads, report = learned(tmp_path / "town_week.csv", simulated.trips(200, noise=0.05))
    assert report["errors"]["measured speeds"]["bias"] < -0.2
    assert np.median(abs(roads.seconds * roads.rhythm.factor("12:00") / TRUE - 1)) < 0.08


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("998,999,30", "None of the 1 measured"),
        ("0,1,30\n1,2,fast", "line 2 lacks a number"),
        ("0,1,-3", "no speed or time above zero"),
        ("from,to,colour\n0,1,red", "has the columns"),
        ("from,to,hour,seconds\n0,1,25,3", "Hours run from 0 to 23"),
        ("1" + ",5" * 24, "NAME_points.csv"),
        ("", "is empty"),
    ],
)
def test_a_wrong_file_names_its_cause(tmp_path, text, cause):
    (tmp_path / "speeds.csv").write_text(text)
    with pytest.raises(roadsc.InputError, match=cause):
        learned(tmp_path / "speeds.csv")
