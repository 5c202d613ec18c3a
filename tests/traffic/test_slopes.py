"""Slopes that are known, from simulated trips."""

import numpy as np
import pandas as pd
import pytest

import roadsc
from roadsc.metrics.measured_world import MeasuredWorld
from roadsc.traffic.slopes import by_band
from tests.towns import dijkstra, grid_town
from tests.traffic import simulated

TOWN = grid_town(5, side=9, spacing=260.0)
SLOPES, SPREADS = np.array([0.3, 0.6, 1.0, 0.8]), np.array([0.3, 0.2, 0.15, 0.05])


def trips_in_a_known_world(count):
    rng = np.random.default_rng(0)
    a, b = rng.integers(TOWN.graph.nodes, size=(2, count))
    a, b = a[a != b], b[a != b]
    straight = np.hypot(*(TOWN.xy[a] - TOWN.xy[b]).T)
    band = sum(straight >= edge for edge in (500, 1000, 2000))
    roads = dijkstra(TOWN, range(TOWN.graph.nodes), "seconds")[a, b]
    line = straight * roadsc.get_metric("scaled", TOWN).factor / TOWN.reference_speed
    seconds = 2 * line * (roads / line) ** SLOPES[band] * rng.lognormal(0, SPREADS[band])
    seconds[::100] *= 5  # meters that were left running
    ends = np.hstack([TOWN.graph.lonlat[a], TOWN.graph.lonlat[b]])
    start = pd.Timestamp("2025-03-03") + pd.to_timedelta(rng.integers(0, 720, len(a)), "h")
    table = pd.DataFrame(ends, columns=["lon", "lat", "dest_lon", "dest_lat"])
    return table.assign(start=start, seconds=seconds), band


def test_known_slopes_and_spreads_are_recovered(tmp_path):
    found = roadsc.validate(trips_in_a_known_world(20_000)[0], TOWN, metrics="network")
    slopes, world = found.slopes, found.world
    assert world.slope == pytest.approx(SLOPES, abs=0.06)
    assert world.spread == pytest.approx(SPREADS, rel=0.07)
    assert world.factor == pytest.approx([2] * 4, rel=0.03) and world.roads == "travel-time"
    assert ((slopes["slope_low"] < SLOPES) & (slopes["slope_high"] > SLOPES)).all()
    assert (slopes["borrowed"] == "").all()


def test_what_too_few_trips_cannot_show_is_borrowed_and_said():
    trips, band = trips_in_a_known_world(3000)
    found = roadsc.validate(trips[(band > 0) | (trips.index < 50)], TOWN, metrics="network")
    assert found.slopes["borrowed"].tolist() == ["all", "", "", ""]
    assert (found.world.slope[0], found.world.spread[0]) == (0.77, 0.52)
    assert found.world.slope[1] != MeasuredWorld().slope[1]
    assert any("0-0.5 km" in note and "borrows" in note for note in found.notes)


def test_trips_that_were_fitted_measure_nothing(tmp_path):
    trips = simulated.trips(500, noise=0.1)
    city = roadsc.calibrate(trips[:300], simulated.TOWN)
    assert roadsc.validate(trips, city, tmp_path).slopes.equals(
        roadsc.validate(trips[300:], city).slopes
    )
    assert MeasuredWorld.read(tmp_path / "world.json").roads == "traffic"
    own = roadsc.validate(trips[:300], city, tmp_path)
    assert own.world is None and "No world was measured" in own.notes[-1]
    assert not (tmp_path / "world.json").exists()


def days_with_slopes_of_their_own(rng, sizes, slopes):
    day = np.repeat(np.arange(len(sizes)), sizes)
    x = rng.normal(0, 0.3, len(day))
    y = slopes[day] * x + rng.normal(0, 0.2, len(day))
    starts = pd.Series(pd.Timestamp("2025-01-01") + pd.to_timedelta(day, "D"))
    return by_band(x, y, np.full(len(day), 300.0), starts)


def test_intervals_hold_where_days_differ_and_are_uneven():
    rng, sizes, held = np.random.default_rng(1), [1500, 600, *[40] * 18], 0
    for _ in range(60):
        row = days_with_slopes_of_their_own(rng, sizes, rng.normal(0.7, 0.2, 20))[0].iloc[0]
        held += row["slope_low"] < 0.7 < row["slope_high"]
    assert held >= 53


def test_one_great_day_does_not_speak_for_all_and_one_day_alone_is_doubted():
    rng = np.random.default_rng(2)
    table, notes = days_with_slopes_of_their_own(rng, [5000, *[50] * 80], np.r_[0, [1] * 80])
    assert table["slope"][0] > 0.9 and not notes
    assert "too few days" in days_with_slopes_of_their_own(rng, [200], np.ones(1))[1][0]
