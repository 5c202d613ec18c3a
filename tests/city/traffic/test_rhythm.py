import datetime as dt

import numpy as np
import pytest

from roadsc.base.errors import InputError
from roadsc.city.traffic.rhythm import Rhythm

FACTORS = np.exp(np.random.default_rng(0).normal(0, 0.4, (8, 24)))
RHYTHM = Rhythm(FACTORS, "Europe/Lisbon")


@pytest.mark.parametrize(
    ("at", "day", "hour"),
    [
        ("08:30", 7, 8),
        ("8pm", 7, 20),
        ("12:10 AM", 7, 0),
        (30_600, 7, 8),
        (dt.time(23, 59), 7, 23),
        ("Sat 08:30", 5, 8),
        ("sunday 24:00", 0, 0),
        ("2025-07-01T08:30", 1, 8),
        ("2025-07-01 08:30Z", 1, 9),
        ("2025-07-01 08:30 UTC+03:00", 1, 6),
        (np.datetime64("2025-07-06T17:00"), 6, 17),
    ],
)
def test_a_moment_finds_its_day_and_hour(at, day, hour):
    assert RHYTHM.factor(at) == FACTORS[day, hour]


@pytest.mark.parametrize("at", ["25:00", "8", "Someday 08:30", "13pm", "", np.nan, None])
def test_what_is_no_time_is_refused(at):
    with pytest.raises(InputError, match="is no time"):
        RHYTHM.clock(at)


@pytest.mark.parametrize("start", ["08:20", "00:00", "Sun 22:00:01"])
def test_the_clock_is_the_integral_of_the_pace(start):
    clock = RHYTHM.clock(start)
    seconds = np.arange(9 * 86_400)
    summed = np.cumsum(1 / clock.factor(seconds + 0.5))
    assert clock.to_driving(seconds[::997] + 1) == pytest.approx(summed[::997])
    wall = np.linspace(-1e6, 2e6, 5001)
    assert clock.to_wall(clock.to_driving(wall)) == pytest.approx(wall, abs=1e-6)
    assert (np.diff(clock.to_driving(wall)) > 0).all()
    assert clock.to_driving([0, np.inf]).tolist() == clock.to_wall([0, np.inf]).tolist()
    assert clock.to_wall([0, np.inf]).tolist() == [0, np.inf]


def test_a_trip_changes_pace_on_the_way():
    factors = np.ones((8, 24))
    factors[5, 9] = 2
    starts = np.array(["2025-07-05T08:50", "2025-07-04T08:50", "NaT"], "datetime64[s]")
    assert Rhythm(factors).durations(starts, [900.0] * 3) == pytest.approx([1200, 900, 900])


@pytest.mark.parametrize(
    ("midnight", "hours_to_eight"),
    [
        ("2025-03-30T00:00+01:00", 7),  # the clocks go forward at 02:00
        ("2025-03-30T00:00+02:00", 8),  # that is 23:00 on Saturday
        ("2025-03-29T00:00+01:00", 31),
        ("2025-10-26T00:00+02:00", 9),
        ("2025-04-06T00:00+02:00", 8),
        ("2025-03-30T00:00", 8),  # with no zone, an instance counts what the clock shows
    ],
)
def test_the_rush_hour_follows_a_change_of_the_clocks(midnight, hours_to_eight):
    factors = np.ones((8, 24))
    factors[6, 8] = 3
    clock = Rhythm(factors, "Europe/Berlin").clock(midnight)
    eight = 3600 * hours_to_eight
    assert clock.factor([eight - 1, eight, eight + 3599, eight + 3600]).tolist() == [1, 3, 3, 1]
    assert clock.to_wall(clock.to_driving(eight) + 100) == pytest.approx(eight + 300)
