import numpy as np
import pytest

from roadsc import InputError
from roadsc.problems.shared.demand import read_demand
from tests.problems.shared.demand_files import TOWN, at, checkins_file, trips_file

TRIPS = [
    ("2024-03-05 08:30:00", 9, 54),
    ("2024-03-04 07:15:00", 0, 63),
    ("2024-03-04 09:59:59", 27, 36),
]


def test_days_are_folded_onto_one_and_what_is_off_the_map_is_counted(tmp_path):
    far = [("2024-03-04 08:00:00", None, 5), ("2024-03-04 08:00:00", 5, None)]
    real = read_demand(trips_file(tmp_path, TRIPS + far), TOWN)
    assert (real.start, real.span, real.date) == (7 * 3600, 3 * 3600, None)
    assert real.time.tolist() == [900, 3600, 5400, 10799]
    assert np.allclose(real.origin, at(0, 5, 9, 27))
    assert np.allclose(real.trips().destination, at(63, 54, 36))
    assert "Of 5 trips, 4 were kept (dropped: 1 off the map" in real.notes[0]
    assert "2 days were folded" in real.notes[1]


def test_hours_choose_a_part_of_the_day_also_across_midnight(tmp_path):
    path = trips_file(tmp_path, [*TRIPS, ("2024-03-04 23:30:00", 1, 2)])
    assert read_demand(path, TOWN, hours="8:30-9").time.tolist() == [0]
    night = read_demand(path, TOWN, hours="23:00-07:30")
    assert (night.time.tolist(), night.span) == ([1800, 8.25 * 3600], 8.5 * 3600)
    assert read_demand(path, TOWN, hours="00:00-24:00").span == 86_400
    for hours, message in [("12-13", "4 outside 12-13"), ("noon", "07:00"), ("9-25", "07:00")]:
        with pytest.raises(InputError, match=message):
            read_demand(path, TOWN, hours=hours)
    with pytest.raises(InputError, match="Give it as demand"):
        read_demand(None, TOWN, hours="8-9")


def test_an_inset_leaves_out_trips_at_the_edge(tmp_path):
    real = read_demand(trips_file(tmp_path, TRIPS), TOWN, inset=200)
    assert np.allclose(real.origin, at(27))


def test_a_check_in_leads_to_its_users_next_in_local_time(tmp_path):
    rows = [(1, "2010-07-02T10:00:00Z", 9), (2, "2010-07-02T09:30:00Z", 3)]
    path = checkins_file(tmp_path, [*rows, (1, "2010-07-02T09:00:00Z", 20)])
    real = read_demand(path, TOWN, timezone="Europe/Berlin")
    assert (real.kind, real.start, real.time.tolist()) == ("check-ins", 11 * 3600, [0, 1800, 3600])
    assert str(real.date.date()) == "2010-07-02"
    trips = real.trips()
    assert np.allclose([*trips.origin, *trips.destination], at(20, 9))
    assert "longitude" in read_demand(path, TOWN).notes[0]
    with pytest.raises(InputError, match="leads to another place"):
        read_demand(checkins_file(tmp_path, rows), TOWN).trips()


def test_a_gps_log_is_no_list_of_check_ins(tmp_path):
    rows = [f"van,2024-03-04 08:0{k}:00,{x},{y}\n" for k, (x, y) in enumerate(at(*range(8)))]
    (tmp_path / "log.csv").write_text("id,time,lon,lat\n" + "".join(rows))
    real = read_demand(tmp_path / "log.csv", TOWN)
    assert (real.kind, len(real)) == ("trips", 1)
    assert np.allclose(real.traces[0], at(*range(8)))


def test_draws_are_distinct_and_share_rows_only_when_they_must(tmp_path):
    rows = [(f"2024-03-04 08:{k:02}:00", k, 63) for k in range(20)]
    real, rng = read_demand(trips_file(tmp_path, rows), TOWN), np.random.default_rng(0)
    crew = real.draw(8, rng, "workers")
    tasks = real.draw(12, rng, "tasks", avoid=crew)
    assert sorted([*crew.rows.index, *tasks.rows.index]) == sorted(real.rows.index)
    assert real.notes == []
    assert real.draw(25, rng, "tasks", avoid=crew).rows.equals(real.rows)
    assert ["for 20" in real.notes[0], "8 trips gave both" in real.notes[1]] == [True, True]
